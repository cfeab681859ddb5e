"""Copies for a component to work in, so that nothing that it changes reaches anything else."""

from copy import copy
from dataclasses import is_dataclass
from typing import Any, TypeVar

import numpy as np

from steepwise.biology.population import Population
from steepwise.biology.srr import SRR
from steepwise.priors.prior import Prior

Thing = TypeVar("Thing")


def own_copy(thing: Thing) -> Thing:
    """Copy every array, list, set, dictionary and record in `thing`.

    Unlike `deepcopy` it keeps forms, priors and other objects as they are. Those are known by
    their identity, and a plugin's own may hold something that cannot be copied.
    """
    return _copied(thing, {})


def _copied(thing: Any, copies: dict[int, Any]) -> Any:
    """What was one array under two names stays one array, as a population needs."""
    if thing is None or isinstance(thing, str | int | float | type | SRR | Prior):
        return thing
    if id(thing) in copies:
        return copies[id(thing)]
    twin: Any = thing
    if isinstance(thing, np.ndarray):
        twin = thing.copy(order="K")
    elif isinstance(thing, tuple):
        parts = [_copied(part, copies) for part in thing]
        twin = thing._make(parts) if hasattr(thing, "_make") else tuple(parts)
    elif isinstance(thing, set):
        twin = copy(thing)
    elif isinstance(thing, list | dict):
        twin = copies[id(thing)] = copy(thing)
        for key, part in thing.items() if isinstance(thing, dict) else enumerate(thing):
            twin[key] = _copied(part, copies)
    elif (is_dataclass(thing) or isinstance(thing, Population)) and hasattr(thing, "__dict__"):
        twin = copies[id(thing)] = object.__new__(type(thing))
        vars(twin).update({name: _copied(part, copies) for name, part in vars(thing).items()})
    copies[id(thing)] = twin
    return twin
