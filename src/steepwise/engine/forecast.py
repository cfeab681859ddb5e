"""Forecasts a run's CPU time by timing the first few years of a few of its replicates."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from steepwise.arrays import Array
from steepwise.engine.batch import Assessor
from steepwise.engine.chunk import cpu_time
from steepwise.engine.loop import Projection, live_year
from steepwise.engine.outset import outset_of
from steepwise.engine.past import pilot_of
from steepwise.engine.plan import Chunk, Plan
from steepwise.engine.workers.warm_up import compile_kernels
from steepwise.engine.workers.worker import on_one_thread
from steepwise.errors import PluginError, warn
from steepwise.scenario.procedures.traces import USUAL_ROUNDS
from steepwise.stages.history import FittedHistory

#: Each procedure is stopped when it has made this many decisions.
_DECISIONS = 3
_FEW_REPLICATES, _SECONDS_TO_SPEND = 4, 3.0
#: A guess. Of the cost that is the same for any number of replicates, projections in a batch still
#: pay this share each: that of the truth, the rule, and the slowest fits.
_UNSHARED = 0.25


def cpu_seconds(plan: Plan) -> float:
    """One true state is timed, and stands for all: operating models share their ages and years."""
    compile_kernels()
    cells = sum(len(model.world.truth.feasible) for model in plan.models)
    return cells * on_one_thread(_seconds_for_a_cell, plan)


def _seconds_for_a_cell(plan: Plan) -> float:
    cells = list(plan.world.truth.cells)
    feasible = [number for number, cell in enumerate(cells) if not cell.reason]
    middle = (len(feasible) - 1) // 2
    for number in feasible[middle:] + feasible[:middle]:
        began = cpu_time()
        if not isinstance(plan.world.fishery.history, FittedHistory):
            break
        if not (pilot := pilot_of(plan, number)).failure:
            cells[number] = replace(cells[number], pilot=pilot)
            break
    else:  # every history fails, so a run would go no further than trying them
        return cpu_time() - began
    once, block = cpu_time() - began, plan.block
    plan = replace(plan, models=(plan.model.with_cells(cells),), place=0)

    # Each part has a fixed cost as well as one for each replicate, so two sizes are timed.
    few, began = min(_FEW_REPLICATES, block), cpu_time()
    for_few = _rehearsed(plan, Chunk(number, range(few)))
    affordable = int(few * _SECONDS_TO_SPEND / max(cpu_time() - began, 1e-3))
    more = max(min(max(affordable, 4 * few), block * plan.batch_size(block)), 2 * few)
    for_more = _rehearsed(plan, Chunk(number, range(more)))
    each = np.clip((for_more - for_few) / (more - few), 0.3 * for_more / more, for_more / more)
    times, fixed_share = _repeats(plan)
    for_block = (times * (each * block + (for_more - each * more) * fixed_share)).sum()
    return once + float(for_block) * plan.replicates / block


def _rehearsed(plan: Plan, chunk: Chunk) -> Array:
    """The seconds for the past, and then for each procedure's first decision and a later one."""
    seconds, interim = np.zeros(1 + 2 * len(plan.procedures)), plan.implementation.interim_catches
    with np.errstate(all="ignore"), _telling("the history"):
        began, outset = cpu_time(), outset_of(plan, chunk)
        seconds[0] = cpu_time() - began
        for number, procedure in enumerate(plan.procedures):
            batch, laps = [Projection(plan, procedure, outset)], [cpu_time()]
            assessor = Assessor({}, procedure)  # it shares no first fit
            interval = procedure.interval
            with _telling(f"'{procedure.name}'"):
                for step in range(min(len(interim) + _DECISIONS * interval, plan.projected)):
                    live_year(plan, assessor, batch, step)
                    laps.append(cpu_time())
            for text in sorted(batch[0].record.remarks)[:1]:
                warn(f"In a trial of '{procedure.name}': {text}")
            steps = np.diff(laps)[len(interim) :]
            later = steps[interval:].sum() / max(math.ceil(len(steps) / interval) - 1, 1)
            if procedure.fits:  # a fit's cost grows with its years of data
                later *= (plan.past + plan.projected / 2) / (plan.past + 1.5 * interval)
            seconds[1 + 2 * number : 3 + 2 * number] = steps[:interval].sum(), later
    return seconds


@contextmanager
def _telling(what: str) -> Iterator[None]:
    """A plugin's failure is no mistake in the scenario, but the run would meet it too."""
    try:
        yield
    except PluginError as error:
        warn(f"A plugin failed in a trial of {what}, so the forecast may be too low. {error}")


def _repeats(plan: Plan) -> tuple[Array, Array]:
    """For each part of a rehearsal: how often a chunk has it, and its share of the fixed cost."""
    rounds = USUAL_ROUNDS if any(trace.ceiling for trace in plan.traces.values()) else 1
    at_once = plan.chunks_at_once(Chunk(0, range(plan.block)))
    cells = min(at_once, math.ceil(len(plan.world.truth.feasible) / 4))
    batches = plan.batches(plan.projections, plan.block)
    together = {procedure: len(batch) for batch in batches for procedure in batch}
    parts: list[tuple[float, float]] = [(1, 1.0)]
    for procedure in plan.procedures:
        count, later = plan.count_of(procedure), plan.decisions(procedure) - 1
        if (alike := plan.first_fit.get(procedure.name)) is None:
            parts += [(count, 1.0), (count * later, 1.0)]
        else:
            share = _UNSHARED + (1 - _UNSHARED) / (cells * together[procedure])
            parts += [(rounds * (alike is procedure), 1 / cells), (count * later, share)]
    times, fixed_share = np.array(parts).T
    return times, fixed_share
