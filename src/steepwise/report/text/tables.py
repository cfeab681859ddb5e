"""The tables that only some runs have, as text that the terminal and the report both show."""

from typing import Any, NamedTuple

import numpy as np

from steepwise.analysis.curves import Reading, read, yields_of
from steepwise.analysis.findings import Findings
from steepwise.analysis.fleets import RECENT_YEARS
from steepwise.analysis.pieces import procedures_of
from steepwise.analysis.tuned import mode_of
from steepwise.report.text.of_answer import within
from steepwise.report.text.wording import (
    PERCENT,
    Shown,
    a_risk_of,
    catch_scale,
    rebuilding_goal,
    risk_label,
    yield_scale,
)
from steepwise.statements.answer import compared_in
from steepwise.statements.robustness import robustness_rows


class Table(NamedTuple):
    #: For its file.
    name: str
    title: str
    headers: list[str]
    rows: list[list[str]]
    #: How many of the first columns hold names.
    labels: int = 1

    @property
    def full_headers(self) -> list[str]:
        """Each on one line, and with the ends of an interval named after their column."""
        headers: list[str] = []
        for header in (" ".join(each.split()) for each in self.headers):
            if header == "95% from":
                header = f"{headers[-1]}, 95% from"
            elif header == "to":
                header = f"{headers[-2]}, 95% to"
            headers.append(header)
        return headers


def setting_text(reading: Reading, place: int) -> str:
    """Return the setting, or why there is none."""
    if not reading.reached[place]:
        return "no verdict" if reading.curve.missing else "cannot reach it"
    return f"{reading.curve.parameter} = {reading.values[0, place]:.3g}"


def equal_risk_table(found: Findings) -> Table | None:
    rows, scale = [], yield_scale(found.basis)
    for name, curve in found.curves.items():
        reading = read(curve, [found.risk_shown])
        risk = PERCENT.number(reading.risks_run[0, 0]) if reading.reached[0] else "-"
        figures = map(scale.number, yields_of(reading)[0])
        rows.append([name, setting_text(reading, 0), risk, *figures])
    risk = f"{risk_label(found.basis)}\n%"
    headers = ["Procedure", "Setting", risk, f"Yield\n{scale.label}", "95%\nfrom", "to"]
    title = f"The best yield {within(found.basis, found.risk_shown)}"
    return Table("best_yield", title, headers, rows) if rows else None


def extra_tables(found: Findings) -> list[Table]:
    """Of the reference set, if there are operating models."""
    makers = (
        (_against_file, _periods, _medians, _rebuilding, _discards, _fleets) if found.cells else ()
    )
    tables = (make(found) for make in makers)
    return [table for table in tables if table is not None]


def in_units(value: float, digits: int = 3) -> str:
    return Shown.of(value, f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.{digits}g}")


def _against_file(found: Findings) -> Table | None:
    if (check := found.against_file) is None:
        return None
    year = int(found.results.attrs["first_projected_year"]) - 1
    names = {"ssb": f"SSB in {year}", "depletion": "SSB / SSB0", "cv": "CV of SSB"}
    names["limit"] = f"Catch limit for {year + 1}"
    columns = {"The file": check.file, "True state\n(median)": check.truth}
    columns |= {f"First assessment\nof {check.procedure}": check.fit} if check.fit else {}

    rows = [
        [name, *(in_units(column.get(key, np.nan)) for column in columns.values())]
        for key, name in names.items()
    ]
    title = "Against the file" + f" of '{check.model}'" * bool(check.model)
    return Table("against_file", f"{title}, at its own h and M", ["", *columns], rows)


def _fleets(found: Findings) -> Table | None:
    """Fleets go down the table, since there may be dozens."""
    if (fleets := found.fleets) is None:
        return None
    scale, names = catch_scale(found.basis), compared_in(found)[:4]
    rows = [
        [str(own.fleet.item()), *map(scale.number, [own.past, *own.future.sel(procedure=names)])]
        for own in (fleets.isel(fleet=place) for place in range(fleets.sizes["fleet"]))
    ]
    headers = ["Fleet", f"Last {RECENT_YEARS}\npast years", *names]
    return Table(
        "fleets", f"Catch by fleet, in {scale.label}, {mode_of(found.results)}", headers, rows
    )


def _periods(found: Findings) -> Table | None:
    if found.by_period is None:
        return None
    scale = yield_scale(found.basis)
    columns = {
        found.basis.catch: f"Yield, {scale.label}",
        "risk3": "Risk, %",
        "relative_ssb": "SSB, % of SSBMSY",
        "dynamic_depletion": "SSB, % of dynamic B0",
    }
    rows = [
        [label, name, *map(shown, found.by_period[metric].sel(procedure=name).to_numpy())]
        for metric, label in columns.items()
        for shown in [scale.number if metric == found.basis.catch else PERCENT.number]
        if metric in found.by_period
        for name in procedures_of(found.results)
    ]
    spans = [f"{name}\n{first} to {last}" for name, (first, last) in found.periods.items()]
    return Table(
        "periods", f"By period, {mode_of(found.results)}", ["Metric", "Procedure", *spans], rows, 2
    )


def _medians(found: Findings) -> Table | None:
    if not (periods := found.median_periods):
        return None
    results, names = found.results, {"catch": "Catch", "ssb": "SSB", "fbar": "Fbar"}
    columns = {name: found.medians[f"median_{name}"] for name in names if name in results}
    rows = [
        [
            f"{first} to {last}",
            name,
            *(
                in_units(each.sel(period=period, procedure=name).item())
                for each in columns.values()
            ),
        ]
        for period, (first, last) in periods.items()
        for name in procedures_of(results)
    ]
    units = {name: results[name].attrs["units"] for name in columns}
    units["fbar"] = results.fbar.long_name.removeprefix("mean F over ") if "fbar" in results else ""
    headers = ["Years", "Procedure", *(f"{names[name]}\n{units[name]}" for name in columns)]
    return Table("medians", f"Medians, {mode_of(results)}", headers, rows, 2)


def _rebuilding(found: Findings) -> Table | None:
    if found.rebuilding is None:
        return None
    rows, last = [], int(found.rebuilding.year[-1])
    for name in procedures_of(found.results):
        own = found.rebuilding.sel(procedure=name)
        final = own.rebuilt_chance.isel(year=-1)
        never = f"not by {last}" if np.isfinite(final) else "-"
        years = [
            f"{int(year)}" if np.isfinite(year) else never
            for year in (own[f"rebuilt_year{end}"].item() for end in ("", "_lower", "_upper"))
        ]
        if not np.isfinite(own.rebuilt_chance_se).all():
            years[1:] = ["-", "-"]
        stays = "-" if np.isnan(own.rebuilt_year) else "yes" if own.stays_rebuilt else "no"
        rows.append([name, *years, stays, PERCENT.number(final)])
    headers = ["Procedure", "Year", "95%\nfrom", "to", "Stays\nrebuilt", f"Chance in\n{last}, %"]
    return Table(
        "rebuilding",
        f"The first year with {rebuilding_goal(found.rebuilding.attrs)}, {mode_of(found.results)}",
        headers,
        rows,
    )


def _discards(found: Findings) -> Table | None:
    if "mean_landings" not in found.overall:
        return None
    means = found.overall[["mean_catch", "mean_landings", "mean_discards"]]
    scale = catch_scale(found.basis)
    rows = [
        [name, *(scale.number(means[key].sel(procedure=name)) for key in means)]
        for name in procedures_of(found.results)
    ]
    headers = ["Procedure", "Dead catch", "Landings", "Dead discards"]
    return Table(
        "discards", f"Yearly means {mode_of(found.results)}, in {scale.label}", headers, rows
    )


def robustness_table(found: Findings) -> Table | None:
    if not found.tests:
        return None
    records, basis, scale = robustness_rows(found), found.basis, yield_scale(found.basis)
    title, measures = (
        f"Each robustness test by itself, {mode_of(found.results)}",
        ["Yield", risk_label(basis)],
    )
    units = [scale.label, "%"]

    def figures(record: dict[str, Any], prefix: str = "") -> list[str]:
        return [
            scale.number(record[prefix + basis.catch]),
            PERCENT.number(record[prefix + basis.risk]),
        ]

    headers = ["Test", "Procedure", *map("{}\n{}".format, measures, units)]
    rows = [[each["operating_model"], each["procedure"], *figures(each)] for each in records]
    if any(each["tuned_parameter"] for each in records):
        aim = "objectives" if basis.sides else a_risk_of(basis, found.risk_shown)
        title += f" and as tuned to the reference set's {aim}"
        headers += ["Tuned\nsetting", *map("Tuned {}\n{}".format, map(str.lower, measures), units)]
        for row, each in zip(rows, records, strict=True):
            setting = f"{each['tuned_parameter']} = {each['tuned_value']:.3g}"
            row += [setting if each["tuned_parameter"] else "-", *figures(each, "tuned_")]
    return Table("robustness", title, headers, rows, 2)
