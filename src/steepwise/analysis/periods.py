"""Metrics for the short, medium and long term, side by side."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from steepwise.analysis.means import summarise
from steepwise.analysis.pieces import (
    grid_of,
    procedures_of,
    projection,
    scenario_of,
    sound_histories,
)
from steepwise.analysis.scores import Scorecard
from steepwise.analysis.trust import count_fits, warn_of_doubts
from steepwise.analysis.weights import Weights, as_weights
from steepwise.arrays import Array
from steepwise.errors import InputError
from steepwise.results.reading import Results, as_results

Periods = Mapping[str, tuple[int, int]]
MEDIANS = ("catch", "ssb", "fbar")
#: A median holds its values in memory, so a very large run gives only its first replicates.
_MOST_VALUES, _LEAST_REPLICATES = 5_000_000, 100


def stated_periods(results: xr.Dataset) -> dict[str, tuple[int, int]]:
    """Those of the scenario, in calendar years, cut to the years that the results have."""
    before, years = int(results.attrs["first_projected_year"]) - 1, results.year.to_numpy()
    given = scenario_of(results)["metrics"].get("periods") or {}
    within = {
        name: years[(years >= before + first) & (years <= before + last)]
        for name, (first, last) in given.items()
    }
    return {name: (int(each[0]), int(each[-1])) for name, each in within.items() if len(each)}


def _thirds(results: xr.Dataset) -> dict[str, tuple[int, int]]:
    thirds = np.array_split(projection(results).year.to_numpy(), 3)
    parts = zip(("short", "medium", "long"), thirds, strict=True)
    return {name: (int(years[0]), int(years[-1])) for name, years in parts if len(years)}


def cards_by_period(
    results: xr.Dataset, periods: Periods, only: Iterable[str] = (), **settings: Any
) -> dict[str, Scorecard]:
    return {
        name: Scorecard(results, only, **{**settings, "years": span})
        for name, span in periods.items()
    }


def side_by_side(summaries: Mapping[str, xr.Dataset], periods: Periods) -> xr.Dataset:
    joined = xr.concat([each.expand_dims(period=[k]) for k, each in summaries.items()], "period")
    for values in joined.data_vars.values():
        values.attrs.pop("years", None)
    first, last = zip(*periods.values(), strict=True)
    return joined.assign_coords(
        first_year=("period", list(first)), last_year=("period", list(last))
    )


def medians_by_period(
    results: xr.Dataset, periods: Periods, weights: xr.DataArray | None
) -> xr.Dataset:
    """In the stock's units, over years and replicates. With no `weights` they are by true state."""
    grid, years = grid_of(results), projection(results).sizes["year"]
    most = max(_MOST_VALUES // (results.feasible.size * years), _LEAST_REPLICATES)
    some = results[[name for name in MEDIANS if name in results]].isel(replicate=slice(most))

    sound = sound_histories(results.isel(replicate=slice(most)))
    sound = xr.DataArray(True) if sound is None else sound

    def median(values: xr.DataArray) -> xr.DataArray:
        if weights is None:
            values = values.compute()
            is_cut_short = values.isnull().where(sound, False).any(["replicate", "year"])
            return values.where(sound).median(["replicate", "year"]).where(~is_cut_short)
        futures = values.isel(year=0, drop=True)
        by_future = weights.isel(replicate=slice(most), missing_dims="ignore").broadcast_like(
            futures
        )
        each = by_future.transpose(*grid, "replicate").to_numpy().ravel()
        rows = values.transpose(*grid, "replicate", "year").to_numpy().reshape(each.size, -1)
        return xr.DataArray(_weighted_median(rows[each > 0], each[each > 0]))

    found, names = xr.Dataset(), procedures_of(results)
    for name, values in some.data_vars.items():
        each = [
            [median(values.sel(procedure=own, year=slice(*span), drop=True)) for own in names]
            for span in periods.values()
        ]
        joined = xr.concat([xr.concat(row, "procedure") for row in each], "period")
        about = {"long_name": f"median {values.long_name}", "units": values.units}
        found[f"median_{name}"] = joined.drop_attrs().assign_attrs(about)
    return found.assign_coords(period=list(periods), procedure=names)


def _weighted_median(rows: Array, weights: Array) -> float:
    if not rows.size or np.isnan(rows).any():
        return np.nan
    order = rows.ravel().argsort()
    weight = weights.repeat(rows.shape[1])[order]
    return float(np.interp(weight.sum() / 2, weight.cumsum() - weight / 2, rows.ravel()[order]))


def metrics_by_period(
    results: Results,
    periods: Periods | None = None,
    *,
    weights: Weights | None = None,
    **settings: Any,
) -> xr.Dataset:
    """What `metrics` gives, with the dimension `period` in front.

    `periods` maps each name to its first and last calendar years. By default they are those of
    the scenario's [metrics], or else "short", "medium" and "long", the thirds of the projection.
    It also has `median_catch`, `median_ssb` and, where its ages are known, `median_fbar`.
    """
    results = as_results(results)
    if "years" in settings or not isinstance(periods or {}, Mapping):
        raise InputError('Give the years as periods, such as {"short": (2025, 2029)}.')
    periods = periods or stated_periods(results) or _thirds(results)
    by_cell = as_weights(results, weights)
    warn_of_doubts(results, count_fits(results).untrusted(by_cell))
    cards = cards_by_period(results, periods, **settings)
    means = {name: summarise(card.under(by_cell), by_cell) for name, card in cards.items()}
    return side_by_side(means, periods).assign(medians_by_period(results, periods, by_cell))
