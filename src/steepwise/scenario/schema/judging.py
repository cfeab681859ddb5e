"""The keys that say how a scenario is judged."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, model_validator

from steepwise.scenario.schema.values import (
    Count,
    Names,
    Numbers,
    Positive,
    Section,
    Share,
    Whole,
    Years,
    is_number,
)


def _first_and_last(years: list[int]) -> list[int]:
    if len(years) != 2 or not 1 <= years[0] <= years[1]:
        raise ValueError("it must be a first and a last projected year from 1, such as [1, 5]")
    return years


class RebuildingSection(Section):
    target: Positive = 1.0
    target_of: Literal["ssb_msy", "ssb0", "ssb_unfished"] = "ssb_msy"
    chance: Annotated[float, Field(gt=0, le=1)] = 0.5


class ConstraintSection(Section):
    metric: str
    at_most: float | None = None
    at_least: float | None = None
    years: Annotated[Years, AfterValidator(_first_and_last)] | None = None

    @model_validator(mode="after")
    def _with_one_bound(self) -> "ConstraintSection":
        if (self.at_most is None) == (self.at_least is None):
            raise ValueError("give it either at_most or at_least. For both, list the metric twice")
        return self


def calendar_years(span: list[int] | None, first: int, count: int) -> tuple[int, int] | None:
    """Read a span as projected years from 1, or else as calendar years; None if it is neither.

    The projection has `count` years, from `first`.
    """
    if span and span[1] <= count:
        return first + span[0] - 1, first + span[1] - 1
    return (span[0], span[1]) if span and first <= span[0] and span[1] < first + count else None


#: What a limit can be a multiple of, with the multiple that is taken if none is given.
USUAL_LIMITS = {"ssb_msy": 0.4, "ssb0": 0.4, "lowest_ssb": 1.0, "absolute": None}


class MetricsSection(Section):
    limit: Positive = 0.4
    limit_of: Literal["ssb_msy", "ssb0", "lowest_ssb", "absolute"] = "ssb_msy"
    acceptable_risk: Share = 0.05
    constraints: list[ConstraintSection] = Field(default=[])
    reference: Literal["prevailing", "initial"] = "prevailing"
    periods: dict[str, Annotated[Years, AfterValidator(_first_and_last)]] = Field(default={})
    rebuilding: RebuildingSection | None = None

    @model_validator(mode="before")
    @classmethod
    def _with_its_usual_limit(cls, given: Any) -> Any:
        of = given.get("limit_of") if isinstance(given, dict) and "limit" not in given else None
        if of == "absolute":
            raise ValueError('limit_of = "absolute" needs a limit, in the units of SSB. Give one')
        return given | {"limit": USUAL_LIMITS[of]} if of == "lowest_ssb" else given


def _values_to_try(given: Any) -> Any:
    if isinstance(given, dict):
        return {name: _values_to_try(values) for name, values in given.items()}
    if isinstance(given, str) and given == "find":
        return given
    values = given.tolist() if hasattr(given, "tolist") else given
    is_list = isinstance(values, list | tuple) and all(map(is_number, values))
    if not is_list or len(set(values)) < max(len(values), 2):
        raise ValueError(
            'it must be "find", a list of two or more different numbers, or a table of those by '
            "procedure"
        )
    return list(values)


class EqualRiskSection(Section):
    procedures: Names = None
    parameter: str | dict[str, str] = "multiple"
    values: Annotated[Any, AfterValidator(_values_to_try)] = None


class EstimabilitySection(Section):
    histories: dict[str, Numbers] = Field(
        default={
            "light": [0.1, 0.3],
            "one-way trip": [0.1, 2.5],
            "depletion and recovery": [0.5, 3.0, 3.0, 0.3, 0.3],
        }
    )
    years: list[Annotated[Whole, Field(ge=5)]] = Field(default=[25, 50], min_length=1)
    index_cv: list[Positive] = Field(default=[0.1, 0.3], min_length=1)
    age_samples: list[Count] = Field(default=[0, 100], min_length=1)
