"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from steepwise.errors import InputError
from steepwise.limits import require_manageable, too_deep

ScenarioFile = Annotated[Path, Argument(metavar="SCENARIO", help="A scenario's TOML file.")]
ResultsFile = Annotated[Path, Argument(metavar="RESULTS", help="A results.nc, or its folder.")]
Details = Annotated[bool, Option("--details", help="Print every finding and table.")]
Json = Annotated[bool, Option("--json", help="Print JSON instead of text.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace existing output.")]
Plugins = Annotated[
    list[Path] | None,
    Option("--plugin", metavar="FILE", help="A Python plugin file. May be repeated."),
]
Jobs = Annotated[int | None, Option(metavar="N", help="Processes to use. [default: every core]")]
Replicates = Annotated[int | None, Option(metavar="N", help="In place of the scenario's.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
Procedure = Annotated[str | None, Option(metavar="NAME", help="A procedure of the scenario.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Draw it to a .png, .pdf or .svg.")]
Shape = Annotated[float | None, Option("--n", help="Shepherd's n.")]


def shape_of(n: float | None) -> dict[str, Any]:
    return {} if n is None else {"n": n}


def settings_of(pairs: list[str] | None, flag: str) -> dict[str, Any]:
    """From words such as mean=0.7. A value is read as TOML, or else as text."""
    import tomllib

    settings = {}
    for pair in pairs or []:
        key, equals, value = pair.partition("=")
        if not equals:
            raise InputError(f"{flag} takes NAME=VALUE, not '{pair}'.")
        try:
            settings[key.strip()] = tomllib.loads(f"value = {value}")["value"]
        except RecursionError:
            raise too_deep(f"{flag} {key}") from None
        except ValueError:
            settings[key.strip()] = value
    require_manageable(settings, flag)
    return settings


def grid_of(text: str | None, flag: str) -> list[float] | None:
    """From 0.3,0.5,0.7 or from FIRST:LAST:STEP."""
    if text is None:
        return None
    try:
        if ":" not in text:
            return [float(word) for word in text.split(",")]
        first, last, step = (float(word) for word in text.split(":"))
        return [
            round(first + i * step, 10)
            for i in range(min(int((last - first) / step + 1e-9) + 1, 10**5))
        ]
    except (ValueError, ZeroDivisionError, OverflowError):
        raise InputError(
            f"{flag} takes values such as 0.3,0.5,0.7 or 0.3:0.9:0.05, not '{text}'."
        ) from None


def check_outputs(overwrite: bool, *paths: Path | None) -> None:
    """Refuse before the work, not after it."""
    from steepwise.files import refuse_to_replace

    for path in filter(None, paths):
        refuse_to_replace(path, overwrite)


def draw(name: str, subject: Any, path: Path | None) -> None:
    """Save the figure `steepwise.plot.<name>`, if a path was given."""
    if path is not None:
        from steepwise import plot
        from steepwise.report.style import save_figure

        save_figure(getattr(plot, name)(subject), path)
