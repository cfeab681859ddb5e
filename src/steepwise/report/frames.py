"""A run's tables as data frames, for Python and for files."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from steepwise.analysis.curves import read
from steepwise.analysis.findings import Findings, find
from steepwise.analysis.tuned import mode_of
from steepwise.analysis.weights import Weights
from steepwise.report.csv_files import as_table
from steepwise.report.records import reading_record
from steepwise.report.text import main_tables
from steepwise.report.text.tables import Table, extra_tables, robustness_table
from steepwise.report.text.wording import Shown
from steepwise.results.reading import Results


def tables(
    results: Results, *, weights: Weights = "equal", at_risk: float | None = None, **settings: Any
) -> dict[str, pd.DataFrame]:
    """Return each table of the report as a data frame, by name. Save one with its `to_csv`.

    "equal_risk" and "overall" are the files of those names. Give `as_tuned(results)` for the
    procedures at their tuned settings. The other arguments are those of `write_report`.
    """
    found = find(results, weights=weights, at_risk=at_risk, **settings)
    frames = {table.name: _frame_of(table) for table in _shown(found) if table is not None}
    return frames | saved_tables(found)


def _shown(found: Findings) -> Iterator[Table | None]:
    yield main_tables.answer_table(found)
    yield main_tables.procedure_table(found)
    yield main_tables.state_table(found.with_pair(found.leading_pair))
    yield main_tables.reference_point_table(found)
    yield from extra_tables(found)
    yield robustness_table(found)


def _frame_of(table: Table) -> pd.DataFrame:
    """Numbers keep all their digits, in the units of their heading."""
    rows = [[c.value if isinstance(c, Shown) else c for c in row] for row in table.rows]
    return pd.DataFrame(rows, columns=table.full_headers)


def saved_tables(found: Findings) -> dict[str, pd.DataFrame]:
    """Return the pooled rows, and each traced procedure's best yield within the risk."""
    parts = {"reference set": found, **found.tests}
    overall = [
        as_table(each.overall, ("procedure",))[["procedure", *map(str, each.overall)]].assign(
            true_states=name, settings=mode_of(each.results), weighting=each.weighting
        )
        for name, part in parts.items()
        for each in (part, part.tuned)
        if each is not None
    ]
    first = ["true_states", "weighting", "procedure", "settings"]
    joined = pd.concat(overall, ignore_index=True)
    saved = {"overall": joined[[*first, *joined.columns.drop(first)]]}
    rows = [
        {"true_states": name, "accepted_risk": found.risk_shown, "risk_metric": found.basis.risk}
        | _best_of(part, procedure, found.risk_shown)
        for name, part in parts.items()
        for procedure in part.curves
    ]
    return saved | ({"equal_risk": pd.DataFrame(rows)} if rows else {})


def _best_of(found: Findings, procedure: str, risk: float) -> dict[str, Any]:
    reading = read(found.curves[procedure], [risk])
    record = reading_record(reading, found.basis)
    for metric in {"yield", "mean_catch"} - {found.basis.catch}:
        curve = found.curves_under(found.weights, metric)[procedure]
        record[metric] = curve.at(record["value"])[0] if reading.reached[0] else np.nan
    return record
