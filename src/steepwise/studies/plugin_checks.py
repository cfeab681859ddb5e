"""Lists the plugins, and tries each against its contract."""

import inspect
import math
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from steepwise.analysis.scores import replicate_metrics
from steepwise.arrays import Array
from steepwise.biology.contract import check_srr
from steepwise.biology.srr import SRR, h_limits
from steepwise.engine.chunk import simulate_chunks
from steepwise.engine.plan import Chunk
from steepwise.engine.planning import build_plan
from steepwise.engine.workers.dispatch import Workers
from steepwise.engine.workers.warm_up import TOY
from steepwise.errors import InputError, PluginError, SteepwiseError
from steepwise.plugins.registry import KINDS, Registry
from steepwise.results.trouble import describe_failures
from steepwise.scenario.context import Context
from steepwise.simulation import simulate

_PERFECT = {"assessment": {"model": "perfect"}}


def list_plugins(*, check: bool = False, plugins: Iterable[Any] = ()) -> list[dict[str, Any]]:
    """Each component's kind, name, origin and description.

    With `check`, "status" is "ok", "failed", or "not checked" for one that has settings without
    defaults, and "problem" says why. A form must also give back its h from simulated data. A stage
    of the loop must give a replicate the same result whichever others are run with it.
    """
    given = list(plugins)
    registry, rows = Registry(given), []
    for kind in KINDS:
        for name, component in registry.components(kind).items():
            row = {
                "kind": kind,
                "name": name,
                "origin": registry.origin(kind, name),
                "description": component.description,
            }
            rows.append(row | (_status(kind, component, given) if check else {}))
    return rows


def _status(kind: str, component: Any, plugins: list[Any]) -> dict[str, str]:
    if attribute := KINDS[kind].function:
        parameters = inspect.signature(getattr(component, attribute)).parameters
        settings = list(parameters.values())[KINDS[kind].fixed :]
        needed = [
            p.name
            for p in settings
            if p.default is p.empty and p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
        ]
        if needed:
            return {"status": "not checked", "problem": f"needs {', '.join(needed)}"}
    try:
        with warnings.catch_warnings(action="ignore"):
            if kind == "prior":
                component()
            elif kind == "srr":
                check_srr(component)
                return _recover_h(component, plugins)
            elif kind == "metric":
                _try_metric(component, plugins)
            else:
                _try_in_loop(kind, component, plugins)
    except SteepwiseError as error:
        unset = kind == "prior" and not isinstance(error, PluginError)
        return {
            "status": "not checked" if unset else "failed",
            "problem": "needs settings" if unset else str(error),
        }
    return {"status": "ok", "problem": ""}


def _recover_h(srr: SRR, plugins: list[Any]) -> dict[str, str]:
    """Estimate h under the default prior, from data so good that only a fault could hide it.

    One fit of the production model is enough, since what is on trial is the curve and its prior.
    """
    low, high = (float(end) for end in h_limits(srr))
    width = min(high - low, 0.8)
    h = low + 0.6 * width
    assessment = {"model": "production", "srr": srr.name, "h": "estimate"}
    scenario = {
        "replicates": 1,
        "years": 1,
        "stock": {"model": "production", "M": 0.2, "sigma_r": 0.0},
        "truth": {"srr": srr.name, "h": h},
        "history": {"years": 20, "f_over_fmsy": [1.1, 1.1, 1.1, 0.1, 0.1]},
        "observation": {"index_cv": 0.0},
        "procedures": {"trial": {"assessment": assessment, "rule": {"name": "constant_catch"}}},
    }
    try:
        results = simulate(Context(scenario, plugins), Workers(1), progress=False)
    except InputError as error:
        return {"status": "not checked", "problem": str(error).split(": ", 2)[-1]}
    for failure in describe_failures(results)[:1]:
        raise PluginError(failure.split(": ", 1)[-1])
    found = results.h_hat.isel(year=-1).item()
    if not abs(found - h) < 0.05 * width:
        outcome = "the fit failed" if math.isnan(found) else f"it was estimated as {found:.3g}"
        raise PluginError(
            f"The stock-recruit form '{srr.name}' was simulated with h = {h:.3g} and exact data, "
            f"but under the default prior {outcome}."
        )
    return {"status": "ok", "problem": ""}


def _try_metric(metric: Any, plugins: list[Any]) -> None:
    context = Context({**TOY, "years": 3, "procedures": {"trial": _PERFECT}}, plugins)
    results = simulate(context, Workers(1), progress=False)
    scores = replicate_metrics(results, plugins=context.registry)
    for line in scores.attrs["failures"].splitlines():
        if f"'{metric.name}'" in line:
            raise PluginError(line)


def _try_in_loop(kind: str, component: Any, plugins: list[Any]) -> None:
    name, observation = component.name, dict(TOY["observation"])
    procedure: dict[str, Any] = {
        "rule": {**_PERFECT, "rule": {"name": name}},
        "assessment": {"assessment": {"model": name}, "rule": {"name": "constant_catch"}},
        "observation": TOY["procedures"]["catch_at_age"],
        "implementation": {**_PERFECT, "rule": {"name": "ices"}, "implementation": [name]},
    }[kind]
    if kind == "observation":
        observation["models"] = [name]
    if kind == "assessment" and "assessment_error" in (component.reads or ()):
        observation["assessment_error"] = {"cv": 0.2}
    scenario = {**TOY, "years": 3, "observation": observation, "procedures": {"trial": procedure}}

    plan = build_plan(Context({**scenario, "replicates": 4}, plugins))

    def run(replicates: range) -> Array:
        piece = simulate_chunks(plan, [Chunk(0, replicates)])[0].projections[0]
        if piece.failure:
            raise PluginError(piece.failure[1])
        return np.hstack([piece.arrays["catch"], piece.arrays["ssb_hat"]])

    if not np.allclose(run(range(1, 3)), run(range(4))[1:3], rtol=1e-6, atol=0, equal_nan=True):
        raise PluginError(
            f"The {KINDS[kind].noun} '{name}' gave two replicates other results when two more were "
            "run with them. It must treat each replicate on its own, keep what it remembers in "
            "`memory`, and take random numbers only from `random`."
        )
