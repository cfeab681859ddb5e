"""A harvest rule, and what it has to go on."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from steepwise.arrays import Array, Flags
from steepwise.stages.assessment import Estimate
from steepwise.stages.calling import KINDS_OF_DATA, require_among
from steepwise.stages.observations import Observations
from steepwise.stages.streams import Streams


@dataclass(frozen=True, eq=False, kw_only=True)
class Situation:
    """`last_limit` is the catch limit in force, or at first the last catch of the history.

    `first_year` is that of the procedure's first advice, so it comes after any interim catches.
    The rule gets its `memory` back at its next advice. `open_limit` is the last limit that was no
    closure, and is None before the first advice.
    """

    year: int
    first_year: int
    data: Observations
    last_limit: Array
    assessed: Estimate | None = None
    memory: dict[str, Any] = field(default_factory=dict)
    random: Streams = field(default_factory=Streams)
    open_limit: Array | None = None

    @property
    def estimate(self) -> Estimate:
        if self.assessed is None:
            raise ValueError("it needs an assessment, and the procedure has none")
        return self.assessed


@dataclass(frozen=True, eq=False)
class HarvestRule:
    """`advise(situation, **settings)` returns the catch limit of each replicate.

    Its keyword arguments are the settings that a scenario may give. `reads` says which of
    "catches", "indices" and "ages" it takes from the data; None means that it may take any.
    `below_trigger(situation, **settings)` says in which replicates it is cutting its fishing, and
    raises `InputError` if those settings give it no trigger. If it `follows_index`, it has the
    setting `index`, which is given the names of indices that go on unless the scenario names some.
    `check(keys, data)` is called before a run with the procedure's table. It raises `InputError`,
    or yields a clause for each key that will have no effect.
    """

    name: str
    advise: Callable[..., Array]
    _: KW_ONLY
    needs_assessment: bool = True
    reads: tuple[str, ...] | None = None
    below_trigger: Callable[..., Flags] | None = None
    follows_index: bool = False
    check: Callable[[Mapping[str, Any], Observations], Iterable[str] | None] | None = None
    description: str = ""

    def __post_init__(self) -> None:
        require_among("reads", self.reads, KINDS_OF_DATA)
