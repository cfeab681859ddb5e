"""Collects what happened, and what was believed, under one procedure."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from steepwise.arrays import Array
from steepwise.biology.age_structured import AgePopulation
from steepwise.biology.model import StockModel
from steepwise.biology.population import Population, has_discards, has_fbar
from steepwise.engine.plan import Plan
from steepwise.management.procedure import Advice
from steepwise.stages.assessment import Estimate, TrueState

#: A choice, long enough to outweigh the errors of single year classes.
_SCALING_YEARS = 10
#: A stock counts as collapsed below this share of its unfished SSB.
COLLAPSE = 0.01
#: What is kept of a procedure at each value of [equal_risk].
TRACED = ("ssb", "catch", "converged")
#: It goes in front of an assessment's own outputs, so that none can take another variable's name.
OUTPUT = "assessment_"


def state_of(population: Population, years: int | slice, with_numbers: bool) -> dict[str, Array]:
    """The true state, as [replicate] for one year or [year, replicate] for several."""
    names = ("ssb", "recruits", "catch", "f")
    state = {name: getattr(population, name)[years] for name in names}
    state["collapsed"] = state["ssb"] < COLLAPSE * population.model.curve_ssb0
    return state | ({"numbers": population.numbers[years]} if with_numbers else {})


def _on_true_scale(estimate: Estimate, model: StockModel) -> Estimate:
    """With its FMSY on the truth's scale of F. The two are matched at the most selected age."""
    if estimate.peak_selectivity is None or estimate.f_msy is None:
        return estimate
    ratio, intervals = estimate.peak_selectivity / model.peak_selectivity, dict(estimate.intervals)
    if "f_msy" in intervals:
        intervals["f_msy"] = intervals["f_msy"][0] * ratio, intervals["f_msy"][1] * ratio
    return replace(estimate, f_msy=estimate.f_msy * ratio, intervals=intervals)


def _recruits_on_true_scale(estimate: Estimate, truth: TrueState, lag: int) -> Array | None:
    """Those assumed for this year. A wrong M scales all recruits, so past ones set the scale."""
    if estimate.next_recruits is None or estimate.recruits is None:
        return None
    known = np.arange(truth.year - lag)[-_SCALING_YEARS:]
    true, own = truth.population.recruits[known], estimate.recruits.T[known]
    return estimate.next_recruits * true.cumsum(axis=0)[-1] / own.cumsum(axis=0)[-1]


class Record:
    """`values` are [replicate, projected year, ...], and NaN where nothing was recorded."""

    def __init__(self, plan: Plan, size: int) -> None:
        self.plan, self.size = plan, size
        self.values: dict[str, Array] = {}
        self.remarks: set[str] = set()

    def _put(self, name: str, step: int, values: ArrayLike) -> None:
        if name not in self.values:
            self.values[name] = np.full(
                (self.size, self.plan.projected, *np.shape(values)[1:]), np.nan
            )
        self.values[name][:, step] = values

    def outcome(
        self, step: int, population: Population, year: int, limit: Array, attempted: Array
    ) -> None:
        for name, values in state_of(population, year, self.plan.numbers_at_age).items():
            self._put(name, step, values)
        if has_discards(population):
            self._put("landings", step, population.landings(year))
        if has_fbar(population):
            self._put("fbar", step, population.fbar(year))
        if fleets := self.plan.world.fishery.fleets:
            assert isinstance(population, AgePopulation)
            self._put("fleet_catch", step, population.catch_by_fleet(year, fleets.values()))
        self._put("tac", step, limit)
        self._put("catch_capped", step, population.catch[year] < attempted * (1 - 1e-9))

    def _first_fit(self, advice: Advice) -> None:
        """Unlike the other values, this covers every year."""
        series = [each.past_ssb for each in advice.estimates if each.past_ssb is not None]
        whole = self.values["first_ssb_hat"] = np.full((self.size, len(self.plan.years)), np.nan)
        for year in range(self.plan.past if len(series) == len(advice.estimates) else 0):
            whole[:, year] = advice.belief([each[:, year] for each in series])

    def beliefs(self, step: int, advice: Advice, truth: TrueState, lag: int) -> None:
        estimates = [_on_true_scale(each, truth.population.model) for each in advice.estimates]
        if not estimates:
            return
        self.remarks.update(*(estimate.remarks for estimate in estimates))
        if self.plan.world.fishery.stock is not None:
            assumed = [_recruits_on_true_scale(each, truth, lag) for each in estimates]
            self._put("recruits_assumed", step, advice.belief(assumed))
        if self.plan.world.fishery.reported and "converged" not in self.values:
            self._first_fit(advice)
        self._put("converged", step, advice.converged)
        for name, field in (("on_bound", "on_bound"), ("f_msy_hat_is_proxy", "msy_is_proxy")):
            share = advice.belief([getattr(estimate, field) for estimate in estimates])
            self._put(name, step, np.where(advice.converged, share >= 0.5, np.nan))
        for name in ("ssb", "ssb0", "f_msy", "h", "M"):
            points = [getattr(estimate, name) for estimate in estimates]
            self._put(f"{name}_hat", step, advice.belief(points))
        if len(estimates) == 1:  # an average of models has no interval of its own
            for name, (lower, upper) in estimates[0].intervals.items():
                self._put(f"{name}_hat_lower", step, advice.belief([lower]))
                self._put(f"{name}_hat_upper", step, advice.belief([upper]))
        for name in {name for estimate in estimates for name in estimate.shape}:
            absent = 1.0 if name == "n" else None
            shapes = [estimate.shape.get(name, absent) for estimate in estimates]
            self._put(f"{name}_hat", step, advice.belief(shapes))
        for name in {name for estimate in estimates for name in estimate.outputs}:
            own = [estimate.outputs.get(name) for estimate in estimates]
            self._put(OUTPUT + name, step, advice.belief(own))
        if len(estimates) > 1:
            self._put("model_weight", step, advice.weights.T)
