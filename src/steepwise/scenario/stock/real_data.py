"""Reads a scenario's real catches, indices and ages from its tables."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from steepwise.arrays import Rows
from steepwise.biology.stock import Stock
from steepwise.errors import InputError, suggest, warn
from steepwise.formats.ages import OLDEST, read_ages, warn_if_lengths
from steepwise.formats.assessment_files import IndexRecord
from steepwise.formats.headers import Column, header_key
from steepwise.formats.indices import ERRORS, INDEX, index_in, read_index
from steepwise.formats.tables import YEAR, Table, read_table
from steepwise.limits import within_limit
from steepwise.scenario.context import Context
from steepwise.scenario.schema.history import IndexSection
from steepwise.scenario.stock.plus_group import PlusGroup, ages_in_use, plus_group_of
from steepwise.scenario.stock.surveys import (
    check_index_keys,
    index_sections,
    make_gear,
    surveys_of,
    with_ages,
)
from steepwise.stages.observations import AgeSamples, Observations, Survey

_CATCH = Column("catch", ("catches", "landings", "yield", "removals", "total_catch", "harvest"))


def read_catches(context: Context) -> Table:
    with context.at("history.data"):
        columns = (YEAR, _CATCH, replace(INDEX, required=False), *ERRORS)
        table = read_table(context.spec.history.data, columns, context.folder).sorted_by("year")
        within_limit("years", len(table), table.label)
        table.require_no_gaps("year", "Give every year a row, with a catch of 0 if there was none.")
        if not table["catch"].any():
            raise InputError(
                f"{table.label} has no catch above 0, so nothing sets the stock's size."
            )
    return table


def real_observations(context: Context, catches: Table, stock: Stock | None) -> Observations:
    has_index = "index" in catches and not np.isnan(catches["index"]).all()
    years, sections = catches["year"], index_sections(context, has_index)
    if sections and not any(section.use for section in sections.values()):
        raise context.error(
            "history.indices", "Each has use = false, so nothing shows the trend. Keep one in use."
        )
    if not sections:
        raise context.error(
            "history.data",
            f"{catches.label} has no column 'index' (or cpue) with values in it. Add one, or name "
            "an index's own file under [history.indices.NAME].",
        )
    with context.at("history.indices"):
        within_limit("indices", len(sections))
    if not has_index or sections.get("index", IndexSection()).data is not None:
        _mention_idle(catches, "index", "cv", "se_log")
    ages = _all_ages(context, years, None if stock is None else stock.ages, sections)
    group, surveys = None, []
    if stock is not None:
        group = plus_group_of(context, stock, years, _unpooled_catch(context, years, sections))
    for name, section in sections.items():
        is_listed = name in context.spec.history.indices
        with context.at(f"history.indices.{name}" if is_listed else "history.data"):
            if section.use:
                surveys += _surveys(context, name, section, catches, stock, ages.get(name), group)
    return Observations(years, catches["catch"][None], tuple(surveys), ages.get("fishery"))


def _mention_idle(catches: Table, *columns: str) -> None:
    held = [name for name in columns if name in catches and not np.isnan(catches[name]).all()]
    if held:
        warn(
            f"{catches.label}: these columns were ignored, as no index is read from this table: "
            f"{', '.join(catches.headers[name] for name in held)}."
        )


def _surveys(
    context: Context,
    name: str,
    section: IndexSection,
    catches: Table,
    stock: Stock | None,
    ages: AgeSamples | None,
    group: PlusGroup | None,
) -> list[Survey]:
    years, has_cv = catches["year"], bool(section.cv or context.spec.observation.index_cv)
    if section.data is not None:
        record, table = read_index(section.data, context.folder, name, has_cv)
    elif name == "index" and "index" in catches:
        record, table = index_in(catches, name, has_cv)
    else:
        raise InputError('data is missing. Add data = "file.csv", with year and index.')
    for row in np.flatnonzero((table["year"] < years[0]) | (table["year"] > years[-1] + 1))[:1]:
        span = f"{years[0]} to {years[-1]}, and the year after them"
        raise table.error(row, "year", f"{table['year'][row]} is outside the catches, {span}.")
    check_index_keys(section, stock, record.ages is not None)
    gear, estimate = make_gear(section, stock)
    if record.ages is not None:
        gear = replace(gear, in_numbers=gear.in_numbers or "units" not in section.model_fields_set)
        if ages is not None:
            raise InputError("An index at age already holds its ages. Remove its age samples.")
        if stock is not None:
            warn_if_lengths(table.label, record.ages, record.values, stock.ages[-1])
    record = replace(record, samples=ages)
    if group is not None:
        record, gear = group.corrected(record, section, gear, record)
    elif stock is not None and stock.plus_group:
        _mention_plus_group(context, record, section, int(stock.ages[-1]))
    found = surveys_of(context, record, section, years, stock, gear)
    return [with_ages(survey, record.samples, estimate) for survey in found]


def _mention_plus_group(
    context: Context, record: IndexRecord, section: IndexSection, max_age: int
) -> None:
    """Warns if an index may cover only part of the plus group, and no catch shows which part."""
    if record.ages is not None:
        used, is_plus = ages_in_use(record, section)
        last, fix = 0 if is_plus else used.max(initial=0), "set its plus_group = true"
    else:
        last, fix = (section.age_range or (0, 0))[1], f"end its age_range at {max_age}"
    if last > max_age or (last == max_age and record.ages is not None):
        context.note(
            f"'{record.name}' ends at age {last}, but is fitted as if it covered the whole plus "
            f"group, of ages {max_age} and over. If it does, {fix}. If "
            "not, SSB can be biased: raise stock.max_age, or give the catch's ages beyond it."
        )


def _unpooled_catch(
    context: Context, years: Rows, sections: dict[str, IndexSection]
) -> AgeSamples | None:
    """Reads the catch's ages again, with the older ones apart. Its warnings were given before."""
    with warnings.catch_warnings(action="ignore"):
        return _all_ages(context, years, np.arange(OLDEST + 1), sections).get("fishery")


def _all_ages(
    context: Context, years: Rows, ages: Rows | None, sections: dict[str, IndexSection]
) -> dict[str, AgeSamples]:
    """By "fishery" or an index's name. A table's fleet column may hold several of them."""
    if "fishery" in sections:
        raise context.error("history.indices", "'fishery' stands for the catch. Use another name.")
    sources: dict[str, Any] = {"fishery": context.spec.history.ages}
    sources.update({name: section.ages for name, section in sections.items()})
    sizes = {name: section.age_sample_size for name, section in sections.items()}
    sizes["fishery"] = context.spec.history.age_sample_size
    names = {header_key(name): name for name in sources}
    found: dict[str, tuple[AgeSamples, str]] = {}
    for owner, source in sources.items():
        if source is None and sizes[owner] is not None:
            raise context.error(
                "history", "age_sample_size needs ages beside it. Add those, or remove it."
            )
        if source is None:
            continue
        key = "history.ages" if owner == "fishery" else f"history.indices.{owner}.ages"
        with context.at(key):
            if ages is None:
                raise InputError("Ages need the stock's schedules at age. Give those in [stock].")
            tables = read_ages(source, context.folder, years, ages, sizes[owner])
            for fleet, samples in tables.items():
                name = names.get(header_key(fleet)) or _only_fleet(fleet, owner, tables, sources)
                if name in found and not _same(found[name][0], samples):
                    raise InputError(f"{found[name][1]} has ages for '{name}' too. Keep one set.")
                found[name] = samples, key
    return {name: samples for name, (samples, _) in found.items()}


def _only_fleet(
    fleet: str | None, owner: str, tables: dict[str | None, AgeSamples], sources: dict[str, Any]
) -> str:
    """A table of one fleet belongs to the key that names it, whatever it calls that fleet."""
    if fleet is None:
        return owner
    others = [name for name in sources if name != owner]
    words = set(header_key(fleet).split("_"))
    like_other = any(words & {"survey", *header_key(name).split("_")} for name in others)
    if len(tables) > 1 or (owner == "fishery" and like_other):
        raise InputError(f"The fleet '{fleet}' is unknown. {suggest(fleet, sources)}")
    if owner == "fishery" and others:
        warn(f"The ages of the fleet '{fleet}' were taken to be the fishery's.")
    return owner


def _same(a: AgeSamples, b: AgeSamples) -> bool:
    return all(np.array_equal(values, vars(b)[name]) for name, values in vars(a).items())
