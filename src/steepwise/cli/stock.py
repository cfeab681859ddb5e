"""refpoints and implies."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import steepwise
from steepwise.cli import options
from steepwise.cli.output import print_json, print_records, records_of, say
from steepwise.cli.shapes import Shapes, shape_from


def refpoints(
    scenario: options.ScenarioFile, plugin: options.Plugins = None, json: options.Json = False
) -> None:
    """Reference points for each true state of a scenario."""
    from steepwise.operating.grid import NOT_RUN

    table = steepwise.refpoints(scenario, plugins=plugin or ())
    grid = [str(dim) for dim in table.feasible.dims]
    rows = [row for row in records_of(table, grid) if not row["reason"].startswith(NOT_RUN)]
    if json:
        print_json(rows)
        return
    for row in rows:
        flags = {
            "no maximum": row["no_maximum"],
            "FMSY near Fcrash": row["near_crash"],
            "impossible": row["reason"],
        }
        row["note"] = ", ".join(text for text, raised in flags.items() if raised)
    labels = {name: name for name in dict.fromkeys([*grid[:1], "srr", "h", "M", *grid])}
    names = {
        "ssb0": "SSB0",
        "ssb_msy": "SSBMSY",
        "msy": "MSY",
        "f_msy": "FMSY",
        "spr_msy": "SPRMSY",
        "f_spr40": "F40%",
        "f_01": "F0.1",
        "f_max": "Fmax",
        "f_crash": "Fcrash",
        "note": "",
    }
    print_records(rows, labels | names)


def implies(
    scenario: Annotated[
        Path | None, Argument(metavar="[SCENARIO]", help="Without one, the production model.")
    ] = None,
    h: Annotated[float | None, Option("--h", help="Steepness.")] = None,
    M: Annotated[float | None, Option("--M", "--m", help="Natural mortality, per year.")] = None,
    srr: Annotated[str | None, Option(metavar="NAME", help="[default: beverton_holt]")] = None,
    n: options.Shape = None,
    shape: Shapes = None,
    sigma_r: Annotated[float | None, Option(help="[default: the scenario's, or 0.6]")] = None,
    spr_proxy: Annotated[float, Option(help="The SPR used in place of FMSY.")] = 0.4,
    target: Annotated[float, Option(help="The biomass target, as a share of B0.")] = 0.4,
    mean_age: Annotated[float | None, Option(help="The mean age in the catch.")] = None,
    plugin: options.Plugins = None,
    json: options.Json = False,
) -> None:
    """Say what h, M and the form decide before any data are seen."""
    cells = steepwise.implies(
        scenario,
        h=h,
        M=M,
        srr=srr,
        sigma_r=sigma_r,
        spr_proxy=spr_proxy,
        target=target,
        mean_age=mean_age,
        plugins=plugin or (),
        **shape_from(n, shape),
    )
    if json:
        print_json(cells)
        return
    if len(cells) > 1:
        labels = {
            name: name
            for name in ("srr", "h", "M", *{key: None for cell in cells for key in cell["shape"]})
        }
        names = {
            "f_msy_over_m": "FMSY/M",
            "depletion_msy": "BMSY/B0",
            "spr_msy": "SPRMSY",
            "f_proxy_over_f_msy": "Fproxy/FMSY",
            "proxy_agrees": "Proxy agrees",
        }
        print_records(cells, labels | names)
        say()
    if len(cells) > 3:
        say("In words, for the first and the last. Choose another with --h, --M and --shape.\n")
    for cell in cells if len(cells) <= 3 else [cells[0], cells[-1]]:
        say("\n- ".join(cell["text"]) + "\n")
