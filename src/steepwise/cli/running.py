"""check and run."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

import steepwise
from steepwise.cli import options
from steepwise.cli.output import duration, format_value, print_json, say


def check(
    scenario: options.ScenarioFile, plugin: options.Plugins = None, json: options.Json = False
) -> None:
    """Validate a scenario, and say what will run, how long and how large."""
    plan = steepwise.check(scenario, plugins=plugin or ())
    if json:
        print_json(plan)
        return
    say(f"{plan['name'] or scenario} is valid.")
    for model in plan["operating_models"]:
        role = f"weight {model['weight']:.3g}" if model["weight"] else "robustness test"
        grid = "; ".join(
            f"{name} = {', '.join(map(format_value, values))}"
            for name, values in model["grid"].items()
        )
        say(f"  operating model {model['name']} ({role}): {grid}; sigma_r {model['sigma_r']}")
    for name, values in () if plan["operating_models"] else plan["grid"].items():
        say(f"  {name}: {', '.join(map(str, values))}")
    for name in plan["drawn"]:
        say(f"  {name}: drawn from a prior")
    say(f"  procedures: {', '.join(plan['procedures'])}")
    years = "  history {} to {}, projection {} to {}".format(*plan["history"], *plan["projection"])
    say(years if plan["operating_models"] else f"{years}, sigma_r {plan['sigma_r']}")
    say(
        f"{plan['cells']:,} true states x {len(plan['procedures'])} procedures x "
        f"{plan['replicates']:,} replicates, with {plan['fits']:,} model fits."
    )
    say(
        f"Expect roughly {duration(plan['cpu_seconds'])} of CPU, shared among the jobs, and up to "
        f"{plan['disk_bytes'] / 1e6:,.1f} MB of results."
    )


def run(
    scenario: options.ScenarioFile,
    out: Annotated[Path | None, Option(metavar="DIR", help="[default: results/<scenario>]")] = None,
    jobs: options.Jobs = None,
    replicates: options.Replicates = None,
    scheduler: options.Scheduler = None,
    overwrite: options.Overwrite = False,
    extend: Annotated[
        bool, Option("--extend", help="Add to the finished run, and simulate only what is new.")
    ] = False,
    report: Annotated[bool, Option(help="Write report.html.")] = True,
    plugin: options.Plugins = None,
    details: options.Details = False,
    json: options.Json = False,
) -> None:
    """Simulate a scenario, and compare its procedures.

    Writes results.nc, report.html and tables as CSV. If it is interrupted, the same command goes on
    from where it stopped.
    """
    from steepwise.cli.findings import print_findings, warnings_shown
    from steepwise.cli.settling import command_to_settle
    from steepwise.engine.workers.dispatch import Workers
    from steepwise.report.records import findings_record
    from steepwise.results.trouble import describe_failures, failed_histories
    from steepwise.running import run_into
    from steepwise.scenario.context import Context
    from steepwise.simulation import Destination

    context = Context(scenario, plugin or ()).with_replicates(replicates)
    folder = out or Path("results") / scenario.stem
    try:
        found = run_into(
            Destination(folder, overwrite, extend),
            context,
            Workers(jobs, scheduler),
            report,
            progress=True,
            to_show=lambda found: "" if json else warnings_shown(found, details),
        )
    except KeyboardInterrupt:
        say("Interrupted. Finished work is kept: run the same command again to go on.", err=True)
        raise typer.Exit(130) from None
    with found.run:
        failures = [*describe_failures(found.run), *found.metric_failures]
        empty = failed_histories(found.run)
        if json:
            print_json({**findings_record(found), "folder": folder, "failures": failures + empty})
        else:
            print_findings(found, details)
            if command := command_to_settle(found, folder, jobs, plugin):
                say(command)
            ways = [f"open {folder / 'report.html'}"] if report else []
            ways += [] if details else [f'run steepwise show "{folder}" --details']
            say(f"Wrote {folder}." + (f" For more, {' or '.join(ways)}." if ways else ""))
    if failures:
        say("Error: A plugin failed, as described above. The rest of the run was kept.", err=True)
    if empty:
        say("Error: Some histories failed, as described above. The rest was kept.", err=True)
    if failures or empty:
        raise typer.Exit(1)
