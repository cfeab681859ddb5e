"""The result file of a plan, before any simulation: its coordinates, labels and attributes."""

import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from steepwise.engine.plan import Plan
from steepwise.engine.stated_data import kind_of_history
from steepwise.operating.world import Reported
from steepwise.plugins.registry import package_versions
from steepwise.results import variables
from steepwise.results.labels import SHARES, is_right, made_up_data, treatment_of_h
from steepwise.results.resolved import resolved_settings
from steepwise.results.variables import Variable, simulated_variables
from steepwise.scenario.constraints import check_constraints
from steepwise.scenario.context import Context
from steepwise.scenario.loading import to_json
from steepwise.scenario.truth.operating_models import base_of
from steepwise.scenario.truth.shared_grid import MODEL, NOT_IN_MODEL
from steepwise.stages.streams import Draws

_COORDINATES = {
    MODEL: "operating model",
    "srr": "true stock-recruit form",
    "h": "true steepness",
    "M": "true natural mortality",
    "procedure": "management procedure",
    "setting": "place among the traced values of a rule's setting",
    "replicate": "replicate",
    "year": "year",
    "share": "cumulative probability",
    "member": "model in an average",
    "survey": "index",
    "fleet": "fleet",
    "sex": "sex",
    "age": "age",
}


@dataclass(frozen=True, eq=False)
class ResultFrame:
    """`frame` holds all that is known in advance; `simulated` names what the chunks will fill."""

    frame: xr.Dataset
    simulated: dict[str, Variable]
    grid: tuple[str, ...]
    units: dict[str, str]

    @cached_property
    def of_procedures(self) -> list[str]:
        """The simulated variables that each procedure has."""
        return [name for name, each in self.simulated.items() if "procedure" in each.dims]

    def dims(self, variable: Variable) -> tuple[str, ...]:
        return (*self.grid, *variable.dims[1:])

    def by_survey(self, plan: Plan, arrays: dict[str, Any]) -> dict[str, Any]:
        """Return a chunk's fitted indices in the file's order, with NaN for any that it lacks."""
        data, key = plan.world.fishery.data, "cell/fitted_index"
        if data is None or key not in arrays:
            return {}
        names, fitted = self.frame.survey.to_numpy().tolist(), arrays[key]
        placed = np.full((len(fitted), len(names), len(plan.years)), np.nan)
        placed[:, [names.index(survey.name) for survey in data.surveys]] = fitted
        return {key: placed}


def lay_out(plan: Plan, context: Context) -> ResultFrame:
    grid = tuple(plan.grid.axes)
    fishery, names = plan.world.fishery, [procedure.name for procedure in plan.procedures]
    coords = {**plan.grid.coords, "procedure": names, "replicate": np.arange(plan.replicates)}
    frame = xr.Dataset(coords={**coords, "year": plan.years, "share": SHARES})

    def add(
        name: str, dims: tuple[str, ...], values: Any, long_name: str, units: str = "1"
    ) -> None:
        frame[name] = (dims, np.array(values), {"long_name": long_name, "units": units})

    reasons = np.full(plan.grid.shape, NOT_IN_MODEL, dtype=object)
    right = np.zeros((*plan.grid.shape, len(names)), dtype=bool)
    for own in plan.each:
        for cell in own.world.truth.cells:
            reasons[cell.index] = cell.reason
            right[cell.index] = [is_right(own, procedure, cell) for procedure in own.procedures]
    add("feasible", grid, reasons == "", "the true state exists")
    add("reason", grid, reasons.astype(str), "why the true state is empty")
    if plan.has_models:
        models = plan.models
        add(f"{MODEL}_set", (MODEL,), [m.set for m in models], "reference, or robustness")
        add(f"{MODEL}_weight", (MODEL,), [m.weight for m in models], "share of the reference set")
    add(
        "well_specified",
        (*grid, "procedure"),
        right,
        "the assessment's M and form are right",
    )
    treatments, assumed, priors = zip(*map(treatment_of_h, plan.procedures), strict=True)
    add("h_treatment", ("procedure",), treatments, "how the procedure comes by h")
    add("h_assumed", ("procedure",), assumed, "the fixed h, or the mean of the prior on h")
    add("h_prior", ("procedure", "share"), priors, "quantiles of the prior on h")

    if plan.traces:
        frame.coords["setting"] = np.arange(plan.settings)
        parameters, tried = [""] * len(names), np.full((len(names), plan.settings), np.nan)
        for name, trace in plan.traces.items():
            parameters[names.index(name)] = trace.parameter
            tried[names.index(name), : len(trace.values)] = trace.values
        add("traced_parameter", ("procedure",), parameters, "the rule's setting that is traced")
        add("traced_value", ("procedure", "setting"), tried, "the value of that setting")
    if plan.is_tuned:
        tuned = [plan.traces[name].tuned if name in plan.traces else None for name in names]
        about = "the traced value that was tuned to the acceptable risk"
        add("tuned_value", ("procedure",), np.array(tuned, dtype=float), about)

    simulated = {k: v for own in plan.each for k, v in simulated_variables(own).items()}
    if "model_weight" in simulated:
        most = max(len(procedure.members) for procedure in plan.procedures)
        labels = [
            [m.label for m in p.members] + [""] * (most - len(p.members)) for p in plan.procedures
        ]
        frame.coords["member"] = np.arange(most)
        add("model_label", ("procedure", "member"), labels, "what each averaged model assumes")
    if "numbers" in simulated and fishery.stock is not None:
        frame.coords["sex"] = ["female", "male"] if len(fishery.stock.sex_shares) > 1 else ["both"]
        frame.coords["age"] = fishery.stock.ages
    if "fleet_catch" in simulated:
        frame.coords["fleet"] = list(fishery.fleets)
    if reported := _reported(plan):
        series = [
            np.append(each.ssb, np.full(plan.projected, np.nan)) for each in reported.values()
        ]
        dims, values = ((MODEL, "year"), series) if plan.has_models else (("year",), series[0])
        add("file_ssb", dims, values, "spawning biomass in the report", "spawning output")
    if fishery.data is not None:
        real = [data for own in (plan, *plan.each) if (data := own.world.fishery.data) is not None]
        surveys = list(dict.fromkeys(survey.name for data in real for survey in data.surveys))
        frame.coords["survey"] = surveys
        long_names = {"index": "the real index", "log_sd": "log-sd of the real index"}
        for name, long_name in long_names.items():
            each = np.array([_observed(own, name, surveys) for own in plan.each])
            if all(np.array_equal(each[0], other, equal_nan=True) for other in each):
                add(f"observed_{name}", ("survey", "year"), each[0], long_name)
            else:
                add(f"observed_{name}", (MODEL, "survey", "year"), each, long_name)
    for name, values in _drawn_coordinates(plan).items():
        frame.coords[name] = ("replicate", values)
    for key, coordinate in frame.coords.items():
        long_name = _COORDINATES.get(str(key), f"true shape parameter {key}")
        units = {"M": "1/year", "year": "year", "age": "year"}.get(str(key), "1")
        coordinate.attrs.update(long_name=long_name, units=units)

    frame.attrs = _attributes(plan, context)
    if reported:
        frame.attrs["files"] = json.dumps({name: each.facts for name, each in reported.items()})
    return ResultFrame(frame, simulated, grid, _units(plan, base_of(context)))


def _reported(plan: Plan) -> dict[str, Reported]:
    """By operating model. Either all have a report, or none has."""
    each = {model.name: model.world.fishery.reported for model in plan.models}
    return {name: reported for name, reported in each.items() if reported is not None}


def _observed(plan: Plan, name: str, surveys: list[str]) -> list[Any]:
    """Return that field of each of these real surveys by year, or NaN if the plan lacks it."""
    data = plan.world.fishery.data
    assert data is not None
    resized = data.resized(plan.past, len(plan.years)).surveys
    series = {survey.name: getattr(survey, name).reshape(-1) for survey in resized}
    return [series.get(survey, np.full(len(plan.years), np.nan)) for survey in surveys]


def check_judging(plan: Plan, context: Context) -> None:
    """Find any mistake in how the results are to be judged, before there are any."""
    stored = {name for own in plan.each for name in simulated_variables(own)}
    check_constraints(context, int(plan.years[plan.past]), stored)


def _attributes(plan: Plan, context: Context) -> dict[str, Any]:
    spec = context.spec
    resolved = spec.model_dump(warnings=False)
    if not spec.operating_models:  # they may differ in these
        resolved["stock"].update(sigma_r=plan.world.stated_sigma_r, rho_r=context.rho_r)
    return {
        "format": "steepwise results",
        "format_version": variables.FORMAT_VERSION,
        "name": spec.name,
        "seed": spec.seed,
        "first_projected_year": int(plan.years[plan.past]),
        "history": kind_of_history(plan.world.fishery),
        "made_up": json.dumps(made_up_data(plan)),
        "varied": to_json(context.varied),
        "scenario": to_json(resolved),
        "scenario_as_given": to_json(context.scenario.to_dict()),
        "resolved": json.dumps({each.name: resolved_settings(each) for each in plan.procedures}),
        "facts": json.dumps(sorted(context.facts)),
        "versions": json.dumps(package_versions(context.registry)),
        "metrics": json.dumps(list(context.registry.components("metric"))),
        "notes": json.dumps(context.notes),
    }


def _units(plan: Plan, context: Context) -> dict[str, str]:
    stock, mass = plan.world.fishery.stock, context.spec.units or "catch units"
    is_mass = stock is None or np.allclose(
        stock.fecundity[-1, : len(stock.ages)], stock.weight[-1, : len(stock.ages)] * stock.maturity
    )
    return {
        "mass": mass,
        "spawning": mass if is_mass and not context.imported else "spawning output",
        "recruits": mass if stock is None else "catch units / weight units",
    }


def _drawn_coordinates(plan: Plan) -> dict[str, Any]:
    """Each replicate's drawn values. Where forms differ in h, they are the first cell's."""
    world = plan.world
    uniforms = world.uniforms(Draws(plan.seed, range(plan.replicates)))
    found: dict[str, Any] = {}
    for name in world.truth.drawn:
        cell = next((cell for cell in world.truth.feasible if name in cell.drawn), None)
        values = cell.parameters(uniforms, plan.replicates)[name] if cell else np.nan
        found[name] = np.zeros(plan.replicates) + values
    return found
