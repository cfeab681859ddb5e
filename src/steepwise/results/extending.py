"""What a finished run was, so that an extension can be held to adding to it."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from steepwise.engine.fingerprint import source_digest
from steepwise.engine.naming import Names
from steepwise.engine.plan import BASE, Plan
from steepwise.errors import InputError
from steepwise.plugins.registry import package_versions
from steepwise.scenario.context import Context
from steepwise.scenario.loading import to_json

#: Keys that change no piece, or only ask for more of them.
_FREE = ("name", "units", "replicates", "plugins", "metrics", "equal_risk", "estimability")
_MOST_NAMED = 5
_INSTEAD = "Undo that, choose another --out, or start afresh with --overwrite."


def describe(plan: Plan, names: Names, context: Context) -> dict[str, Any]:
    """Describe a run as JSON can hold it."""
    scenario = json.loads(to_json(context.spec.model_dump(warnings=False)))
    states = {
        names.of_state(chunk): {
            "label": (own := plan.each[chunk.model]).model.label(own.world.truth.cells[chunk.cell]),
            "procedures": {p.name: names.of_projection(chunk.model, p) for p in own.procedures},
        }
        for chunk in plan.on_first(1, with_tests=True).chunks()
    }
    return {
        "versions": package_versions(context.registry),
        "source": source_digest(),
        "scenario": scenario,
        "replicates": plan.replicates,
        "states": states,
        "values": {name: t.values for name, t in plan.traces.items() if t.ceiling is None},
        "found": [name for name, trace in plan.traces.items() if trace.ceiling is not None],
    }


def require_only_additions(old: dict[str, Any], new: dict[str, Any], folder: Path) -> None:
    """Refuse an extension that would change or lose any of the finished run, and say how."""
    if changes := list(dict.fromkeys(_changes(old, new))):
        more = len(changes) - _MOST_NAMED
        listed = "; ".join(changes[:_MOST_NAMED]) + (f"; and {more} more" if more > 0 else "")
        raise InputError(f"--extend can only add to the run in {folder}, but {listed}. {_INSTEAD}")


def _changes(old: dict[str, Any], new: dict[str, Any]) -> Iterator[str]:
    before, now = old["versions"], new["versions"]
    packages = [name for name in before if now.get(name, before[name]) != before[name]]
    if packages or old["source"] != new["source"]:
        for name in packages:
            yield f"{name} has gone from version {before[name]} to {now[name]}"
        if not packages:
            yield "steepwise's own code has changed"
        return
    if new["replicates"] < old["replicates"]:
        yield f"it has {old['replicates']} replicates, and only {new['replicates']} are asked for"
    keys = list(_changed_keys(_binding_keys(old), _binding_keys(new)))
    for name, state in old["states"].items():
        if name in new["states"]:
            yield from _changed_procedures(state, new["states"][name], keys)
        elif of_truth := [key for key in keys if not key.startswith("procedures.")]:
            yield from (f"{key} has changed" for key in of_truth)
        elif bool(old["scenario"]["operating_models"]) != bool(new["scenario"]["operating_models"]):
            yield f"its stock is not among the operating models as [operating_models.{BASE}]"
        else:
            yield "the stock's data, or a plugin that the true states use, has changed"
    for name in (*old["values"], *old["found"]):
        if name not in new["values"] and name not in new["found"]:
            yield f"'{name}' is no longer traced"
        elif _parameter(old, name) != _parameter(new, name):
            yield "equal_risk.parameter has changed"
        elif name in new["values"]:
            for value in sorted(set(old["values"].get(name, ())) - set(new["values"][name])):
                yield f"equal_risk.values no longer has {value:g}"


def _parameter(run: dict[str, Any], procedure: str) -> str:
    parameter = run["scenario"]["equal_risk"]["parameter"]
    return str(parameter.get(procedure, "multiple") if isinstance(parameter, dict) else parameter)


def _changed_procedures(old: dict[str, Any], new: dict[str, Any], keys: list[str]) -> Iterator[str]:
    for name, digest in old["procedures"].items():
        if name not in new["procedures"]:
            yield f"the procedure '{name}' is gone"
        elif digest != new["procedures"][name]:
            own = [key for key in keys if key.startswith(f"procedures.{name}.")]
            shared = [key for key in keys if not key.startswith("procedures.")]
            for key in own or shared or [f"a plugin or a file that '{name}' uses"]:
                yield f"{key} has changed"


def _binding_keys(run: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in run["scenario"].items() if key not in _FREE}


def _changed_keys(old: Any, new: Any, key: str = "") -> Iterator[str]:
    """Yield each key whose value differs, unless it is a new procedure or operating model."""
    if isinstance(old, dict) and isinstance(new, dict):
        may_grow = key in ("procedures.", "operating_models.")
        for name in old if may_grow else old | new:
            yield from _changed_keys(old.get(name), new.get(name), f"{key}{name}.")
    elif json.dumps(old) != json.dumps(new) and old != new:
        yield key.removesuffix(".")
