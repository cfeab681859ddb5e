"""The terms on which a run is judged: the years, the limit and the reference points."""

import math
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from steepwise.analysis.objectives import Objective, objectives_of
from steepwise.analysis.pieces import past_ssb, projection, scenario_of, with_reference
from steepwise.errors import InputError, suggest, warn
from steepwise.scenario.schema.judging import USUAL_LIMITS
from steepwise.stages.metric import Metric


@dataclass(frozen=True)
class Criteria:
    limit: float
    limit_of: str
    reference: str
    usual: tuple[int, int]
    late: tuple[int, int]
    objectives: tuple[Objective, ...] = ()

    def years(self, metric: Metric) -> tuple[int, int]:
        own = {each.name: each.years for each in self.objectives}.get(metric.name)
        return own or (self.late if metric.late else self.usual)

    def with_objectives(self, metrics: dict[str, Metric]) -> dict[str, Metric]:
        """Add a metric for each objective that has its own years."""
        return metrics | {
            each.name: replace(metrics[each.metric], name=each.name)
            for each in self.objectives
            if each.years and each.metric in metrics
        }

    def judged(self, results: xr.Dataset) -> xr.Dataset:
        return self.with_points(results).sel(year=slice(*self.usual))

    def with_points(self, results: xr.Dataset) -> xr.Dataset:
        """With the reference points that the metrics use under the usual names."""
        if self.limit_of == "lowest_ssb" and "lowest_ssb" not in results:
            results = results.assign(lowest_ssb=past_ssb(results).min("year"))
        return with_reference(results, self.reference)

    def ssb_limit(self, results: xr.Dataset) -> xr.DataArray:
        """Of results that are `with_points`."""
        is_absolute = self.limit_of == "absolute"
        return self.limit * (xr.ones_like(results.ssb0) if is_absolute else results[self.limit_of])


def criteria_of(
    results: xr.Dataset,
    *,
    years: tuple[int, int] | None = None,
    limit: float | None = None,
    limit_of: str | None = None,
    reference: str | None = None,
) -> Criteria:
    """What is not given comes from the scenario's [metrics]."""
    settings = scenario_of(results)["metrics"]
    limit_of = limit_of or settings["limit_of"]
    if limit_of not in USUAL_LIMITS:
        raise InputError(f"limit_of = {limit_of!r} is unknown. {suggest(limit_of, USUAL_LIMITS)}")
    if limit is None:  # the scenario's number is kept only if it is of the same kind
        usual_limit = USUAL_LIMITS[limit_of]
        is_alike = usual_limit == USUAL_LIMITS[settings["limit_of"]]
        limit = settings["limit"] if is_alike else usual_limit
    if limit is None or not limit > 0:
        raise InputError(f"Give a limit above 0 with limit_of = {limit_of!r}.")
    usual, late = _windows(results, years)
    reference = reference or settings["reference"]
    objectives = objectives_of(results, with_years=years is None)
    return Criteria(limit, limit_of, reference, usual, late, objectives)


def _windows(
    results: xr.Dataset, years: tuple[int, int] | None
) -> tuple[tuple[int, int], tuple[int, int]]:
    projected = projection(results).year.to_numpy()
    if not len(projected):
        raise InputError("The results hold no projected years.")
    first, last = int(projected[0]), int(projected[-1])
    if years is None:
        return (first, last), (last - math.ceil(2 * len(projected) / 3) + 1, last)
    is_pair = isinstance(years, tuple | list | np.ndarray) and len(years) == 2
    if not is_pair or not int(results.year[0]) <= years[0] <= years[1] <= last:
        raise InputError(
            f"years = {years} must be a first and a last year within {int(results.year[0])} to "
            f"{last}. The projection starts in {first}."
        )
    if years[0] < first:
        warn(f"The years judged begin before management does, in {first}.")
    return (years[0], years[1]), (years[0], years[1])
