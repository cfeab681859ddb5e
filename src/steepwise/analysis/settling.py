"""How many replicates it would take to settle a difference that is not clear."""

import math

from steepwise.analysis.means import Interval

#: To be clear four times in five, a gap must be 2.8 standard errors. An interval spans 1.96.
_MARGIN = (2.8 / 1.96) ** 2
#: A choice: a gap that needs more than this multiple of the replicates is not worth settling.
_MOST = 100


def replicates_to_settle(gap: Interval, replicates: int) -> int | None:
    """Return about how many would make the gap clear if it is as it seems, or None if too many.

    An interval narrows with the root of the replicates. Only its side towards 0 matters.
    """
    reach = gap.mean - gap.lower if gap.mean > 0 else gap.upper - gap.mean
    if not (gap.mean and 0 < (growth := _MARGIN * (reach / gap.mean) ** 2) <= _MOST):
        return None
    step = 10 ** max(math.floor(math.log10(growth * replicates)) - 1, 0)
    return step * math.ceil(growth * replicates / step)
