"""The options that give a stock-recruit form's shape parameters."""

from typing import Annotated, Any

from typer import Option

from steepwise.cli import options
from steepwise.errors import InputError

Shapes = Annotated[
    list[str] | None,
    Option(metavar="NAME=VALUE", help="Any shape parameter of the form. May be repeated."),
]


def shape_from(n: float | None, pairs: list[str] | None) -> dict[str, Any]:
    """Gather the values of --n and --shape."""
    shape = options.settings_of(pairs, "--shape")
    for name, value in shape.items():
        if type(value) not in (int, float):
            raise InputError(f"--shape {name} must be a number, not '{value}'.")
    if n is not None and "n" in shape:
        raise InputError("n is given by both --n and --shape. Remove one.")
    return options.shape_of(n) | {name: float(value) for name, value in shape.items()}
