"""Figures that set procedures against each other."""

import itertools
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from steepwise.analysis.comparison import require_metric
from steepwise.analysis.findings import Findings
from steepwise.analysis.pieces import grid_of, procedures_of
from steepwise.analysis.scores import difference, summarise
from steepwise.errors import InputError
from steepwise.report.selection import cell_label, states_along
from steepwise.report.style import (
    FAINT,
    INK,
    label_axes,
    legend_above,
    look_of,
    panels,
    plain,
    styled,
)

_SCALED = {"yield": "yield (% of MSY)", "risk3": "risk (%)"}


def _axis_label(scores: xr.Dataset, metric: str) -> tuple[str, float]:
    require_metric(scores, metric)
    units = scores[metric].attrs["units"]
    own = metric if units == "1" else f"{metric} ({units})"
    return (_SCALED[metric], 100.0) if metric in _SCALED else (own, 1.0)


def _within(data: Any, *choices: dict[str, Any]) -> Any:
    """`isel` by each choice in turn. Choices of replicates intersect."""
    merged: dict[str, Any] = {}
    for choice in choices:
        for dim, index in choice.items():
            merged[dim] = np.intersect1d(merged[dim], index) if dim in merged else index
    return data.isel(merged, missing_dims="ignore")


@styled
def difference_maps(found: Findings, metric: str = "yield") -> Figure:
    if found.pair is None:
        raise InputError("A map of differences needs two procedures.")
    results, (a, b) = found.results, found.pair
    label, scale = _axis_label(found.scores, metric)
    paired = difference(found.scores[[metric]], a, b)
    others = [dim for dim in grid_of(results) if dim not in ("h", "M")]
    slices = [
        dict(zip(others, i, strict=True)) for i in np.ndindex(*(results.sizes[d] for d in others))
    ]
    slices = [each for each in slices if results.feasible.isel(each).any()]
    columns, rows = states_along(results, "h"), states_along(results, "M", 3)
    right = results.well_specified.sel(procedure=[a, b]).all("procedure").compute()

    maps = np.full((len(slices), 3, len(rows), len(columns)), np.nan)
    by_cell = summarise(paired, interval=True)
    for (k, part), (i, row), (j, column) in itertools.product(
        *map(enumerate, (slices, rows, columns))
    ):
        where = (part, row[2], column[2])
        if any("replicate" in choice for choice in where):
            if (some := _within(paired, *where)).sizes["replicate"] == 0:
                continue
            summary = summarise(some, interval=True)
        else:
            summary = _within(by_cell, *where)
        mean, lower, upper = (summary[f"{metric}{end}"].item() for end in ("", "_lower", "_upper"))
        maps[k, :, i, j] = scale * mean, lower > 0 or upper < 0, _within(right, *where).item()

    across = 1 if len(columns) > 5 else 2
    figure, axes = panels(
        len(slices),
        across,
        0.55 + max(min(0.42 * len(rows), 3.2), 0.7),
        extra=1.2,
        sharex=True,
        sharey=True,
    )
    reach = max(np.nanmax(np.abs(maps[:, 0]), initial=0), 0.01 * scale)
    better = found.scores[metric].attrs["higher_is_better"]
    decimals = int(
        np.clip(
            1 - np.floor(np.log10(reach)) + (reach < 100 and len(columns) < 5 and reach >= 10), 0, 4
        )
    )
    for ax, part, (values, clear, is_right) in zip(axes, slices, maps, strict=True):
        image = ax.imshow(
            values,
            cmap="PuOr" if better else "PuOr_r",
            norm=Normalize(-1.15 * reach, 1.15 * reach),
            origin="lower",
            aspect="auto",
        )
        ax.set_xticks(
            range(len(columns)),
            [
                text if len(columns) < 14 or j % (len(columns) // 7) == 0 else ""
                for j, (_, text, _) in enumerate(columns)
            ],
        )
        ax.set_yticks(
            range(len(rows)),
            [
                text if len(rows) < 16 or i % (len(rows) // 8) == 0 else ""
                for i, (_, text, _) in enumerate(rows)
            ],
        )
        ax.set_title(plain(cell_label(results, part), 34))
        for (i, j), value in np.ndenumerate(values):
            if len(columns) <= 12 and len(rows) <= 14:
                text = (
                    "-"
                    if np.isnan(value)
                    else f"{value:+.{decimals}f}"
                    if clear[i, j]
                    else f"({round(value, decimals) + 0:+.{decimals}f})"
                )
                ax.text(
                    j,
                    i,
                    text,
                    ha="center",
                    va="center",
                    fontsize=10 if len(columns) * across < 9 else 8,
                    color="white" if abs(value) > 0.65 * reach else INK,
                )
            elif clear[i, j] == 0:
                ax.plot(j, i, ".", color=FAINT, markersize=2)
            if is_right[i, j] == 1 and not np.all(maps[:, 2][np.isfinite(maps[:, 0])]):
                ax.add_patch(
                    Rectangle(
                        (j - 0.47, i - 0.46), 0.94, 0.92, fill=False, edgecolor=INK, linewidth=1.3
                    )
                )
    bar = figure.colorbar(
        image,
        ax=axes,
        location="top",
        shrink=0.8,
        aspect=35,
        fraction=0.25 / figure.get_figheight(),
        pad=0.25 / figure.get_figheight(),
    )
    label = label.replace("(%)", "(percentage points)")
    bar.set_label(plain(f"Difference in {label}: {a} minus {b}", 70))
    label_axes(figure, "True h", "True M (per year)")
    return figure


@styled
def yield_against_risk(found: Findings) -> Figure:
    figure, (ax,) = panels(1, 1, 3.6)
    names, handles = procedures_of(found.results), []
    for name in names:
        look, mean = look_of(found.results, name), found.overall.sel(procedure=name)
        if found.cells > 1:
            cells = found.by_cell.sel(procedure=name)
            ax.scatter(
                100 * cells.risk3, 100 * cells["yield"], s=14, alpha=0.4, linewidths=0, **look
            )
        errors = {"xerr": 196 * float(mean.risk3_se), "yerr": 196 * float(mean.yield_se)}
        ax.errorbar(
            100 * float(mean.risk3),
            100 * float(mean["yield"]),
            **errors,
            **look,
            markersize=9,
            markeredgecolor=INK,
            zorder=3,
        )
        handles.append(Line2D([], [], linestyle="", markersize=8, markeredgecolor=INK, **look))
    handles.append(
        ax.axvline(100 * found.acceptable_risk, color=FAINT, linestyle="--", linewidth=1)
    )
    ax.set(
        xlabel=f"Risk: worst year's chance of SSB below {found.limit} (%)",
        ylabel="Yield (% of MSY)",
    )
    legend_above(figure, handles, [*names, "acceptable risk"])
    return figure


@styled
def against_true_h(found: Findings) -> Figure:
    figure, axes = panels(2, 2, 2.9, sharex=True)
    names, states = procedures_of(found.results), states_along(found.results, "h")
    summaries = []
    for position, _, choice in states:
        weights = _within(found.weights, choice)
        if weights.sum() > 0:
            scores = _within(found.scores[list(_SCALED)], choice)
            summaries.append(summarise(scores, weights).expand_dims(at=[position]))
    joined, handles = xr.concat(summaries, "at"), []
    for ax, metric in zip(axes, _SCALED, strict=True):
        for name in names:
            line = joined.sel(procedure=name)
            look = look_of(found.results, name)
            ax.errorbar(
                line.at,
                100 * line[metric],
                196 * line[f"{metric}_se"],
                markersize=5,
                linewidth=1.3,
                **look,
            )
            handles.append(Line2D([], [], **look))
        ax.set(xlabel="True h", ylabel=_SCALED[metric][0].upper() + _SCALED[metric][1:])
    axes[1].set_ylim(max(axes[1].get_ylim()[0], -4), min(axes[1].get_ylim()[1], 104))
    axes[1].axhline(100 * found.acceptable_risk, color=FAINT, linestyle="--", linewidth=1)
    legend_above(figure, handles[: len(names)], names)
    return figure
