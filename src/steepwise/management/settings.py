"""Checks on a rule's settings."""

from steepwise.errors import InputError


def require(holds: bool, name: str, value: object, wanted: str) -> None:
    if not holds:
        raise InputError(f"{name} = {value!r} must be {wanted}.")
