"""The tables that every run has: the answer's, the procedures', and the true states'."""

import numpy as np

from steepwise.analysis.curves import read
from steepwise.analysis.findings import Findings
from steepwise.analysis.pieces import grid_of, procedures_of
from steepwise.analysis.states import by_model, cell_label, feasible_cells
from steepwise.analysis.tuned import mode_of
from steepwise.report.text.tables import Table, in_units
from steepwise.report.text.wording import PERCENT, ROWS, catch_scale, risk_label, yield_scale
from steepwise.statements.answer import compared_in

#: Choices: the most procedures in the answer's table, and the most true states in any.
_MOST_ROWS, MOST_STATES = 7, 100
_ENDS = ("", "_lower", "_upper")
SHARES = {"kobe_green": "Kobe green", "aav": "Catch change", "closure": "Closed"}


def answer_table(found: Findings) -> Table | None:
    """Return yield and risk under the rule as written, and then as tuned."""
    if not found.cells:
        return None
    basis, scale, names = found.basis, yield_scale(found.basis), compared_in(found)
    if not found.leads_with_four:
        names = list(dict.fromkeys([*names, *procedures_of(found.results)]))[:_MOST_ROWS]
    measures = [f"yield\n{scale.label}", f"{risk_label(basis).lower()}\n%"]
    headers = ["h and M" if found.leads_with_four else "Procedure"]
    headers += [f"As written:\n{measure}" for measure in measures]
    rows = []
    for label, name in zip(ROWS if found.leads_with_four else names, names, strict=True):
        means = found.overall.sel(procedure=name)
        rows.append([label, scale.number(means[basis.catch]), PERCENT.number(means[basis.risk])])
    if parameters := {found.curves[name].parameter for name in names if name in found.curves}:
        setting = parameters.pop() if len(parameters) == 1 else "setting"
        headers += [f"Tuned:\n{each}" for each in (f"{setting}\n", *measures)]
        catches = found.curves_under(found.weights, "mean_catch")
        if not basis.is_mass:
            headers.append(f"Tuned:\ncatch\n{catch_scale(basis).label}")
        for row, name in zip(rows, names, strict=True):
            tuned = [np.nan] * 4
            if (
                name in found.curves
                and (best := read(found.curves[name], [found.risk_shown])).reached[0]
            ):
                value = best.values[0, 0]
                tuned = [value, best.yields[0, 0], best.risks_run[0, 0], catches[name].at(value)[0]]
            row += [in_units(tuned[0]), scale.number(tuned[1]), PERCENT.number(tuned[2])]
            if not basis.is_mass:
                row.append(catch_scale(basis).number(tuned[3]))
    return Table("answer", "Yield and risk", headers, rows)


def procedure_table(found: Findings) -> Table:
    basis, scale, fits = found.basis, yield_scale(found.basis), found.fits
    columns = {
        basis.catch: (f"Yield\n{scale.label}", scale),
        "risk3": ("Risk\n%", PERCENT)
        if basis.leading is None
        else ("Worst year's\nrisk %", PERCENT),
        basis.risk: (f"{risk_label(basis)}\n%", PERCENT),
        **{metric: (f"{label}\n%", PERCENT) for metric, label in SHARES.items()},
    }
    made, failed = fits.made.sum(fits.grid), fits.failed.sum(fits.grid)
    rows = [
        [
            name,
            *(own.number(found.overall[k].sel(procedure=name)) for k, (_, own) in columns.items()),
            f"{int(bad)} of {int(count)}" if count else "-",
        ]
        for name, count, bad in zip(procedures_of(found.results), made, failed, strict=True)
    ]
    over = (
        f", over the {found.counted} {found.states}, {found.weighting}" if found.cells > 1 else ""
    )
    headers = ["Procedure", *(header for header, _ in columns.values()), "Failed\nfits"]
    return Table("procedures", f"The procedures {mode_of(found.results)}{over}", headers, rows)


def metric_table(found: Findings) -> Table:
    """Return every metric of the pair, with their difference."""
    assert found.pair is not None
    rows = [
        [
            str(name),
            *(in_units(found.overall[name].sel(procedure=each).item(), 4) for each in found.pair),
            *(in_units(found.pair_overall[f"{name}{end}"].item(), 4) for end in _ENDS),
        ]
        for name in found.scores.data_vars
    ]
    title = f"Every metric {mode_of(found.results)}, over the {found.states}, {found.weighting}"
    return Table(
        "pair_metrics", title, ["Metric", *found.pair, "Difference", "95% from", "to"], rows
    )


def state_table(found: Findings) -> Table | None:
    """Return the pair's differences in each true state, unless there is one or too many."""
    results, basis, scale = found.results, found.basis, yield_scale(found.basis)
    if (
        found.pair is None
        or not 1 < found.cells <= MOST_STATES
        or {*found.pair} & {*found.untrusted}
    ):
        return None
    varying = [dim for dim in grid_of(results) if results.sizes[dim] > 1] + by_model(results)
    rows = []
    for cell in feasible_cells(results):
        own = found.pair_by_cell.isel(cell)
        labels = (own[dim].item() for dim in varying)
        rows.append(
            [
                *(label if isinstance(label, str) else in_units(label, 4) for label in labels),
                *(scale.number(own[f"{basis.catch}{end}"], "+") for end in _ENDS),
                *(PERCENT.number(own[f"{basis.risk}{end}"], "+") for end in _ENDS),
                "yes" if found.pair_is_right[cell] else "",
            ]
        )
    headers = [*varying, f"Yield\n{scale.label}", "95%\nfrom", "to", f"{risk_label(basis)}\npoints"]
    headers += ["95%\nfrom", "to", "M and form\nare right"]
    title = "{} minus {}, by true state".format(*found.pair)
    return Table("by_state", f"{title}, {mode_of(results)}", headers, rows, len(varying))


def reference_point_table(found: Findings) -> Table | None:
    """Return each true state's reference points, as medians over its replicates."""
    results = found.results
    if not 0 < found.cells <= MOST_STATES:
        return None
    some = found.criteria.with_points(results).isel(replicate=slice(1000))
    some = some.assign(ssb_limit=found.criteria.ssb_limit(some))
    labels = {
        "msy": "MSY",
        "f_msy": "FMSY",
        "ssb_msy": "SSBMSY",
        "ssb0": "SSB0",
        "ssb_limit": "Limit",
    }
    start = {"year": int(results.attrs["first_projected_year"])}
    points = some[list(labels)]
    points = (points.sel(start) if "year" in points.dims else points).compute().median("replicate")
    rows = [
        [
            cell_label(results, cell) or "The stock",
            *(in_units(points[k][cell].item()) for k in labels),
        ]
        for cell in feasible_cells(results)
    ]
    units = {name: results[name if name in results else "ssb0"].units for name in labels}
    headers = ["True state", *(f"{label}\n{units[name]}" for name, label in labels.items())]
    title = "The true reference points, as medians over replicates"
    return Table("reference_points", title, headers, rows)
