"""Tries each cell's history before a run, and empties the cells whose history fails."""

from dataclasses import replace

from steepwise.engine.past import pilot_of
from steepwise.engine.plan import Plan
from steepwise.engine.workers.dispatch import Workers
from steepwise.engine.workers.progress import tracking
from steepwise.errors import SteepwiseError, warn
from steepwise.operating.grid import HISTORY_FAILED
from steepwise.stages.history import FittedHistory, Pilot


def with_pilots(plan: Plan, workers: Workers, progress: bool) -> Plan:
    if not isinstance(plan.world.fishery.history, FittedHistory):
        return plan
    cells = [list(model.world.truth.cells) for model in plan.models]
    wanted = [
        (model, number)
        for model, own in enumerate(cells)
        for number, cell in enumerate(own)
        if not cell.reason
    ]
    with tracking("Checking the histories", len(wanted), show=progress) as advance:
        for (model, number), pilot in workers.map(_pilot_at, plan, wanted):
            reason = pilot.failure and f"{HISTORY_FAILED}: {pilot.failure}"
            cells[model][number] = replace(cells[model][number], pilot=pilot, reason=reason)
            advance()
    tried = (model.with_cells(own) for model, own in zip(plan.models, cells, strict=True))
    plan = replace(plan, models=tuple(tried))
    if not any(model.world.truth.feasible for model in plan.models if model.weight):
        label, first = next((label, c) for label, c in plan.cells() if c.pilot and c.reason)
        which = " of the reference set" * plan.has_models
        raise SteepwiseError(
            f"No true state{which} can be simulated. At ({label}), {first.reason}."
        )
    if any(cell.pilot and cell.pilot.lengthened for _, cell in plan.cells()):
        warn("history.chain_steps is too few for the chains to mix, so they were made longer.")
    return plan


def _pilot_at(plan: Plan, place: tuple[int, int]) -> Pilot:
    model, cell = place
    return pilot_of(plan.each[model], cell)


def doubts_of(plan: Plan) -> list[str]:
    """A sentence for each thing that is doubtful, in the words of the first cell where it is."""
    cells = [(label, cell) for label, cell in plan.cells() if not cell.reason]
    found: dict[str, list[tuple[str, str]]] = {}
    for label, cell in cells:
        for about, text in cell.pilot.doubts.items() if cell.pilot else ():
            found.setdefault(about, []).append((label, text))
    sentences = []
    for (label, text), *others in found.values():
        where = f"the history at ({label})" if len(cells) > 1 else "the history"
        more = f" The same goes for {len(others)} more of the {len(cells)} true states."
        sentences.append(f"In {where}, {text}{more if others else ''}")
    return sentences
