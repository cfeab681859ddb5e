"""The `steepwise` command. Command modules import the numerical stack only when they run."""

import atexit
import gc
import io
import sys
import warnings
from typing import Annotated, Any

import typer

from steepwise.cli import fitting, prior, results, running, starting, stock, studies
from steepwise.cli.output import say
from steepwise.errors import InputError, PluginError, SteepwiseError, SteepwiseWarning
from steepwise.version import __version__

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

_priors = typer.Typer(
    no_args_is_help=True, rich_markup_mode=None, help="Show or build a prior on h or M."
)
app.add_typer(_priors, name="prior")
for _group, _module, _commands in (
    (app, starting, "new plugins"),
    (app, running, "check run"),
    (app, results, "show compare report"),
    (app, stock, "refpoints implies"),
    (app, fitting, "fit profile advise fit_srr"),
    (app, studies, "tune estimability"),
    (_priors, prior, "show fit meta life_history product mortality"),
):
    for _name in _commands.split():
        _group.command()(getattr(_module, _name))


def _print_version(asked: bool) -> None:
    if asked:
        say(f"steepwise {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Closed-loop fisheries simulation: what fixing steepness costs against estimating it."""


def main(arguments: list[str] | None = None) -> None:
    """Exit with 2 for a mistake in the input, and 1 for a run that could not be completed."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a Windows pipe is not UTF-8
    gc.set_threshold(200_000)  # the imports to come make many objects, and little garbage
    atexit.register(gc.freeze)  # nor is there any need to sweep them all up on the way out
    said: set[str] = set()
    show_other = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *rest: Any, **named: Any) -> None:
        if not issubclass(category, SteepwiseWarning):
            show_other(message, category, *rest, **named)
        elif str(message) not in said:
            said.add(str(message))
            say(f"Warning: {message}", err=True)

    with warnings.catch_warnings():
        warnings.simplefilter("always", SteepwiseWarning)
        warnings.showwarning = show  # type: ignore[assignment]
        try:
            app(arguments, prog_name="steepwise")
        except SteepwiseError as error:
            say(f"Error: {error}", err=True)
            sys.exit(2 if isinstance(error, InputError | PluginError) else 1)
