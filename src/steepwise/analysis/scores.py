"""Each replicate's value of each metric."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from steepwise.analysis.criteria import criteria_of
from steepwise.analysis.means import SOUND
from steepwise.analysis.pieces import grid_of, regions, require_dimensions, sound_histories
from steepwise.arrays import Array
from steepwise.errors import PluginError, warn
from steepwise.plugins.registry import Registry, as_registry
from steepwise.results.reading import Results, as_results
from steepwise.stages.metric import Metric

_ALWAYS_READ = ("ssb", "catch", "f", "ssb0", "ssb_msy", "msy", "f_msy", "ssb_no_fishing")


def replicate_metrics(
    results: Results,
    *,
    years: tuple[int, int] | None = None,
    limit: float | None = None,
    limit_of: str | None = None,
    reference: str | None = None,
    plugins: Iterable[Any] | Registry = (),
) -> xr.Dataset:
    """A variable for each metric, by true state, procedure and replicate. Its mean is the metric.

    `years` are the first and last calendar years to judge. The other settings default to the
    scenario's [metrics]. A replicate that a plugin's failure cut short is NaN.
    """
    given: dict[str, Any] = {"limit": limit, "limit_of": limit_of, "reference": reference}
    return score(as_results(results), None, years=years, plugins=plugins, **given)


def score(
    results: xr.Dataset, weights: xr.DataArray | None, only: Iterable[str] = (), **settings: Any
) -> xr.Dataset:
    """`replicate_metrics`, or `only` some, in the worst year under `weights`."""
    return Scorecard(results, only, **settings).under(weights)


class Scorecard:
    """Each replicate's metrics, read once. Those judged in their worst year keep every year.

    `values` are [*grid, procedure, replicate, year], with `setting` after `procedure` for a trace.
    """

    def __init__(
        self,
        results: xr.Dataset,
        only: Iterable[str] = (),
        plugins: Iterable[Any] | Registry = (),
        **settings: Any,
    ) -> None:
        require_dimensions(results)
        self.results, self.criteria = results, criteria_of(results, **settings)
        known = self.criteria.with_objectives(as_registry(plugins).components("metric"))
        self.metrics = {
            name: known[name]
            for name in only or known
            if all(needed in results for needed in known[name].needs)
        }
        runs = [dim for dim in ("procedure", "setting") if dim in results.ssb.dims]
        self.dims = (*grid_of(results), *runs, "replicate")
        self._shape = [results.sizes[dim] for dim in self.dims]
        self.values = {name: np.full([*self._shape, 1], np.nan) for name in self.metrics}
        self.sound = sound_histories(results)
        self._failures: dict[str, str] = {}
        self._gaps: dict[str, str] = {}
        for region, pieces in regions(self.criteria.judged(results)):
            first = 0
            for piece in pieces:
                rows = slice(first, first := first + piece.sizes["replicate"])
                self._read(piece, (*region.values(), ..., rows, slice(None)))
        for name in self._failures:
            self.values[name] = self.values[name] * np.nan
        self.failures = list((self._gaps | self._failures).values())
        for failure in self.failures:
            warn(failure)

    def _read(self, piece: xr.Dataset, place: tuple[Any, ...]) -> None:
        piece = piece.assign(
            {name: piece[name].compute() for name in _ALWAYS_READ if name in piece}
        )
        piece["ssb_limit"] = self.criteria.ssb_limit(piece)
        complete = piece.ssb.notnull().all("year")
        is_complete = complete.transpose(*self.dims).to_numpy()
        for name, metric in self.metrics.items():
            window = piece.sel(year=slice(*self.criteria.years(metric)))
            try:
                own = window if metric.read_only else window.copy(deep=True)
                found = _compute(metric, own, complete, self.dims)
            except PluginError as error:
                self._failures.setdefault(name, str(error))
                continue
            lost = np.isnan(found).any(axis=-1) & is_complete
            if lost.any() and not metric.may_be_missing:
                self._gaps.setdefault(name, _gap(metric, piece, self.dims, lost))
            if found.shape[-1] > 1:  # a risk is 0 or 1 each year, and takes little room
                is_small = np.isin(found[~np.isnan(found)], (-1, 0, 1)).all()
                self._make_room(name, found.shape[-1], np.float16 if is_small else np.float64)
            self.values[name][place] = found

    def _make_room(self, name: str, years: int, kind: type) -> None:
        if self.values[name].shape[-1] < years:
            self.values[name] = np.full([*self._shape, years], np.nan, dtype=kind)
        elif kind is np.float64:
            self.values[name] = self.values[name].astype(kind, copy=False)

    def spread(self, weights: xr.DataArray) -> Array:
        """The weights as [*grid, replicate]."""
        dims = (*grid_of(self.results), "replicate")
        sizes = {dim: self.results.sizes[dim] for dim in dims}
        return np.asarray(weights.variable.set_dims(sizes).transpose(*dims), dtype=float)

    def pooled(self, name: str, weights: Array) -> Array:
        """[procedure, ..., replicate, year]: the sum over cells, under `spread` weights."""
        total = np.zeros(self.values[name].shape[weights.ndim - 1 :])
        for cell in map(tuple, np.argwhere(weights.any(axis=-1))):
            own = weights[cell][:, None]
            total += np.where(own > 0, own * self.values[name][cell], 0.0)
        return total

    def under(self, weights: xr.DataArray | None, only: Iterable[str] = ()) -> xr.Dataset:
        """With the worst year of the true states pooled by `weights`, or with each one's own."""
        scores = xr.Dataset(coords=self.results.failed.coords)
        if weights is None and self.sound is not None:
            scores.coords[SOUND] = self.sound
        spread = None if weights is None else self.spread(weights)
        for name in only or self.metrics:
            if (metric := self.metrics.get(name)) is None:
                continue
            mass = self.results.catch.attrs.get("units", "")
            about = {
                "long_name": metric.description or name,
                "units": mass if metric.units == "mass" else metric.units,
                "years": list(self.criteria.years(metric)),
                "higher_is_better": int(metric.higher_is_better),
                "bounds": list(map(float, metric.bounds)),
            }
            scores[name] = (self.dims, self._in_worst_year(metric, spread), about)
        terms = {key: getattr(self.criteria, key) for key in ("limit", "limit_of", "reference")}
        return scores.assign_attrs(terms, failures="\n".join(self.failures))

    def _in_worst_year(self, metric: Metric, weights: Array | None) -> Array:
        yearly = self.values[metric.name]
        if yearly.shape[-1] == 1:
            return yearly[..., 0]
        if weights is not None:
            totals = self.pooled(metric.name, weights).sum(axis=-2, keepdims=True)
        else:
            counts = True if self.sound is None else self.spread(self.sound)[..., None, :, None] > 0
            totals = yearly.sum(axis=-2, keepdims=True, dtype=float, where=counts)
        worst = (totals.argmin if metric.higher_is_better else totals.argmax)(-1, keepdims=True)
        worst = np.broadcast_to(worst, (*yearly.shape[:-1], 1))
        return np.take_along_axis(yearly, worst, axis=-1)[..., 0].astype(float)


def _compute(
    metric: Metric, window: xr.Dataset, complete: xr.DataArray, dims: tuple[str, ...]
) -> np.ndarray:
    """[..., procedure, replicate, year], with a single year unless the metric keeps them."""
    try:
        with np.errstate(all="ignore"):
            found = metric.compute(window)
        if not isinstance(found, xr.DataArray) or "replicate" not in found.dims:
            raise TypeError("it must return a DataArray that keeps the replicate dimension")
        found = found.astype(float).where(complete)
        found = found if "year" in found.dims else found.expand_dims("year")
        return found.transpose(*dims, "year").to_numpy()
    except Exception as error:
        raise PluginError(
            f"The metric '{metric.name}' raised {type(error).__name__}: {error}"
        ) from error


def _gap(metric: Metric, piece: xr.Dataset, dims: tuple[str, ...], lost: np.ndarray) -> str:
    first = zip(dims, np.argwhere(lost)[0], strict=True)
    where = ", ".join(f"{dim} = {piece[dim].to_numpy()[place]}" for dim, place in first)
    return (
        f"The metric '{metric.name}' returned NaN, first at ({where}). If that means that it does "
        "not apply, give it may_be_missing=True."
    )
