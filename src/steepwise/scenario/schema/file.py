"""The top level of a scenario."""

from typing import Annotated, Literal

from pydantic import Field

from steepwise.scenario.schema.history import HistorySection
from steepwise.scenario.schema.judging import EqualRiskSection, EstimabilitySection, MetricsSection
from steepwise.scenario.schema.operating import (
    ImplementationSection,
    ObservationSection,
    OperatingModelSection,
    TruthSection,
)
from steepwise.scenario.schema.procedures import ProcedureSection
from steepwise.scenario.schema.stock import StockSection
from steepwise.scenario.schema.values import AtLeastOne, Section, Whole

FORMAT_VERSION = 1


class ScenarioFile(Section):
    format_version: Literal[1] = 1
    name: str = ""
    units: str = ""
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 1
    random_numbers: Literal["shared", "by_state"] = "shared"
    replicates: AtLeastOne = 100
    years: AtLeastOne = 30
    plugins: list[str] = Field(default=[])
    numbers_at_age: bool = False
    stock: StockSection = StockSection()
    truth: TruthSection = TruthSection()
    history: HistorySection = HistorySection()
    observation: ObservationSection = ObservationSection()
    implementation: ImplementationSection = ImplementationSection()
    operating_models: dict[str, OperatingModelSection] = Field(default={})
    procedures: dict[str, ProcedureSection] = Field(default={})
    metrics: MetricsSection = MetricsSection()
    equal_risk: EqualRiskSection | None = None
    estimability: EstimabilitySection = EstimabilitySection()
