"""The keys of [procedures.NAME], with its assessment and its rule."""

from typing import Literal

from pydantic import Field

from steepwise.scenario.schema.history import EstimableOfFishery, FittingKeys
from steepwise.scenario.schema.stock import Ogive, ScheduleKeys
from steepwise.scenario.schema.values import (
    Assumed,
    AtLeastOne,
    Count,
    Models,
    Names,
    NonNegative,
    Numbers,
    Positive,
    Section,
    Share,
    Spread,
    YearRange,
)


class AssessmentSection(ScheduleKeys, FittingKeys):
    open = True
    model: str = "catch_at_age"
    srr: Names = None
    h: Assumed = None
    M: Assumed = None
    sigma_r: Spread | Literal["estimate"] | None = None
    selectivity: Ogive | Numbers | EstimableOfFishery | None = None
    index_cv: Positive | Literal["estimate"] | None = None
    age_weight: NonNegative = 1.0
    initial_deviations: bool | None = None
    unseen_recruits: YearRange | AtLeastOne | Literal["curve"] | None = None
    deviations: Literal["penalised", "integrated"] | None = None
    bias_correction: Literal["scaled", "full", "none"] = "scaled"
    weights: Literal["laplace", "aic", "equal"] = "laplace"


class RuleSection(Section):
    open = True
    name: str = "constant_f"


class ProcedureSection(Section):
    assessment: AssessmentSection | None = None
    rule: RuleSection = RuleSection()
    interval: AtLeastOne = 1
    lag: Count = 0
    max_change: NonNegative | None = None
    max_increase: NonNegative | None = None
    max_decrease: Share | None = None
    max_catch: Positive | None = None
    lift_below_trigger: bool = False
    implementation: Models = Field(default=[])

    @property
    def limits_change(self) -> bool:
        return (self.max_change, self.max_increase, self.max_decrease) != (None, None, None)
