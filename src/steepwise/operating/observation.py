"""From the true stock to the data that a procedure sees."""

from collections.abc import Iterator
from copy import copy, deepcopy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from steepwise.arrays import Array, filled
from steepwise.biology.gear import CATCH, Gear
from steepwise.biology.population import Population
from steepwise.operating.assessment_error import AssessmentError
from steepwise.operating.index_error import IndexProcess, catchability_in, seen_by
from steepwise.operating.observation_step import apply_model
from steepwise.operating.past import Past
from steepwise.stages.assessment import Misjudgement
from steepwise.stages.calling import Step
from steepwise.stages.observation_model import FishToAge, Sample
from steepwise.stages.observations import AgeSamples, Observations
from steepwise.stages.streams import Draws, Streams


@dataclass(frozen=True, eq=False)
class Monitoring:
    """`calendar` has one replicate and covers every year, and `indices` go with its surveys.

    Its first `real_years` hold real data, as do an imported index's own `real_years`. In later
    years it says what is collected: an index where that is not NaN, and age samples of the sizes
    shown. Those data pass through the observation models, the `steps`, in turn.
    """

    calendar: Observations
    real_years: int
    indices: tuple[IndexProcess, ...]
    steps: tuple[Step, ...]
    assessment_error: AssessmentError | None = None

    def without_ages(self) -> "Monitoring":
        surveys = tuple(replace(survey, ages=None) for survey in self.calendar.surveys)
        return replace(self, calendar=replace(self.calendar, surveys=surveys, ages=None))


def aged_sources(data: Observations) -> Iterator[tuple[str, int | None, AgeSamples]]:
    """Each with its name, and its place among the surveys unless it is the fishery.

    The name keys a source's random numbers, so an index that is called "fishery" takes another.
    """
    if data.ages is not None:
        yield "fishery", None, data.ages
    for place, survey in enumerate(data.surveys):
        name = survey.name
        if name == "fishery" and data.ages is not None:
            while any(name == each.name for each in data.surveys):
                name += " index"
        if survey.ages:
            yield name, place, survey.ages


class Observer:
    """Fills in the calendar for a batch of replicates, as their years go by."""

    def __init__(self, design: Monitoring, draws: Draws, past: Past) -> None:
        self.design, self.draws, self.gears = design, draws, past.gears
        self.data = deepcopy(design.calendar).repeated(len(draws.replicates))
        self.memories: list[dict[str, Any]] = [{} for _ in design.steps]
        self.catchability = {}
        for survey, process, gear, level in zip(
            self.data.surveys, design.indices, past.gears, past.log_q, strict=True
        ):
            if process.real_years > design.real_years:  # the history was not fitted to it
                level = catchability_in(past.population, survey, process.real_years)
            self.catchability[survey.name] = process.carrying_on(level, past.population, gear)
        error = design.assessment_error
        self._misjudgements = error.by_year(draws, len(self.data.years)) if error else None

    def copy(self) -> "Observer":
        """One that has the same data so far, and will meet the same errors."""
        twin = copy(self)
        twin.data = self.data.take(np.arange(len(self.data)))
        twin.memories = deepcopy(self.memories)
        return twin

    def random(self, year: int) -> Streams:
        return Streams(self.draws, year, len(self.data.years))

    def misjudgement(self, step: int) -> Misjudgement | None:
        """What a shortcut assessment would get wrong in this year of the projection."""
        return self._misjudgements[step] if self._misjudgements else None

    def observe(self, population: Population, year: int, limit: Array | float = np.nan) -> None:
        """Record a year that has been lived, under this catch limit."""
        due = [each for each in aged_sources(self.data) if each[2].sizes[year] > 0]
        due *= population.model.stock is not None
        fish = tuple(
            _to_age(population, year, name, CATCH if place is None else self.gears[place], ages)
            for name, place, ages in due
        )
        places = list(range(len(self.gears)))
        sample = self._sampled(population, year, limit, places, fish, self.memories)
        self.data.catch[:, year] = sample.catch
        for (_, _, ages), own in zip(due, sample.ages, strict=True):
            total = own.numbers.sum(axis=1, keepdims=True)
            ages.proportions[:, year] = own.numbers / np.where(total > 0, total, 1.0)
            ages.sizes[year] = own.size

    def survey_ahead(self, population: Population, year: int, noise: Array, limit: Array) -> None:
        """Record the surveys that come before a year's advice, as if `limit` were being taken.

        They are recorded again once the year has been lived, so no model remembers this call.
        """
        early = [place for place, survey in enumerate(self.data.surveys) if survey.before_advice]
        if early:
            population.fish(year, noise, limit)
            self._sampled(population, year, limit, early, (), deepcopy(self.memories))

    def _sampled(
        self,
        population: Population,
        year: int,
        limit: Array | float,
        places: list[int],
        fish: tuple[FishToAge, ...],
        memories: list[dict[str, Any]],
    ) -> Sample:
        """After every observation model. The surveys at these `places` are recorded."""
        sample = Sample(
            year=int(self.data.years[year]),
            catch=population.catch[year].copy(),
            limit=filled(limit, len(self.data)),
            ages=fish,
            catchability=self.catchability,
        )
        due = []
        for place in places:
            survey, real_years = self.data.surveys[place], self.design.indices[place].real_years
            if survey.early and survey.early.year == sample.year:
                survey.index[:, year], survey.log_sd[year] = survey.early.index, survey.early.log_sd
            elif year >= real_years and not np.isnan(survey.index[0, year]):
                sample.indices[survey.name] = seen_by(population, self.gears[place], year)
                due.append(survey)
        random = self.random(year)
        for step, memory in zip(self.design.steps, memories, strict=True):
            sample.memory, sample.random = memory, random.of(step.stream)
            apply_model(step, sample, len(self.data))
        for survey in due:
            survey.index[:, year] = sample.indices.get(survey.name, np.nan)
        return sample


def _to_age(
    population: Population, year: int, source: str, gear: Gear, samples: AgeSamples
) -> FishToAge:
    assert population.model.stock is not None
    seen = population.sample(gear, year).by_class
    if gear is CATCH:
        seen *= population.f[year, :, None] > 0
    ages, size = population.model.stock.class_ages.copy(), int(samples.sizes[year])
    return FishToAge(source=source, ages=ages, numbers=seen, size=size, bins=samples.bins.copy())
