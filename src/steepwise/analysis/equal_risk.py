"""Compares the procedures that [equal_risk] traced, by the best yield of each within one risk."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from steepwise.analysis.basis import Basis
from steepwise.analysis.curves import Curve, Reading, gaps_between, read, relative_gaps
from steepwise.analysis.means import Interval
from steepwise.analysis.pieces import procedures_of, require_procedure
from steepwise.analysis.resampling import resampled
from steepwise.analysis.scores import Scorecard
from steepwise.analysis.trust import MOST_FAILED, Fits, count_fits
from steepwise.errors import InputError


def traced_of(results: xr.Dataset) -> list[str]:
    if "traced_parameter" not in results or "setting" not in results.dims:
        return []
    parameters = results.traced_parameter.to_numpy()
    return [name for name, each in zip(procedures_of(results), parameters, strict=True) if each]


def require_traced(results: xr.Dataset, names: Sequence[str], risk: float) -> None:
    if not 0 <= risk <= 1:
        raise InputError(f"The risk {risk:g} must be a share, such as 0.05 for 5%.")
    for name in names:
        require_procedure(results, name)
        if name not in traced_of(results):
            raise InputError(
                f"'{name}' was not traced over a setting of its rule, so it cannot be read at "
                "another risk. Name it in an [equal_risk] table of the scenario, and run again."
            )


def at_each_setting(results: xr.Dataset) -> xr.Dataset:
    """Put what was stored of each traced setting under the usual names."""
    names = [name for name in results if f"traced_{name}" in results]
    return results.assign({name: results[f"traced_{name}"] for name in names})


class Traces:
    """The traced part of some results. `settings` are those of `replicate_metrics`."""

    def __init__(self, results: xr.Dataset, fits: Fits, basis: Basis, **settings: Any) -> None:
        self.names, self.own_fits, self.basis = traced_of(results), fits, basis
        self.runs = at_each_setting(results.sel(procedure=self.names))
        self.fits = count_fits(self.runs)
        metrics = ["yield", "mean_catch", "risk3", basis.risk, *(each.name for each in basis.sides)]
        self.card = Scorecard(self.runs, dict.fromkeys(metrics), **settings)

    def curves(self, weights: xr.DataArray, catch: str = "", risk: str = "") -> dict[str, Curve]:
        """By procedure. The metrics `catch` and `risk` default to those of the basis."""
        yields = resampled(self.card, catch or self.basis.catch, weights)
        risks = resampled(self.card, risk or self.basis.risk, weights)
        sides = [each.miss(resampled(self.card, each.name, weights)) for each in self.basis.sides]
        is_known = np.isfinite(sum(each[0] for each in (yields, risks, *sides)))
        values = self.runs.traced_value.transpose("procedure", "setting").to_numpy()
        failing = self.fits.failed_share(weights).transpose("procedure", "setting") > MOST_FAILED
        untrusted, curves = self.own_fits.untrusted(weights), {}
        for number, name in enumerate(self.names):
            fails = failing.to_numpy()[number] | (name in untrusted)
            kept = _longest_stretch(is_known[number] & ~fails)
            why = "too many of its fits failed" if fails.any() else "its results are missing"
            curves[name] = Curve(
                procedure=name,
                parameter=str(self.runs.traced_parameter.to_numpy()[number]),
                values=values[number, kept],
                yields=yields[:, number, kept],
                risks=risks[:, number, kept],
                sides=tuple(each[:, number, kept] for each in sides),
                replicates=self.runs.sizes["replicate"],
                missing=why if len(kept) < 2 else "",
                tuned=float(self.runs.tuned_value[number])
                if "tuned_value" in self.runs
                else np.nan,
            )
        return curves


def _longest_stretch(usable: np.ndarray) -> np.ndarray:
    """A curve is never drawn across a setting that cannot be trusted."""
    places = np.flatnonzero(usable)
    return max(np.split(places, np.flatnonzero(np.diff(places) > 1) + 1), key=len)


@dataclass(frozen=True, eq=False)
class Answer:
    """`gap` is the yield of `a` minus that of `b`, at the risk in their readings' `place`."""

    a: Reading
    b: Reading
    place: int
    gap: Interval
    #: The same as a share of the yield of `b`.
    relative_gap: Interval

    @property
    def risk(self) -> float:
        return float(self.a.risks[self.place])

    @property
    def reached(self) -> bool:
        return bool(self.a.reached[self.place] and self.b.reached[self.place])

    @property
    def at_the_edge(self) -> bool:
        return self.reached and any(r.at_the_edge[self.place] for r in (self.a, self.b))


def answers(a: Reading, b: Reading) -> list[Answer]:
    gaps = zip(gaps_between(a, b), relative_gaps(a, b), strict=True)
    return [Answer(a, b, place, *each) for place, each in enumerate(gaps)]


def answer(a: Curve, b: Curve, risk: float) -> Answer:
    return answers(read(a, [risk]), read(b, [risk]))[0]


def nearest_risk(curves: Sequence[Curve], risk: float) -> float | None:
    """`risk`, or if some cannot keep within it, the nearest whole percentage that all can.

    At the very end of a curve little is known, so a risk well within all of them is preferred.
    """
    if all(read(curve, [risk]).reached[0] for curve in curves):
        return risk
    risks = np.arange(math.floor(100 * risk) + 1, 100) / 100
    if not risks.size:
        return None
    readings = [read(curve, risks.tolist()) for curve in curves]
    reached = np.all([each.reached for each in readings], axis=0)
    clear = reached & np.all([each.too_risky.mean(axis=0) <= 0.025 for each in readings], axis=0)
    return next((float(risks[each][0]) for each in (clear, reached) if each.any()), None)
