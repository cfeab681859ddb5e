"""Errors and warnings, worded for the person who must act on them."""

import difflib
import sys
import warnings
from collections.abc import Iterable


class SteepwiseError(Exception):
    """A problem whose message is all that a user needs; commands show it with no traceback."""


class InputError(SteepwiseError, ValueError):
    """A mistake in a file or an argument. The message names the place, the value and the fix."""


class PluginError(SteepwiseError):
    """A plugin raised, returned a value that is not a number, or broke its contract."""


class SteepwiseWarning(UserWarning):
    """Something runs as asked, but the user should know about it."""


def warn(message: str) -> None:
    warnings.warn(message, SteepwiseWarning, stacklevel=3)


def notify(message: str) -> None:
    """Progress and other remarks go to standard error, clear of any results."""
    print(message, file=sys.stderr, flush=True)


def suggest(name: str, choices: Iterable[str]) -> str:
    """The sentences that follow an unknown name: the nearest choice, then all of them."""
    known = {choice.lower(): choice for choice in sorted(choices)}
    if not known:
        return "Nothing can be given here."
    nearest = difflib.get_close_matches(name.lower(), known, n=1)
    guess = f"Did you mean '{known[nearest[0]]}'? " if nearest else ""
    return f"{guess}The choices are: {', '.join(known.values())}."
