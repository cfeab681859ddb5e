"""Runs a scenario into a folder, going on from any chunks that are already there."""

import math
import tempfile
from collections import deque
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import xarray as xr

from steepwise.engine.chunk import simulate_chunk
from steepwise.engine.dispatch import Workers
from steepwise.engine.fingerprint import fingerprint
from steepwise.engine.layout import lay_out, size_in_bytes
from steepwise.engine.plan import Chunk, Plan, build_plan
from steepwise.engine.progress import tracking
from steepwise.engine.results import describe_failures, open_results, write_results
from steepwise.engine.store import OUTPUTS, Store, free_bytes, open_store
from steepwise.errors import InputError, notify, warn
from steepwise.files import whole_file
from steepwise.registry import package_versions
from steepwise.scenario.context import Context
from steepwise.scenario.setting import FittedHistory

_MOST_BYTES_IN_MEMORY = 8e9
#: Below this much work, starting workers would cost more than it saves.
_SECONDS_WORTH_SHARING = 5


def cpu_seconds(plan: Plan) -> float:
    """A rough forecast, from costs measured on the hardware of docs/performance.md."""
    setting, years = plan.world.setting, plan.past + plan.projected / 2
    classes = 120 if setting.stock is None else len(setting.stock.class_ages)
    each = 4e-8 * classes * (10 * plan.past + len(plan.procedures) * plan.projected)
    if isinstance(setting.history, FittedHistory):
        each += max(400, 6 * plan.past) * (8e-6 + 3e-8 * classes * plan.past)
    for procedure in plan.procedures:
        ages = len(setting.schedules.class_ages) if setting.schedules else classes
        by_age = procedure.assessment is not None and procedure.assessment.needs_ages
        fit = 5e-4 + 1.8e-8 * ages * years**2 if by_age else 1.5e-4 * years
        fit *= 3 if any(m.assumptions.deviations == "integrated" for m in procedure.members) else 1
        each += procedure.fits * math.ceil(plan.projected / procedure.interval) * fit
    return each * plan.replicates * len(plan.world.truth.feasible)


def worth_having(workers: Workers, seconds: float) -> Workers:
    """Settle the number of jobs, if the user left it open, for this much work."""
    if workers.jobs is not None:
        return workers
    return replace(workers, jobs=1 if seconds < _SECONDS_WORTH_SHARING else -1)


def require_disk(plan: Plan, folder: Path, already: float = 0.0) -> None:
    needed, free = 1.7 * size_in_bytes(plan)[0] - already, free_bytes(folder)
    if needed > free:
        raise InputError(
            f"This run needs up to {needed / 1e9:.3g} GB of disk while it works, and {folder} has "
            f"{free / 1e9:.3g} GB free. Free some space, choose another --out, or run fewer "
            "replicates."
        )


def simulate(
    context: Context,
    workers: Workers,
    *,
    out: Path | None = None,
    overwrite: bool = False,
    progress: bool = True,
    publish: Callable[[xr.Dataset, Path], None] = lambda results, folder: None,
) -> xr.Dataset:
    """With no `out` the results are loaded into memory; otherwise they are read as needed."""
    plan = build_plan(context)
    workers = replace(worth_having(workers, cpu_seconds(plan)), registry=context.registry)
    if out is not None:
        return _into(out, plan, context, workers, overwrite, progress, publish)
    if (size := size_in_bytes(plan)[1]) > _MOST_BYTES_IN_MEMORY:
        raise InputError(
            f"These results would fill {size / 1e9:.3g} GB of memory. Give a folder with out=..., "
            "and they will be read from disk as needed."
        )
    with (
        tempfile.TemporaryDirectory(prefix="steepwise-") as folder,
        _into(Path(folder), plan, context, workers, False, progress, publish) as results,
    ):
        return results.load()


def _into(
    folder: Path,
    plan: Plan,
    context: Context,
    workers: Workers,
    overwrite: bool,
    progress: bool,
    publish: Callable[[xr.Dataset, Path], None],
) -> xr.Dataset:
    with open_store(folder) as store:
        require_disk(plan, folder, store.bytes_used())
        store.begin(fingerprint(plan, package_versions(context.registry)), overwrite)
        with (
            whole_file(store.results) as scratch,
            closing(_in_order(plan, store, workers, progress)) as chunks,
        ):
            write_results(scratch, plan, lay_out(plan, context), chunks)
            store.start_writing_outputs()
            for name in OUTPUTS[1:]:  # an old report must never sit beside new results
                (folder / name).unlink(missing_ok=True)
        results = open_results(store.results)
        publish(results, folder)
        store.clear()
    _warn_of_trouble(results)
    return results


def _in_order(
    plan: Plan, store: Store, workers: Workers, progress: bool
) -> Generator[tuple[Chunk, dict[str, Any]], None, None]:
    """Each chunk as soon as its turn has come, so that the file is written while workers work."""
    chunks = plan.chunks()
    waiting = [chunk for chunk in chunks if not store.has(chunk)]
    due, absent, done = deque(chunks), set(waiting), len(chunks) - len(waiting)
    if progress and done:
        notify(f"Resuming: {done} of {len(chunks)} chunks are done.")
    with tracking("Simulating", len(chunks), done, show=progress) as advance:
        for chunk, arrays in workers.map(simulate_chunk, plan, waiting):
            store.save(chunk, arrays)
            absent.remove(chunk)
            advance()
            # A few at a time: a resumed run's backlog must not hold up the saving of new work.
            for _ in range(4):
                if due and due[0] not in absent:
                    yield due[0], store.load(due.popleft())
    yield from ((chunk, store.load(chunk)) for chunk in due)


def _warn_of_trouble(results: xr.Dataset) -> None:
    failures = describe_failures(results)
    for failure in failures[:10]:
        warn(f"A plugin failed. {failure}")
    if len(failures) > 10:
        warn(f"A plugin failed in {len(failures) - 10} more cases; the report lists them.")
    for text in flag_notes(results):
        warn(text)


def flag_notes(results: xr.Dataset) -> list[str]:
    """What the reader must know about the true states themselves."""
    missed = {
        "made up": "the history could not reach its F or its depletion, and came as near as "
        "it could",
    }.get(
        results.attrs["history"],
        "the draw of the history did not mix; try a larger history.chain_steps",
    )
    about = {
        "msy_is_proxy": "yield has no maximum, so the metrics use F0.1 and its equilibrium in "
        "place of MSY",
        "history_missed": missed,
        "cannot_persist": "the change leaves a stock that dies out even unfished, so those years "
        "are judged against the first reference points",
    }
    return [
        f"In {count} of {int(results[name].count())} true stocks, {text} (see the variable {name})."
        for name, text in about.items()
        if name in results and (count := int(results[name].sum()))
    ]
