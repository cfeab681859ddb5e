"""A plan for each operating model, and the one grid on which their results are stored."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from steepwise.engine.made_up_index import with_usable_indices
from steepwise.engine.other_indices import index_settings, without_dropped_tables
from steepwise.engine.plan import Chunk, Plan, build_plan, check_size, manage, with_management
from steepwise.engine.stated_data import reported_as, require_same_frame
from steepwise.limits import within_limit
from steepwise.operating.grid import Cell, Truth
from steepwise.scenario.context import Context
from steepwise.scenario.observation.calendar import observation_model
from steepwise.scenario.procedures.building import build_procedure
from steepwise.scenario.procedures.true_h import note_forbidden_h
from steepwise.scenario.stock.fishery import build_fishery
from steepwise.scenario.truth.operating_models import OperatingModel, base_of, operating_models
from steepwise.scenario.truth.shared_grid import SharedGrid, share_grid
from steepwise.scenario.truth.world import build_world


@dataclass(frozen=True, eq=False)
class Plans:
    """A plain scenario has one plan and no `models`. A cell's `index` is its place on `grid`."""

    each: tuple[Plan, ...]
    grid: SharedGrid
    models: tuple[OperatingModel, ...] = ()

    @property
    def main(self) -> Plan:
        """The first of the reference set. All have its years, procedures and replicates."""
        return self.reference[0]

    @property
    def reference(self) -> list[Plan]:
        if not self.models:
            return list(self.each)
        return [plan for plan, model in zip(self.each, self.models, strict=True) if model.weight]

    @property
    def size(self) -> int:
        """Of the grid, with its empty cells."""
        return math.prod(self.grid.shape)

    def label(self, model: int, cell: str) -> str:
        return f"{self.models[model].name}, {cell}" if self.models else cell

    def cells(self) -> list[tuple[str, Cell]]:
        """Each with a label that names its operating model."""
        return [
            (self.label(number, cell.label), cell)
            for number, plan in enumerate(self.each)
            for cell in plan.world.truth.cells
        ]

    def with_traces(self, values: Mapping[str, Iterable[float]]) -> "Plans":
        """With only the procedures named traced, at these values."""
        each = tuple(
            replace(plan, traces={name: plan.traces[name].at(own) for name, own in values.items()})
            for plan in self.each
        )
        return replace(self, each=each)

    def chunks(self) -> list[Chunk]:
        return [
            replace(chunk, model=number)
            for number, plan in enumerate(self.each)
            for chunk in plan.chunks()
        ]


def with_truth(plan: Plan, truth: Truth) -> Plan:
    return replace(plan, world=replace(plan.world, truth=truth))


def _without_fleets(plan: Plan) -> Plan:
    return replace(plan, world=replace(plan.world, fishery=replace(plan.world.fishery, fleets={})))


def build_plans(context: Context) -> Plans:
    """Build each model's plan. All get the base stock's procedures, but for a rule's index."""
    return _build_plans(with_usable_indices(context, _build_plans))


def _build_plans(context: Context) -> Plans:
    if not (models := operating_models(context)):
        plan = build_plan(context)
        note_forbidden_h(context, plan.procedures, plan.world.truth)
        return Plans((plan,), SharedGrid(plan.world.truth.axes))
    base = base_of(context)
    fishery = build_fishery(base)
    check_size(base, fishery)
    stated = observation_model(base, fishery, base.spec.years)
    management, past = manage(base, fishery, stated), len(fishery.years)
    plans: list[Plan] = []
    for model in models:
        own = without_dropped_tables(model.context(context), base)
        world = build_world(own)
        observation = observation_model(own, world.fishery, own.spec.years)
        require_same_frame(own, world.fishery, fishery)
        calendar = reported_as(observation.calendar, stated.calendar)
        first_data = calendar.resized(past, past)
        observation = replace(observation, calendar=calendar)
        trial, suited = base.overridden({}, model.name), management
        if {s.name for s in calendar.surveys} == {s.name for s in stated.calendar.surveys}:
            for name in base.spec.procedures:  # only to see that this model's data will do
                build_procedure(trial, fishery, name, first_data)
        else:
            settings = index_settings(own, management.procedures, first_data)
            suited = manage(trial.replace(settings), fishery, observation)
        plans.append(with_management(own, world, observation, suited))
        note_forbidden_h(own, management.procedures, world.truth)
        with context.at("operating_models"):
            within_limit("true states", sum(len(plan.world.truth.cells) for plan in plans))
    if len({tuple(plan.world.fishery.fleets) for plan in plans}) > 1:
        context.note("The operating models' fleets differ, so catch is not reported by fleet.")
        plans = [_without_fleets(plan) for plan in plans]
    truths = {model.name: plan.world.truth for model, plan in zip(models, plans, strict=True)}
    with context.at("operating_models"):
        grid, placed = share_grid(truths, [model.name for model in models if not model.weight])
    return Plans(tuple(map(with_truth, plans, placed)), grid, tuple(models))
