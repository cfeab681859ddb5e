"""Picks cells and replicates for a figure, and names them."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from steepwise.analysis.pieces import grid_of
from steepwise.errors import InputError

#: Figures that show replicates use no more than this many in all, so that memory stays level.
MOST_REPLICATES = 1000


def feasible_cells(results: xr.Dataset) -> Iterator[dict[str, int]]:
    for index in np.argwhere(results.feasible.to_numpy()):
        yield dict(zip(grid_of(results), index.tolist(), strict=True))


def cell_label(results: xr.Dataset, cell: Mapping[str, int]) -> str:
    """Only what varies across the grid."""
    varying = [dim for dim in cell if results.sizes[dim] > 1]
    values = {dim: results[dim].to_numpy()[cell[dim]] for dim in varying}
    return ", ".join(str(v) if dim == "srr" else f"{dim} = {v:g}" for dim, v in values.items())


def choose_cell(results: xr.Dataset, wanted: Mapping[str, Any] | None) -> dict[str, int]:
    """The feasible cell nearest the middle of the grid, among those that match `wanted`."""
    cells = list(feasible_cells(results))
    for dim, value in (wanted or {}).items():
        if dim not in grid_of(results) or value not in results[dim].to_numpy().tolist():
            grid = {name: results[name].to_numpy().tolist() for name in grid_of(results)}
            raise InputError(f"The grid has no {dim} = {value!r}. It is {grid}.")
        cells = [cell for cell in cells if results[dim].to_numpy()[cell[dim]] == value]
    if not cells:
        raise InputError(f"No feasible cell has {dict(wanted or {})}.")
    right = results.well_specified.sum("procedure").compute()
    return min(
        cells,
        key=lambda cell: (
            -int(right[cell]),
            sum(abs(i - (results.sizes[d] - 1) / 2) for d, i in cell.items()),
        ),
    )


def thinned(results: xr.Dataset) -> xr.Dataset:
    """The first replicates of every cell."""
    each = max(MOST_REPLICATES // max(int(results.feasible.sum()), 1), 3)
    return results.isel(replicate=slice(each))


def states_along(
    results: xr.Dataset, name: str, groups: int = 4
) -> list[tuple[float, str, dict[str, Any]]]:
    """(position, label, isel) for each value on the grid, or each band of a drawn parameter."""
    if name not in results.coords:
        return [(0.0, "", {})]
    values = results[name].to_numpy()
    if name in results.dims:
        return [(float(values[i]), f"{values[i]:g}", {name: [i]}) for i in np.argsort(values)]
    if values.ndim == 0:
        return [(float(values), f"{float(values):g}", {})]
    bands = np.array_split(np.argsort(values), int(np.clip(len(values) // 10, 1, groups)))
    return [
        (
            float(values[b].mean()),
            f"{values[b].min():.2f} to\n{values[b].max():.2f}",
            {"replicate": np.sort(b)},
        )
        for b in bands
    ]
