"""Gives a chunk its past, from the truth alone or with the help of a fit."""

from collections.abc import Mapping
from dataclasses import replace

from steepwise.arrays import Array
from steepwise.assessment.history.drawing import (
    PILOT_CHAINS,
    draw_history,
    fit_history,
    try_history,
)
from steepwise.biology.model import StockModel
from steepwise.engine.plan import Plan
from steepwise.errors import PluginError
from steepwise.operating.grid import Cell
from steepwise.operating.past import Past, drawn_past, made_up_past
from steepwise.stages.history import DrawnHistory, FittedHistory, Pilot
from steepwise.stages.streams import Draws


def pilot_of(plan: Plan, number: int) -> Pilot:
    """Try one cell's history, with any drawn parameter at its median."""
    world, cell = plan.world, plan.world.truth.cells[number]
    history, model = world.history_of(cell), world.median_model(cell)
    generators = Draws(plan.seed, range(PILOT_CHAINS)).generators("pilot")
    try:
        mode = fit_history(_by_name(history), model, world.recruitment.sigma_r, world.options.max_f)
        return try_history(mode, generators, history.chain_steps, history.is_normal)
    except PluginError as error:
        return Pilot(failure=str(error).rstrip("."))


def live_past(
    plan: Plan, cell: Cell, model: StockModel, draws: Draws, known: Mapping[str, Array] | None
) -> Past:
    """`known` is the `history` of an earlier past of these replicates, which saves its chains."""
    world, history, calendar = plan.world, plan.world.fishery.history, plan.observation.calendar
    if not isinstance(history, FittedHistory):
        return made_up_past(world, calendar, model, draws)
    assert cell.pilot is not None
    drawn = draw_history(
        _by_name(world.history_of(cell)),
        cell.pilot,
        model,
        sigma_r=world.recruitment.sigma_r,
        max_f=world.options.max_f,
        varies=bool(cell.drawn),
        generators=draws.generators("history"),
        years=len(calendar.years),
        known=known,
    )
    return drawn_past(world, calendar, _as_listed(drawn, history), draws)


def _by_name(history: FittedHistory) -> FittedHistory:
    """Chains deal out their random numbers in the surveys' order, which must not be the file's."""
    surveys = sorted(history.data.surveys, key=lambda survey: survey.name)
    return replace(history, data=replace(history.data, surveys=tuple(surveys)))


def _as_listed(drawn: DrawnHistory, history: FittedHistory) -> DrawnHistory:
    """With what is by survey back in the scenario's order."""
    names = [survey.name for survey in history.data.surveys]
    places = [sorted(names).index(name) for name in names]
    return replace(
        drawn,
        gears=tuple(drawn.gears[place] for place in places),
        log_q=drawn.log_q[:, places],
        log_sd=drawn.log_sd[:, places],
        fitted_index=drawn.fitted_index[:, places],
    )
