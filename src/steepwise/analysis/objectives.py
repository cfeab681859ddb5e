"""A commission's objectives: the bounds on metrics that [metrics] constraints lists."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import xarray as xr

from steepwise.analysis.pieces import scenario_of
from steepwise.scenario.schema.judging import calendar_years

#: The metrics that can stand for "risk" in the findings.
RISKS = ("risk1", "risk2", "risk3", "risk3_added")


@dataclass(frozen=True)
class Objective:
    """The `metric` must be at most `bound`, or at least that if it `is_floor`."""

    metric: str
    bound: float
    is_floor: bool = False
    #: The first and last calendar years, if they are not the metric's own.
    years: tuple[int, int] | None = None
    is_share: bool = True

    @property
    def name(self) -> str:
        """That of its metric among the scores."""
        return "{}_{}_to_{}".format(self.metric, *self.years) if self.years else self.metric

    def miss(self, value: Any) -> Any:
        """Return how far a value is on the wrong side of the bound, as a share of the bound."""
        beyond = self.bound - value if self.is_floor else value - self.bound
        return beyond / (abs(self.bound) or 1.0)


def objectives_of(results: xr.Dataset, with_years: bool = True) -> tuple[Objective, ...]:
    scenario, first = scenario_of(results), int(results.attrs["first_projected_year"])
    return tuple(
        Objective(
            metric=each["metric"],
            bound=each["at_least"] if each["at_most"] is None else each["at_most"],
            is_floor=each["at_most"] is None,
            years=calendar_years(each["years"], first, scenario["years"]) if with_years else None,
        )
        for each in scenario["metrics"].get("constraints", ())
    )


def leading_risk(objectives: Sequence[Objective]) -> Objective | None:
    """Return the first that is a ceiling on a risk. The findings vary it, and hold the rest."""
    return next((each for each in objectives if each.metric in RISKS and not each.is_floor), None)


def acceptable_risk_of(results: xr.Dataset) -> float:
    """Return the bound on the leading risk, which is 1 if the objectives set none."""
    if not (objectives := objectives_of(results)):
        return float(scenario_of(results)["metrics"]["acceptable_risk"])
    leading = leading_risk(objectives)
    return leading.bound if leading else 1.0
