"""Means over replicates and true states, with their Monte Carlo errors."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.special import stdtrit

from steepwise.arrays import Array

#: A coordinate that scores have only if some histories failed. It is false for those replicates.
SOUND = "history_is_sound"


class Interval(NamedTuple):
    """An estimate, with its 95% limits."""

    mean: float
    lower: float
    upper: float

    @classmethod
    def of(cls, summary: xr.Dataset, metric: str) -> "Interval":
        return cls(*(float(summary[f"{metric}{end}"]) for end in ("", "_lower", "_upper")))

    @property
    def sign(self) -> int:
        """0 unless the interval is clear of zero."""
        return (self.lower > 0) - (self.upper < 0)

    def reversed(self) -> "Interval":
        """Of the opposite difference."""
        return Interval(-self.mean, -self.upper, -self.lower)

    def named(self, metric: str) -> dict[str, float]:
        return {metric: self.mean, f"{metric}_lower": self.lower, f"{metric}_upper": self.upper}


def mean_and_pulls(
    values: xr.DataArray, weights: xr.DataArray | None
) -> tuple[xr.DataArray, xr.DataArray]:
    """The mean, and each replicate's pull on it. The pulls sum to 0, and give the mean's error."""
    if weights is None and SOUND in values.coords:
        shares = values[SOUND].reset_coords(drop=True) / values[SOUND].sum("replicate")
        values = values.where(shares > 0, 0.0)
        mean = (values * shares).sum("replicate", skipna=False)
        return mean, (values - mean) * shares
    if weights is None:
        mean = values.mean("replicate", skipna=False)
        return mean, (values - mean) / values.sizes["replicate"]
    cells = [
        dim for dim in values.dims if dim not in ("metric", "procedure", "setting", "replicate")
    ]
    weights = weights.broadcast_like(values.replicate).reset_coords(drop=True)
    weights = weights / weights.sum()
    values = values.where(weights > 0, 0.0)
    mean = (values * weights).sum([*cells, "replicate"], skipna=False)
    return mean, ((values - mean) * weights).sum(cells, skipna=False)


def standard_error(pulls: Array, axis: Any = -1) -> Array:
    count = pulls.shape[np.ravel(axis)[0]]
    return np.sqrt((pulls**2).sum(axis) * (count / (count - 1) if count > 1 else np.nan))


def t_quantile(replicates: int) -> float:
    """The standard errors from a mean to either end of its 95% interval."""
    return float(stdtrit(replicates - 1, 0.975)) if replicates > 1 else np.nan


def bounds_of(values: xr.DataArray) -> tuple[float, float]:
    """The least and the most that they could be."""
    least, most = values.attrs.get("bounds", (-np.inf, np.inf))
    return least, most


def summarise(
    scores: xr.Dataset, weights: xr.DataArray | None = None, *, interval: bool = False
) -> xr.Dataset:
    """Means over replicates, and with `weights` over cells too, each with its standard error.

    A replicate's cells are combined before taking the error. Replicates are independent of each
    other, so that is right whether or not the cells share their random numbers.
    """
    count, summary = scores.sizes["replicate"], xr.Dataset(attrs=scores.attrs)
    quantile = t_quantile(count)
    for name, values in scores.data_vars.items():
        mean, pulls = mean_and_pulls(values, weights)
        se = pulls.reduce(standard_error, "replicate")
        ends: dict[str, Any] = {}
        for suffix, way in (("_lower", -1), ("_upper", 1)) if interval else ():
            ends[suffix] = (mean + way * quantile * se).clip(*bounds_of(values))
        about = {
            "": "",
            "_se": ", Monte Carlo error",
            "_lower": ", lower 95% limit",
            "_upper": ", upper 95% limit",
        }
        for suffix, found in {"": mean, "_se": se, **ends}.items():
            attrs = dict(scores[name].attrs)
            attrs["long_name"] = attrs.get("long_name", str(name)) + about[suffix]
            summary[f"{name}{suffix}"] = found.assign_attrs(attrs)
    return summary


def difference(scores: xr.Dataset, a: str | list[str], b: str) -> xr.Dataset:
    """a minus b, replicate by replicate. If `a` is a list, the procedures stay as a dimension."""
    with xr.set_options(keep_attrs=True):
        found = scores.sel(procedure=a, drop=True) - scores.sel(procedure=b, drop=True)
    for name in found:
        least, most = bounds_of(scores[name])
        found[name].attrs = scores[name].attrs | {"bounds": [least - most, most - least]}
    return found.assign_attrs(scores.attrs, a=a, b=b)
