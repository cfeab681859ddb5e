"""Findings as plain records, for JSON."""

import math
from collections.abc import Sequence
from typing import Any

import xarray as xr

from steepwise.analysis.basis import Basis
from steepwise.analysis.curves import Reading, yields_of
from steepwise.analysis.equal_risk import answer
from steepwise.analysis.families import Ranking
from steepwise.analysis.findings import Findings
from steepwise.analysis.four_way import Costs
from steepwise.analysis.means import Interval
from steepwise.analysis.pieces import grid_of
from steepwise.report.csv_files import as_table
from steepwise.report.text.sentences import paragraph, summary_of
from steepwise.statements import contrasts
from steepwise.statements.record import Finding
from steepwise.statements.robustness import robustness_rows


def records_of(dataset: xr.Dataset, dims: Sequence[str]) -> list[dict[str, Any]]:
    return list(as_table(dataset, tuple(dims)).to_dict("records"))


def findings_record(found: Findings) -> dict[str, Any]:
    summary, grid = summary_of(found), grid_of(found.results)
    labels = found.results[["feasible", "well_specified"]].compute()
    content: dict[str, Any] = {
        "findings": summary.opening,
        "warnings": summary.warnings,
        "no_verdict": list(found.untrusted),
        "details": summary.details,
        "statements": list(map(_statement_record, summary.records.every)),
        **measures_record(found.basis),
        "overall": records_of(found.overall, ["procedure"]),
        "cells": records_of(labels.assign(found.by_cell.data_vars), [*grid, "procedure"]),
    }
    if found.pair is not None:
        content["difference"] = {
            "a": found.pair[0],
            "b": found.pair[1],
            "overall": records_of(found.pair_overall, [])[0],
            "cells": records_of(found.pair_by_cell, grid),
        }
    if found.unclear_gap is not None:
        content["replicates_to_settle"] = found.replicates_to_settle
    if found.answer is not None:
        content["at_equal_risk"] = answer_record(found)
    if costs := found.four_shown or found.four_under(found.weights, found.at_risk):
        content["cost_of_fixing"] = four_record(found, costs)
    if found.curves:
        content["trade_off"] = _trade_off(found)
    if found.rankings:
        content["varied"] = {
            name: _ranking_record(each, found.basis.catch) for name, each in found.rankings.items()
        }
    if (check := found.against_file) is not None:
        parts = {"file": check.file, "truth": check.truth, "first_assessment": check.fit}
        content["against_file"] = {
            "operating_model": check.model,
            "procedure": check.procedure,
        } | parts
    if found.fleets is not None:
        content["fleets"] = records_of(found.fleets, ["fleet", "procedure"])
    if found.median_periods and found.cells:
        content["medians"] = records_of(found.medians, ["period", "procedure"])
    if found.by_period is not None:
        content["periods"] = records_of(found.by_period, ["period", "procedure"])
    if found.rebuilding is not None:
        content["rebuilding"] = {
            **found.rebuilding.attrs,
            "procedures": records_of(found.rebuilding, ["procedure"]),
        }
    if found.tests:
        content["robustness"] = [_test_record(found, name) for name in found.tests]
    return content


def _statement_record(finding: Finding) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        if isinstance(value, Interval):
            return value._asdict()
        if isinstance(value, dict):
            return {key: plain(each) for key, each in value.items()}
        return list(map(plain, value)) if isinstance(value, list | tuple) else value

    about = {"code": finding.code, "level": finding.level, "scope": finding.scope or None}
    return about | {"numbers": plain(finding.numbers), "text": paragraph([finding])}


def measures_record(basis: Basis) -> dict[str, Any]:
    return {
        "yield_metric": basis.catch,
        "risk_metric": basis.risk,
        "no_fishing_risk": basis.no_fishing_risk,
    }


def reading_record(reading: Reading, basis: Basis, metric: str = "") -> dict[str, Any]:
    """Of a reading at one risk, whose yields are in `metric`. What does not exist is NaN."""
    metric, (value, catch) = metric or basis.catch, reading.debiased(0)
    numbers = {
        "value": reading.values[0, 0],
        "risk": reading.risks_run[0, 0],
        "debiased_value": value,
        f"debiased_{metric}": catch,
    }
    binding = [basis.risk, *(each.name for each in basis.sides), None][reading.binding[0]]
    return {
        "procedure": reading.curve.procedure,
        "parameter": reading.curve.parameter,
        **{k: float(v) if reading.reached[0] else math.nan for k, v in numbers.items()},
        "far_from_values": bool(reading.is_far[0]),
        "binding": binding,
        **yields_of(reading)[0].named(metric),
    }


def answer_record(found: Findings) -> dict[str, Any]:
    """Of the pair. `yield` is always a share of MSY, whatever else the basis adds."""
    assert found.answer is not None and found.pair is not None
    basis, own, of_msy = found.basis, found.answer, found.answer
    if basis.is_mass:
        curves = found.curves_under(found.weights, catch="yield")
        of_msy = answer(curves[found.pair[0]], curves[found.pair[1]], own.risk)
    return {
        "risk": own.risk,
        **measures_record(basis),
        "reached": own.reached,
        **of_msy.gap.named("yield"),
        **own.gap.named(basis.catch),
        **own.relative_gap.named("relative_yield"),
        "at_the_edge": own.at_the_edge,
        "procedures": [
            reading_record(share, basis, "yield") | reading_record(reading, basis)
            for share, reading in ((of_msy.a, own.a), (of_msy.b, own.b))
        ],
        "message": paragraph(contrasts.at_equal_risk(own), basis),
    }


def four_record(found: Findings, costs: Costs) -> dict[str, Any]:
    """Costs and gains are positive, in the units of `yield_metric`."""
    basis, fixed = found.basis, contrasts.fixed_of(found)
    gaps = costs.of_both.gap.reversed().named("cost_of_both")
    for name, each in costs.won_back.items():
        gaps |= each.gap.named(f"won_back_by_{name}")
    for name, each in costs.of_one.items():
        gaps |= each.gap.reversed().named(f"cost_of_{name}")
    estimating = zip(([], ["h"], ["M"], ["h", "M"]), costs.readings, strict=True)
    return {
        "risk": costs.of_both.risk,
        **measures_record(basis),
        "reached": costs.reached,
        **gaps,
        "blame": costs.blame if costs.reached else None,
        "fixed": fixed,
        "procedures": [{"estimates": names} | reading_record(r, basis) for names, r in estimating],
        "message": paragraph(contrasts.of_four(costs, fixed), basis),
    }


def _test_record(found: Findings, name: str) -> dict[str, Any]:
    return {
        "operating_model": name,
        **findings_record(found.tests[name]),
        "findings": summary_of(found).robustness[name],
        "procedures": [row for row in robustness_rows(found) if row["operating_model"] == name],
    }


def _trade_off(found: Findings) -> list[dict[str, Any]]:
    points: dict[tuple[str, float], dict[str, Any]] = {}
    for catch, risk in dict.fromkeys([("yield", "risk3"), (found.basis.catch, found.basis.risk)]):
        for name, curve in found.curves_under(found.weights, catch, risk).items():
            for value, y, r in zip(curve.values, curve.yields[0], curve.risks[0], strict=True):
                about = {"procedure": name, "parameter": curve.parameter, "value": value}
                points.setdefault((name, value), about).update({catch: y, risk: r})
    return list(points.values())


def _ranking_record(ranking: Ranking, metric: str) -> dict[str, Any]:
    return {
        "risk": ranking.risk,
        "at_equal_risk": ranking.traced,
        "best": ranking.best,
        "not_clearly_worse": ranking.rivals,
        "members": [
            {"procedure": name, "values": values, metric: ranking.yields.get(name)}
            for name, values in ranking.members.items()
        ],
    }
