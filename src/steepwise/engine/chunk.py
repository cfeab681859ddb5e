"""Simulates one chunk: some replicates of one cell, under every procedure."""

import json
from dataclasses import replace
from typing import Any

import numpy as np

from steepwise.arrays import Array
from steepwise.biology.model import StockModel
from steepwise.biology.production import Population, make_population, require_finite
from steepwise.biology.refpoints import management_target
from steepwise.engine.loop import project
from steepwise.engine.past import Past, live_past
from steepwise.engine.plan import Chunk, Plan
from steepwise.engine.record import Record, state_of
from steepwise.errors import PluginError
from steepwise.operating.draws import Draws
from steepwise.operating.observation import Observer

_SCALED = ("ssb0", "ssb_msy", "msy")


def simulate_chunk(plan: Plan, chunk: Chunk) -> dict[str, Any]:
    """Arrays whose first axis is the replicate, keyed "cell/", "past/" or "<procedure number>/".

    "failures" is JSON. A plugin's failure ends only the procedure in which it happened.
    """
    cell, draws = plan.world.truth.cells[chunk.cell], Draws(plan.seed, chunk.replicates)
    size, out = len(chunk.replicates), dict[str, Any]()
    failures: list[dict[str, Any]] = []

    def failed(number: int, year: int | None, error: PluginError) -> None:
        out[f"{number}/failed"] = np.ones(size)
        when = None if year is None else int(plan.years[year])
        name = plan.procedures[number].name
        failures.append({"procedure": name, "cell": cell.label, "year": when, "error": str(error)})

    with np.errstate(all="ignore"):
        year = None
        try:
            model = plan.world.model(cell, plan.world.uniforms(draws), size)
            points = true_points(model)
            past = live_past(plan, model, points["f_msy"], draws)
            for year in range(plan.past):
                require_finite(past.population, year)
            year = None
            fitted, change = past.population.model, plan.world.truth.change
            models = change.models(fitted, plan.projected) if change else [fitted] * plan.projected
            points.update({name: points[name] * (fitted.r0 / model.r0) for name in _SCALED})
            out.update(_truth(plan, past, points, models))
        except PluginError as error:
            for number in range(len(plan.procedures)):
                failed(number, year, error)
            return {**out, "failures": json.dumps(failures)}

        observer = Observer(plan.observation, draws, past.gears, past.log_q)
        for year in range(plan.observation.real_years, plan.past):
            observer.observe(past.population, year)
        multiples = plan.implementation.multiples(draws, len(plan.years))
        for number, procedure in enumerate(plan.procedures):
            record, population = (
                Record(size, plan.projected, plan.numbers_at_age),
                _copy(past.population),
            )
            try:
                project(
                    plan, procedure, population, models, past.noise, multiples, observer, record
                )
                out[f"{number}/failed"] = np.zeros(size)
            except PluginError as error:
                failed(number, plan.past + record.completed, error)
            out.update({f"{number}/{name}": values for name, values in record.values.items()})
    return {**out, "failures": json.dumps(failures)}


def true_points(model: StockModel) -> dict[str, Array]:
    """The reference points that the metrics use. Replicates that are alike are solved once."""
    unit, which = model, np.arange(len(model))
    if model.original_ssb0 is None:
        columns = np.column_stack([model.h, model.M, *model.shape.values()])
        _, first, which = np.unique(columns, axis=0, return_index=True, return_inverse=True)
        unit, which = replace(model.take(first), r0=np.ones(len(first))), which.ravel()
    target, is_proxy = management_target(unit)
    if not np.isfinite(target.f + target.ssb).all():
        raise PluginError(
            f"The stock-recruit form '{model.srr.name}' returned NaN for an equilibrium."
        )
    points = {"ssb0": unit.ssb0, "ssb_msy": target.ssb, "msy": target.catch}
    scale = model.r0 / unit.r0[which]
    found = {name: values[which] * scale for name, values in points.items()}
    rates = {"f_msy": target.f, "spr_msy": target.spr, "msy_is_proxy": is_proxy * 1.0}
    return found | {name: values[which] for name, values in rates.items()}


def _truth(
    plan: Plan, past: Past, points: dict[str, Array], models: list[StockModel]
) -> dict[str, Any]:
    model = past.population.model
    of_cell: dict[str, Any] = {**points, "r0": model.r0, "history_missed": past.missed}
    true = {"h": model.h, "M": model.M, **model.shape}
    of_cell |= {f"{name}_true": values for name, values in true.items()}
    of_cell["log_marginal_likelihood"] = past.log_evidence
    if past.fitted_index is not None:
        unobserved = ((0, 0), (0, 0), (0, plan.projected))
        of_cell["fitted_index"] = np.pad(past.fitted_index, unobserved, constant_values=np.nan)
    if plan.world.truth.change is not None:
        known = {id(model): {**points, "h": model.h, "M": model.M}}
        doomed = np.zeros(len(model), dtype=bool)
        for later in models:
            if id(later) not in known:
                # A stock that cannot persist has reference points of 0, against which any
                # state would pass as healthy. So it keeps its first ones.
                lives = later.ssb0 > 0
                now = {k: np.where(lives, v, points[k]) for k, v in true_points(later).items()}
                known[id(later)] = {**now, "h": later.h, "M": later.M}
                doomed |= ~lives
        of_cell["cannot_persist"] = doomed
        yearly = [known[id(each)] for each in [model] * plan.past + models]
        for name in (*_SCALED, "f_msy", "h", "M"):
            of_cell[f"{name}_now"] = np.column_stack([values[name] for values in yearly])
    history = state_of(past.population, slice(plan.past), plan.numbers_at_age)
    return {f"cell/{name}": values for name, values in of_cell.items()} | {
        f"past/{name}": np.ascontiguousarray(values.swapaxes(0, 1))
        for name, values in history.items()
    }


def _copy(population: Population) -> Population:
    before = getattr(population, "ssb_before", population.ssb[0])
    start = population.numbers[0], before
    twin = make_population(population.model, len(population.f), start, population.rules)
    for name in ("numbers", "recruits", "f", "catch", "ssb"):
        getattr(twin, name)[:] = getattr(population, name)
    return twin
