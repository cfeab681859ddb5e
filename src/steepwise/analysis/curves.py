"""A procedure's trade-off between yield and risk, and its best yield within a chosen risk.

Arrays have the draws of the bootstrap as their first axis, and draw 0 is the run as it is. Nothing
is ever extrapolated past the settings that were run.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy
from scipy.special import ndtri

from steepwise.analysis.means import Interval, t_quantile
from steepwise.analysis.resampling import bias_of, excess_of
from steepwise.arrays import Array, Flags, Rows

_STEPS = 8
_ROUNDING, _JUST_MET = 1e-10, 1e-8
_TAIL = 0.025
#: Choices. A value is near an answer if it is within this share of the answer's standard error.
#: That distance is kept between two shares of the answer itself.
_NEAR_ERRORS, _NEAR = 0.5, (0.02, 0.08)
#: A choice: a value is far beyond one standard error, which is kept between these shares.
_FAR = (0.1, 0.2)


class Points(NamedTuple):
    values: Array
    yields: Array
    risks: Array


@dataclass(frozen=True, eq=False)
class Curve:
    """`yields` and `risks` are [draw, value]. With under two `values`, `missing` says why."""

    procedure: str
    parameter: str
    values: Array
    yields: Array
    risks: Array
    replicates: int
    missing: str = ""
    #: The one of the values on which a search ended. An answer that is near it is taken there.
    tuned: float = np.nan
    #: For each objective besides the risk: how far it is missed [draw, value].
    sides: tuple[Array, ...] = ()

    @cached_property
    def smooth(self) -> Points:
        return self.through(_centred(self.risks))

    @cached_property
    def smooth_sides(self) -> list[Array]:
        return [self.through(_centred(misses)).risks for misses in self.sides]

    def through(self, risks: Array) -> Points:
        """Monotone cubics through the values that were run."""
        places = np.arange(_STEPS * (len(self.values) - 1) + 1) / _STEPS
        values = np.interp(places, np.arange(len(self.values)), self.values)
        lines = (
            scipy.interpolate.PchipInterpolator(self.values, each, axis=1)(values)
            for each in (self.yields, risks)
        )
        return Points(values, *lines)

    def at(self, value: float) -> tuple[float, float]:
        """The yield and the risk at one setting."""
        if self.missing:
            return np.nan, np.nan
        both = np.column_stack([self.yields[0], self.risks[0]])
        return tuple(
            scipy.interpolate.PchipInterpolator(self.values, both, extrapolate=False)(
                value
            ).tolist()
        )


def _centred(drawn: Array) -> Array:
    """The worst of several years runs high, and a draw's worst runs higher again.

    Taking that excess off once centres the draws on the run. Twice is the bootstrap's usual bias.
    """
    return np.vstack([drawn[0], drawn[1:] - 2 * excess_of(drawn)])


@dataclass(frozen=True, eq=False)
class Reading:
    """A curve's best yield within each of `risks`. The other arrays are [draw, risk].

    A draw that is `too_risky` at every value has a yield between 0 and that of its safest value.
    One that is `at_end` has its best yield at the first or last value, with risk to spare.
    """

    curve: Curve
    risks: Array
    values: Array
    yields: Array
    risks_run: Array
    too_risky: Flags
    at_end: Flags
    #: [risk]: what keeps the yield from being more. It is 0 for the risk, counts the curve's
    #: `sides` from 1, and is -1 for nothing.
    binding: Rows

    @property
    def has_risk_to_spare(self) -> Flags:
        """[risk]: whether the best yield is within every objective."""
        return self.reached & (self.binding < 0)

    @property
    def least(self) -> Array:
        return np.where(self.too_risky, 0.0, self.yields)

    @cached_property
    def reached(self) -> Flags:
        return ~(self.too_risky[0] | np.isnan(self.yields[0]))

    @property
    def distance(self) -> Array:
        """[risk]: from the answer to the nearest value that was run."""
        return np.abs(self.values[0, :, None] - self.curve.values).min(axis=1, initial=np.inf)

    @property
    def is_far(self) -> Flags:
        """[risk]: whether the answer is so far from every value that it rests on the cubic."""
        size = np.abs(self.values[0])
        far = np.clip(self.values.std(axis=0), _FAR[0] * size, _FAR[1] * size)
        return self.reached & (self.distance > far)

    @cached_property
    def at_the_edge(self) -> Flags:
        """Whether the interval of yield runs into an end of the curve."""
        return self.at_end[0] | is_common(self.too_risky | self.at_end)

    def debiased(self, place: int) -> tuple[float, float]:
        """The setting, and its yield, that many more replicates would be expected to give."""
        curve, value = self.curve, self.values[0, place]
        if self.binding[place] == 0:
            drawn, *_ = _best(curve.through(curve.risks), curve.smooth_sides, self.risks[[place]])
            moved = np.clip(value - bias_of(drawn.values)[0], curve.values[0], curve.values[-1])
            # The bias can only cost yield, so a move the other way is noise.
            value = moved if curve.at(moved)[0] > curve.at(value)[0] else value
        return float(value), curve.at(value)[0]


def is_common(flags: Flags) -> Any:
    """Whether enough draws have the flag to reach into a 95% interval."""
    return flags.mean(axis=0) > _TAIL


def read(curve: Curve, risks: Sequence[float]) -> Reading:
    wanted = np.array(risks, dtype=float)
    if curve.missing:
        nothing = np.full((len(curve.yields), len(wanted)), np.nan)
        never = nothing > 0
        return Reading(
            curve, wanted, nothing, nothing, nothing, never, never, np.full(len(wanted), -1)
        )
    best, too_risky, binding = _best(curve.smooth, curve.smooth_sides, wanted)
    is_outermost = np.isin(best.values, curve.smooth.values[[0, -1]])
    at_end = is_outermost & ~too_risky & (binding < 0)
    if curve.tuned in curve.values:
        is_near = np.abs(best.values[0] - curve.tuned) <= nearness(best.values)
        at_tuned = is_near & ~too_risky[0]
        place = curve.values.tolist().index(curve.tuned)
        as_run = curve.tuned, curve.yields[0, place], curve.risks[0, place]
        for drawn, value in zip(best, as_run, strict=True):
            drawn[0, at_tuned] = value
    return Reading(curve, wanted, *best, too_risky, at_end, binding[0])


def nearness(values: Array) -> Array:
    """Return how near a value must be to stand for each answer, from the draws [draw, risk]."""
    size = np.abs(values[0])
    return np.clip(_NEAR_ERRORS * values.std(axis=0), _NEAR[0] * size, _NEAR[1] * size)


def _best(line: Points, sides: list[Array], wanted: Array) -> tuple[Points, Flags, Rows]:
    """[draw, risk]: the best point within each risk and all `sides`, and which of them binds.

    Where no point is within them, it gives the one that comes nearest, and a flag.
    """
    over = (line.risks[:, None, :] - wanted[:, None]) / np.maximum(wanted[:, None], 0.01)
    misses = np.stack([over, *(np.broadcast_to(each[:, None, :], over.shape) for each in sides)])
    worst = misses.max(axis=0)
    meets = worst <= _ROUNDING
    too_risky = np.asarray(~meets.any(axis=-1))
    here = np.where(meets, line.yields[:, None, :], -np.inf).argmax(axis=-1)
    here = np.where(too_risky, worst.argmin(axis=-1), here)

    def at(places: Array) -> Points:
        picked = (np.take_along_axis(each, places, axis=1) for each in (line.yields, line.risks))
        return Points(line.values[places], *picked)

    def missed_at(places: Array) -> Array:
        return np.take_along_axis(misses, places[None, :, :, None], axis=-1)[..., 0]

    # A neighbour that yields more must miss something, so the best lies part of the way to it.
    before, after = np.maximum(here - 1, 0), np.minimum(here + 1, len(line.values) - 1)
    there = np.where(at(before).yields > at(after).yields, before, after)
    near, far, inside, outside = at(here), at(there), missed_at(here), missed_at(there)
    goes_on, crosses = (far.yields > near.yields) & ~too_risky, outside > _ROUNDING
    crosses &= goes_on
    shares = np.where(crosses, inside / np.where(crosses, inside - outside, 1.0), np.inf)
    share = np.where(goes_on, shares.min(axis=0), 0.0).clip(0, 1)
    just_met = np.where(inside.max(axis=0) >= -_JUST_MET, inside.argmax(axis=0), -1)
    binding = np.where(too_risky, -1, np.where(goes_on, shares.argmin(axis=0), just_met))
    between = (a + share * (b - a) for a, b in zip(near, far, strict=True))
    return Points(*between), too_risky, binding


def yields_of(reading: Reading) -> list[Interval]:
    """One for each risk, and NaN where that is not reached."""
    found = _intervals(reading.least, reading.yields, reading.reached, reading.curve.replicates)
    return [each._replace(lower=0.0) if each.lower < 0 else each for each in found]


def gaps_between(a: Reading, b: Reading) -> list[Interval]:
    """The yield of `a` minus that of `b`. Each draw finds both settings afresh."""
    least, most = a.least - b.yields, a.yields - b.least
    if np.array_equal(a.yields, b.yields):  # however little is known of twins, they are alike
        least = most = a.yields - b.yields
    found = _intervals(least, most, a.reached & b.reached, a.curve.replicates)
    # Widening must not imply a yield below 0.
    ends = zip(found, -b.yields.max(axis=0), a.yields.max(axis=0), strict=True)
    return [Interval(*np.clip(gap, floor, ceiling).tolist()) for gap, floor, ceiling in ends]


def relative_gaps(a: Reading, b: Reading) -> list[Interval]:
    """The same gaps, as shares of the yield of `b`. An upper limit may be infinite."""
    with np.errstate(all="ignore"):
        least, most = a.least / b.yields - 1, np.fmin(a.yields / b.least - 1, 1e300)
    known = a.reached & b.reached & (b.yields[0] > 0)
    found = _intervals(least, most, known, a.curve.replicates)
    return [Interval(m, max(low, -1.0), np.inf if high > 1e200 else high) for m, low, high in found]


def _intervals(least: Array, most: Array, reached: Flags, replicates: int) -> list[Interval]:
    """Percentiles of the draws, widened as Student's t widens an interval from few replicates."""
    mean = np.where(reached, most[0], np.nan)
    widening = t_quantile(replicates) / ndtri(1 - _TAIL)
    widening *= np.sqrt((replicates + 1) / max(replicates - 1, 1))
    lower = mean - widening * np.maximum(mean - np.quantile(least[1:], _TAIL, axis=0), 0)
    upper = mean + widening * np.maximum(np.quantile(most[1:], 1 - _TAIL, axis=0) - mean, 0)
    return [Interval(*each) for each in np.column_stack([mean, lower, upper]).tolist()]
