"""What data would it take to estimate h and M? Simulate and refit, with no management loop."""

import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from steepwise.analysis.pieces import grid_of
from steepwise.analysis.skill import skill
from steepwise.biology.srr import h_limits
from steepwise.engine.planning import build_plan
from steepwise.engine.workers.dispatch import Workers
from steepwise.engine.workers.progress import tracking
from steepwise.errors import PluginError, suggest
from steepwise.results.trouble import describe_failures
from steepwise.scenario.context import Context
from steepwise.scenario.idle_keys import is_made_up
from steepwise.scenario.loading import ScenarioLike
from steepwise.scenario.schema.history import HistorySection
from steepwise.scenario.schema.procedures import ProcedureSection
from steepwise.scenario.stock.fishery import build_fishery
from steepwise.scenario.truth.operating_models import base_alone
from steepwise.scenario.unused_keys import OF_THE_FUTURE, tell_unused
from steepwise.simulation import simulate
from steepwise.stages.assessment import Assumptions, Estimated

DESIGN = ("history", "years", "index_cv", "age_samples")
_NEAR_A_BOUND = 0.01


def estimability(
    scenario: ScenarioLike,
    procedure: str | None = None,
    *,
    replicates: int | None = None,
    jobs: int | None = None,
    plugins: Iterable[Any] = (),
    progress: bool = True,
) -> xr.Dataset:
    """The variables of `skill`, by history, series length, index CV, age samples and true state.

    The designs come from the scenario's [estimability] table. The assessment is that of
    `procedure`; by default it estimates h and M under their default priors. A made-up history's
    indices and `initial_f` are kept. `h_on_lower` and `h_on_upper` are the shares of estimates
    within 0.01 of each bound of h.
    """
    context = base_alone(Context(scenario, plugins)).with_replicates(replicates)
    section, has_ages = context.spec.estimability, context.spec.stock.model == "age"
    axes: dict[str, list[Any]] = {
        "history": list(section.histories),
        "years": list(dict.fromkeys(section.years)),
        "index_cv": list(dict.fromkeys(section.index_cv)),
        "age_samples": list(dict.fromkeys(section.age_samples)) if has_ages else [0],
    }
    if not section.histories:
        raise context.error(
            "estimability.histories", "There are none. Give one, such as light = [0.1, 0.3]."
        )
    refit = {"assessment": _assessment(context, procedure), "rule": {"name": "constant_catch"}}
    designs = []
    kept = _kept_of_the_history(context)
    tell_unused(context, "estimability", _replaced(context, kept, procedure))
    for history, years, cv, ages in itertools.product(*axes.values()):
        changes = {
            "years": 1,
            "history": {**kept, "years": years, "f_over_fmsy": section.histories[history]},
            "observation.index_cv": cv,
            "observation.age_samples": ages,
            "truth.change": None,
            "truth.recruitment": None,
            "truth.biology": None,
            "implementation.interim_catches": None,
            "numbers_at_age": None,
            "equal_risk": None,
            "metrics": None,
            "procedures": {procedure or "refit": refit},
        }
        designs.append(context.replace(changes, _keys_of_a_design(context, history)))
    # Every mistake is found before any work.
    plans = [build_plan(design) for design in designs]
    workers, assumed = Workers(jobs).for_plans(plans), plans[0].procedures[0].members[0].assumptions

    found = []
    with tracking("Refitting", len(designs), show=progress) as advance:
        for design in designs:
            results = simulate(design, workers, progress=False)
            if failures := describe_failures(results):
                raise PluginError(failures[0])
            own = skill(results).isel(procedure=0, year=0, drop=True)
            found.append(own.assign(_on_bounds_of_h(results, assumed)))
            advance()
    shape, grid = [len(values) for values in axes.values()], grid_of(results)
    study = xr.Dataset(
        coords={**axes, **found[0].coords}, attrs={"replicates": context.spec.replicates}
    )
    for name, first in found[0].data_vars.items():
        values = np.reshape([each[name] for each in found], (*shape, *first.shape))
        study[name] = ((*DESIGN, *grid), values, first.attrs)
    return study


def _keys_of_a_design(context: Context, history: str) -> dict[str, str]:
    """Map each key that a design sets to the key of [estimability] that gives its value."""

    def named(key: str) -> str:
        is_given = key in context.spec.estimability.model_fields_set
        return f"estimability.{key}" if is_given else f"the default of estimability.{key}"

    return {
        "history.years": named("years"),
        "history.f_over_fmsy": f"{named('histories')}.{history}",
        "observation.index_cv": named("index_cv"),
        "observation.age_samples": named("age_samples"),
    }


def _kept_of_the_history(context: Context) -> dict[str, Any]:
    """Real indices come with their data, so only made-up ones can be part of a design."""
    given = context.scenario.to_dict().get("history", {})
    keys = ("indices", "initial_f", "first_year") if is_made_up(context) else ()
    return {key: given[key] for key in keys if key in given}


def _replaced(context: Context, kept: dict[str, Any], procedure: str | None) -> list[str]:
    history = [f"history.{key}" for key in HistorySection.model_fields if key not in kept]
    procedures = ["procedures"] if procedure is None else []
    for name in context.scenario.to_dict().get("procedures", {}) if procedure else ():
        own = [key for key in ProcedureSection.model_fields if key != "assessment"]
        keys = [f".{key}" for key in own] if name == procedure else [""]
        procedures += [f"procedures.{name}{key}" for key in keys]
    return [
        *OF_THE_FUTURE,
        *history,
        "observation.index_cv",
        "observation.age_samples",
        *procedures,
    ]


def _on_bounds_of_h(results: xr.Dataset, assumed: Assumptions) -> dict[str, xr.DataArray]:
    """Those of the form, or of its prior where that is narrower."""
    first = results.isel(procedure=0, year=-1, drop=True)
    shape = {name: first[f"{name}_hat"].to_numpy() for name in assumed.srr.shape}
    limits, how = h_limits(assumed.srr, **shape), assumed.h
    if isinstance(how, Estimated) and how.prior is not None and how.carried_from is None:
        limits = how.for_form(assumed.srr).own_limits(**shape)
    return {
        f"h_on_{end}": (abs(first.h_hat - limit) <= _NEAR_A_BOUND)
        .where(first.h_hat.notnull())
        .mean("replicate")
        .assign_attrs(long_name=f"share of estimates of h on its {end} bound", units="1")
        for end, limit in zip(("lower", "upper"), limits, strict=True)
    }


def _assessment(context: Context, procedure: str | None) -> dict[str, Any]:
    if procedure is not None:
        given = context.scenario.to_dict().get("procedures", {})
        usable = [name for name, settings in given.items() if "assessment" in settings]
        if procedure not in usable:
            raise context.error(
                "procedures",
                f"No procedure '{procedure}' has an assessment. {suggest(procedure, usable)}",
            )
        return dict(given[procedure]["assessment"])
    true_m = context.spec.truth.M
    M: Any = true_m if isinstance(true_m, dict) else "estimate"
    if isinstance(true_m, list) and build_fishery(context).M is None:
        M = {"prior": "lognormal", "median": float(np.median(true_m)), "log_sd": 0.31}
    model = "catch_at_age" if context.spec.stock.model == "age" else "production"
    return {"model": model, "h": "estimate", "M": M}


def over_cells(study: xr.Dataset) -> xr.Dataset:
    """The study with its true states pooled."""
    grid = [dim for dim in study.dims if dim not in DESIGN]
    pooled = study.mean(grid, keep_attrs=True)
    return pooled.assign(
        {n: np.sqrt((study[n] ** 2).mean(grid)) for n in study if str(n).endswith("_rmse")}
    )
