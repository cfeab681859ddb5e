"""How the procedures fare in each robustness test, which no weighting mixes with any other."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from steepwise.analysis.curves import read
from steepwise.analysis.findings import Findings
from steepwise.analysis.pieces import procedures_of
from steepwise.statements import contrasts
from steepwise.statements.answer import four_at_nearest_risk
from steepwise.statements.record import Finding, finding


def tuned_settings(found: Findings) -> dict[str, float]:
    """The value at which each traced procedure yields most within the reference set's risk."""
    readings = {name: read(curve, [found.risk_shown]) for name, curve in found.curves.items()}
    return {name: float(each.values[0, 0]) for name, each in readings.items() if each.reached[0]}


def robustness_rows(found: Findings) -> list[dict[str, Any]]:
    """By test and procedure: yield and risk at its own setting, and at the one that was tuned."""
    rows, tuned = [], tuned_settings(found)
    measures = dict.fromkeys([("yield", "risk3"), (found.basis.catch, found.basis.risk)])
    for test, own in found.tests.items():
        curves = {pair: own.curves_under(own.weights, *pair) for pair in measures}
        for name in procedures_of(own.results):
            means, value = own.overall.sel(procedure=name), tuned.get(name, np.nan)
            is_tuned = name in tuned and name in own.curves
            row = {"operating_model": test, "procedure": name, "tuned_value": value}
            row["tuned_parameter"] = own.curves[name].parameter if is_tuned else None
            for pair in measures:
                there = curves[pair][name].at(value) if is_tuned else (np.nan, np.nan)
                for metric, at_tuned in zip(pair, there, strict=True):
                    row |= {key: float(means[key]) for key in (metric, f"{metric}_se")}
                    row[f"tuned_{metric}"] = at_tuned
            rows.append(row)
    return rows


def robustness_of(found: Findings, test: str) -> Iterator[Finding]:
    own, risk = found.tests[test], found.basis.risk
    risks = own.overall[risk].to_series().dropna().to_dict() if own.cells else {}
    if risks:
        yield finding(
            "test risks",
            test=test,
            risks=risks,
            accepted=own.acceptable_risk,
            is_complete=len(risks) == own.results.sizes["procedure"],
            weighting=own.weighting if own.cells > 1 else None,
            states=own.counted,
        )
        if own.pair is not None and np.isfinite(own.pair_overall["yield"]):
            subject = {"a": own.pair[0], "b": own.pair[1], "there": True}
            yield contrasts.at_own_settings(subject, own.pair_overall, own.basis)
    rows = [row for row in robustness_rows(found) if row["operating_model"] == test]
    tuned = {r["procedure"]: r[f"tuned_{risk}"] for r in rows if np.isfinite(r[f"tuned_{risk}"])}
    if tuned:
        yield finding("test tuned", risks=tuned, aim=found.risk_shown)
    if four := list(four_at_nearest_risk(own)):
        yield from (finding("tuned afresh"), *four)
    # Or a collapse in recruitment could seem to raise the yield.
    if own.productivity_changes and own.scores.attrs["reference"] == "prevailing":
        yield finding("productivity changes")
