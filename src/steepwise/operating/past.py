"""Each replicate's past: made up, or lived again as it was drawn from a fit."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from steepwise.arrays import Array, Flags
from steepwise.biology.gear import Gear
from steepwise.biology.model import StockModel
from steepwise.biology.population import Population
from steepwise.operating.made_up import MadeUpHistory
from steepwise.operating.points import true_points
from steepwise.operating.world import World
from steepwise.stages.history import DrawnHistory, FittedHistory
from steepwise.stages.observation_model import Catchability
from steepwise.stages.observations import Observations
from steepwise.stages.streams import Draws


@dataclass(frozen=True, eq=False)
class Past:
    """`population` and `noise` have room for the future. `gears` and `log_q` are by survey."""

    population: Population
    #: The true reference points.
    points: dict[str, Array]
    noise: Array
    gears: tuple[Gear, ...]
    log_q: tuple[Catchability, ...]
    missed: Flags
    log_evidence: Array
    fitted_index: Array | None = None
    #: [year, replicate, class], where the fishery's was estimated.
    selectivity: Array | None = None
    #: The `draws` of a history that was fitted.
    history: Mapping[str, Array] = field(default_factory=dict)


def made_up_past(world: World, calendar: Observations, model: StockModel, draws: Draws) -> Past:
    history = world.fishery.history
    assert isinstance(history, MadeUpHistory)
    noise = world.recruitment.noise(draws, len(calendar.years))
    noise = world.recruitment.with_future(noise, draws, history.years, known=history.years)
    points = true_points(model)
    population, missed = history.live(model, points["f_msy"], noise, world.options)
    return _as_planned(population, points, noise, missed, calendar)


def drawn_past(world: World, calendar: Observations, drawn: DrawnHistory, draws: Draws) -> Past:
    noise = world.recruitment.noise(draws, len(calendar.years), drawn.noise, drawn.sigma_r)
    noise = world.recruitment.with_future(
        noise, draws, len(world.fishery.years), known=len(drawn.noise)
    )
    past = _as_planned(
        drawn.population, true_points(drawn.population.model), noise, drawn.missed, calendar
    )
    past = replace(past, history=drawn.draws)
    history, data = world.fishery.history, world.fishery.data
    if data is None:
        return past
    assert isinstance(history, FittedHistory)
    return replace(
        past,
        gears=drawn.gears,
        log_q=tuple(
            Catchability(
                log_q=drawn.log_q[:, place],
                fitted_log_sd=drawn.log_sd[:, place],
                power=history.process.hyperstability,
                residuals=np.log(survey.index / drawn.fitted_index[:, place]),
            )
            for place, survey in enumerate(data.surveys)
        ),
        log_evidence=drawn.log_evidence,
        fitted_index=drawn.fitted_index,
        selectivity=drawn.selectivity,
    )


def _as_planned(
    population: Population,
    points: dict[str, Array],
    noise: Array,
    missed: Flags,
    calendar: Observations,
) -> Past:
    """With the gears that the calendar gives, each with a q of 1."""
    size = len(missed)
    return Past(
        population=population,
        points=points,
        noise=noise,
        gears=tuple(survey.gear for survey in calendar.surveys),
        log_q=(Catchability(np.zeros(size), np.full(size, np.nan)),) * len(calendar.surveys),
        missed=missed,
        log_evidence=np.full(size, np.nan),
    )
