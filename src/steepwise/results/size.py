"""How much room a run takes, from the dimensions of the variables that it stores."""

import math
import shutil
from dataclasses import replace
from pathlib import Path

from steepwise.engine.plan import Plan
from steepwise.errors import InputError
from steepwise.results.variables import Variable, simulated_variables

#: The pieces are kept beside the compressed file, which is allowed 0.7 of their size.
_PEAK_ON_DISK = 1.7
_BYTES_WRITTEN_A_SECOND = 3e7


def disk_bytes(plan: Plan) -> float:
    """Of the pieces before they are compressed. Those of a trace hold every variable."""
    whole = replace(plan, traces_in_full=True)
    return sum(len(p.world.truth.feasible) * _cell_bytes(p, in_chunks=True) for p in whole.each)


def memory_bytes(plan: Plan) -> float:
    """Of the whole dataset, in which an empty cell takes as much room as any other."""
    return math.prod(plan.grid.shape) * max(_cell_bytes(own, in_chunks=False) for own in plan.each)


def writing_seconds(plan: Plan) -> float:
    return disk_bytes(plan) / _BYTES_WRITTEN_A_SECOND


def _cell_bytes(plan: Plan, in_chunks: bool) -> float:
    return 8.0 * sum(_values(each, plan, in_chunks) for each in simulated_variables(plan).values())


def _values(variable: Variable, plan: Plan, in_chunks: bool) -> float:
    stock = plan.world.fishery.stock
    sizes: dict[str, float] = {
        "cell": 1,
        "procedure": len(plan.procedures),
        "setting": plan.settings,
        "replicate": plan.replicates,
        "year": len(plan.years),
        "member": max(len(procedure.members) for procedure in plan.procedures),
        "survey": len(plan.observation.calendar.surveys),
        "fleet": len(plan.world.fishery.fleets),
        "sex": len(stock.sex_shares) if stock else 1,
        "age": len(stock.ages) if stock else 1,
    }
    if in_chunks and "procedure" in variable.dims:  # a chunk keeps the past once, for them all
        sizes["year"] = plan.projected + variable.has_past * plan.past / len(plan.procedures)
    return math.prod(sizes[dim] for dim in variable.dims)


def require_disk(plan: Plan, folder: Path, already: float) -> None:
    needed, free = _PEAK_ON_DISK * disk_bytes(plan) - already, free_bytes(folder)
    if needed > free:
        raise InputError(
            f"This run needs up to {needed / 1e9:.3g} GB of disk while it works, and {folder} has "
            f"{free / 1e9:.3g} GB free. Free some space, choose another --out, or run fewer "
            "replicates."
        )


def free_bytes(folder: Path) -> int:
    folder = folder.absolute()
    return shutil.disk_usage(next(p for p in (folder, *folder.parents) if p.exists())).free
