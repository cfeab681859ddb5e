"""Simulates chunks: some replicates of one true state each, under the procedures wanted."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from time import process_time
from typing import Any

import numpy as np

from steepwise.arrays import Array
from steepwise.biology.age_structured import AgePopulation
from steepwise.biology.model import StockModel
from steepwise.biology.population import has_discards, has_fbar
from steepwise.engine.batch import Assessor
from steepwise.engine.loop import Projection, live_year
from steepwise.engine.outset import Outset, PastYearError, outset_of
from steepwise.engine.plan import Chunk, Plan
from steepwise.engine.record import Record, state_of
from steepwise.errors import PluginError
from steepwise.management.procedure import Procedure
from steepwise.operating.future import Outlook
from steepwise.operating.past import Past
from steepwise.operating.points import prevailing_points
from steepwise.operating.unfished import ssb_once_closed, unfished_ssb
from steepwise.options import require_unchanged


@dataclass(frozen=True, eq=False)
class Piece:
    """The truth, or one projection, for some replicates. They are the first axis of each array.

    The truth's arrays are keyed "cell/", "past/", "future/" or "history/".
    """

    size: int
    arrays: dict[str, Array] = field(default_factory=dict)
    #: If a plugin failed: the year, or None for the history, and the message.
    failure: tuple[int | None, str] | None = None
    remarks: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Outcome:
    """`projections` are by their places in the plan. `seconds` are of CPU."""

    truth: Piece | None
    projections: dict[int, Piece]
    seconds: float


@dataclass(eq=False)
class _Work:
    """What has come of one chunk so far. It has no `outset` if its past failed."""

    outset: Outset | None
    truth: Piece | None
    records: dict[Procedure, Record] = field(default_factory=dict)
    failures: dict[Procedure, tuple[int | None, str]] = field(default_factory=dict)


def simulate_chunks(plan: Plan, chunks: Sequence[Chunk]) -> list[Outcome]:
    """Simulate chunks that differ only in their cell.

    A plugin's failure ends only the projection in which it happened.
    """
    began, plan = cpu_time(), plan.each[chunks[0].model]
    wanted, size = plan.wanted_of(chunks[0]), len(chunks[0].replicates)
    with np.errstate(all="ignore"):
        works = [_begun(plan, chunk) for chunk in chunks]
        for alike in plan.batches(wanted, size):
            pairs = [(work, each) for work in works if work.outset for each in alike]
            for batch in [pairs] if alike[0].name in plan.first_fit else [[p] for p in pairs]:
                _manage(plan, batch)
    require_unchanged(plan.input_files)
    places, seconds = list(map(plan.projections.index, wanted)), cpu_time() - began
    return [
        Outcome(
            work.truth,
            {place: _piece(work, plan.projections[place], size) for place in places},
            seconds / len(works),
        )
        for work in works
    ]


def cpu_time() -> float:
    """With that of any program that a plugin has run, though Windows does not report it."""
    times = os.times()
    return process_time() + times.children_user + times.children_system


def _begun(plan: Plan, chunk: Chunk) -> _Work:
    try:
        outset = outset_of(plan, chunk)
        if not chunk.wants_truth:
            return _Work(outset, None)
        past, outlook = outset.past, outset.outlook
        arrays = _truth(plan, past, outlook) | _unfished(plan, past, outlook.models)
        arrays |= {f"history/{name}": values for name, values in past.history.items()}
        return _Work(outset, Piece(len(chunk.replicates), arrays))
    except PluginError as error:
        year = int(plan.years[error.year]) if isinstance(error, PastYearError) else None
        failure = year, str(error)
        truth = Piece(len(chunk.replicates), failure=failure) if chunk.wants_truth else None
        return _Work(None, truth, failures=dict.fromkeys(plan.projections, failure))


def _manage(plan: Plan, pairs: list[tuple[_Work, Procedure]]) -> None:
    """As one batch. If a plugin fails there, each is run alone to find whose failure it was."""
    batch = [Projection(plan, procedure, work.outset) for work, procedure in pairs if work.outset]
    if not batch:
        return
    assessor = Assessor(plan.first_fit, batch[0].procedure)
    for (work, procedure), projection in zip(pairs, batch, strict=True):
        work.records[procedure] = projection.record
    try:
        for step in range(plan.projected):
            live_year(plan, assessor, batch, step)
    except PluginError as error:
        if len(pairs) == 1:
            work.failures[procedure] = int(plan.years[plan.past + step]), str(error)
        for pair in pairs if len(pairs) > 1 else ():
            _manage(plan, [pair])


def _piece(work: _Work, procedure: Procedure, size: int) -> Piece:
    failure = work.failures.get(procedure)
    if (record := work.records.get(procedure)) is None:
        return Piece(size, failure=failure)
    return Piece(size, record.values, failure, tuple(sorted(record.remarks)))


def _unfished(plan: Plan, past: Past, models: list[StockModel]) -> dict[str, Any]:
    ssb = unfished_ssb(
        past.population,
        [past.population.model] * plan.past + models,
        past.noise,
        began_unfished=plan.world.fishery.imported_unfished,
    )
    before, after = (np.ascontiguousarray(part.T) for part in np.split(ssb, [plan.past]))
    closed = ssb_once_closed(
        past.population, models, past.noise, plan.past, plan.implementation.interim_catches
    )
    return {
        "past/ssb_unfished": before,
        "cell/ssb_no_fishing": np.ascontiguousarray(closed.T),
        "cell/lowest_ssb": closed[: plan.past].min(axis=0),
        "future/ssb_unfished": after,
    }


def _truth(plan: Plan, past: Past, outlook: Outlook) -> dict[str, Any]:
    model, points = past.population.model, past.points
    of_cell: dict[str, Any] = {**points, "r0": model.r0, "history_missed": past.missed}
    true = {"h": model.h, "M": model.M, **model.shape}
    of_cell |= {f"{name}_true": values for name, values in true.items()}
    of_cell["log_marginal_likelihood"] = past.log_evidence
    if past.fitted_index is not None:
        unobserved = ((0, 0), (0, 0), (0, plan.projected))
        of_cell["fitted_index"] = np.pad(past.fitted_index, unobserved, constant_values=np.nan)
    if plan.world.truth.future.moves_reference_points:
        of_cell |= prevailing_points(model, points, [model] * plan.past + outlook.models)
    if outlook.regimes is not None:
        before = ((0, 0), (plan.past, 0))
        of_cell["regime"] = np.pad(outlook.regimes.T + 1.0, before, constant_values=np.nan)
    history = state_of(past.population, slice(plan.past), plan.numbers_at_age)
    estimated = [None] * plan.past if past.selectivity is None else past.selectivity
    if has_fbar(population := past.population):
        history["fbar"] = np.array([population.fbar(y, estimated[y]) for y in range(plan.past)])
    if has_discards(population):
        history["landings"] = np.array(
            [population.landings(year, estimated[year]) for year in range(plan.past)]
        )
    if fleets := plan.world.fishery.fleets:
        assert isinstance(population, AgePopulation)
        by_year = [population.catch_by_fleet(year, fleets.values()) for year in range(plan.past)]
        history["fleet_catch"] = np.array(by_year)
    return {f"cell/{name}": values for name, values in of_cell.items()} | {
        f"past/{name}": np.ascontiguousarray(values.swapaxes(0, 1))
        for name, values in history.items()
    }
