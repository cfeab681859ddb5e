"""A scenario resolved into all that a worker needs, and cut into chunks."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from steepwise.arrays import Array, Rows
from steepwise.management.procedure import Procedure
from steepwise.operating.grid import Cell
from steepwise.operating.implementation import Implementation
from steepwise.operating.observation import Monitoring
from steepwise.operating.world import World
from steepwise.options import InputFile
from steepwise.scenario.procedures.traces import USUAL_VALUES, Trace
from steepwise.scenario.truth.shared_grid import SharedGrid
from steepwise.stages.history import FittedHistory
from steepwise.stages.streams import Draws

#: In replicates: a choice, which keeps a batch's memory small.
_LARGEST_BATCH = 400
#: What a scenario without operating models calls its one stock, where that needs a name.
BASE = "base"
Item = TypeVar("Item")


def even_parts(items: list[Item], most: int) -> list[list[Item]]:
    """The fewest runs of at most `most` items, and as alike in length as they can be."""
    count = math.ceil(len(items) / most)
    return [items[len(items) * k // count : len(items) * (k + 1) // count] for k in range(count)]


@dataclass(frozen=True)
class Chunk:
    """Some replicates of one true state, and what is wanted of them."""

    cell: int
    replicates: range
    #: The number of its operating model.
    model: int = 0
    #: The places among the plan's `projections` of those to be run. None means all of them.
    wanted: tuple[int, ...] | None = None
    #: Whether what is the same under every procedure is wanted too.
    wants_truth: bool = True
    #: Where a fitted history has been drawn before, those draws.
    history: Mapping[str, Array] | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True, eq=False)
class Model:
    """One operating model. A scenario that lists none has one, without a `name`."""

    world: World
    observation: Monitoring
    implementation: Implementation
    #: The same in every model, but for the indices that a rule follows.
    procedures: tuple[Procedure, ...]
    #: By the name of the procedure, as is `first_fit`.
    traces: dict[str, Trace]
    #: The first procedure with the same assessment and lag, whose first fits it shares.
    first_fit: dict[str, Procedure]
    name: str = ""
    set: str = "reference"
    #: Its share of the reference set.
    weight: float = 1.0

    def with_cells(self, cells: Iterable[Cell]) -> "Model":
        truth = replace(self.world.truth, cells=tuple(cells))
        return replace(self, world=replace(self.world, truth=truth))

    def label(self, cell: Cell) -> str:
        return f"{self.name}, {cell.label}" if self.name else cell.label

    def state_name(self, cell: Cell) -> str:
        """Name a true state by its labels, in full, whatever else is on the grid."""
        values = (f"{key} = {float(value)!r}" for key, value in sorted(cell.values.items()))
        return ", ".join([self.name or BASE, cell.srr.name, *values])


@dataclass(frozen=True, eq=False)
class Plan:
    """A whole run. What differs by operating model is given for the one at `place`.

    All the models have the same years. A cell's `index` is its place on `grid`.
    """

    models: tuple[Model, ...]
    grid: SharedGrid
    seed: int
    replicates: int
    numbers_at_age: bool
    #: Whether each true state has its own random numbers.
    by_state: bool = False
    #: Whether traces store every variable, and not only those of yield and risk.
    traces_in_full: bool = False
    #: The files that settings name. They must not change during the run.
    input_files: tuple[InputFile, ...] = ()
    #: As built, that of the first model of the reference set.
    place: int = 0

    @cached_property
    def each(self) -> tuple["Plan", ...]:
        """The plan at each of its models."""
        return tuple(replace(self, place=place) for place in range(len(self.models)))

    @property
    def model(self) -> Model:
        return self.models[self.place]

    @property
    def has_models(self) -> bool:
        """Whether the results have the dimension of operating models."""
        return bool(self.model.name)

    @property
    def world(self) -> World:
        return self.model.world

    @property
    def implementation(self) -> Implementation:
        return self.model.implementation

    @property
    def procedures(self) -> tuple[Procedure, ...]:
        return self.model.procedures

    @property
    def traces(self) -> dict[str, Trace]:
        return self.model.traces

    @property
    def first_fit(self) -> dict[str, Procedure]:
        return self.model.first_fit

    @cached_property
    def observation(self) -> Monitoring:
        """Sampling ages is the dearest part of observing, so it is skipped if no one can look."""
        parts = [part for each in self.procedures for part in (each.rule, each.assessment) if part]
        if any(part.reads is None or "ages" in part.reads for part in parts):
            return self.model.observation
        return self.model.observation.without_ages()

    def cells(self) -> list[tuple[str, Cell]]:
        """Those of all the models, each with a label that names its model."""
        return [(m.label(cell), cell) for m in self.models for cell in m.world.truth.cells]

    def draws(self, cell: Cell, replicates: range) -> Draws:
        return Draws(self.seed, replicates, self.model.state_name(cell) if self.by_state else "")

    def with_traces(
        self, values: Mapping[str, Iterable[float]], tuned: Mapping[str, float] | None = None
    ) -> "Plan":
        """Trace the procedures named at these values, and the rest as before."""

        def traced(model: Model) -> Model:
            changed = {
                name: model.traces[name].at(own, (tuned or {}).get(name))
                for name, own in values.items()
            }
            return replace(model, traces=model.traces | changed)

        return replace(self, models=tuple(map(traced, self.models)))

    def on_first(self, replicates: int, with_tests: bool = False) -> "Plan":
        """Keep only the first replicates, and by default only the reference set."""
        models = (m if m.weight or with_tests else m.with_cells(()) for m in self.models)
        return replace(self, replicates=replicates, models=tuple(models))

    @cached_property
    def projections(self) -> list[Procedure]:
        """All that is run: the procedures, then their traced variants."""
        variants = (each for trace in self.traces.values() for each in trace.variants)
        return list(dict.fromkeys([*self.procedures, *variants]))

    def count_of(self, procedure: Procedure) -> int:
        """Its projections in a chunk: a guess, while its traced values are still to be found."""
        if (trace := self.traces.get(procedure.name)) is None:
            return 1
        return trace.count + (procedure not in trace.variants)

    def batches(self, projections: list[Procedure], size: int) -> list[list[Procedure]]:
        """Those that fit the same model in the same years go together, as far as there is room."""
        alike: dict[Any, list[Procedure]] = {}
        for each in projections:
            alike.setdefault((self.first_fit.get(each.name, each), each.interval), []).append(each)
        most = self.batch_size(size)
        return [part for group in alike.values() for part in even_parts(group, most)]

    def batch_size(self, size: int) -> int:
        """The most projections of `size` replicates that are assessed in one call."""
        return max(min(self._room, _LARGEST_BATCH) // size, 1)

    def wanted_of(self, chunk: Chunk) -> list[Procedure]:
        if chunk.wanted is None:
            return self.projections
        return [self.projections[place] for place in chunk.wanted]

    def chunks_at_once(self, chunk: Chunk) -> int:
        """How many chunks like this one it takes to fill a batch."""
        size = len(chunk.replicates)
        largest = max(map(len, self.batches(self.wanted_of(chunk), size)), default=1)
        return self.batch_size(size) // largest if self.first_fit else 1

    @property
    def is_tuned(self) -> bool:
        return any(trace.tuned is not None for trace in self.traces.values())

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
        """How many models are fitted in the loop, in this operating model."""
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
        traced = 3 * self.projected * USUAL_VALUES * len(self.traces)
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
        """Those of all the models."""
        return [
            Chunk(number, range(first, min(first + own.block, self.replicates)), own.place)
            for own in self.each
            for number, cell in enumerate(own.world.truth.cells)
            if not cell.reason
            for first in range(0, self.replicates, own.block)
        ]
