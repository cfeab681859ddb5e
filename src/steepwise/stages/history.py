"""What the truth hands over to have its past fitted, and what it gets back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from steepwise.arrays import Array, Flags
from steepwise.biology.gear import Gear
from steepwise.biology.population import Population
from steepwise.stages.observations import Observations


@dataclass(frozen=True, eq=False)
class Process:
    """What is known of the true process. An assessment knows none of it; a history uses it."""

    rho_r: float = 0.0
    noise_on_spawners: bool = False
    hyperstability: float = 1.0
    #: [class], per unit of r0.
    first_numbers: Array | None = None
    #: [year]: a prior on each deviation, in place of the one that sigma_r gives.
    deviation_mean: Array | None = None
    deviation_sd: Array | None = None
    #: The share of the cap on F above which its prior falls away.
    cap_share: float = 1.0


@dataclass(frozen=True, eq=False)
class FittedHistory:
    """Data to which each cell is fitted. Unless `real`, an imported model expected them."""

    data: Observations
    process: Process
    initial_f: float | str
    real: bool
    chain_steps: int | None
    #: Further fields of `Assumptions`, such as how to estimate selectivity.
    settings: Mapping[str, Any] = field(default_factory=dict)
    #: Whether an import's lengths count as ages.
    lengths_stand_in: bool = False
    #: Whether draws come from the normal approximation at the mode, and not from chains.
    is_normal: bool = False

    @property
    def estimates_sigma_r(self) -> bool:
        return bool(self.settings.get("estimates_sigma_r"))


@dataclass(frozen=True, eq=False, kw_only=True)
class Pilot:
    """What a trial of one cell's history found: its mode, and how its chains are to be run."""

    #: Why the history cannot be trusted; empty if it can.
    failure: str = ""
    #: Warnings, by the data set or quantity that each is about.
    doubts: Mapping[str, str] = field(default_factory=dict)
    #: The fit, in the assessment's own terms.
    memory: Any = None
    step_size: float = 0.0
    #: 0 if there are to be no chains.
    proposals: int = 0
    #: Whether that is more than the scenario asked for.
    lengthened: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class DrawnHistory:
    """One draw for each replicate from the posterior of a `FittedHistory`."""

    #: With room for the future, and at the reference selectivity.
    population: Population
    #: [year, replicate]. It has one more year than the catches if a survey has seen that year.
    noise: Array
    sigma_r: Array
    #: [year, replicate, class]: the fishery's in each past year, if that was estimated.
    selectivity: Array | None
    #: By survey.
    gears: tuple[Gear, ...]
    #: [replicate, survey], like the next, which is NaN where the data state it.
    log_q: Array
    log_sd: Array
    #: [replicate, survey, year].
    fitted_index: Array
    #: Where the fit or the chain failed.
    missed: Flags
    log_evidence: Array
    #: Arrays by replicate, from which it can be lived again without its chains.
    draws: Mapping[str, Array]
