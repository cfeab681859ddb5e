"""The keys of a scenario, their types and their defaults."""

import math
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from steepwise.errors import suggest
from steepwise.priors.prior import Prior

FORMAT_VERSION = 1


def _plain(value: Any) -> Any:
    """NumPy values and tuples, from Python callers, as TOML would give them."""
    value = value.tolist() if hasattr(value, "tolist") else value
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value


def _whole(value: Any) -> Any:
    value = _plain(value)
    return int(value) if isinstance(value, float) and value.is_integer() else value


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def parameter(value: Any, words: tuple[str, ...] = ()) -> Any:
    """A number fixes a parameter, a list makes a grid, and a table names a prior."""
    value = _plain(value)
    if isinstance(value, Prior):
        return {"prior": value}
    if isinstance(value, dict):
        if "prior" not in value:
            raise ValueError('a table here must name a prior, such as { prior = "diffuse" }')
    elif isinstance(value, list):
        if not value or not all(map(is_number, value)):
            raise ValueError("a list here must hold one or more numbers")
        if len(set(value)) < len(value):
            raise ValueError("the list repeats a value. Give each once")
    elif not (value is None or is_number(value) or value in words):
        options = "".join(f', "{word}"' for word in words)
        raise ValueError(
            f"it must be a number without quotes{options}, a list or {{ prior = ... }}"
        )
    return value


def assumed(value: Any) -> Any:
    return parameter(value, ("true", "estimate"))


def _names(value: Any) -> list[str]:
    names = _plain(value) if isinstance(value, list | tuple) else [value]
    if (
        not names
        or not all(isinstance(name, str) for name in names)
        or len(set(names)) < len(names)
    ):
        raise ValueError("it must be a name in quotes, or a list of different names")
    return list(names)


def _table(value: Any) -> Any:
    if not (value is None or isinstance(value, str | Path) or hasattr(value, "itertuples")):
        raise ValueError("it must be a file name in quotes")
    return value


Whole = Annotated[int, BeforeValidator(_whole)]
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Spread = Annotated[float, Field(ge=0, le=3)]
Count = Annotated[Whole, Field(ge=0, le=10**9)]
AtLeastOne = Annotated[Whole, Field(ge=1)]
Numbers = Annotated[list[NonNegative], BeforeValidator(_plain), Field(min_length=1)]
Names = Annotated[Any, AfterValidator(_names)]
TableSource = Annotated[Any, AfterValidator(_table)]
Parameter = Annotated[Any, AfterValidator(parameter)]
Assumed = Annotated[Any, AfterValidator(assumed)]


class UnknownKey(ValueError):
    pass


class Section(BaseModel):
    model_config = ConfigDict(strict=True, frozen=True, allow_inf_nan=False, extra="allow")
    #: Open sections also take keys that only a plugin can vouch for.
    open: ClassVar[bool] = False

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if isinstance(given, dict) and not cls.open:
            for key in given:
                if key not in cls.model_fields:
                    raise UnknownKey(
                        f"'{key}' is not a key here. {suggest(str(key), cls.model_fields)}"
                    )
        return given

    @property
    def extras(self) -> dict[str, Any]:
        return dict(self.model_extra or {})


class Growth(Section):
    linf: Positive
    k: Positive
    t0: float = 0.0


class Weight(Section):
    a: Positive
    b: Positive


class Ogive(Section):
    a50: float
    width: Positive = 0.5
    a50_down: float | None = None
    width_down: Positive | None = None


class Mortality(Section):
    m0: NonNegative = 0.0
    m1: NonNegative = 0.0
    m2: float = 0.0


class Schedules(Section):
    """The keys that an assessment may set for itself."""

    max_age: AtLeastOne | None = None
    growth: Growth | None = None
    weight: Weight | None = None
    maturity: Ogive | Numbers | None = None
    at_age: TableSource = None


class StockSection(Schedules):
    model: Literal["age", "production"] = "age"
    ss3: TableSource = None
    recruit_age: Count | None = None
    selectivity: Ogive | Numbers | None = None
    M: Mortality | Numbers | Positive | None = None
    reference_years: AtLeastOne = 5
    r0: Positive | None = None
    b0: Positive | None = None
    plus_group: bool = True
    spawn_time: Annotated[float, Field(ge=0, lt=1)] = 0.0
    sigma_r: Spread | None = None
    rho_r: Annotated[float, Field(gt=-1, lt=1)] | None = None
    noise: Literal["recruits", "spawners"] = "recruits"


class ChangeSection(Section):
    start: AtLeastOne = 1
    end: AtLeastOne | None = None
    h: Positive | None = None
    m_multiple: Positive = 1.0
    recruitment_multiple: Positive = 1.0


class TruthSection(Section):
    open = True
    srr: Names = None
    h: Parameter = None
    M: Parameter = None
    change: ChangeSection | None = None


Estimable = Literal["estimate", "estimate_domed"]


class IndexSection(Section):
    data: TableSource = None
    ages: TableSource = None
    timing: Share = 0.0
    selectivity: Ogive | Numbers | Literal["fishery", "spawning", "all", Estimable] = "fishery"
    units: Literal["biomass", "numbers"] = "biomass"
    cv: Positive | None = None
    extra_cv: Spread = 0.0
    interval: Count = 1
    age_samples: Count = 0


class HistorySection(Section):
    data: TableSource = None
    ages: TableSource = None
    indices: dict[str, IndexSection] = {}
    initial_f: NonNegative | Literal["estimate"] | None = None
    years: Annotated[Whole, Field(ge=2)] | None = None
    first_year: Count = 1
    f_over_fmsy: Numbers | NonNegative | None = None
    depletion: Annotated[float, Field(gt=0, le=1)] | None = None
    trend_cv: Positive = 0.1
    chain_steps: AtLeastOne | None = None


class ObservationSection(Section):
    index_cv: Spread | None = None
    index_timing: Share = 0.0
    index_selectivity: Ogive | Numbers | Literal["fishery", "spawning", "all"] = "fishery"
    index_years: Count | None = None
    hyperstability: Positive = 1.0
    q_drift: Annotated[float, Field(gt=-0.5, lt=0.5)] = 0.0
    q_sd: Spread = 0.0
    catch_cv: Spread = 0.0
    age_samples: Count = 0
    age_years: Count | None = None


class ImplementationSection(Section):
    cv: Spread = 0.0
    bias: Positive = 1.0
    max_f: Annotated[float, Field(gt=0, le=100)] = 3.0


class AssessmentSection(Schedules):
    open = True
    model: str = "catch_at_age"
    srr: Names = None
    h: Assumed = None
    M: Assumed = None
    sigma_r: Spread | None = None
    selectivity: Ogive | Numbers | Estimable | None = None
    index_cv: Positive | Literal["estimate"] | None = None
    age_weight: NonNegative = 1.0
    initial_f: NonNegative | Literal["estimate"] | None = None
    initial_deviations: bool | None = None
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


class MetricsSection(Section):
    limit: Positive = 0.4
    limit_of: Literal["ssb_msy", "ssb0"] = "ssb_msy"
    acceptable_risk: Share = 0.05
    reference: Literal["prevailing", "initial"] = "prevailing"


class EstimabilitySection(Section):
    histories: dict[str, Numbers] = {
        "light": [0.1, 0.3],
        "one-way trip": [0.1, 2.5],
        "depletion and recovery": [0.5, 3.0, 3.0, 0.3, 0.3],
    }
    years: list[Annotated[Whole, Field(ge=5)]] = Field(default=[25, 50], min_length=1)
    index_cv: list[Positive] = Field(default=[0.1, 0.3], min_length=1)
    age_samples: list[Count] = Field(default=[0, 100], min_length=1)


class ScenarioFile(Section):
    format_version: Literal[1] = 1
    name: str = ""
    units: str = ""
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 1
    replicates: AtLeastOne = 100
    years: AtLeastOne = 30
    plugins: list[str] = []
    numbers_at_age: bool = False
    stock: StockSection = StockSection()
    truth: TruthSection = TruthSection()
    history: HistorySection = HistorySection()
    observation: ObservationSection = ObservationSection()
    implementation: ImplementationSection = ImplementationSection()
    procedures: dict[str, ProcedureSection] = {}
    metrics: MetricsSection = MetricsSection()
    estimability: EstimabilitySection = EstimabilitySection()
