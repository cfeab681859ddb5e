"""Keeps a procedure from learning which operating model is true from how its data are described."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from steepwise.arrays import Array
from steepwise.operating.world import Fishery
from steepwise.scenario.context import Context
from steepwise.stages.history import FittedHistory
from steepwise.stages.observations import Observations, Survey


@dataclass(frozen=True, eq=False, kw_only=True)
class _Reported(Observations):
    """Collected as the truth has it, and handed over with the gears and CVs of `stated`.

    Indices come in the order of `stated`. Any that it lacks come last, as the truth has them.
    """

    stated: Observations

    def available(self, year: int, lag: int, limits: Array | None = None) -> Observations:
        data = super().available(year, lag, limits)
        collected = {survey.name: survey for survey in data.surveys}
        shared = [
            _as_stated(collected.pop(stated.name), stated, int(self.years[0]))
            for stated in self.stated.surveys
            if stated.name in collected
        ]
        surveys = (*shared, *collected.values())
        return replace(data, surveys=surveys, catch_log_sd=self.stated.catch_log_sd)


def reported_as(calendar: Observations, stated: Observations) -> Observations:
    own = {each.name: getattr(calendar, each.name) for each in fields(calendar)}
    return _Reported(**own, stated=stated)


def _as_stated(survey: Survey, stated: Survey, first_year: int) -> Survey:
    """In a year when the base stock has no index, the CV is the last that it states."""
    is_due = ~np.isnan(stated.index[0])
    log_sd = np.where(is_due, stated.log_sd, stated.log_sd[is_due][-1] if is_due.any() else np.nan)
    if stated.early is not None:
        log_sd[stated.early.year - first_year] = stated.early.log_sd
    early = survey.early and replace(survey.early, log_sd=log_sd[survey.early.year - first_year])
    log_sd = np.where(np.isnan(survey.index[0]), np.nan, log_sd[: len(survey.log_sd)])
    q_prior = survey.q_prior and stated.q_prior  # an index that goes as a power has no known q
    told = replace(survey, gear=stated.gear, estimate=stated.estimate, q_prior=q_prior)
    return replace(told, log_sd=log_sd, early=early)


def kind_of_history(fishery: Fishery) -> str:
    if fishery.data is not None:
        return "real"
    return "imported" if isinstance(fishery.history, FittedHistory) else "made up"


def require_same_frame(context: Context, own: Fishery, base: Fishery) -> None:
    """A procedure built for the base stock must be able to read this model's data."""
    expected = _frame(base)
    for what, found in _frame(own).items():
        if found != expected[what]:
            raise context.error(
                what,
                f"This model has {found}, but the base stock has {expected[what]}. Every procedure "
                "assumes the base stock, so make them agree, or run this model as a scenario of "
                "its own.",
            )


def _frame(fishery: Fishery) -> dict[str, Any]:
    stock, structure = fishery.stock, "the production model"
    if stock is not None:
        sexes = "two sexes" if len(stock.sex_shares) > 1 else "one sex"
        structure = f"ages {stock.ages[0]} to {stock.ages[-1]} and {sexes}"
    years = f"{fishery.years[0]} to {fishery.years[-1]}"
    return {
        "stock": structure,
        "history": f"a history that is {kind_of_history(fishery)}, from {years}",
    }
