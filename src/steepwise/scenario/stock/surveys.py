"""Turns an index, as a file has it and as the scenario describes it, into surveys."""

from dataclasses import replace

import numpy as np

from steepwise.arrays import Array, Rows
from steepwise.biology.gear import Gear
from steepwise.biology.stock import Stock
from steepwise.errors import InputError
from steepwise.formats.assessment_files import IndexRecord, in_words
from steepwise.formats.ss3.model import Imported
from steepwise.scenario.context import Context
from steepwise.scenario.schema.history import IndexSection
from steepwise.scenario.stock.schedules import at_classes
from steepwise.scenario.stock.selectivity import ESTIMATED
from steepwise.stages.observations import (
    LAPSED_AFTER,
    AgeSamples,
    EarlyValue,
    Observations,
    Survey,
    log_sd_of,
)

#: An age of a survey needs this many values, to estimate its q and its sd.
_FEWEST_AT_AGE = 3
#: A survey that stops more than this many years before the catches has ended.
ENDED_AFTER = 3
MAIN_INDEX_KEYS = {"index_cv", "index_timing", "index_selectivity", "index_years"}
#: An imported index has these from its report.
FROM_THE_FILE = {
    "data",
    "ages",
    "timing",
    "selectivity",
    "units",
    "age_range",
    "plus_group",
    "age_sample_size",
}


def has_imported_past(context: Context) -> bool:
    """Rather than only an import's biology, with a made-up history."""
    made_up = context.spec.history.model_fields_set & {"years", "f_over_fmsy", "depletion"}
    return context.imported is not None and not made_up


def uses_file_indices(context: Context) -> bool:
    """By default it does. A scenario that describes indices of its own gets those instead.

    The main index that one operating model describes is that of them all.
    """
    past = context.spec.history
    if context.imported is None or not has_imported_past(context):
        return False
    named, keys = set(past.indices), set(context.spec.observation.model_fields_set)
    in_file = {index.name for index in context.imported.indices}
    for overrides in context.all_overrides:
        named |= set(overrides["history"].get("indices") or {}) & in_file
        keys |= set(overrides["observation"])
    if past.real_indices or named & in_file:
        return not why_not_the_files(context)
    return bool(in_file) and not named and not MAIN_INDEX_KEYS & keys


def why_not_the_files(context: Context) -> str:
    """Return why a scenario that names one of a report's indices must mean a made-up one, or "".

    Until version 0.3, every table described a made-up index, unless the indices were real.
    """
    past, observation = context.spec.history, context.spec.observation
    in_file = {index.name for index in context.imported.indices} if context.imported else set()
    if past.real_indices or not in_file & set(past.indices):
        return ""
    for name, section in past.indices.items():
        if name in in_file and (stray := section.model_fields_set & FROM_THE_FILE):
            return f"history.indices.{name} gives '{min(stray)}', which the file's index has"
        is_made_up = name not in in_file and section.use
        if is_made_up and "selectivity" not in section.model_fields_set:
            return f"history.indices.{name} names no index of the file, and gives no selectivity"
    stray = {"index_timing", "index_selectivity"} & observation.model_fields_set
    return f"observation.{min(stray)} is given" if stray else ""


def _has_a_future(imported: Imported) -> bool:
    """Whether its ages, or any index of more than recruits, go on."""
    series = [index.values for index in imported.indices if index.units != "recruits"]
    return any(map(usual_interval, [*series, imported.samples.ages]))


def index_sections(context: Context, has_main: bool) -> dict[str, IndexSection]:
    """Every index by name. `[observation]` describes the main one, called "index".

    An import's own indices take the place of that one, unless they leave the future without data.
    """
    sections, observation = dict(context.spec.history.indices), context.spec.observation
    if context.imported and uses_file_indices(context):
        for index in context.imported.indices:
            given = sections.get(index.name, IndexSection())
            if "interval" not in given.model_fields_set:
                sections[index.name] = given.model_copy(
                    update={"interval": usual_interval(index.values)}
                )
        for name in context.imported.indices_left_out.keys() & sections.keys():
            if "selectivity" not in sections[name].model_fields_set:
                del sections[name]
        has_main &= not context.spec.history.real_indices and not _has_a_future(context.imported)
    if has_main and "index" not in sections:
        main = IndexSection(
            timing=observation.index_timing, selectivity=observation.index_selectivity
        )
        sections = {"index": main, **sections}
    return sections


def by_index(data: Observations) -> dict[str, list[Survey]]:
    """The surveys under the name that a scenario knows. An index at age has one for each age."""
    found: dict[str, list[Survey]] = {}
    for survey in data.surveys:
        found.setdefault(survey.group or survey.name, []).append(survey)
    return found


def surveyed(surveys: list[Survey], first_year: int) -> Rows:
    """The places of the years in which any of these was made, even if it found nothing."""
    places = [np.flatnonzero(np.isfinite(each.index[0])) for each in surveys]
    years = [each.early.year for each in surveys if each.early]
    years += [year for each in surveys for year in each.zeros]
    return np.unique(np.concatenate([*places, np.array(years, dtype=int) - first_year]))


def last_seen(data: Observations, name: str) -> int:
    """The place of the last year with a value at any age, or -1 if there is none."""
    return int(surveyed(by_index(data)[name], data.years[0]).max(initial=-1))


def interval_of(context: Context, data: Observations, name: str) -> int:
    """Years between the index's surveys after the history `data`, or 0 if it has ended.

    A real one keeps its own calendar. One in a table goes on, since its user chose to include it.
    """
    section = index_sections(context, has_main=True).get(name, IndexSection())
    stock = context.spec.stock
    from_files = stock.lowestoft is not None or stock.asap is not None
    is_real = from_files or context.spec.history.data is not None
    if not is_real or "interval" in section.model_fields_set:
        return section.interval
    seen = surveyed(by_index(data)[name], data.years[0])
    has_ended = from_files and len(data.years) - 1 - seen[-1] > max(ENDED_AFTER, usual_gap(seen))
    return 0 if has_ended else usual_gap(seen)


def age_has_ended(data: Observations, survey: Survey) -> bool:
    """Whether one age of an index was given up while the others went on."""
    if survey.group is None:
        return False
    seen = surveyed(by_index(data)[survey.group], data.years[0])
    return bool((seen > surveyed([survey], data.years[0])[-1]).sum() > LAPSED_AFTER)


def usual_gap(seen: Rows) -> int:
    """The median of the last three gaps between these years."""
    return int(np.median(np.diff(seen)[-3:])) if len(seen) > 1 else 1


def usual_interval(values: Array) -> int:
    """The usual gap between the `values` [year] that are above 0, or 0 if they have ended."""
    seen = np.flatnonzero(values > 0)
    goes_on = len(seen) > 1 and len(values) - 1 - seen[-1] <= max(ENDED_AFTER, usual_gap(seen))
    return usual_gap(seen) if goes_on else 0


def make_gear(section: IndexSection, stock: Stock | None) -> tuple[Gear, str | None]:
    """The gear, and how to estimate its selectivity, if at all."""
    choice, numbers = section.selectivity, section.units == "numbers"
    if stock is None or choice == "fishery":
        return Gear("fishery", section.timing, numbers), None
    if choice == "spawning":
        if numbers or section.timing not in (0, stock.spawn_time):
            raise InputError(
                "An index of spawners is spawning biomass at stock.spawn_time. Remove its timing "
                "and units, or give it maturity as its selectivity."
            )
        return Gear("spawning", stock.spawn_time), None
    if isinstance(choice, str):
        selectivity, estimate = np.ones((1, len(stock.class_ages))), ESTIMATED.get(choice)
    else:
        selectivity, estimate = at_classes(choice, stock, "selectivity"), None
    if section.age_range is not None:
        first, last = section.age_range
        selectivity = selectivity * ((stock.class_ages >= first) & (stock.class_ages <= last))
    if not selectivity.any():
        raise InputError("selectivity is 0 at every age.")
    return Gear(selectivity, section.timing, numbers), estimate


def check_index_keys(section: IndexSection, stock: Stock | None, at_age: bool) -> None:
    given = section.model_fields_set
    if at_age and (stray := given & {"selectivity", "ages", "age_samples", "age_sample_size"}):
        raise InputError(f"An index at age has a q for each age, so remove '{min(stray)}'.")
    if not at_age and "plus_group" in given:
        raise InputError("plus_group is for an index at age. Remove it.")
    own_ages = stock is not None and section.selectivity not in ("fishery", "spawning")
    if not at_age and section.age_range is not None and not own_ages:
        raise InputError('age_range needs an index at age, or a selectivity such as "all".')


def surveys_of(
    context: Context,
    record: IndexRecord,
    section: IndexSection,
    years: Rows,
    stock: Stock | None,
    gear: Gear,
) -> list[Survey]:
    """One survey, or for an index at age one for each age."""
    values = record.values.reshape(len(record.years), -1)
    log_sd = np.full(values.shape, np.nan) if record.log_sd is None else record.log_sd
    log_sd = log_sd.reshape(values.shape)
    if cv := section.cv or context.spec.observation.index_cv:
        log_sd = np.where(np.isnan(log_sd), log_sd_of(cv), log_sd)
    if section.extra_cv and np.isnan(log_sd[values > 0]).any():
        raise InputError(
            "extra_cv adds to a stated CV, and this one is estimated. Give cv, or remove it."
        )
    log_sd = np.hypot(log_sd, log_sd_of(section.extra_cv))
    if record.ages is None:
        one = _survey(record.name, record.years, values[:, 0], log_sd[:, 0], years, gear)
        return _timed([one], section, years)
    if stock is None:
        raise InputError(
            "An index at age needs the stock's schedules at age. Give those in [stock]."
        )
    first, last = section.age_range or (record.ages[0], record.ages[-1])
    chosen = (record.ages >= max(first, stock.ages[0])) & (record.ages <= last)
    is_stated = "plus_group" in section.model_fields_set
    has_plus_group = section.plus_group if is_stated else record.plus_group
    of_stock, surveys, thin = np.minimum(record.ages, stock.ages[-1]), [], []
    for age in np.unique(of_stock[chosen]):
        columns = np.flatnonzero(chosen & (of_stock == age))
        is_plus = has_plus_group and columns[-1] == len(record.ages) - 1
        seen = stock.class_ages >= age if is_plus else stock.class_ages == age
        one = _survey(
            f"{record.name} age {age}",
            record.years,
            values[:, columns].sum(axis=1),
            log_sd[:, columns[0]],
            years,
            replace(gear, selectivity=seen[None] * 1.0),
        )
        if np.isfinite(one.index).sum() < _FEWEST_AT_AGE:
            thin.append(age)
        else:
            surveys.append(replace(one, group=record.name, age=int(age)))
    if not surveys:
        raise InputError(
            f"'{record.name}' has no age, within the stock's and its own age_range, with "
            f"{_FEWEST_AT_AGE} or more values above 0."
        )
    if left_out := sorted(
        [*thin, *record.ages[(record.ages >= first) & (record.ages < stock.ages[0])]]
    ):
        context.note(
            f"In '{record.name}', ages {in_words(np.array(left_out))} are too young or have too "
            "few values, and are left out."
        )
    return _timed(_with_stand_ins(surveys, years), section, years)


def _with_stand_ins(ages: list[Survey], years: Rows) -> list[Survey]:
    """Rules multiply the ages together, so one empty age must not count as an empty survey."""
    with_fish = set(years[0] + surveyed([replace(age, zeros={}) for age in ages], years[0]))
    return [
        replace(age, zeros={y: (y in with_fish) * np.nanmin(age.index) / 2 for y in age.zeros})
        for age in ages
    ]


def _timed(surveys: list[Survey], section: IndexSection, years: Rows) -> list[Survey]:
    """An index that already has the year after the last catch is taken to come before advice."""
    is_early = section.before_advice
    if is_early is None:
        is_early = len(years) in surveyed(surveys, years[0])
    return [replace(survey, before_advice=is_early) for survey in surveys]


def _survey(name: str, when: Rows, values: Array, log_sd: Array, years: Rows, gear: Gear) -> Survey:
    index, sd = np.full((2, len(years) + 1), np.nan)
    inside = (when >= years[0]) & (when <= years[-1] + 1)
    kept, zeros = inside & (values > 0), dict.fromkeys(when[inside & (values == 0)].tolist(), 0.0)
    index[when[kept] - years[0]], sd[when[kept] - years[0]] = values[kept], log_sd[kept]
    early = EarlyValue(int(years[-1]) + 1, index[-1], sd[-1]) if index[-1] > 0 else None
    return Survey(name, index[None, :-1], sd[:-1], gear, early=early, zeros=zeros)


def with_ages(survey: Survey, samples: AgeSamples | None, estimate: str | None) -> Survey:
    if estimate and samples is None:
        raise InputError("Its selectivity cannot be estimated without age samples.")
    return replace(survey, ages=samples, estimate=estimate)
