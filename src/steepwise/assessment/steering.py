"""Keeps a search inside the valley of good fits when the stock has been fished hard.

On known catches such a stock is unstable: an error in its size grows every year. The good fits
then lie in a thin, curved valley, which any straight step leaves at once. So after a step, the
stock's scale is moved until SSB in the most sensitive year is what the step foresaw.
"""

from dataclasses import dataclass

import numpy as np

from steepwise.arrays import Array, Rows
from steepwise.assessment.problem import Problem

_MOST_PASSES = 9


@dataclass(frozen=True, eq=False)
class Aim:
    """`slope` is d ln SSB / d ln scale in `year`, and `tolerance` a share of `ssb`."""

    year: Rows
    ssb: Array
    slope: Array
    tolerance: Array


def scale_shift(problem: Problem, theta: Array, rows: Rows, aim: Aim) -> Array:
    """What to add to ln(unfished biomass), by secants: SSB is nearly linear in it until a crash."""
    count = len(theta)
    shift, slope = np.zeros(count), np.maximum(aim.slope, 1.0)
    low, high = np.full(count, -np.inf), np.full(count, np.inf)
    before, missed, active = np.zeros(count), np.full(count, np.nan), np.arange(count)
    with np.errstate(all="ignore"):
        for _ in range(_MOST_PASSES):
            here, year = shift[active], aim.year[active]
            shifted = theta[active] + here[:, None] * np.eye(1, theta.shape[1])
            population = problem.live(shifted, rows[active], int(year.max()) + 1)[1]
            miss = np.nan_to_num(population.ssb[year, np.arange(len(active))] / aim.ssb[active]) - 1
            crashed = miss < -0.9
            low[active[miss < 0]], high[active[miss > 0]] = here[miss < 0], here[miss > 0]
            secant = (miss - missed[active]) / (here - before[active])
            slope[active] = np.where((secant > 0) & ~crashed, secant, slope[active])
            before[active], missed[active] = here, np.where(crashed, np.nan, miss)
            new = np.where(
                crashed, here + 2 * np.abs(here) + 2 / slope[active], here - miss / slope[active]
            )
            inside = (low[active] < new) & (new < high[active])
            new = np.where(inside, new, (low[active] + high[active]) / 2)
            unsettled = (np.abs(miss) > aim.tolerance[active]) & np.isfinite(new)
            active = active[unsettled]
            shift[active] = np.clip(new[unsettled], -0.5, 0.5)
            if not active.size:
                break
    return shift
