"""A batch of stocks through time, in either model. The truth and the assessments both use it."""

from typing import NamedTuple, TypeGuard

import numpy as np

from steepwise.arrays import Array
from steepwise.biology.age_structured import AgePopulation
from steepwise.biology.changing import ChangingPopulation
from steepwise.biology.future import FutureBiology
from steepwise.biology.model import StockModel
from steepwise.biology.options import DynamicsOptions
from steepwise.biology.production import ProductionPopulation
from steepwise.biology.start import Start
from steepwise.errors import PluginError

Population = AgePopulation | ProductionPopulation


def make_population(
    model: StockModel, years: int, start: Start, options: DynamicsOptions
) -> Population:
    kind = ProductionPopulation if model.stock is None else AgePopulation
    return kind(model, years, start, options)


def restarted(population: Population, start: Start) -> Population:
    """One with the same biology in every year, which has yet to live any of them."""
    years, options = len(population.f), population.options
    if isinstance(population, ChangingPopulation):
        twin = ChangingPopulation(population.future, years, start, options)
        twin.model = population.model
        return twin
    return make_population(population.model, years, start, options)


def with_future(population: Population, future: FutureBiology) -> Population:
    """A copy whose schedules change once the history is over."""
    assert isinstance(population, AgePopulation)
    start = Start(population.numbers[0], population.ssb_before)
    twin = ChangingPopulation(future, len(population.f), start, population.options)
    twin.survival[:] = population.survival
    return _with_state(twin, population)


def copy_of(population: Population) -> Population:
    start = Start(population.numbers[0], population.ssb_before)
    return _with_state(restarted(population, start), population)


def _with_state(twin: Population, population: Population) -> Population:
    for name in ("numbers", "recruits", "f", "catch", "ssb"):
        getattr(twin, name)[:] = getattr(population, name)
    return twin


class Tried(NamedTuple):
    catch: Array
    ssb: Array


def tried_at(population: Population, year: int, noise: Array, f: Array) -> Tried:
    """What a year would give at this F. The population is left as it was, whenever it is asked."""
    rows = [
        values[year : year + 2]
        for name in ("numbers", "survival", "recruits", "f", "catch", "ssb")
        if (values := getattr(population, name, None)) is not None
    ]
    before = [each.copy() for each in rows]
    try:
        population.fish(year, noise, f, is_catch=False)
        return Tried(population.catch[year].copy(), population.ssb[year].copy())
    finally:
        for each, values in zip(rows, before, strict=True):
            each[:] = values


def has_discards(population: Population) -> TypeGuard[AgePopulation]:
    return isinstance(population, AgePopulation) and population.stock.landed_weight is not None


def has_fbar(population: Population) -> TypeGuard[AgePopulation]:
    return isinstance(population, AgePopulation) and population.stock.fbar_ages is not None


def require_finite(population: Population, year: int) -> None:
    recruits = population.recruits[year]
    if not (np.isfinite(recruits) & (recruits >= 0)).all():
        found = "a negative value" if np.isfinite(recruits).all() else "NaN"
        raise PluginError(f"The stock-recruit form '{population.model.srr.name}' returned {found}.")
