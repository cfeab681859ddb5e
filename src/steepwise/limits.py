"""Limits on size, far above real use. Past one, a mistake is likelier than a need."""

import sys
from collections.abc import Mapping
from typing import Any

from steepwise.errors import InputError

LIMITS = {
    "ages": 300,
    "years": 1000,
    "indices": 200,
    "true states": 10_000,
    "operating models": 500,
    "replicates": 1_000_000,
    "procedures": 200,
    "models to average": 100,
    "MB in a table or scenario, unzipped": 50,
    "MB in a Stock Synthesis report, unzipped": 500,
}
_DEEPEST = 100


def within_limit(what: str, amount: float, place: str = "") -> None:
    if amount > LIMITS[what]:
        raise InputError(
            f"{place}{': ' if place else ''}The limit is {LIMITS[what]:,} {what}, and this has "
            f"{'more' if what.startswith('MB') else f'{amount:,}'}. Check it, or make it smaller."
        )


def too_deep(place: str) -> InputError:
    return InputError(
        f"{place} has lists or tables nested more than {_DEEPEST} deep. Check its brackets and its "
        "dotted keys."
    )


def require_manageable(settings: Any, place: str) -> None:
    """Refuse settings that nest too deeply to walk, or hold a number too large for a float."""

    def check(value: Any, keys: tuple[str, ...], depth: int) -> None:
        if depth > _DEEPEST:
            raise too_deep(place)
        if isinstance(value, Mapping):
            for key, item in value.items():
                check(item, (*keys, str(key)), depth + 1 + str(key).count("."))
        elif isinstance(value, list | tuple):
            for item in value:
                check(item, keys, depth + 1)
        elif isinstance(value, int) and abs(value) > sys.float_info.max:
            raise InputError(f"{place}: {'.'.join(keys)} has over 300 digits. Check that number.")

    check(settings, (), 0)
