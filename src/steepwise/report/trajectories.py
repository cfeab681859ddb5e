"""The spread of SSB, catch and F through time, over any weighting of the true states."""

from typing import Any

import numpy as np
import xarray as xr

from steepwise.analysis.findings import Findings
from steepwise.analysis.pieces import grid_of
from steepwise.arrays import Array

#: Each series, with its variable and the reference point that divides it, if any.
_SERIES = {
    "ssb": ("ssb", "ssb_msy"),
    "catch": ("catch", "msy"),
    "f": ("f", "f_msy"),
    "own_ssb": ("ssb", None),
    "own_catch": ("catch", None),
}
_QUANTILES = {"low": 0.05, "median": 0.5, "high": 0.95}
_MOST_FUTURES = 2000
_SINGLE_FUTURES = 3


def rounded(values: Any, digits: int = 2) -> Any:
    """As lists for JSON, with None for NaN."""
    values = np.round(np.asarray(values, dtype=float), digits)
    return np.where(np.isfinite(values), values, np.array(None)).tolist()


def _significant(values: Array) -> Any:
    """Round to four digits of the largest."""
    largest = np.nanmax(np.abs(values), initial=1e-9, where=np.isfinite(values))
    return rounded(values, 3 - int(np.floor(np.log10(largest))))


class _Sorted:
    """Futures [future, ...], sorted once so that any weights give their quantiles quickly."""

    def __init__(self, values: Array) -> None:
        self.values = values
        self.order = np.argsort(values, axis=0).astype(np.int32)
        self.sorted = np.take_along_axis(values, self.order, axis=0)

    def quantiles(self, weights: Array) -> dict[str, Any]:
        mass = np.cumsum(weights[self.order] * ~np.isnan(self.sorted), axis=0)
        found = {}
        for name, share in _QUANTILES.items():
            place = (mass >= share * mass[-1] * (1 - 1e-9)).argmax(axis=0)
            values = np.take_along_axis(self.sorted, place[None], axis=0)[0]
            found[name] = _significant(np.where(mass[-1] > 0, values, np.nan))
        return found


class Trajectories:
    """Holds the first `replicates` of every cell, so that memory stays level."""

    def __init__(self, found: Findings, names: list[str]) -> None:
        """A procedure among the `names` that these findings lack has no values."""
        self.replicates = min(
            max(_MOST_FUTURES // found.cells, 3), found.results.sizes["replicate"]
        )
        self.some = found.criteria.with_points(found.results).isel(replicate=slice(self.replicates))
        some, self.series = self.some, {}
        for key, (name, point) in _SERIES.items():
            values = (some[name] / (some[point] if point else 1)).reindex(procedure=names)
            self.series[key] = _Sorted(self._by_future(values, "procedure", "year"))
        limit = found.criteria.ssb_limit(some)
        limits = {"ssb": limit / some.ssb_msy, "own_ssb": limit}
        self.limits = {key: _Sorted(self._by_future(each, "year")) for key, each in limits.items()}

    def _by_future(self, values: xr.DataArray, *rest: str) -> Array:
        """[feasible cell and replicate, *rest]."""
        dims = (*grid_of(self.some), "replicate", *rest)
        whole = values.variable.set_dims({dim: self.some.sizes[dim] for dim in dims}).to_numpy()
        kept = whole[self.some.feasible.to_numpy()]
        return kept.reshape(-1, *kept.shape[2:])

    def under(self, weights: xr.DataArray) -> dict[str, Any]:
        """Each ratio's quantiles [procedure, year]. A single state also gets a few futures."""
        first = weights.isel(replicate=slice(self.replicates), missing_dims="ignore")
        each = self._by_future(first)
        futures = np.flatnonzero(each)
        is_one_state = len(set(futures // self.replicates)) == 1
        shown = futures[: _SINGLE_FUTURES * is_one_state]
        drawn = {
            key: series.quantiles(each)
            | {"futures": _significant(series.values[shown].swapaxes(0, 1))}
            for key, series in self.series.items()
        }
        for key, limit in self.limits.items():
            drawn[key]["limit"] = limit.quantiles(each)["median"]
        return drawn
