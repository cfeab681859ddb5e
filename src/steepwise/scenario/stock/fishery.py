"""Turns [stock] and [history] into the stock with its past."""

from dataclasses import replace

import numpy as np

from steepwise.arrays import Array, Rows
from steepwise.biology.stock import Stock
from steepwise.limits import within_limit
from steepwise.operating.made_up import MadeUpHistory
from steepwise.operating.world import Fishery
from steepwise.scenario.context import Context
from steepwise.scenario.schema.history import FittingKeys
from steepwise.scenario.stock.files import read_stock_files, source_of
from steepwise.scenario.stock.fitted_history import real_history, with_fitted_selectivity
from steepwise.scenario.stock.imported import imported_history, other_fbar, reported
from steepwise.scenario.stock.real_data import read_catches, real_observations
from steepwise.scenario.stock.schedules import build_stock, has_schedules
from steepwise.scenario.stock.surveys import has_imported_past
from steepwise.stages.history import FittedHistory

_FITTED = {*FittingKeys.model_fields, "selectivity", "age_sample_size", "indices", "chain_steps"}
_KEYS = {
    "from an ss3 file": {"indices", "real_indices", "trend_cv", "chain_steps"},
    "from stock.lowestoft": _FITTED,
    "from stock.asap": _FITTED,
    "of real data": {*_FITTED, "data", "ages"},
    "that is made up": {"years", "first_year", "f_over_fmsy", "depletion", "indices", "initial_f"},
}


def build_fishery(context: Context) -> Fishery:
    past, section = context.spec.history, context.spec.stock
    if section.b0 is not None and (section.model == "age" or section.r0 is not None):
        raise context.error(
            "stock.b0", "It is for the production model, in place of r0. Remove one."
        )
    history: MadeUpHistory | FittedHistory
    schedules: Stock | None
    M: float | None
    if key := source_of(context):
        _only_keys(context, f"from stock.{key}")
        files = read_stock_files(context, key)
        years, schedules, M = files.data.years, files.stock, files.stock.M
        history = real_history(context, files.data, schedules)
    elif context.imported and has_imported_past(context):
        _only_keys(context, "from an ss3 file")
        years, history = context.imported.years, imported_history(context)
        schedules, M = _schedules(context, years)
    elif past.data is not None and not context.imported:
        _only_keys(context, "of real data")
        catches = read_catches(context)
        years = catches["year"]
        schedules, M = _schedules(context, years)
        history = real_history(context, real_observations(context, catches, schedules), schedules)
    else:
        _only_keys(context, "that is made up")
        history = _made_up(context)
        years = past.first_year + np.arange(history.years)
        schedules, M = _schedules(context, years)
        if context.imported and schedules is not None:  # only its biology is wanted
            schedules = schedules.at_reference()
    if section.sigma_r == "estimate" and not (isinstance(history, FittedHistory) and history.real):
        raise context.error("stock.sigma_r", "Only real data can estimate it. Give a number.")
    if schedules is not None and isinstance(history, FittedHistory):
        schedules = with_fitted_selectivity(context, history, schedules, M)
    schedules = with_fbar(context, schedules)
    return Fishery(
        stock=schedules if section.model == "age" else None,
        schedules=schedules,
        M=M,
        years=years,
        history=history,
        imported_unfished=context.imported is not None
        and isinstance(history, FittedHistory)
        and not context.imported.started_fished,
        reported=reported(context.imported)
        if context.imported and has_imported_past(context)
        else None,
        fleets=_fleets(context),
    )


def _fleets(context: Context) -> dict[str, Array]:
    if context.imported is None or len((fleets := context.imported.fleets).names) < 2:
        return {}
    shares = fleets.yield_share if has_imported_past(context) else fleets.yield_share[-1:]
    return dict(zip(fleets.names, shares.swapaxes(0, 1), strict=True))


def _only_keys(context: Context, kind: str) -> None:
    if stray := context.spec.history.model_fields_set - _KEYS[kind]:
        advice = "Remove it."
        if context.imported and stray <= _KEYS["from an ss3 file"]:
            advice += " Or, for the file's history, remove years, f_over_fmsy and depletion."
        raise context.error("history", f"'{min(stray)}' has no place in a history {kind}. {advice}")


def _made_up(context: Context) -> MadeUpHistory:
    past = context.spec.history
    with context.at("history.years"):
        within_limit("years", past.years or 50)
    path = np.atleast_1d((0.0, 1.0, 1.0) if past.f_over_fmsy is None else past.f_over_fmsy)
    depletion = past.depletion or (0.4 if past.f_over_fmsy is None else None)
    if depletion and not path.any():
        raise context.error("history.f_over_fmsy", "A path of zeros cannot reach a depletion.")
    if isinstance(past.initial_f, str):
        raise context.error("history.initial_f", "Only real data can estimate it. Give a number.")
    return MadeUpHistory(past.years or 50, tuple(path.tolist()), depletion, past.initial_f or 0.0)


def _schedules(context: Context, years: Rows) -> tuple[Stock | None, float | None]:
    section = context.spec.stock
    if section.model == "production" and section.ss3 is not None:
        raise context.error(
            "stock.model", 'An ss3 file is age-structured. Remove model = "production".'
        )
    if has_schedules(context):
        with context.at("stock"):
            stock, knows_m = build_stock(context, years)
        return stock, stock.M if knows_m else None
    if not isinstance(section.M, float | None):
        raise context.error("stock.M", "The production model has a single M. Give a number.")
    return None, section.M


def with_fbar(context: Context, stock: Stock | None) -> Stock | None:
    if context.spec.stock.fbar_ages is None:
        return stock
    first, last = context.spec.stock.fbar_ages
    if stock is None or first < stock.ages[0] or last > stock.ages[-1]:
        raise context.error("stock.fbar_ages", "They must be among the stock's ages.")
    if context.imported:
        context.note(other_fbar(context.imported, (first, last)))
    return replace(stock, fbar_ages=(first, last))
