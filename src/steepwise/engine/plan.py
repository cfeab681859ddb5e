"""A scenario resolved into all that a worker needs, and cut into chunks."""

import math
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from steepwise.arrays import Rows
from steepwise.limits import within_limit
from steepwise.management.procedure import Procedure, why_not_truth
from steepwise.operating.grid import Truth
from steepwise.operating.implementation import Implementation
from steepwise.operating.observation import Monitoring
from steepwise.operating.world import Fishery, World
from steepwise.options import InputFile
from steepwise.scenario.context import Context
from steepwise.scenario.idle_keys import note_idle_keys
from steepwise.scenario.observation.calendar import observation_model
from steepwise.scenario.procedures.building import build_procedure
from steepwise.scenario.procedures.implementation import build_implementation
from steepwise.scenario.procedures.traces import Trace, build_traces
from steepwise.scenario.truth.world import build_world
from steepwise.stages.history import FittedHistory

#: In replicates: a choice, which keeps a batch's memory small.
_LARGEST_BATCH = 400
Item = TypeVar("Item")


def even_parts(items: list[Item], most: int) -> list[list[Item]]:
    """The fewest runs of at most `most` items, and as alike in length as they can be."""
    count = math.ceil(len(items) / most)
    return [items[len(items) * k // count : len(items) * (k + 1) // count] for k in range(count)]


@dataclass(frozen=True)
class Chunk:
    cell: int
    replicates: range
    #: The number of its operating model.
    model: int = 0
    #: Rounds after the first add values to the traces whose values are being found.
    round: int = 0

    @property
    def name(self) -> str:
        return f"{self.model}-{self.cell}-{self.replicates.start}-{self.round}"


@dataclass(frozen=True, eq=False)
class Plan:
    world: World
    observation: Monitoring
    implementation: Implementation
    procedures: tuple[Procedure, ...]
    seed: int
    replicates: int
    numbers_at_age: bool
    #: By the name of the procedure, as is `first_fit`.
    traces: dict[str, Trace] = field(default_factory=dict)
    #: The first procedure with the same assessment and lag, whose first fits it shares.
    first_fit: dict[str, Procedure] = field(default_factory=dict)
    #: Those that settings name, which must stay as they were.
    input_files: tuple[InputFile, ...] = ()

    @property
    def projections(self) -> list[Procedure]:
        """All that is run: the procedures, then their traced variants."""
        return list(dict.fromkeys([*self.procedures, *self.variants]))

    @property
    def variants(self) -> list[Procedure]:
        return [each for trace in self.traces.values() for each in trace.variants]

    def count_of(self, procedure: Procedure) -> int:
        """Its projections in a chunk: a guess, while its traced values are still to be found."""
        if (trace := self.traces.get(procedure.name)) is None:
            return 1
        return trace.count + (procedure not in trace.variants)

    def batches(self, projections: list[Procedure]) -> list[list[Procedure]]:
        """Those that fit the same model in the same years go together, as far as there is room."""
        alike: dict[Any, list[Procedure]] = {}
        for each in projections:
            alike.setdefault((self.first_fit.get(each.name, each), each.interval), []).append(each)
        return [part for group in alike.values() for part in even_parts(group, self.batch_size)]

    @property
    def batch_size(self) -> int:
        """The most projections of a chunk's size that are assessed in one call."""
        return max(min(self._room, _LARGEST_BATCH) // self.block, 1)

    @property
    def cells_at_once(self) -> int:
        """How many it takes to fill a batch."""
        largest = max(map(len, self.batches(self.projections)))
        return self.batch_size // largest if self.first_fit else 1

    @property
    def settings(self) -> int:
        """The most values at which any procedure is traced."""
        return max((trace.count for trace in self.traces.values()), default=0)

    @property
    def years(self) -> Rows:
        return self.observation.calendar.years

    @property
    def past(self) -> int:
        return len(self.world.fishery.years)

    @property
    def projected(self) -> int:
        return len(self.years) - self.past

    @property
    def fills_recruits(self) -> bool:
        """Whether an assessment has year classes to guess, other than by its curve for one year."""
        return self.world.fishery.stock is not None and any(
            procedure.lag or member.assumptions.unseen_recruits
            for procedure in self.procedures
            for member in procedure.members
        )

    def decisions(self, procedure: Procedure) -> int:
        managed = self.projected - len(self.implementation.interim_catches)
        return math.ceil(managed / procedure.interval)

    @property
    def fits(self) -> int:
        later = sum(p.fits * (self.decisions(p) - 1) * self.count_of(p) for p in self.procedures)
        first = {self.first_fit.get(p.name, p): p.fits for p in self.projections}
        return (sum(first.values()) + later) * self.replicates * len(self.world.truth.feasible)

    @property
    def _is_fitting(self) -> bool:
        return self.fits > 0 or isinstance(self.world.fishery.history, FittedHistory)

    @property
    def _room(self) -> int:
        """How many replicates take about 4 million numbers to simulate."""
        stock, members = self.world.fishery.schedules, max(p.fits for p in self.procedures)
        classes = 1 if stock is None else len(stock.class_ages)
        of_fits = self._is_fitting * max(members, 1) * 6 * max(classes, 8)
        traced = 3 * self.projected * self.settings * len(self.traces)
        return int(4e6 / (len(self.years) * (classes + of_fits) + traced))

    @cached_property
    def block(self) -> int:
        """Replicates to a chunk: enough to share Python's overhead, few enough to share the work.

        It never depends on the number of workers. Nor does any result depend on it.
        """
        most = int(np.clip(self._room, 2, 100 if self._is_fitting else 500))
        spread = math.ceil(self.replicates * len(self.world.truth.feasible) / 2)
        blocks = math.ceil(self.replicates / min(most, max(spread, 25)))
        return math.ceil(self.replicates / blocks)

    def chunks(self) -> list[Chunk]:
        block = self.block
        return [
            Chunk(number, range(first, min(first + block, self.replicates)))
            for number, cell in enumerate(self.world.truth.cells)
            if not cell.reason
            for first in range(0, self.replicates, block)
        ]


@dataclass(frozen=True, eq=False)
class Management:
    """The part of a plan that is the same whatever the truth. Its fields are those of `Plan`."""

    procedures: tuple[Procedure, ...]
    traces: dict[str, Trace]
    first_fit: dict[str, Procedure]


def build_plan(context: Context) -> Plan:
    """Of one stock. `build_plans` also takes a scenario with operating models."""
    assert not context.spec.operating_models
    world = build_world(context)
    check_size(context, world.fishery)
    observation = observation_model(context, world.fishery, context.spec.years)
    return with_management(context, world, observation, manage(context, world.fishery, observation))


def check_size(context: Context, fishery: Fishery) -> None:
    spec = context.spec
    sizes = {
        "replicates": spec.replicates,
        "years": len(fishery.years) + spec.years,
        "procedures": len(spec.procedures),
    }
    for key, size in sizes.items():
        with context.at(key):
            within_limit(key, size)
    for name, (first, last) in spec.metrics.periods.items():
        if last > spec.years:
            context.note(
                f"metrics.periods.{name} counts the projected years from 1, and there are only "
                f"{spec.years}, so it is {'left out' if first > spec.years else 'cut short'}."
            )


def manage(context: Context, fishery: Fishery, observation: Monitoring) -> Management:
    if not context.spec.procedures:
        raise context.error("procedures", "There are none. Add a [procedures.NAME] table.")
    past = len(fishery.years)
    first_data = observation.calendar.resized(past, past)

    def build(scenario: Context, name: str) -> Procedure:
        return build_procedure(scenario, fishery, name, first_data)

    procedures = tuple(build(context, name) for name in context.spec.procedures)
    note_idle_keys(context, fishery, first_data)
    return Management(
        procedures=procedures,
        traces=build_traces(context, procedures, build),
        first_fit={p.name: _first_alike(context, p, procedures) for p in procedures if _shares(p)},
    )


def with_management(
    context: Context, world: World, observation: Monitoring, management: Management
) -> Plan:
    spec, procedures = context.spec, management.procedures
    if world.fishery.data is not None and (spec.stock.r0 or spec.stock.b0):
        context.note("The stock's size is fitted to the real data, so r0 and b0 have no effect.")
    if spec.numbers_at_age and world.fishery.stock is None:
        raise context.error("numbers_at_age", "The production model has no ages. Remove this.")
    for procedure in procedures:
        _check_true_values(context, procedure, world.truth)
    implementation = build_implementation(context, procedures, int(world.fishery.years[-1]) + 1)
    return Plan(
        world=world,
        observation=observation
        if any(map(_may_use_ages, procedures))
        else observation.without_ages(),
        implementation=implementation,
        procedures=procedures,
        seed=spec.seed,
        replicates=spec.replicates,
        numbers_at_age=spec.numbers_at_age,
        traces=management.traces,
        first_fit=management.first_fit,
        input_files=tuple(context.input_files.values()),
    )


def _shares(procedure: Procedure) -> bool:
    return bool(procedure.fits and procedure.assessment and procedure.assessment.repeatable)


def _first_alike(context: Context, procedure: Procedure, among: tuple[Procedure, ...]) -> Procedure:
    own = context.spec.procedures[procedure.name]
    for other, section in zip(among, context.spec.procedures.values(), strict=True):
        with suppress(ValueError):  # settings that hold arrays cannot be compared
            if (section.assessment, section.lag) == (own.assessment, own.lag):
                return other
    return procedure


def _check_true_values(context: Context, procedure: Procedure, truth: Truth) -> None:
    """A true Ricker h of 1.5, say, is no h for a Beverton-Holt assessment."""
    for member in (member for member in procedure.members if set(member.known) - {"M"}):
        srr, own = member.assumptions.srr, {"h": member.assumptions.h, **member.assumptions.shape}
        for cell in truth.feasible:
            if not {*cell.drawn, *truth.derived} & set(own):
                true = {**srr.shape, **cell.values}
                values = own | {name: true[name] for name in own if name in member.known}
                if reason := why_not_truth(srr, values.pop("h"), values):
                    raise context.error(f"procedures.{procedure.name}.assessment", reason)


def _may_use_ages(procedure: Procedure) -> bool:
    """Sampling ages is the dearest part of observing, so it is skipped where no one can look."""
    parts: list[Any] = [procedure.rule, *filter(None, [procedure.assessment])]
    return any(part.reads is None or "ages" in part.reads for part in parts)
