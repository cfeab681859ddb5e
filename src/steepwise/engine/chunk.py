"""Simulates chunks: some replicates of one cell each, under every procedure."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from steepwise.biology.age_structured import AgePopulation
from steepwise.biology.model import StockModel
from steepwise.biology.population import has_discards, has_fbar
from steepwise.engine.batch import Assessor
from steepwise.engine.loop import Projection, live_year
from steepwise.engine.outset import Outset, PastYearError, outset_of
from steepwise.engine.plan import Chunk, Plan
from steepwise.engine.record import TRACED, Record, state_of
from steepwise.errors import PluginError
from steepwise.management.procedure import Procedure
from steepwise.operating.future import Outlook
from steepwise.operating.past import Past
from steepwise.operating.points import prevailing_points
from steepwise.operating.unfished import ssb_once_closed, unfished_ssb
from steepwise.options import require_unchanged


@dataclass(eq=False)
class _Work:
    """What has come of one chunk so far. It has no `outset` if its past failed."""

    chunk: Chunk
    outset: Outset | None = None
    arrays: dict[str, Any] = field(default_factory=dict)
    records: dict[Procedure, Record] = field(default_factory=dict)
    #: The place of the year, if it is known, and the message.
    errors: dict[Procedure, tuple[int | None, str]] = field(default_factory=dict)


def simulate_chunks(plan: Plan, chunks: Sequence[Chunk]) -> list[dict[str, Any]]:
    """For chunks of the same replicates and round: arrays whose first axis is the replicate.

    They are keyed "cell/", "past/" or "<procedure number>/". A traced procedure also has
    "<procedure number>/<value>/", which is all that a later round has. "failures" and "remarks"
    are JSON. A plugin's failure ends only the projection in which it happened.
    """
    with np.errstate(all="ignore"):
        works = [_begun(plan, chunk) for chunk in chunks]
        for alike in plan.batches(plan.variants if chunks[0].round else plan.projections):
            pairs = [(work, each) for work in works if work.outset for each in alike]
            for batch in [pairs] if alike[0].name in plan.first_fit else [[p] for p in pairs]:
                _manage(plan, batch)
    require_unchanged(plan.input_files)
    return [_outcome(plan, work) for work in works]


def _begun(plan: Plan, chunk: Chunk) -> _Work:
    try:
        outset = outset_of(plan, chunk)
        if chunk.round:
            return _Work(chunk, outset)
        past, outlook = outset.past, outset.outlook
        arrays = _truth(plan, past, outlook) | _unfished(plan, past, outlook.models)
        return _Work(chunk, outset, arrays)
    except PluginError as error:
        year = error.year if isinstance(error, PastYearError) else None
        return _Work(chunk, errors=dict.fromkeys(plan.procedures, (year, str(error))))


def _manage(plan: Plan, pairs: list[tuple[_Work, Procedure]]) -> None:
    """As one batch. If a plugin fails there, each is run alone to find whose failure it was."""
    batch = [Projection(plan, procedure, work.outset) for work, procedure in pairs if work.outset]
    if not batch:
        return
    assessor = Assessor(plan, batch[0].procedure)
    for (work, procedure), projection in zip(pairs, batch, strict=True):
        work.records[procedure] = projection.record
    try:
        for step in range(plan.projected):
            live_year(plan, assessor, batch, step)
    except PluginError as error:
        if len(pairs) == 1:
            work.errors[procedure] = plan.past + step, str(error)
        for pair in pairs if len(pairs) > 1 else ():
            _manage(plan, [pair])


def _outcome(plan: Plan, work: _Work) -> dict[str, Any]:
    out, label, failures = work.arrays, plan.world.truth.cells[work.chunk.cell].label, []

    def recorded(procedure: Procedure, setting: str = "") -> dict[str, Any]:
        if procedure in work.errors:
            year, error = work.errors.pop(procedure)
            when = None if year is None else int(plan.years[year])
            failures.append(
                {"procedure": procedure.name, "cell": label, "year": when, "error": setting + error}
            )
        return work.records[procedure].values if procedure in work.records else {}

    for number, procedure in enumerate(plan.procedures):
        if not work.chunk.round:
            has_failed = float(procedure in work.errors)
            out[f"{number}/failed"] = np.full(len(work.chunk.replicates), has_failed)
            out |= {f"{number}/{name}": values for name, values in recorded(procedure).items()}
        if (trace := plan.traces.get(procedure.name)) is None:
            continue
        for value, variant in zip(trace.values, trace.variants, strict=True):
            values = recorded(variant, f"With {trace.parameter} = {value:g}: ")
            out |= {f"{number}/{value}/{name}": values[name] for name in TRACED if name in values}
    remarks = {(each.name, text) for each, own in work.records.items() for text in own.remarks}
    return out | {"failures": json.dumps(failures), "remarks": json.dumps(sorted(remarks))}


def _unfished(plan: Plan, past: Past, models: list[StockModel]) -> dict[str, Any]:
    ssb = unfished_ssb(
        past.population,
        [past.population.model] * plan.past + models,
        past.noise,
        began_unfished=plan.world.fishery.imported_unfished,
    )
    before, after = (np.ascontiguousarray(part.T) for part in np.split(ssb, [plan.past]))
    projected = {f"{number}/ssb_unfished": after for number in range(len(plan.procedures))}
    closed = ssb_once_closed(
        past.population, models, past.noise, plan.past, plan.implementation.interim_catches
    )
    return {
        "past/ssb_unfished": before,
        "cell/ssb_no_fishing": np.ascontiguousarray(closed.T),
        "cell/lowest_ssb": closed[: plan.past].min(axis=0),
        **projected,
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
