"""Shares the first assessment, which is the dearest, wherever it would be the same.

Before management starts every procedure has seen the same data, and real data are the same in
every chunk too.
"""

import hashlib
import itertools
import pickle
import threading
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

from steepwise.management.procedure import Member, Procedure
from steepwise.stages.assessment import Assumptions, Estimate
from steepwise.stages.copies import own_copy
from steepwise.stages.observations import Observations


class _Latest(threading.local):
    """Each model's last first fit, with a digest of what it was given.

    An estimate's `catch_at` works in its own arrays, so no two threads may hold the same one.
    """

    def __init__(self) -> None:
        self.fits: WeakKeyDictionary[Member, tuple[bytes, Estimate]] = WeakKeyDictionary()


_LATEST = _Latest()


def sharing_first_fits(procedure: Procedure) -> Procedure:
    """For one batch, given the first procedure that has its assessment and lag."""
    assessment, calls = procedure.assessment, itertools.count()
    assert assessment is not None

    def assess(data: Observations, assumed: Assumptions, *more: Any, **settings: Any) -> Estimate:
        if (place := next(calls)) >= procedure.fits:
            return assessment.assess(data, assumed, *more, **settings)
        member, values = procedure.members[place], {"h": assumed.h, "M": assumed.M, **assumed.shape}
        given = data, [values[name] for name in member.known]
        digest, latest = hashlib.sha256(pickle.dumps(given)).digest(), _LATEST.fits.get(member)
        if latest is None or latest[0] != digest:
            latest = digest, assessment.assess(data, assumed, *more, **settings)
            _LATEST.fits[member] = latest
        return own_copy(latest[1])

    return replace(procedure, assessment=replace(assessment, assess=assess))
