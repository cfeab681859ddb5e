"""compare, show and report."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import steepwise
from steepwise.cli import options
from steepwise.cli.output import print_json, say

Weights = Annotated[
    str,
    Option(
        metavar="equal|fit", help="How the true states count: equally, or by their fit to the data."
    ),
]
Priors = Annotated[
    list[str] | None,
    Option(
        "--prior", metavar="h=PRIOR", help="Also weight true states by a prior. May be repeated."
    ),
]
Years = Annotated[
    tuple[int, int] | None, Option(metavar="FIRST LAST", help="The calendar years to judge.")
]
AtRisk = Annotated[
    float | None,
    Option(
        metavar="SHARE",
        help="Compare yields at this risk, such as 0.1. [default: the acceptable risk]",
    ),
]


def _weights(results: Any, weights: str, priors: list[str] | None, plugins: Any) -> Any:
    if not priors or weights not in ("equal", "fit"):
        return weights
    named = options.settings_of(
        [each if "=" in each else f"h={each}" for each in priors], "--prior"
    )
    return steepwise.cell_weights(results, priors=named, fit=weights == "fit", plugins=plugins)


def compare(
    results: options.ResultsFile,
    a: Annotated[str, Argument(metavar="A", help="A procedure.")],
    b: Annotated[str, Argument(metavar="B", help="The procedure to subtract from it.")],
    weights: Weights = "equal",
    prior: Priors = None,
    years: Years = None,
    at_risk: AtRisk = None,
    plugin: options.Plugins = None,
    details: options.Details = False,
    json: options.Json = False,
) -> None:
    """Paired differences between two procedures of a finished run."""
    _show(results, (a, b), weights, prior, years, at_risk, plugin, details, json)


def show(
    results: options.ResultsFile,
    weights: Weights = "equal",
    prior: Priors = None,
    years: Years = None,
    at_risk: AtRisk = None,
    plugin: options.Plugins = None,
    details: options.Details = False,
    json: options.Json = False,
) -> None:
    """Print the answer of a finished run again."""
    _show(results, None, weights, prior, years, at_risk, plugin, details, json)


def _show(
    results: Path,
    pair: tuple[str, str] | None,
    weights: str,
    prior: list[str] | None,
    years: tuple[int, int] | None,
    at_risk: float | None,
    plugin: list[Path] | None,
    details: bool,
    json: bool,
) -> None:
    from steepwise.analysis.findings import find
    from steepwise.cli.findings import print_findings
    from steepwise.cli.settling import command_to_settle
    from steepwise.report.records import findings_record

    with steepwise.open_results(results) as opened:
        by_cell = _weights(opened, weights, prior, plugin or ())
        found = find(
            opened, pair=pair, weights=by_cell, at_risk=at_risk, years=years, plugins=plugin or ()
        )
        if json:
            print_json(findings_record(found))
            return
        print_findings(found, details)
        folder = results if results.is_dir() else results.parent
        if command := command_to_settle(found, folder, None, plugin):
            say(command)
        if not details:
            say("For more, add --details.")


def report(
    results: options.ResultsFile,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="[default: report.html beside the results]")
    ] = None,
    pair: Annotated[
        tuple[str, str] | None, Option(metavar="A B", help="The procedures to compare.")
    ] = None,
    weights: Weights = "equal",
    prior: Priors = None,
    years: Years = None,
    at_risk: AtRisk = None,
    overwrite: options.Overwrite = False,
    plugin: options.Plugins = None,
) -> None:
    """Write the report of a finished run again."""
    beside = (results if results.is_dir() else results.parent) / "report.html"
    path = beside if out is None else out / "report.html" if out.is_dir() or not out.suffix else out
    with steepwise.open_results(results) as opened:
        by_cell = _weights(opened, weights, prior, plugin or ())
        # The report beside the results is made from them, so writing it again loses nothing.
        replace = overwrite or out is None
        sentences = steepwise.write_report(
            opened,
            path,
            pair=pair,
            weights=by_cell,
            at_risk=at_risk,
            overwrite=replace,
            years=years,
            plugins=plugin or (),
        )
    say("\n".join([*sentences, f"Wrote {path}"]))
