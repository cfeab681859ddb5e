"""Names each true state and projection by a digest of all that its results depend on."""

from dataclasses import replace
from typing import Any

from steepwise.engine.fingerprint import fingerprint
from steepwise.engine.plan import Chunk, Plan
from steepwise.management.procedure import Procedure
from steepwise.management.settings import with_defaults
from steepwise.scenario.schema.values import is_number

_DIGITS = 24


class Names:
    """Worked out before a run starts, since a plugin's own state may change as it is used.

    No name depends on the rest of the grid, on other procedures, or on the number of replicates.
    """

    def __init__(self, plan: Plan) -> None:
        self._states = [_states_of(own) for own in plan.each]
        digests: dict[Procedure, str] = {}
        for each in (each for model in plan.models for each in model.procedures):
            if each not in digests:
                digests[each] = fingerprint(replace(each, name="", rule_settings={}))
        self._procedures = [{p.name: digests[p] for p in model.procedures} for model in plan.models]
        self._projections: dict[Procedure, str] = {}

    def of_state(self, chunk: Chunk) -> str:
        return self._states[chunk.model][chunk.cell]

    def of_projection(self, model: int, projection: Procedure) -> str:
        """Of a procedure with its rule's settings. One left at its default is as if given."""
        if projection not in self._projections:
            settings = with_defaults(projection.rule.advise, projection.rule_settings)
            plain = [(key, _as_float(settings[key])) for key in sorted(settings)]
            digest = fingerprint(self._procedures[model][projection.name], plain)
            self._projections[projection] = digest[:_DIGITS]
        return self._projections[projection]


def _as_float(value: Any) -> Any:
    return float(value) if is_number(value) else value


def _states_of(plan: Plan) -> list[str]:
    """Catch by fleet is only reported, and is dropped if another model's fleets differ."""
    model, world = plan.model, plan.world
    shared = fingerprint(
        replace(
            world,
            truth=replace(world.truth, axes={}, cells=()),
            fishery=replace(world.fishery, fleets={}),
        ),
        model.observation,
        model.implementation,
        (plan.seed, plan.numbers_at_age),
    )
    return [
        fingerprint(shared, replace(cell, index=()), plan.draws(cell, range(0)).state)[:_DIGITS]
        for cell in world.truth.cells
    ]
