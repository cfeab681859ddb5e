"""Checks on a rule's settings."""

import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from steepwise.arrays import Rows
from steepwise.errors import InputError
from steepwise.stages.rule import Situation


def require(holds: bool, name: str, value: object, wanted: str) -> None:
    if not holds:
        raise InputError(f"{name} = {value!r} must be {wanted}.")


def are_numbers(values: Any) -> bool:
    """Whether this is a list of finite numbers."""
    return np.ndim(np.asarray(values, dtype=object)) == 1 and all(
        isinstance(value, int | float | np.number)
        and not isinstance(value, bool)
        and math.isfinite(value)
        for value in values
    )


def with_defaults(
    component: Callable[..., Any], settings: Mapping[str, Any], skip: int = 1
) -> dict[str, Any]:
    """Add the defaults of a component's arguments, after the first `skip`."""
    parameters = list(inspect.signature(component).parameters.values())[skip:]
    return {parameter.name: parameter.default for parameter in parameters} | dict(settings)


def known_at_first(now: Situation) -> Rows:
    """The positions of the years that had been reported when management began."""
    return np.flatnonzero(now.data.years < now.first_year - now.data.lag)


def span_of_years(now: Situation, name: str, span: Any) -> Rows:
    """The positions of the years `[first, last]`, which must be known from the start."""
    is_pair = are_numbers(span) and len(span) == 2 and not np.mod(span, 1).any()
    require(is_pair, name, span, "a first and a last year, such as [1990, 2005]")
    known = now.data.years[known_at_first(now)]
    require(
        known[0] <= span[0] <= span[1] <= known[-1],
        name,
        span,
        f"in order, and within the years reported when management begins, {known[0]} to "
        f"{known[-1]}",
    )
    return np.flatnonzero((now.data.years >= span[0]) & (now.data.years <= span[1]))
