"""Runs a scenario into a folder, going on from any pieces that are already there."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import xarray as xr

from steepwise.engine.fingerprint import fingerprint
from steepwise.engine.naming import Names
from steepwise.engine.pilots import with_pilots
from steepwise.engine.plan import Plan
from steepwise.engine.planning import build_plan
from steepwise.engine.workers.dispatch import Workers
from steepwise.errors import InputError
from steepwise.files import keep_open_files_from_children, scratch_folder, whole_file
from steepwise.plugins.registry import package_versions
from steepwise.results.extending import describe
from steepwise.results.folder import open_store
from steepwise.results.frame import check_judging
from steepwise.results.pieces import Pieces
from steepwise.results.reading import open_results
from steepwise.results.rounds import Rounds
from steepwise.results.size import memory_bytes, require_disk
from steepwise.results.trouble import warn_of_trouble
from steepwise.scenario.context import Context

_MOST_BYTES_IN_MEMORY = 8e9
#: Simulates what a plan lacks, and opens its results. They must be closed before the next look.
Look = Callable[[Plan], xr.Dataset]
#: Returns the plan to end on, after as many looks as it needs.
Search = Callable[[Plan, Look], Plan]
#: Writes the other outputs into the folder. Returns the text that the user is about to be shown.
Publish = Callable[[xr.Dataset, Path], str]


@dataclass(frozen=True)
class Destination:
    """A run's folder, and what to do about a finished run that is there."""

    folder: Path
    overwrite: bool = False
    extend: bool = False

    def __post_init__(self) -> None:
        if self.overwrite and self.extend:
            raise InputError("--extend keeps a run, and --overwrite replaces it. Give only one.")


def simulate(
    context: Context,
    workers: Workers,
    *,
    out: Destination | None = None,
    progress: bool = True,
    publish: Publish = lambda results, folder: "",
    search: Search = lambda plan, look: plan,
) -> xr.Dataset:
    """With no `out` the results are loaded into memory; otherwise they are read as needed."""
    keep_open_files_from_children()  # plugins are tried out as the plan is built
    plan = build_plan(context)
    check_judging(plan, context)
    workers = replace(workers.for_plans([plan]), registry=context.registry)
    if out is not None:
        return _into(out, plan, context, workers, progress, publish, search)
    if (size := memory_bytes(plan)) > _MOST_BYTES_IN_MEMORY:
        raise InputError(
            f"These results would fill {size / 1e9:.3g} GB of memory. Give a folder with out=..., "
            "and they will be read from disk as needed."
        )
    with (
        scratch_folder() as folder,
        _into(Destination(folder), plan, context, workers, progress, publish, search) as results,
    ):
        return results.load()


def _into(
    out: Destination,
    plan: Plan,
    context: Context,
    workers: Workers,
    progress: bool,
    publish: Publish,
    search: Search,
) -> xr.Dataset:
    names = Names(plan)
    description = describe(plan, names, context)
    stamp = fingerprint(plan, package_versions(context.registry))
    with open_store(out.folder) as store:
        require_disk(plan, out.folder, store.bytes_used(out.extend))
        pieces = Pieces(names, store.begin(stamp, description, out.overwrite, out.extend))
        plan = with_pilots(plan, workers, progress)
        rounds = Rounds(context, pieces, workers, progress)
        with whole_file(store.results) as scratch:

            def look(so_far: Plan) -> xr.Dataset:
                rounds.write(so_far, scratch)
                return open_results(scratch)

            rounds.write(search(plan, look), scratch)
            store.start_writing_outputs()
        results = open_results(store.results)
        try:
            said = publish(results, out.folder)
        except BaseException:
            results.close()  # or Windows would refuse to replace it when the call is repeated
            raise
        store.finish(description | {"seconds": pieces.seconds, "path": context.label})
    warn_of_trouble(results, said)
    return results
