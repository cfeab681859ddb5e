"""From a catch limit to the catch that the fleet attempts."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from steepwise.arrays import Array, filled
from steepwise.errors import InputError
from steepwise.marker import hookimpl
from steepwise.stages.calling import Step, blaming, require_amounts
from steepwise.stages.implementation_model import ImplementationModel, Quota


@dataclass(frozen=True)
class Implementation:
    """Before any procedure starts, the fleet tries to take exactly the `interim_catches`."""

    steps: tuple[Step, ...]
    interim_catches: tuple[float, ...] = ()


def attempted_catch(
    steps: Iterable[Step], quota: Quota, memories: Mapping[Step, dict[str, Any]]
) -> Array:
    attempted = quota.attempted
    for step in steps:
        own = replace(
            quota,
            limit=quota.limit.copy(),
            attempted=attempted.copy(),
            last_catch=quota.last_catch.copy(),
            last_ssb=quota.last_ssb.copy(),
            memory=memories[step],
            random=quota.random.of(step.stream),
        )
        with blaming(step.who):
            attempted = filled(step(own), len(quota.limit))
        require_amounts(step.who, attempted, "a catch")
    return attempted


def implementation_error(quota: Quota, cv: float = 0.0, bias: float = 1.0) -> Array:
    if cv < 0 or bias <= 0:
        raise InputError("cv must be 0 or more, and bias above 0.")
    return quota.attempted * (bias * quota.random.lognormal("implementation", cv))


@hookimpl
def steepwise_implementation_models() -> list[ImplementationModel]:
    about = "The limit times a bias, and a lognormal error of mean 1"
    return [ImplementationModel("implementation_error", implementation_error, description=about)]
