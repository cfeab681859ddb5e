"""Turns [observation] into a calendar of what is collected."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from steepwise.arrays import Array, Flags
from steepwise.errors import InputError
from steepwise.operating.index_error import IndexProcess
from steepwise.operating.observation import Monitoring
from steepwise.operating.world import Fishery
from steepwise.scenario.context import Context
from steepwise.scenario.idle_keys import note_idle_keys, note_idle_models
from steepwise.scenario.observation.assessment_error import assessment_error
from steepwise.scenario.observation.imported_indices import (
    RECENT,
    ImportedSurvey,
    imported_ages,
    imported_surveys,
)
from steepwise.scenario.observation.models import observation_steps
from steepwise.scenario.schema.history import IndexSection
from steepwise.scenario.stock.files import source_of
from steepwise.scenario.stock.surveys import (
    age_has_ended,
    check_index_keys,
    index_sections,
    interval_of,
    last_seen,
    make_gear,
    uses_file_indices,
    usual_gap,
)
from steepwise.stages.observations import AgeSamples, Observations, Survey, log_sd_of

DEFAULT_INDEX_CV = 0.2


@dataclass(frozen=True)
class _Habit:
    """How an index goes on. `last` is the place of a year in which it was collected."""

    real_years: int
    last: int
    interval: int
    #: What procedures are told, and what is so. Both are NaN if the history is to fit it.
    stated_log_sd: float
    log_sd: float | Array
    rho: float = 0.0


def observation_model(context: Context, fishery: Fishery, projected: int) -> Monitoring:
    """The calendar of what is collected in each year, after any real data."""
    section, past, real = context.spec.observation, len(fishery.years), fishery.data
    total, known = past + projected, past if real else 0
    year = np.arange(total)
    is_aged = year >= (known if section.age_years is None else past - section.age_years)

    def ages(given: AgeSamples | None, keys: Any, when: Flags) -> AgeSamples | None:
        """A stock's files go on as they ended, unless the scenario says otherwise."""
        size = int(keys.age_samples)
        if source_of(context) and given is not None and "age_samples" not in keys.model_fields_set:
            size = max(round(given.sizes[given.sizes > 0][-1]), 1)
        if fishery.stock is None or not size:
            return given
        bins = fishery.stock.ages
        given = given or AgeSamples(bins, np.zeros((1, total, len(bins))), np.zeros(total))
        return replace(given, sizes=np.where(when, size, given.sizes))

    imported = imported_surveys(context)
    calendar = (
        real.resized(past, total) if real else _first_calendar(context, fishery, imported, total)
    )
    _check_keys(context, fishery, only_imported=len(imported) == len(calendar.surveys))
    surveys, processes, sections = [], [], index_sections(context, has_main=True)
    for survey in calendar.surveys:
        name = survey.group or survey.name
        index = sections.get(name, IndexSection())
        habit = _habit(context, fishery, survey, index, imported.get(name))
        first = habit.real_years
        if not first and section.index_years is not None:
            first = past - section.index_years
        due = (year - habit.last) % habit.interval == 0 if habit.interval else year < past
        log_sd = np.where(due & (year >= first), habit.stated_log_sd, survey.log_sd)
        if name in imported and not imported[name].is_real:  # the past is on the file's own plan
            due[:past] = np.isfinite(survey.index[0, :past])
            has_own_cv = index.cv is not None or section.index_cv is not None
            log_sd[:past] = habit.stated_log_sd if has_own_cv else survey.log_sd[:past]
            survey = replace(survey, index=survey.index * np.nan)
            habit = replace(habit, log_sd=np.nan_to_num(log_sd, nan=habit.stated_log_sd))
        due &= year >= first
        values = np.where(due, 1.0, survey.index)
        surveys.append(
            replace(
                survey,
                index=values,
                before_advice=survey.before_advice or bool(index.before_advice),
                log_sd=np.where(np.isnan(values[0]) & (name in imported), np.nan, log_sd),
                ages=ages(survey.ages, index, np.isfinite(values[0]) & is_aged),
            )
        )
        processes.append(_process(context, name, index, habit, is_simulated=bool(due.any())))
    if imported and not any(np.isfinite(survey.index[0, past:]).any() for survey in surveys):
        is_set = any("interval" in each.model_fields_set for each in sections.values())
        advice = "change its interval" if is_set else "give it an interval"
        context.note(
            "None of the file's indices is collected in the projection. To carry one on, "
            f"{advice} under [history.indices.NAME]."
        )
    if planned := imported_ages(context, total):
        calendar = replace(calendar, ages=replace(planned, sizes=planned.sizes * is_aged))
    if source_of(context) and calendar.ages and "age_samples" not in section.model_fields_set:
        sampled = np.flatnonzero(calendar.ages.sizes)
        is_aged &= (year - sampled[-1]) % usual_gap(sampled) == 0
    of_catch = ages(calendar.ages, section, is_aged)
    calendar = replace(calendar, surveys=tuple(surveys), ages=of_catch, lag=0)
    by_name = {survey.name: process for survey, process in zip(surveys, processes, strict=True)}
    model = Monitoring(
        calendar=calendar,
        real_years=known,
        indices=tuple(processes),
        steps=observation_steps(context, calendar, by_name),
        assessment_error=assessment_error(context),
    )
    note_idle_models(context, fishery, model)
    if context.is_operating_model:  # the base's keys are noted once its procedures are built
        note_idle_keys(context, fishery, model.calendar)
    return model


def _check_keys(context: Context, fishery: Fishery, *, only_imported: bool) -> None:
    section = context.spec.observation
    if fishery.data and {"index_years", "age_years"} & section.model_fields_set:
        raise context.error("observation", "With real data, remove index_years and age_years.")
    are_real = context.spec.history.real_indices and only_imported
    simulated = {"index_timing", "index_selectivity"} | ({"index_years"} if are_real else set())
    if uses_file_indices(context) and (stray := simulated & section.model_fields_set):
        raise context.error("observation", f"The indices are the file's, so remove '{min(stray)}'.")


def _habit(
    context: Context,
    fishery: Fishery,
    survey: Survey,
    index: IndexSection,
    imported: ImportedSurvey | None,
) -> _Habit:
    past, cv = len(fishery.years), index.cv or context.spec.observation.index_cv
    extra = log_sd_of(index.extra_cv)
    sd = true_sd = float(np.hypot(log_sd_of(DEFAULT_INDEX_CV if cv is None else cv), extra))
    if fishery.data is None and imported is None:
        return _Habit(0, past - 1, index.interval, stated_log_sd=sd, log_sd=sd)
    has_value = ~np.isnan(survey.index[0])
    if cv is None:
        sd = float(np.mean(survey.log_sd[has_value]))
        true_sd = sd if imported is None else float(np.hypot(imported.residual_sd, extra))
    if imported is not None:
        last = int(np.flatnonzero(has_value)[-1])
        if not imported.is_real:
            sd = float(np.mean(survey.log_sd[has_value][-RECENT:])) if cv is None else sd
            return _Habit(0, last, index.interval, stated_log_sd=sd, log_sd=sd)
        return _Habit(
            past,
            last,
            index.interval,
            stated_log_sd=sd,
            log_sd=true_sd,
            rho=imported.residual_rho,
        )
    assert fishery.data is not None
    name = survey.group or survey.name
    last, interval = last_seen(fishery.data, name), interval_of(context, fishery.data, name)
    interval *= not age_has_ended(fishery.data, survey)
    return _Habit(past, last, interval, stated_log_sd=sd, log_sd=sd)


def _process(
    context: Context, name: str, index: IndexSection, habit: _Habit, *, is_simulated: bool
) -> IndexProcess:
    """An index's own keys come first, then those of [observation]."""
    every = context.spec.observation
    own = {key: getattr(index, key) for key in ("rho", "hyperstability", "q_drift", "q_sd")}
    own = {key: value for key, value in own.items() if value is not None}
    if own and not is_simulated:
        context.note(f"The index '{name}' is never simulated, so its {min(own)} has no effect.")
    if not np.any(habit.log_sd) and own.get("rho", every.index_rho):
        context.note(f"The index '{name}' has no error, so its autocorrelation has no effect.")
    usual = {
        "rho": habit.rho if every.index_rho is None else every.index_rho,
        "hyperstability": every.hyperstability,
        "q_drift": every.q_drift,
        "q_sd": every.q_sd,
    }
    return IndexProcess(real_years=habit.real_years, log_sd=habit.log_sd, **usual | own)


def _first_calendar(
    context: Context, fishery: Fishery, imported: dict[str, ImportedSurvey], years: int
) -> Observations:
    """With an import's own indices, and as yet nothing of those that are simulated."""
    listed = context.spec.history.indices
    surveys = [each.survey.resized(len(fishery.years), years) for each in imported.values()]
    in_file = [i.name for i in context.imported.indices] if imported and context.imported else []
    for name, section in index_sections(context, not listed).items():
        if name in in_file:
            continue
        with context.at(f"history.indices.{name}" if listed else "observation"):
            check_index_keys(section, fishery.schedules, at_age=False)
            gear, estimate = make_gear(section, fishery.schedules)
            for key in ("data", "ages", "age_sample_size"):
                if getattr(section, key) is not None:
                    raise InputError(
                        f"This index is simulated, so it takes no files. Remove '{key}'."
                    )
            if estimate:
                raise InputError("This index is simulated, so it needs a given selectivity.")
            if not section.use:
                raise InputError("use = false is for a real index. Remove this one's table.")
        if context.imported and fishery.stock and section.selectivity == "fishery":
            # The mix of fleets jumps from year to year; an index should not.
            gear = replace(gear, selectivity=fishery.stock.selectivity[-1:])
        surveys.append(Survey(name, np.full((1, years), np.nan), np.full(years, np.nan), gear))
    return Observations(fishery.years[0] + np.arange(years), np.zeros((1, years)), tuple(surveys))
