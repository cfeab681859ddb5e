"""Turns a Lowestoft folder or an ASAP file into a stock and its data, and says what was read."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from steepwise.arrays import Rows
from steepwise.biology.gear import Gear
from steepwise.biology.stock import Stock, ogive
from steepwise.errors import InputError, notify, suggest
from steepwise.formats.asap import read_asap
from steepwise.formats.assessment_files import AssessmentFiles, IndexRecord, in_words
from steepwise.formats.lowestoft import read_lowestoft
from steepwise.formats.other_formats import naming_other_formats
from steepwise.formats.pooling import pooled
from steepwise.formats.sheets import locate
from steepwise.limits import within_limit
from steepwise.scenario.context import Context
from steepwise.scenario.schema.history import IndexSection
from steepwise.scenario.stock.plus_group import PlusGroup, plus_group_of
from steepwise.scenario.stock.surveys import (
    check_index_keys,
    interval_of,
    make_gear,
    surveyed,
    surveys_of,
    with_ages,
)
from steepwise.stages.observations import Observations, Survey

_KEYS_BESIDE = {"model", "reference_years", "fbar_ages", "plus_group", "max_age"}
_KEYS_BESIDE |= {"sigma_r", "rho_r", "noise"}


@dataclass(frozen=True, eq=False)
class StockFiles:
    stock: Stock
    data: Observations


def source_of(context: Context) -> str | None:
    """The key of [stock] that names such files, if any does."""
    return next(
        (k for k in ("lowestoft", "asap") if getattr(context.spec.stock, k) is not None), None
    )


def read_stock_files(context: Context, key: str) -> StockFiles:
    section, past = context.spec.stock, context.spec.history
    if stray := section.model_fields_set - _KEYS_BESIDE - {key}:
        raise context.error("stock", f"The stock comes whole from {key}, so remove '{min(stray)}'.")
    with context.at(f"stock.{key}"):
        read = read_lowestoft if key == "lowestoft" else read_asap
        path = locate(getattr(section, key), context.folder)
        with naming_other_formats(path, key):
            files = unpooled = read(path, section.reference_years)
        within_limit("indices", len(files.indices))
    if section.max_age is not None:
        with context.at("stock.max_age"):
            if not section.plus_group:
                raise InputError("It pools the older ages as a plus group, so remove plus_group.")
            if section.max_age == files.stock.ages[-1]:
                context.note("stock.max_age has no effect, since the files end at that age.")
            else:
                files = pooled(files, section.max_age)
    with context.at(f"stock.{key}"):
        stock = files.stock
        if not stock.fecundity[-1].max() > 0:
            raise InputError("No fish spawn in the last years. Check maturity and the weights.")
    guess = ogive(
        stock.ages, stock.ages[np.argmax(stock.maturity >= stock.maturity.max() / 2)], 1.0
    )
    stock = replace(
        stock, selectivity=guess[None], plus_group=section.plus_group, fbar_ages=files.fbar_ages
    )
    names = [record.name for record in files.indices]
    for name in (name for name in past.indices if name not in names):
        raise context.error(
            "history.indices", f"The files have no index '{name}'. {suggest(name, names)}"
        )
    group, surveys = plus_group_of(context, stock, files.years, unpooled.catch_ages), []
    for record, as_read in zip(files.indices, unpooled.indices, strict=True):
        surveys += _surveys(context, record, as_read, files.years, stock, group)
    ages = files.catch_ages
    if ages is not None and past.age_sample_size is not None:
        ages = replace(ages, sizes=(ages.sizes > 0) * past.age_sample_size)
    if not surveys:
        raise context.error(
            f"stock.{key}", "It has no index in use, so nothing shows the stock's trend."
        )
    data = Observations(
        files.years, files.catch[None], tuple(surveys), ages, catch_log_sd=files.catch_log_sd
    )
    if (text := _described(context, files, data, key)) not in context.notes:
        notify(text)
        context.notes.append(text)
    return StockFiles(stock, data)


def _surveys(
    context: Context,
    record: IndexRecord,
    unpooled: IndexRecord,
    years: Rows,
    stock: Stock,
    group: PlusGroup | None,
) -> list[Survey]:
    section = context.spec.history.indices.get(record.name, IndexSection())
    given = section.model_fields_set
    if not section.use:
        return []
    with context.at(f"history.indices.{record.name}"):
        if stray := given & {"data", "ages"}:
            raise InputError(f"Its data come from the stock's files, so remove '{min(stray)}'.")
        check_index_keys(section, stock, record.ages is not None)
        own = record.selectivity
        selectivity: Any = own[None] if isinstance(own, np.ndarray) else own
        gear = Gear(selectivity, record.timing, record.in_numbers, record.weight)
        estimate = record.estimate
        if "selectivity" in given:
            stated, estimate = make_gear(section, stock)
            gear = replace(gear, selectivity=stated.selectivity)
        if gear.sees("spawning"):
            make_gear(section.model_copy(update={"selectivity": "spawning"}), stock)
            gear = Gear("spawning", stock.spawn_time)
        if "timing" in given:
            gear = replace(gear, timing=section.timing)
        if "units" in given:
            if record.weight is not None and not record.weight.any(axis=0).all():
                raise InputError("Its weights set the ages that it covers, so remove units.")
            gear = replace(gear, in_numbers=section.units == "numbers")
        if group is not None:
            record, gear = group.corrected(record, section, gear, unpooled)
        samples = record.samples
        if section.age_sample_size is not None:
            if samples is None:
                raise InputError("It has no age samples, so remove age_sample_size.")
            samples = replace(samples, sizes=(samples.sizes > 0) * section.age_sample_size)
        found = surveys_of(context, record, section, years, stock, gear)
        if record.ages is None and np.isfinite(found[0].index).sum() < 2:
            raise InputError("It has fewer than two values, so it shows no trend. Set use = false.")
        return [with_ages(survey, samples, estimate) for survey in found]


def _described(context: Context, files: AssessmentFiles, data: Observations, key: str) -> str:
    stock, years, lines = files.stock, files.years, []
    for record in files.indices:
        own = [survey for survey in data.surveys if record.name == (survey.group or survey.name)]
        if not own:
            continue
        seen = years[0] + surveyed(own, years[0])
        parts = [f"{seen[0]} to {seen[-1]}"]
        if record.ages is not None:
            parts.append(f"ages {in_words(np.array([survey.age for survey in own]))}")
        elif own[0].ages is not None:
            parts.append("with age samples")
        if zeros := int((record.values == 0).sum()):
            parts.append(f"{zeros} zeros, which fits leave out")
        has_value = np.isfinite(record.values.reshape(len(record.years), -1)).any(axis=1)
        if (
            outside := record.years[
                has_value & ((record.years < years[0]) | (record.years > years[-1] + 1))
            ]
        ).size:
            parts.append(f"{in_words(outside)} left out, being outside the catches")
        if own[0].before_advice:
            parts.append("known a year ahead of the catch")
        if (interval := interval_of(context, data, record.name)) != 1:
            parts.append(f"then every {interval} years" if interval else "taken to have ended")
        lines.append(f"  Index '{record.name}': {', '.join(parts)}.")
    assumed = list(files.assumed)
    if key == "lowestoft":
        assert data.ages is not None
        assumed += [
            f"The last age is {'a' if context.spec.stock.plus_group else 'not a'} plus group.",
            f"Each year's catch at age counts as {data.ages.sizes.max():g} fish, and a 0 as none "
            "caught.",
            "Each age of a survey has its own q, and its own sd unless a cv is given.",
        ]
        if context.spec.history.catch_cv is None:
            assumed.append(f"Catches have a CV of {files.catch_log_sd.min():g}.")
    assumed.append(
        f"The mean biology of the last {stock.reference_years} years sets the reference points and "
        "the future."
    )
    head = (
        f"Read {files.label}: catches from {years[0]} to {years[-1]}, ages {in_words(stock.ages)}, "
        f"M = {stock.M:.3g}."
    )
    lines += [f"  Assumed: {text}" for text in assumed]
    return "\n".join([head, *lines, *(f"  Not used: {text}" for text in files.unused)])
