"""What a reader must know to make sense of the answer: its doubts, limit, rule and data."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

from steepwise.analysis.findings import Findings
from steepwise.analysis.pairs import settings_of, treatments, unfairness
from steepwise.analysis.pieces import scenario_of
from steepwise.analysis.sets import has_models
from steepwise.analysis.trust import undermining_by_kind
from steepwise.scenario.truth.shared_grid import MODEL
from steepwise.statements.record import Finding, finding

#: A choice: fewer replicates than this give rough intervals.
_FEW_REPLICATES = 30


def warnings_of(found: Findings) -> Iterator[Finding]:
    """Yield what must be heard before any finding."""
    basis = found.basis
    for kind, text in undermining_by_kind(found.results, found.untrusted):
        yield finding("undermined", kind=kind, text=text)
    for each in basis.extrapolations:
        of = found.counted if found.cells > 1 else None
        yield finding("extrapolated", what=each.what, states=each.states, of=of, ratio=each.ratio)
    if basis.extrapolations:
        yield finding("rests on curve", limit_too=found.criteria.limit_of in ("ssb_msy", "ssb0"))
    if basis.no_fishing_risk > found.at_risk + 1e-12:
        yield finding("too risky unfished", risk=basis.no_fishing_risk, accepted=found.at_risk)


def limit_in(found: Findings) -> dict[str, Any]:
    units = found.results.ssb.attrs.get("units", "")
    return {"limit": found.criteria.limit, "of": found.criteria.limit_of, "units": units}


def risk_is(found: Findings) -> Finding:
    leading = found.basis.leading
    years = (leading and leading.years) or found.criteria.late
    return finding("risk is", limit=limit_in(found), years=years)


def terms_of(found: Findings, compared: Sequence[str]) -> Iterator[Finding]:
    if found.cells > 1:
        yield finding("over", count=found.counted, states=found.states, weighting=found.weighting)
    yield risk_is(found)
    yield from _data(found, compared)
    yield from _models(found, compared)
    if found.pair and (caution := unfairness(found.results, *found.pair)):
        yield finding("undermined", kind="unfair pair", text=caution)


def fine_print_of(found: Findings, compared: Sequence[str]) -> Iterator[Finding]:
    yield from _rules(found, compared)
    count = found.results.sizes["replicate"]
    yield finding("intervals", replicates=count, is_rough=count < _FEW_REPLICATES)


def shortcuts_in(found: Findings) -> Iterator[Finding]:
    if names := [name for name, how in treatments(found.results).items() if how == "shortcut"]:
        yield finding("shortcut", procedures=names)


def _rules(found: Findings, compared: Sequence[str]) -> Iterator[Finding]:
    users: dict[str, list[str]] = {}
    varied = {m: values for r in found.rankings.values() for m, values in r.members.items()}
    for name in compared:
        free = {key.removeprefix("rule.") for key in varied.get(name, ())} - {"name"}
        free |= {found.curves[name].parameter} if name in found.curves else set()
        rule = settings_of(found.results, name)["rule"]
        users.setdefault(json.dumps({k: v for k, v in rule.items() if k not in free}), []).append(
            name
        )
    for text, names in users.items():
        yield finding("rule", rule=json.loads(text), procedures=names if len(users) > 1 else [])


def _models(found: Findings, compared: Sequence[str]) -> Iterator[Finding]:
    """Yield those that the scenario lists. Older results have no such keys."""
    scenario = scenario_of(found.results)
    counted = [m for m in scenario.get("operating_models", {}).values() if m["set"] == "reference"]

    def named(models: Sequence[dict[str, Any]]) -> list[str]:
        return list(dict.fromkeys(model["name"] for model in models))

    for stage in ("observation", "implementation"):
        if any("models" in each[stage] for each in counted):
            yield finding("own models", stage=stage)
        elif models := scenario[stage].get("models"):
            yield finding("models", stage=stage, models=named(models))
    for name in compared:
        if models := settings_of(found.results, name).get("implementation"):
            yield finding("models", stage="implementation", models=named(models), procedure=name)


def _facts(found: Findings) -> list[str]:
    """Return the codes of what holds in any of the operating models that are being judged."""
    results = found.results
    models = results[MODEL].to_numpy().tolist() if has_models(results) else [""]
    facts = json.loads(results.attrs.get("facts", "[]"))
    return sorted({code for model, code in facts if model in models or MODEL not in results.dims})


def _data(found: Findings, compared: Sequence[str]) -> Iterator[Finding]:
    history, how = found.results.attrs["history"], treatments(found.results)
    yield finding("history", history=history, facts=_facts(found))
    made_up = json.loads(found.results.attrs.get("made_up", "{}"))
    if not made_up and history != "made up":
        yield finding("all made up")
    elif made_up and not all(how[name] in ("perfect", "shortcut") for name in compared):
        yield finding("made up", history=history, **made_up)
