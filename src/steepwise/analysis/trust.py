"""What undermines a run's findings, and the procedures on which it can give no verdict."""

import json
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from steepwise.analysis.pieces import grid_of, procedures_of, projection, regions
from steepwise.analysis.sets import robustness_tests
from steepwise.errors import warn
from steepwise.results.against_file import misses
from steepwise.results.assumed_recruits import misjudged_recruits
from steepwise.scenario.truth.shared_grid import MODEL

#: A procedure with a greater share of its fits failed mostly shows what stale advice does.
MOST_FAILED = 0.1
HISTORY_FAILED = "the history failed"


@dataclass(frozen=True, eq=False)
class Fits:
    """The numbers of assessments, by cell and procedure, and for a trace by setting too."""

    made: xr.DataArray
    failed: xr.DataArray
    grid: tuple[str, ...]
    #: The robustness tests, whose failures count only where they are given weight.
    tests: tuple[str, ...] = ()

    def failed_share(self, weights: xr.DataArray | None = None) -> xr.DataArray:
        """Over all cells, or under `weights` if that is worse."""
        left_out = [
            name for name in self.tests if weights is None or not weights.sel({MODEL: name}).any()
        ]
        counts = ~self.made[MODEL].isin(left_out) if left_out else True
        made, failed = (self.made * counts).sum(self.grid), (self.failed * counts).sum(self.grid)
        share = failed / made.clip(min=1)
        if weights is None or not failed.any():
            return share
        by_cell = weights.sum("replicate") if "replicate" in weights.dims else weights
        made, failed = (self.made * by_cell).sum(self.grid), (self.failed * by_cell).sum(self.grid)
        return share.clip(min=(failed / made.where(made > 0)).fillna(0.0))

    def untrusted(self, weights: xr.DataArray | None = None) -> dict[str, float]:
        """The procedures that get no verdict, each with its share of failed fits."""
        share = self.failed_share(weights)
        named = zip(map(str, share.procedure.to_numpy()), share.to_numpy().tolist(), strict=True)
        return {name: value for name, value in named if value > MOST_FAILED}


def count_fits(results: xr.Dataset) -> Fits:
    """Perfect knowledge fits nothing, and nor does a shortcut."""
    grid = grid_of(results)
    dims = (*grid, *(dim for dim in ("procedure", "setting") if dim in results.converged.dims))
    made, failed = np.zeros((2, *(results.sizes[dim] for dim in dims)), dtype=int)
    for region, pieces in regions(projection(results)[["converged", "feasible"]]):
        for piece in pieces:
            flags = piece.converged.transpose(*dims, "replicate", "year").to_numpy()
            made[tuple(region.values())] += (~np.isnan(flags)).sum(axis=(-2, -1))
            failed[tuple(region.values())] += (flags == 0).sum(axis=(-2, -1))
    counts = xr.Dataset(
        {"made": (dims, made), "failed": (dims, failed)}, {dim: results[dim] for dim in dims}
    )
    is_fitted = ~results.h_treatment.isin(["perfect", "shortcut"])
    counts = counts * (results.feasible & is_fitted).compute()
    return Fits(counts.made, counts.failed, grid=grid, tests=tuple(robustness_tests(results)))


def withheld(scores: xr.Dataset, untrusted: dict[str, float]) -> xr.Dataset:
    """`scores`, with nothing for these procedures but their share of failed fits."""
    if not untrusted:
        return scores
    is_trusted = ~scores.procedure.isin(list(untrusted))
    return scores.assign(
        {name: scores[name].where(is_trusted) for name in scores if name != "failed_fits"}
    )


def no_verdict(untrusted: dict[str, float]) -> str:
    listed = " or ".join(f"'{name}' ({share:.1%} failed)" for name, share in untrusted.items())
    why = f"more than {MOST_FAILED:.0%} of the fits failed"
    return f"There is no verdict on {listed}, because {why}."


def trusted_scores(
    results: xr.Dataset, scores: xr.Dataset, weights: xr.DataArray | None, among: Sequence[str] = ()
) -> xr.Dataset:
    """For a caller in Python, who is warned about the procedures `among`, by default all."""
    fits = count_fits(results)
    untrusted = fits.untrusted(weights)
    warn_of_doubts(results, {k: v for k, v in untrusted.items() if k in among or not among})
    trusted = withheld(scores, untrusted)
    for test in fits.tests if weights is None else ():
        own = {MODEL: [test]}
        untrusted = Fits(fits.made.sel(own), fits.failed.sel(own), fits.grid).untrusted()
        if named := {k: v for k, v in untrusted.items() if k in among or not among}:
            warn(f"In the robustness test '{test}': {no_verdict(named)}")
        trusted = trusted.where(scores[MODEL] != test, withheld(scores, untrusted))
    return trusted


def warn_of_doubts(results: xr.Dataset, untrusted: dict[str, float]) -> None:
    for sentence in undermining(results, untrusted):
        warn(sentence)


def doubts_of(results: xr.Dataset) -> list[str]:
    """Warnings about how well the histories fit their data."""
    return list(json.loads(results.attrs.get("doubts", "[]")))


def _missed_histories(results: xr.Dataset, missed: int) -> str:
    some = f"{missed} of the {int(results.history_missed.count())} histories"
    if results.attrs["history"] == "made up":
        return (
            f"{some} were missed: they could not reach the F or the depletion that [history] asks "
            "for, so what follows is for the nearest pasts that they could reach."
        )
    return f"{some} were missed: their own fit or chain failed, so no mean includes them."


def undermining(results: xr.Dataset, untrusted: dict[str, float]) -> list[str]:
    """What a reader must hear before any finding, in one sentence for each kind."""
    return [text for _, text in undermining_by_kind(results, untrusted)]


def undermining_by_kind(results: xr.Dataset, untrusted: dict[str, float]) -> list[tuple[str, str]]:
    said = {}
    reasons = [str(reason) for reason in results.reason.to_numpy().reshape(-1)]
    if lost := [reason for reason in reasons if reason.startswith(HISTORY_FAILED)]:
        kept, why = int(results.feasible.sum()), lost[0].rstrip(".")
        said["failed histories"] = (
            f"{len(lost)} of the {len(lost) + kept} true states had to be left out (in "
            f"{'one' if len(lost) > 1 else 'it'}, {why}), so what follows covers only the rest."
            if kept
            else f"There are no findings, because in every true state {HISTORY_FAILED}"
            f"{why.removeprefix(HISTORY_FAILED)}."
        )
    if missed := int((results.history_missed == 1).sum()):
        said["missed histories"] = _missed_histories(results, missed)
    if untrusted:
        said["no verdict"] = no_verdict(untrusted)
    failures = json.loads(results.attrs.get("failures", "[]"))
    if MODEL in results.coords:
        models = results[MODEL].to_numpy().reshape(-1).tolist()
        failures = [each for each in failures if each.get(MODEL) in (None, *models)]
    if names := [n for n in procedures_of(results) if any(f["procedure"] == n for f in failures)]:
        listed = ", ".join(f"'{name}'" for name in names)
        said["plugin failed"] = f"A plugin failed, so some results are missing for {listed}."
    if doubts := doubts_of(results):
        more = f" (the first of {len(doubts)} such warnings)" * (len(doubts) > 1)
        said["doubtful history"] = f"{doubts[0].rstrip('.')}{more}."
    return [
        *said.items(),
        *(("misses the file", text) for text in misses(results)),
        *(("misjudged recruits", text) for text in misjudged_recruits(results)),
    ]
