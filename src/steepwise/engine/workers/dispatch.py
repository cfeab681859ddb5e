"""Hands tasks to this process, to local workers through joblib, or to a Dask cluster."""

import inspect
import math
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import groupby
from typing import Any

import cloudpickle
import joblib

from steepwise.compiled import announcing_compilation
from steepwise.engine.fingerprint import source_digest
from steepwise.engine.plan import Chunk, Plan, even_parts
from steepwise.engine.workers.cluster import on_cluster
from steepwise.engine.workers.worker import AGAIN, on_one_thread, work
from steepwise.errors import InputError, SteepwiseError
from steepwise.files import keep_open_files_from_children
from steepwise.plugins.registry import KINDS, Registry
from steepwise.stages.history import FittedHistory

#: Starting workers takes a few seconds. So does any one of these amounts of work.
_MANY_FITS, _MANY_PROJECTIONS, _MANY_FITTED_HISTORIES = 1500, 10_000, 4


@dataclass(frozen=True)
class Workers:
    """`jobs` local processes (all cores if None), or the cluster at `scheduler`."""

    jobs: int | None = None
    scheduler: str | None = None
    registry: Registry | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if self.jobs is not None and (
            not isinstance(self.jobs, int) or self.jobs == 0 or self.jobs < -1
        ):
            raise InputError(f"jobs = {self.jobs!r} must be 1 or more, or -1 for every core.")

    @property
    def count(self) -> int:
        return joblib.cpu_count() if self.jobs in (None, -1) else self.jobs or 1

    def for_plans(self, plans: Iterable[Plan]) -> "Workers":
        """Settle the number of jobs, if the user left it open: a small run takes only one."""
        if self.jobs is not None:
            return self
        work = 0.0
        for plan in (own for whole in plans for own in whole.each):
            cells = len(plan.world.truth.feasible)
            work += plan.fits / _MANY_FITS
            projections = sum(map(plan.count_of, plan.procedures))
            work += cells * plan.replicates * projections / _MANY_PROJECTIONS
            if isinstance(plan.world.fishery.history, FittedHistory):
                work += cells * math.ceil(plan.replicates / plan.block) / _MANY_FITTED_HISTORIES
        return replace(self, jobs=1 if work < 1 else -1)

    def tasks(self, plan: Plan, chunks: Sequence[Chunk]) -> list[tuple[Chunk, ...]]:
        """Chunks go together to fill a batch, so long as there are still two tasks for a worker.

        There are never fewer than four, since a run that is stopped keeps only whole tasks.
        """
        most = 1 if self.scheduler else max(len(chunks) // max(2 * self.count, 4), 1)
        tasks: list[tuple[Chunk, ...]] = []
        for _, group in groupby(chunks, lambda chunk: replace(chunk, cell=0)):
            alike = list(group)
            at_once = plan.each[alike[0].model].chunks_at_once(alike[0])
            tasks += map(tuple, even_parts(alike, min(most, at_once)))
        return tasks

    def map(
        self, function: Callable[[Any, Any], Any], shared: Any, tasks: Sequence[Any]
    ) -> Iterator[tuple[Any, Any]]:
        """(task, function(shared, task)) for each task, in the order that they finish."""
        if not tasks:
            return
        keep_open_files_from_children()  # even one job may start a process, through a plugin
        if self.scheduler is None and (self.count == 1 or len(tasks) == 1):
            for task in tasks:
                with announcing_compilation():
                    result = on_one_thread(function, shared, task)
                yield task, result
            return
        parent = None if self.scheduler else os.getpid()
        call = partial(work, self._pack(function, shared), source_digest(), parent=parent)
        if self.scheduler is not None:
            yield from on_cluster(self.scheduler, call, tasks)
        else:
            yield from self._on_local_workers(call, tasks)

    def _on_local_workers(
        self, call: Callable[[Any], Any], tasks: Sequence[Any]
    ) -> Iterator[tuple[Any, Any]]:
        from steepwise.engine.workers.warm_up import compile_kernels

        compile_kernels()  # here and once, or every worker would do it
        try:
            with joblib.parallel_config(backend="loky", inner_max_num_threads=1):
                parallel = joblib.Parallel(
                    n_jobs=min(self.count, len(tasks)),
                    return_as="generator_unordered",
                    batch_size=1,
                    max_nbytes=None,
                )
                yield from parallel(joblib.delayed(call)(task) for task in tasks)
        except BrokenExecutor as error:
            raise SteepwiseError(f"A worker died, perhaps for lack of memory. {AGAIN}") from error

    def _pack(self, function: Callable[[Any, Any], Any], shared: Any) -> bytes:
        """Plugins that are not installed packages travel as code, not as names to import."""
        modules = {
            module
            for name in _local_modules(self.registry)
            if (module := sys.modules.get(name))
            and name not in cloudpickle.list_registry_pickle_by_value()
        }
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            return bytes(cloudpickle.dumps((function, shared)))
        except Exception as error:
            raise InputError(
                f"A plugin cannot be sent to the workers ({error}). Keep open files and locks out "
                "of it, or run with one job."
            ) from error
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)


def _local_modules(registry: Registry | None) -> set[str]:
    if registry is None or not registry.local:
        return set()
    functions = [
        getattr(value, "func", value)
        for kind in KINDS
        for name, component in registry.components(kind).items()
        if registry.is_local(kind, name)
        for value in vars(component).values()
        if callable(value)
    ]
    names = {getattr(function, "__module__", None) for function in functions}
    names |= {plugin.__name__ for plugin in registry.local if inspect.ismodule(plugin)}
    libraries = ("steepwise", "numpy", "scipy", "builtins", "functools")
    return {name for name in names if name and name.split(".")[0] not in libraries}
