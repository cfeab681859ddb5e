"""How the loop calls a component: with its settings, and blaming it for what goes wrong."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from steepwise.arrays import Array, Flags
from steepwise.biology.solvers import UnsettledError
from steepwise.errors import PluginError, suggest
from steepwise.stages.copies import own_copy

KINDS_OF_DATA = ("catches", "indices", "ages")


@dataclass(frozen=True, eq=False)
class Step:
    """One use of an observation or implementation model. `who` names it in a message."""

    who: str
    function: Callable[..., Any]
    settings: Mapping[str, Any]
    #: The owner of its random numbers. Those that every run applies have none.
    stream: str = ""

    def __call__(self, given: Any) -> Any:
        """Apply it. A model that a scenario lists gets its settings afresh each time."""
        return self.function(given, **(own_copy(self.settings) if self.stream else self.settings))


@contextmanager
def blaming(who: str) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):
            yield
    except (PluginError, UnsettledError, MemoryError):
        raise
    except Exception as error:
        raise PluginError(f"{who} raised {type(error).__name__}: {error}") from error


def require_amounts(who: str, values: Array, what: str, used: Flags | bool = True) -> None:
    if (bad := used & ~(np.isfinite(values) & (values >= 0))).any():
        found = "NaN" if np.isnan(values[bad][0]) else f"{values[bad][0]:g}"
        raise PluginError(f"{who} returned {found}, where {what} of 0 or more is needed.")


def require_among(argument: str, declared: Any, choices: tuple[str, ...]) -> None:
    """A misspelt declaration would leave a component without its data, in silence."""
    if isinstance(declared, str):
        raise ValueError(f'{argument} must be a tuple, such as ("{declared}",)')
    for word in declared or ():
        if word not in choices:
            raise ValueError(f"{argument} cannot hold '{word}'. {suggest(str(word), choices)}")


def sentences(given: Iterable[str] | str | None) -> tuple[str, ...]:
    """What a component has to say. It may give one sentence by itself."""
    return (given,) if isinstance(given, str) else tuple(map(str, given or ()))
