"""Maps of the difference between two procedures, over the true h and M."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from steepwise.analysis.comparison import require_metric
from steepwise.analysis.findings import Findings
from steepwise.analysis.means import difference, summarise
from steepwise.analysis.pieces import grid_of
from steepwise.analysis.scores import score
from steepwise.analysis.states import cell_label
from steepwise.analysis.trust import withheld
from steepwise.arrays import Array
from steepwise.errors import InputError
from steepwise.report.selection import states_along
from steepwise.report.style import FAINT, INK, label_axes, of_procedures, panels, plain
from steepwise.report.text.wording import risk_noun, yield_scale
from steepwise.scenario.truth.shared_grid import MODEL

_M_BANDS = 3


def _axis_label(found: Findings, metric: str) -> tuple[str, float]:
    """And what multiplies the metric's values."""
    require_metric(found.scores, metric)
    units, scale = found.scores[metric].attrs["units"], yield_scale(found.basis)
    return {
        "yield": ("yield (% of MSY)", 100.0),
        found.basis.catch: (plain(f"yield ({scale.label})", 60), scale.factor),
        "risk3": ("risk (%)", 100.0),
        "risk3_added": ("added risk (%)", 100.0),
        found.basis.risk: (f"{risk_noun(found.basis)} (%)", 100.0),
    }.get(metric, (metric if units == "1" else f"{metric} ({units})", 1.0))


def _within(data: Any, *choices: dict[str, Any]) -> Any:
    """`isel` by each choice in turn. Choices of replicates intersect."""
    merged: dict[str, Any] = {}
    for choice in choices:
        for dim, index in choice.items():
            merged[dim] = np.intersect1d(merged[dim], index) if dim in merged else index
    return data.isel(merged, missing_dims="ignore")


def _scores_within(found: Findings, only: list[str], *choices: dict[str, Any]) -> Any:
    """A band of replicates has its own worst year, so it is scored afresh. None if it is empty."""
    some = _within(found.results, *({k: np.atleast_1d(v) for k, v in c.items()} for c in choices))
    if not some.sizes["replicate"]:
        return None
    return withheld(score(some, None, only, **found.settings), found.untrusted)


def _rows_are_models(results: xr.Dataset) -> bool:
    """They take the place of M wherever each model has but one."""
    if results.sizes.get(MODEL, 1) < 2:
        return False
    if "M" not in results.dims:
        return results.M.dims != ("replicate",)
    return results.sizes["M"] == 1


def _across(results: xr.Dataset) -> str:
    """A breakpoint takes the place of h."""
    return "h" if "h" in results.coords else "breakpoint"


def _map_axes(results: xr.Dataset) -> tuple[list[Any], list[Any]]:
    """The rows and the columns, as `states_along` gives them."""
    across = _across(results)
    rows, columns = states_along(results, "M", _M_BANDS), states_along(results, across)
    if across not in results.coords:
        columns = [(0.0, "as estimated", {})]
    elif results[across].dims == (MODEL,):
        columns = [(0.0, "each model's own", {})]
    if _rows_are_models(results):
        names = results[MODEL].to_numpy().tolist()
        rows = [(float(i), plain(name, 18), {MODEL: [i]}) for i, name in enumerate(names)]
    elif results.M.dims == (MODEL,):
        rows = [(0.0, f"{results.M.item():g}", {})]
    return rows, columns


def _map_of(found: Findings, metric: str, part: dict[str, Any]) -> Array:
    """[3, M, h]: the difference, whether it is clear, and whether M and the form are right."""
    assert found.pair is not None
    results, paired = found.results, difference(found.scores[[metric]], *found.pair)
    right = found.pair_is_right
    rows, columns = _map_axes(results)
    by_cell = summarise(paired, interval=True)
    values = np.full((3, len(rows), len(columns)), np.nan)
    for i, j in np.ndindex(len(rows), len(columns)):
        where = (part, rows[i][2], columns[j][2])
        if not any("replicate" in choice for choice in where):
            summary = _within(by_cell, *where)
        elif (some := _scores_within(found, [metric], *where)) is not None:
            summary = summarise(difference(some, *found.pair), interval=True)
        else:
            continue
        mean, lower, upper = (summary[f"{metric}{end}"].item() for end in ("", "_lower", "_upper"))
        values[:, i, j] = mean, lower > 0 or upper < 0, _within(right, *where).item()
    return values


def _annotate(ax: Axes, values: Array, clear: Array, reach: float, size: int) -> None:
    """Numbers where they fit, in brackets if not clear; otherwise a dot for those."""
    rows, columns = values.shape
    decimals = int(
        np.clip(1 - np.floor(np.log10(reach)) + (10 <= reach < 100 and columns < 5), 0, 4)
    )
    for (i, j), value in np.ndenumerate(values):
        if columns <= 12 and rows <= 14:
            number = f"{round(value, decimals) + 0:+.{decimals}f}"
            text = "-" if np.isnan(value) else number if clear[i, j] else f"({number})"
            colour = "white" if abs(value) > 0.65 * reach else INK
            ax.text(j, i, text, ha="center", va="center", fontsize=size, color=colour)
        elif clear[i, j] == 0:
            ax.plot(j, i, ".", color=FAINT, markersize=2)


def _ticks(states: list[tuple[float, str, dict[str, Any]]]) -> tuple[range, list[str]]:
    places = range(0, len(states), 1 if len(states) < 14 else len(states) // 7)
    return places, [states[place][1] for place in places]


@of_procedures
def difference_maps(found: Findings, metric: str = "yield") -> Figure:
    if found.pair is None:
        raise InputError("A map of differences needs two procedures.")
    results, (label, scale) = found.results, _axis_label(found, metric)
    on_axes = (_across(results), "M", *[MODEL] * _rows_are_models(results))
    others = [dim for dim in grid_of(results) if dim not in on_axes]
    row_states, column_states = _map_axes(results)
    every = np.ndindex(*(results.sizes[dim] for dim in others))
    parts = [dict(zip(others, index, strict=True)) for index in every]
    parts = [part for part in parts if results.feasible.isel(part).any()]
    values, clear, right = np.stack([_map_of(found, metric, part) for part in parts], axis=1)
    values, (rows, columns) = scale * values, values.shape[1:]

    across, height = 1 if columns > 5 else 2, 0.55 + float(np.clip(0.42 * rows, 0.7, 3.2))
    figure, axes = panels(len(parts), across, height, extra=1.2, sharex=True, sharey=True)
    reach = max(np.nanmax(np.abs(values), initial=0), 0.01 * scale)
    colours = "PuOr" if found.scores[metric].attrs["higher_is_better"] else "PuOr_r"
    outlined = (right == 1) & (not right[np.isfinite(values)].all())
    for k, (ax, part) in enumerate(zip(axes, parts, strict=True)):
        norm = Normalize(-1.15 * reach, 1.15 * reach)
        image = ax.imshow(values[k], cmap=colours, norm=norm, origin="lower", aspect="auto")
        ax.set_xticks(*_ticks(column_states))
        ax.set_yticks(*_ticks(row_states))
        ax.set_title(plain(cell_label(results, part), 34))
        _annotate(ax, values[k], clear[k], reach, 10 if columns * across < 9 else 8)
        for i, j in np.argwhere(outlined[k]):
            ax.add_patch(
                Rectangle(
                    (j - 0.47, i - 0.46), 0.94, 0.92, fill=False, edgecolor=INK, linewidth=1.3
                )
            )
    share = 0.25 / figure.get_figheight()
    bar = figure.colorbar(
        image, ax=axes, location="top", shrink=0.8, aspect=35, fraction=share, pad=share
    )
    label = label.replace("(%)", "(percentage points)")
    bar.set_label(plain(f"Difference in {label}: {found.pair[0]} minus {found.pair[1]}", 70))
    up = "Operating model" if MODEL in on_axes else "True M (per year)"
    label_axes(figure, f"True {_across(results)}", up)
    return figure
