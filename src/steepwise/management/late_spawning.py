"""Advice for a stock that is fished before it spawns, whose SSB then depends on that advice."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from steepwise.arrays import Array, Rows
from steepwise.biology.model import F_SEARCH_LIMIT
from steepwise.biology.solvers import find_root
from steepwise.stages.assessment import Estimate

_TOLERANCE = 1e-10
#: Far above the search's error, and far below anything that matters to a fishery.
_MARGIN = 1e-7


def under_f(estimate: Estimate, f: Array) -> Estimate:
    """The estimate with its SSB, and that SSB's interval, as they would be under this F."""
    change = estimate.needs("ssb_change_at")
    multiple, intervals = change(f), dict(estimate.intervals)
    if "ssb" in intervals:
        intervals["ssb"] = intervals["ssb"][0] * multiple, intervals["ssb"][1] * multiple
    return replace(
        estimate,
        ssb=estimate.ssb * multiple,
        intervals=intervals,
        ssb_change_at=lambda other: change(other) / multiple,
    )


def consistent_f(estimate: Estimate, wanted_at: Callable[[Array], Array]) -> Array:
    """The F whose catch is `wanted_at(F)`, or the most that is searched if none is enough."""
    size = len(estimate.ssb)

    def shortfall(some_f: Array, rows: Rows) -> Array:
        f = np.zeros(size)
        f[rows] = some_f
        return (wanted_at(f) - estimate.catch_at(f))[rows]

    f = find_root(shortfall, 0.0, F_SEARCH_LIMIT, size, tolerance=_TOLERANCE)
    return np.nan_to_num(f, nan=F_SEARCH_LIMIT)


def settled(estimate: Estimate, rule: Callable[[Estimate], Array]) -> tuple[Estimate, Array]:
    """The estimate under the F that the rule then advises, and the most catch that it allows.

    A rule that stops fishing below a limit may have no such F: its catch would take SSB below the
    limit, and no catch would leave it above. The most is then the catch that leaves SSB just
    above the limit. Otherwise it is infinite, and the rule's own advice stands.
    """
    f = consistent_f(estimate, lambda f: rule(under_f(estimate, f)))
    agrees = np.isclose(rule(under_f(estimate, f)), estimate.catch_at(f), rtol=_MARGIN, atol=0)
    at_step = ~agrees & (f < F_SEARCH_LIMIT)
    f = np.where(at_step, f * (1 - _MARGIN), f)
    return under_f(estimate, f), np.where(at_step, estimate.catch_at(f), np.inf)


def under_limit(estimate: Estimate, limit: Array) -> Estimate:
    """The estimate with the SSB that this catch limit would leave."""
    if estimate.ssb_change_at is None:
        return estimate
    return under_f(estimate, consistent_f(estimate, lambda f: limit))
