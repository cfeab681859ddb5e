"""Figures that set procedures against each other, in yield and in risk."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from steepwise.analysis.curves import read, yields_of
from steepwise.analysis.findings import Findings
from steepwise.analysis.means import Interval
from steepwise.analysis.pieces import procedures_of
from steepwise.analysis.states import cell_label, feasible_cells
from steepwise.errors import InputError
from steepwise.report.answers import require_four
from steepwise.report.selection import risks_in_sight, states_along
from steepwise.report.style import (
    FAINT,
    INK,
    legend_above,
    look_of,
    of_procedures,
    panels,
    plain,
    styled,
)
from steepwise.report.text.main_tables import MOST_STATES
from steepwise.report.text.of_answer import within
from steepwise.report.text.wording import ROWS, as_sentence, limit_text, risk_label, yield_scale
from steepwise.statements.terms import limit_in


def _yield_label(found: Findings) -> str:
    return plain(f"Yield ({yield_scale(found.basis).label})")


def _label_trade_off(ax: Axes, found: Findings) -> None:
    label = plain(f"{risk_label(found.basis)} of SSB below {limit_text(**limit_in(found))} (%)", 75)
    ax.set(xlabel=label, ylabel=_yield_label(found))


def _acceptable(ax: Axes, found: Findings) -> Line2D:
    return ax.axvline(100 * found.acceptable_risk, color=FAINT, linestyle="--", linewidth=1)


def _bars(means: xr.Dataset, metric: str, factor: float) -> tuple[Any, Any]:
    """The values, and how far their intervals reach below and above them."""
    mean, lower, upper = (np.atleast_1d(means[f"{metric}{e}"]) for e in ("", "_lower", "_upper"))
    return factor * mean, factor * np.abs([mean - lower, upper - mean])


@of_procedures
def yield_against_risk(found: Findings) -> Figure:
    figure, (ax,) = panels(1, 1, 3.6)
    names, basis, factor = (
        procedures_of(found.results),
        found.basis,
        yield_scale(found.basis).factor,
    )
    overall, handles = found.means_under(found.weights, [basis.catch, basis.risk]), []
    for name in names:
        look, own = look_of(found.results, name), overall.sel(procedure=name)
        if found.cells > 1:
            cells = found.by_cell.sel(procedure=name)
            x, y = 100 * cells[basis.risk], factor * cells[basis.catch]
            ax.scatter(x, y, s=14, alpha=0.4, linewidths=0, **look)
        (x, xerr), (y, yerr) = _bars(own, basis.risk, 100), _bars(own, basis.catch, factor)
        ax.errorbar(x, y, yerr, xerr, **look, markersize=9, markeredgecolor=INK, zorder=3)
        handles.append(Line2D([], [], linestyle="", markersize=8, markeredgecolor=INK, **look))
    _label_trade_off(ax, found)
    legend_above(figure, [*handles, _acceptable(ax, found)], [*names, "acceptable risk"])
    return figure


@styled
def trade_off(found: Findings) -> Figure:
    curves = {name: curve for name, curve in found.curves.items() if not curve.missing}
    if not curves:
        raise InputError("No procedure was traced. Give the scenario an [equal_risk] table.")
    figure, (ax,) = panels(1, 1, 3.7)
    basis, scale, risk, handles = found.basis, yield_scale(found.basis), found.risk_shown, []
    for name, curve in curves.items():
        look, own = look_of(found.results, name), found.overall.sel(procedure=name)
        line, reading = curve.smooth, read(curve, [risk])
        ax.plot(100 * line.risks[0], scale.factor * line.yields[0], color=look["color"])
        ax.plot(100 * curve.risks[0], scale.factor * curve.yields[0], ls="", markersize=4, **look)
        point = 100 * own[basis.risk], scale.factor * own[basis.catch]
        ax.plot(*point, markersize=9, markeredgecolor=INK, **look)
        mean, lower, upper = scale.factor * np.array(yields_of(reading)[0])
        reach = [[mean - lower], [upper - mean]] if name in (found.leading_pair or [name]) else None
        at = 100 * reading.risks_run[0, 0]
        ax.errorbar(at, mean, reach, capsize=3, elinewidth=1, markerfacecolor="white", **look)
        handles.append(Line2D([], [], **look))
    own_risks = found.overall[basis.risk].sel(procedure=list(curves)).to_numpy()
    sight = 100 * min(max(risks_in_sight(own_risks, curves.values()), 2 * risk), 1.02)
    if (shown := found.leading_answer()) is not None and shown.reached:
        gap = f"{shown.a.curve.procedure} minus {shown.b.curve.procedure}"
        mean_text, low, high = (scale.number(end, "+") for end in shown.gap)
        label = plain(as_sentence(f"{within(basis, risk)}, {gap}")[:-1] + ":", 60)
        label += "\n" + plain(f"{mean_text}{scale.unit}" + f" ({low} to {high})" * (low != "-"), 60)
        ax.text(0.98, 0.04, label, transform=ax.transAxes, ha="right", fontweight="bold")
    ax.set_xlim(-0.02 * sight, sight)
    _label_trade_off(ax, found)
    mark: dict[str, Any] = {"linestyle": "", "marker": "o", "markeredgecolor": INK}
    handles += [_acceptable(ax, found), Line2D([], [], markersize=9, color="lightgrey", **mark)]
    handles.append(Line2D([], [], color="white", **mark))
    legend_above(figure, handles, [*curves, "acceptable risk", "as written", "as tuned"])
    return figure


@styled
def cost_of_fixing(found: Findings) -> Figure:
    costs, scale = found.four_shown or require_four(found, found.at_risk), yield_scale(found.basis)
    if not costs.reached:
        raise InputError("There is no risk that all four procedures can be shown to keep within.")
    figure, (ax,) = panels(1, 1, 1.7)
    gains, labels = [Interval(0, 0, 0), *costs.gains], []
    for row, (gain, reading) in enumerate(zip(gains, costs.readings, strict=True)):
        mean, lower, upper = scale.factor * np.array(gain)
        ax.barh(row, mean, 0.62, color=look_of(found.results, reading.curve.procedure)["color"])
        if row:
            ax.errorbar(mean, row, xerr=[[mean - lower], [upper - mean]], color=INK, capsize=3)
        labels.append(plain(f"yields {scale.amount(reading.yields[0, 0])}", 22))
    ax.axvline(0, color=INK, linewidth=0.8)
    ax.set(yticks=range(4), yticklabels=ROWS, ylim=(3.5, -0.5))
    right = ax.secondary_yaxis("right")
    right.set_yticks(range(4), labels, color="#555555")
    right.tick_params(length=0)
    right.spines["right"].set_visible(False)
    aim = within(found.basis, costs.of_both.risk)
    ax.set_xlabel(plain(f"Yield gained over fixing both ({scale.label}), {aim}", 75))
    return figure


@of_procedures
def against_true_h(found: Findings) -> Figure:
    figure, axes = panels(2, 2, 2.9, sharex=True)
    names, basis, summaries = procedures_of(found.results), found.basis, []
    for position, _, choice in states_along(found.results, "h"):
        weights = found.weights
        for dim, places in choice.items():
            weights = weights * xr.DataArray(
                np.isin(range(found.results.sizes[dim]), places), dims=dim
            )
        if weights.any():
            summaries.append(
                found.means_under(weights, [basis.catch, basis.risk]).expand_dims(at=[position])
            )
    joined, looks = xr.concat(summaries, "at"), [look_of(found.results, name) for name in names]
    measures = (basis.catch, yield_scale(basis).factor), (basis.risk, 100)
    for ax, measure in zip(axes, measures, strict=True):
        for name, look in zip(names, looks, strict=True):
            values, reach = _bars(joined.sel(procedure=name), *measure)
            ax.errorbar(joined.at, values, reach, markersize=5, linewidth=1.3, **look)
    axes[0].set(xlabel="True h", ylabel=_yield_label(found))
    axes[1].set(xlabel="True h", ylabel=f"{risk_label(basis)} (%)")
    axes[1].axhline(100 * found.acceptable_risk, color=FAINT, linestyle="--", linewidth=1)
    legend_above(figure, [Line2D([], [], **look) for look in looks], names)
    return figure


@of_procedures
def by_state(found: Findings) -> Figure:
    cells = list(feasible_cells(found.results))[:MOST_STATES]
    names, basis = procedures_of(found.results), found.basis
    figure, axes = panels(2, 2, 0.3 * len(cells) + 0.4, sharey=True)
    measures = (basis.catch, yield_scale(basis).factor), (basis.risk, 100)
    for order, name in enumerate(names):
        rows = np.arange(len(cells)) + 0.6 * ((order + 0.5) / len(names) - 0.5)
        for ax, (metric, factor) in zip(axes, measures, strict=True):
            values = [factor * found.by_cell[metric].sel(procedure=name)[cell] for cell in cells]
            ax.plot(values, rows, linestyle="", markersize=4, **look_of(found.results, name))
    labels = [plain(cell_label(found.results, cell)) for cell in cells]
    axes[0].set(xlabel=_yield_label(found), ylim=(len(cells) - 0.5, -0.5))
    axes[0].set_yticks(range(len(cells)), labels)
    axes[1].set_xlabel(f"{risk_label(basis)} (%)")
    handles = [Line2D([], [], linestyle="", **look_of(found.results, name)) for name in names]
    legend_above(figure, [*handles, _acceptable(axes[1], found)], [*names, "acceptable risk"])
    return figure
