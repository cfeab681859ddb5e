"""Runs a scenario into a folder, going on from any chunks that are already there."""

import json
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import xarray as xr

from steepwise.engine.pilots import doubts_of, with_pilots
from steepwise.engine.plans import Plans, build_plans
from steepwise.engine.workers.dispatch import Workers
from steepwise.engine.workers.fingerprint import fingerprint
from steepwise.errors import InputError
from steepwise.files import keep_open_files_from_children, scratch_folder, whole_file
from steepwise.plugins.registry import package_versions
from steepwise.results.folder import open_store
from steepwise.results.frame import lay_out
from steepwise.results.reading import open_results
from steepwise.results.rounds import Rounds
from steepwise.results.size import memory_bytes, require_disk
from steepwise.results.trouble import warn_of_trouble
from steepwise.results.writing import write_results
from steepwise.scenario.context import Context

_MOST_BYTES_IN_MEMORY = 8e9
#: A choice, which limits the cost of a search for traced values.
_MOST_ROUNDS = 4
#: From the results so far and the highest value allowed, the values to add, by procedure.
NextValues = Callable[[xr.Dataset, dict[str, float]], dict[str, list[float]]]


def simulate(
    context: Context,
    workers: Workers,
    *,
    out: Path | None = None,
    overwrite: bool = False,
    progress: bool = True,
    publish: Callable[[xr.Dataset, Path], None] = lambda results, folder: None,
    next_values: NextValues = lambda results, ceilings: {},
) -> xr.Dataset:
    """With no `out` the results are loaded into memory; otherwise they are read as needed."""
    keep_open_files_from_children()  # plugins are tried out as the plans are built
    plans = build_plans(context)
    workers = workers.for_plans(plans.each)
    workers = replace(workers, registry=context.registry)
    if out is not None:
        return _into(out, plans, context, workers, overwrite, progress, publish, next_values)
    if (size := memory_bytes(plans)) > _MOST_BYTES_IN_MEMORY:
        raise InputError(
            f"These results would fill {size / 1e9:.3g} GB of memory. Give a folder with out=..., "
            "and they will be read from disk as needed."
        )
    with (
        scratch_folder() as folder,
        _into(folder, plans, context, workers, False, progress, publish, next_values) as results,
    ):
        return results.load()


def _into(
    folder: Path,
    plans: Plans,
    context: Context,
    workers: Workers,
    overwrite: bool,
    progress: bool,
    publish: Callable[[xr.Dataset, Path], None],
    next_values: NextValues,
) -> xr.Dataset:
    with open_store(folder) as store:
        require_disk(plans, folder, store.bytes_used())
        store.begin(fingerprint(plans, package_versions(context.registry)), overwrite)
        plans = with_pilots(plans, workers, progress)
        with whole_file(store.results) as scratch:
            _write_rounds(scratch, Rounds(plans, store, workers, progress), context, next_values)
            store.start_writing_outputs()
        results = open_results(store.results)
        try:
            publish(results, folder)
        except BaseException:
            results.close()  # or Windows would refuse to replace it when the call is repeated
            raise
        store.finish()
    warn_of_trouble(results)
    return results


def _write_rounds(path: Path, rounds: Rounds, context: Context, next_values: NextValues) -> None:
    """Write the results, and write them again after each round that adds traced values."""
    traces = rounds.first.main.traces
    ceilings = {name: trace.ceiling for name, trace in traces.items() if trace.ceiling}
    while True:
        layout = lay_out(plans := rounds.so_far(), context)
        if doubts := doubts_of(plans):
            layout.frame.attrs["doubts"] = json.dumps(doubts)
        with closing(rounds.in_order()) as chunks:
            write_results(path, plans, layout, chunks)
        if not ceilings or rounds.number + 1 == _MOST_ROUNDS:
            return
        with open_results(path) as results:
            more = next_values(results, ceilings)
        if not more:
            return
        rounds.add(more)
