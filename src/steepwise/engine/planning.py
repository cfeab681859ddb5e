"""Builds a scenario's plan."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from steepwise.engine.fingerprint import fingerprint
from steepwise.engine.made_up_index import with_usable_indices
from steepwise.engine.other_indices import index_settings, without_dropped_tables
from steepwise.engine.plan import Model, Plan
from steepwise.engine.stated_data import reported_as, require_same_frame
from steepwise.limits import within_limit
from steepwise.management.procedure import Procedure, why_not_truth
from steepwise.operating.grid import Truth
from steepwise.operating.observation import Monitoring
from steepwise.operating.world import Fishery, World
from steepwise.scenario.context import Context
from steepwise.scenario.idle_keys import note_idle_keys
from steepwise.scenario.observation.calendar import observation_model
from steepwise.scenario.procedures.building import build_procedure
from steepwise.scenario.procedures.implementation import build_implementation
from steepwise.scenario.procedures.traces import Trace, build_traces
from steepwise.scenario.procedures.true_h import note_forbidden_h
from steepwise.scenario.stock.fishery import build_fishery
from steepwise.scenario.truth.operating_models import base_of, operating_models
from steepwise.scenario.truth.shared_grid import SharedGrid, share_grid
from steepwise.scenario.truth.world import build_world


class _Management(NamedTuple):
    """The fields of a `Model` that are built from the base stock."""

    procedures: tuple[Procedure, ...]
    traces: dict[str, Trace]
    first_fit: dict[str, Procedure]


def build_plan(context: Context) -> Plan:
    """Build a plan in which all models get the base stock's procedures, but for a rule's index."""
    return _plan(with_usable_indices(context, _plan))


def _plan(context: Context) -> Plan:
    spec, base = context.spec, base_of(context)
    world = build_world(base) if base is context else None
    fishery = world.fishery if world else build_fishery(base)
    _check_size(base, fishery)
    stated = observation_model(base, fishery, spec.years)
    management = _manage(base, fishery, stated)
    if world:
        models, grid = [_model(context, world, stated, management)], SharedGrid(world.truth.axes)
    else:
        models, grid = _on_one_grid(context, _listed(context, base, fishery, stated, management))
    return Plan(
        models=tuple(models),
        grid=grid,
        seed=spec.seed,
        replicates=spec.replicates,
        numbers_at_age=spec.numbers_at_age,
        by_state=spec.random_numbers == "by_state",
        input_files=tuple(context.input_files.values()),
        traces_in_full=bool(spec.metrics.constraints),
        place=next(place for place, model in enumerate(models) if model.weight),
    )


def _manage(context: Context, fishery: Fishery, observation: Monitoring) -> _Management:
    if not context.spec.procedures:
        raise context.error("procedures", "There are none. Add a [procedures.NAME] table.")
    first_data = observation.calendar.resized(len(fishery.years), len(fishery.years))

    def build(scenario: Context, name: str) -> Procedure:
        return build_procedure(scenario, fishery, name, first_data)

    procedures = tuple(build(context, name) for name in context.spec.procedures)
    note_idle_keys(context, fishery, first_data)
    return _Management(
        procedures=procedures,
        traces=build_traces(context, procedures, build),
        first_fit={p.name: _first_alike(context, p, procedures) for p in procedures if _shares(p)},
    )


def _listed(
    context: Context, base: Context, fishery: Fishery, stated: Monitoring, management: _Management
) -> list[Model]:
    """Build the scenario's operating models. The other arguments are the base stock's."""
    models, past = list[Model](), len(fishery.years)
    for listed in operating_models(context):
        own = without_dropped_tables(listed.context(context), base)
        world = build_world(own)
        observation = observation_model(own, world.fishery, own.spec.years)
        require_same_frame(own, world.fishery, fishery)
        calendar = observation.calendar
        if fingerprint(calendar) != fingerprint(stated.calendar):  # or its pieces are the base's
            calendar = reported_as(calendar, stated.calendar)
        observation, first_data = (
            replace(observation, calendar=calendar),
            calendar.resized(past, past),
        )
        trial, suited = base.overridden({}, listed.name), management
        if {s.name for s in calendar.surveys} == {s.name for s in stated.calendar.surveys}:
            for name in base.spec.procedures:  # only to see that this model's data will do
                build_procedure(trial, fishery, name, first_data)
        else:
            settings = index_settings(own, management.procedures, first_data)
            suited = _manage(trial.replace(settings), fishery, observation)
        model = _model(own, world, observation, suited)
        models.append(replace(model, name=listed.name, set=listed.set, weight=listed.weight))
        with context.at("operating_models"):
            within_limit("true states", sum(len(each.world.truth.cells) for each in models))
    return models


def _on_one_grid(context: Context, models: list[Model]) -> tuple[list[Model], SharedGrid]:
    if len({tuple(model.world.fishery.fleets) for model in models}) > 1:
        context.note("The operating models' fleets differ, so catch is not reported by fleet.")
        models = [
            replace(each, world=replace(each.world, fishery=replace(each.world.fishery, fleets={})))
            for each in models
        ]
    truths = {model.name: model.world.truth for model in models}
    with context.at("operating_models"):
        grid, placed = share_grid(truths, [model.name for model in models if not model.weight])
    return [
        replace(model, world=replace(model.world, truth=truth))
        for model, truth in zip(models, placed, strict=True)
    ], grid


def _model(
    context: Context, world: World, observation: Monitoring, management: _Management
) -> Model:
    spec, procedures = context.spec, management.procedures
    if world.fishery.data is not None and (spec.stock.r0 or spec.stock.b0):
        context.note("The stock's size is fitted to the real data, so r0 and b0 have no effect.")
    if spec.numbers_at_age and world.fishery.stock is None:
        raise context.error("numbers_at_age", "The production model has no ages. Remove this.")
    for procedure in procedures:
        _check_true_values(context, procedure, world.truth)
    implementation = build_implementation(context, procedures, int(world.fishery.years[-1]) + 1)
    note_forbidden_h(context, procedures, world.truth)
    return Model(world, observation, implementation, *management)


def _check_size(context: Context, fishery: Fishery) -> None:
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
