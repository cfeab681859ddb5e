"""When a fishery counts as closed. No multiple of a limit near 0 would ever reopen it.

A small limit is not a closure, or a depleted stock would lose its limit on change. A closure is a
limit of 0, or one that the procedure cut to almost nothing at a stroke.
"""

import numpy as np

from steepwise.arrays import Array, Flags
from steepwise.stages.rule import Situation

#: A choice: advice closes the fishery if it is this share of the last open limit, or less.
CLOSED = 0.05
#: A choice: a past catch of this share of the one before it, or less, is a token that stands for 0.
_TOKEN = 0.001


def open_limit(now: Situation) -> Array:
    """The last limit that was no closure. Before any advice, the catches stand in for limits."""
    if now.open_limit is not None:
        return now.open_limit
    last_open = np.zeros(len(now.data))
    for catch in (*now.data.catch.T, now.last_limit):
        last_open = np.where(catch > _TOKEN * last_open, catch, last_open)
    return last_open


def open_limit_after(now: Situation, limit: Array) -> Array:
    """What `open_limit` will be once this limit has been advised."""
    before = open_limit(now)
    return np.where(limit > CLOSED * before, limit, before)


def is_closed(now: Situation) -> Flags:
    return now.last_limit <= CLOSED * open_limit(now)


def last_limit_times(now: Situation, factor: Array) -> Array:
    """To reopen a closed fishery, the factor applies to the last limit before the closure.

    A limit near 0 that the rule wants to cut further is cut, so closures are no floor.
    """
    reopens = (now.last_limit == 0) | (is_closed(now) & (factor > 1))
    return np.where(reopens, open_limit(now), now.last_limit) * np.maximum(factor, 0.0)
