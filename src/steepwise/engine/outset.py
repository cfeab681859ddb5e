"""A chunk as it stands when management starts: its past, its data, and what lies ahead."""

from dataclasses import dataclass, replace

from steepwise.biology.population import require_finite, with_future
from steepwise.engine.past import live_past
from steepwise.engine.plan import Chunk, Plan
from steepwise.errors import PluginError
from steepwise.operating.future import Outlook
from steepwise.operating.observation import Observer
from steepwise.operating.past import Past
from steepwise.stages.streams import Draws


@dataclass(frozen=True, eq=False)
class Outset:
    """Every procedure starts from it, and none changes it."""

    past: Past
    outlook: Outlook
    observer: Observer


class PastYearError(PluginError):
    """A plugin failed in the `year` at this place of the history."""

    year: int


def outset_of(plan: Plan, chunk: Chunk) -> Outset:
    cell = plan.world.truth.cells[chunk.cell]
    draws = plan.draws(cell, chunk.replicates)
    # A parameter that is drawn from a prior labels its replicate, so all true states share it.
    uniforms = plan.world.uniforms(Draws(plan.seed, chunk.replicates))
    model = plan.world.model(cell, uniforms, len(chunk.replicates))
    past = live_past(plan, cell, model, draws, chunk.history)
    for year in range(plan.past):
        try:
            require_finite(past.population, year)
        except PluginError as error:
            failure = PastYearError(str(error))
            failure.year = year
            raise failure from error
    outlook = plan.world.truth.future.drawn(
        past.population.model, past.selectivity, draws, plan.past, plan.projected
    )
    if outlook.biology is not None:
        past = replace(past, population=with_future(past.population, outlook.biology))
    observer = Observer(plan.observation, draws, past)
    for year in range(plan.observation.real_years, plan.past):
        observer.observe(past.population, year)
    return Outset(past, outlook, observer)
