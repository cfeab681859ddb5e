"""Findings as plain records, for JSON."""

from collections.abc import Sequence
from typing import Any

import xarray as xr

from steepwise.analysis.families import Ranking
from steepwise.analysis.findings import Findings
from steepwise.analysis.pieces import grid_of
from steepwise.report.csv_files import as_table
from steepwise.report.text.equal_risk import answer_record, measures_record
from steepwise.report.text.four_way import four_record
from steepwise.report.text.robustness import robustness_rows
from steepwise.report.text.sentences import summary_of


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
