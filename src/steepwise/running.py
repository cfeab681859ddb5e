"""Runs a scenario into its results, its summary and its report."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from steepwise.analysis.findings import Findings, find
from steepwise.engine.workers.dispatch import Workers
from steepwise.errors import InputError
from steepwise.report.csv_files import summary_table, write_csv
from steepwise.report.frames import saved_tables
from steepwise.report.publishing import write_page
from steepwise.scenario.context import Context
from steepwise.scenario.loading import ScenarioLike
from steepwise.simulation import Destination, simulate
from steepwise.studies.tracing import find_values


def run(
    scenario: ScenarioLike,
    *,
    out: str | Path | None = None,
    jobs: int | None = None,
    replicates: int | None = None,
    scheduler: str | None = None,
    plugins: Iterable[Any] = (),
    overwrite: bool = False,
    extend: bool = False,
    report: bool = True,
    progress: bool = True,
) -> xr.Dataset:
    """Simulate a scenario, given as a path, a `Scenario` or a dict, and return the results.

    With `out`, that folder gets results.nc, its CSV tables and, if `report`, report.html, and the
    same call goes on from an interrupted run. With `extend`, the scenario may add replicates,
    procedures, traced values or operating models to the finished run there, or change its
    [metrics], and only what is new is simulated. `jobs` defaults to every core. If a plugin fails,
    the rest of the run is kept, a warning says so, and the variable `failed` marks where.
    """
    context = Context(scenario, plugins).with_replicates(replicates)
    workers = Workers(jobs, scheduler)
    if out is not None:
        return run_into(
            Destination(Path(out), overwrite, extend), context, workers, report, progress
        ).run
    if extend:
        raise InputError("extend=True needs the folder of the finished run. Give it with out=...")
    search = partial(find_values, plugins=context.registry, progress=progress)
    return simulate(context, workers, progress=progress, search=search)


def run_into(
    out: Destination,
    context: Context,
    workers: Workers,
    report: bool,
    progress: bool,
    to_show: Callable[[Findings], str] = lambda found: "",
) -> Findings:
    """`to_show` gives the text that the caller will print, whose warnings are not given twice."""
    found: list[Findings] = []

    def publish(results: xr.Dataset, folder: Path) -> str:
        found.append(find(results, plugins=context.registry))
        write_csv(summary_table(found[0]), folder / "summary.csv")
        for name, table in saved_tables(found[0]).items():
            write_csv(table, folder / f"{name}.csv")
        if report:
            write_page(found[0], folder / "report.html")
        return to_show(found[0])

    context.registry.components("metric")  # a broken one is found now, not after the run
    search = partial(find_values, plugins=context.registry, progress=progress)
    simulate(context, workers, out=out, progress=progress, publish=publish, search=search)
    return found[0]
