"""new and plugins, which come before a run."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import steepwise
from steepwise.cli import options
from steepwise.cli.output import print_json, print_records, say


def new(
    folder: Annotated[Path, Argument(metavar="DIR", help="Where to put it.")],
    example: Annotated[str, Option(metavar="NAME", help="Which example to copy.")] = "albacore",
    from_file: Annotated[
        Path | None,
        Option(
            "--from",
            metavar="FILE",
            help="Your own stock: a Report.sso, an ASAP file, or the folder or the index file of "
            "a Lowestoft set.",
        ),
    ] = None,
    rules: Annotated[
        str | None,
        Option(
            metavar="COUNCIL",
            help="With --from, whose rule, limit and risk to use: ices, pacific-rockfish, "
            "pacific-flatfish, pacific, north-pacific, gulf or iccat.",
        ),
    ] = None,
    plugin: Annotated[
        str | None,
        Option(
            metavar="KIND",
            help="Write a plugin's package instead: srr, prior, rule, assessment, observation, "
            "implementation or metric.",
        ),
    ] = None,
) -> None:
    """Put a scenario in a folder: an example, or one for your own stock. Or start a plugin."""
    path = steepwise.new(folder, example, from_file=from_file, rules=rules, plugin=plugin)
    if plugin is None:
        say(f"Wrote {path}. Run it with: steepwise run {_quoted(path)}")
    else:
        package = _quoted(folder.absolute())
        say(f"Wrote {path}, with its test. Install it with: pip install -e {package}")


def _quoted(path: Path) -> str:
    return f'"{path}"' if " " in str(path) else str(path)


def plugins(
    check: Annotated[bool, Option("--check", help="Test each one's contract.")] = False,
    plugin: options.Plugins = None,
    json: options.Json = False,
) -> None:
    """List the components of every kind, built in or from plugins."""
    rows = steepwise.list_plugins(check=check, plugins=plugin or ())
    last = {"status": "Check", "problem": ""} if check else {"description": "Description"}
    if json:
        print_json(rows)
    else:
        print_records(rows, {"kind": "Kind", "name": "Name", "origin": "Origin", **last})
    if failed := [row for row in rows if row.get("status") == "failed"]:
        raise steepwise.PluginError(" ".join(row["problem"] for row in failed))
