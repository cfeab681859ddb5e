"""An assessment: what it is told to assume, and what it hands on."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from steepwise.arrays import Array, Flags, filled
from steepwise.biology import refpoints
from steepwise.biology.model import StockModel
from steepwise.biology.population import Population, has_fbar, tried_at
from steepwise.biology.srr import SRR, first_impossible
from steepwise.biology.stock import Stock
from steepwise.errors import InputError
from steepwise.priors.prior import Prior
from steepwise.priors.transfer import SteepnessPrior
from steepwise.stages.calling import KINDS_OF_DATA, require_among, sentences
from steepwise.stages.copies import own_copy
from steepwise.stages.observations import Observations
from steepwise.stages.streams import Streams

YearSpan = tuple[int, int | None]
_NUMBERS = (
    "ssb",
    "ssb0",
    "f_msy",
    "ssb_msy",
    "msy",
    "h",
    "M",
    "mean_recruitment",
    "next_recruits",
    "peak_selectivity",
    "fbar_selectivity",
    "aic",
    "log_evidence",
)
_FUNCTIONS = ("catch_at", "f_at_spr", "ssb_per_recruit", "ssb_change_at")


@dataclass(frozen=True, eq=False)
class Estimated:
    """A parameter to estimate, under `prior` or with none. `carried_from` is a prior's own form."""

    prior: Prior | None
    jacobian: bool = True
    carried_from: SRR | None = None

    def __post_init__(self) -> None:
        if isinstance(self.prior, str):
            raise InputError(f"Estimated needs a prior, such as get_prior({self.prior!r}).")

    def for_form(self, srr: SRR) -> SteepnessPrior:
        assert self.prior is not None
        return SteepnessPrior(self.prior, srr, self.carried_from)


def why_no_curve(srr: SRR, h: Any, shape: Mapping[str, Any]) -> str:
    """Empty if these values give a curve in every replicate, or if any is `Estimated`."""
    if any(isinstance(value, Estimated) for value in (h, *shape.values())):
        return ""
    h, *values = np.broadcast_arrays(np.atleast_1d(h), *shape.values())
    return first_impossible(srr, h, **dict(zip(shape, values, strict=True)))


@dataclass(frozen=True, eq=False, kw_only=True)
class Misjudgement:
    """The multiples of the truth that a shortcut assessment believes in one year."""

    ssb: Array
    ssb0: Array
    f_msy: Array
    #: Whether they already hold the error that comes of late data.
    includes_lag: bool


@dataclass(frozen=True, eq=False)
class TrueState:
    """The real stock, shown only to an assessment that declares `sees_truth`."""

    population: Population
    year: int
    noise: Array
    error: Misjudgement | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Assumptions:
    """`h`, `M` and each of `shape` are a number, an array over replicates, or `Estimated`."""

    stock: Stock | None
    srr: SRR
    h: float | Array | Estimated
    M: float | Array | Estimated
    shape: Mapping[str, float | Array | Estimated] = field(default_factory=dict)
    sigma_r: float = 0.0
    #: If so, `sigma_r` is only where the search starts.
    estimates_sigma_r: bool = False
    #: How to estimate the fishery's selectivity: "logistic", "domed", "by_age" or "varying".
    #: None takes the stock's.
    selectivity: str | None = None
    #: The first year of each later block.
    selectivity_blocks: tuple[int, ...] = ()
    #: The age from which a selectivity by age is level.
    selectivity_level_from: int | None = None
    #: Of each year's step in ln selectivity, where that varies.
    selectivity_sd: float = 0.12
    #: None takes the data's own, or else all but exact catches.
    catch_cv: float | None = None
    #: None takes the data's own CVs.
    index_cv: float | Literal["estimate"] | None = None
    age_weight: float = 1.0
    initial_f: float | Literal["estimate"] = 0.0
    initial_deviations: bool = False
    #: Whether the first year's numbers are free of any equilibrium.
    estimates_initial_numbers: bool = False
    #: Whether the recruitment deviations are held at their best values, or integrated out.
    deviations: Literal["penalised", "integrated"] = "penalised"
    bias_correction: Literal["scaled", "full", "none"] = "scaled"
    max_f: float = 3.0
    #: Whether the procedure weights its models by their evidence.
    needs_evidence: bool = False
    #: The first and last year whose recruits follow the curve. With no last, all later ones do.
    recruitment_years: YearSpan | None = None
    #: Year classes that no data have seen get the geometric mean of these years, or of this many
    #: of the last. None gives them the curve's.
    unseen_recruits: YearSpan | int | None = None
    #: In units of SSB. It places a segmented curve that is level above it, and so sets h and kink.
    breakpoint: float | Array | Estimated | None = None
    #: [replicate, 2]: the range within which a `breakpoint` is estimated.
    seen_ssb: Array | None = None
    truth: TrueState | None = None
    random: Streams = field(default_factory=Streams)


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate:
    """What an assessment believes about the year being advised on, as arrays over replicates.

    `catch_at(f)` is the catch that an F would take in that year, `f_at_spr(share)` the F at a
    spawning potential ratio, and `ssb_per_recruit(f)` its inverse in SSB. An assessment gives
    what it can, and a rule that needs more says so. If the stock is fished before it spawns,
    `ssb_change_at(f)` is the multiple of `ssb` that would spawn under that F.
    """

    ssb: Array
    catch_at: Callable[[Array], Array]
    ssb0: Array | None = None
    f_msy: Array | None = None
    ssb_msy: Array | None = None
    msy: Array | None = None
    h: Array | None = None
    M: Array | None = None
    shape: Mapping[str, Array] = field(default_factory=dict)
    mean_recruitment: Array | None = None
    #: [replicate, year of the data], like the next.
    recruits: Array | None = None
    past_ssb: Array | None = None
    #: Those that it takes for the year being advised on.
    next_recruits: Array | None = None
    #: Its own F times these is the F of the most selected age, and Fbar. Without the first, its F
    #: is taken to be on the true stock's scale.
    peak_selectivity: Array | None = None
    fbar_selectivity: Array | None = None
    f_at_spr: Callable[[float], Array] | None = None
    ssb_per_recruit: Callable[[Array], Array] | None = None
    ssb_change_at: Callable[[Array], Array] | None = None
    converged: Flags | bool = True
    on_bound: Flags | bool = False
    #: Where yield has no maximum, `f_msy`, `ssb_msy` and `msy` are those of F0.1.
    msy_is_proxy: Flags | bool = False
    #: 95% limits (lower, upper) for any of "h", "M", "ssb", "f_msy" and the estimated shapes.
    intervals: Mapping[str, tuple[Array, Array]] = field(default_factory=dict)
    #: For averaging over models.
    aic: Array | None = None
    log_evidence: Array | None = None
    #: To be stored in the results. The assessment must declare each name.
    outputs: Mapping[str, Array] = field(default_factory=dict)
    #: Sentences for the user, such as why a fit failed. A run says each once, and stores it.
    remarks: Sequence[str] = ()
    #: Anything that the assessment wants back next time, such as its starting values.
    memory: Any = None

    @property
    def depletion(self) -> Array:
        return self.ssb / self.needs("ssb0")

    def needs(self, name: str) -> Any:
        """The field `name`, or an error that says the assessment does not give it."""
        if (value := getattr(self, name)) is None:
            raise ValueError(f"it needs '{name}', which this assessment does not give")
        return value


def tidied(estimate: Estimate, size: int) -> Estimate:
    """A copy that shares no array with it, and has each number and flag over `size` replicates."""

    def array(name: str, value: Any) -> Array:
        try:
            return filled(value, size)
        except (TypeError, ValueError):
            found = getattr(value, "shape", type(value).__name__)
            raise TypeError(
                f"its '{name}' must be a number, or one for each replicate, but is {found}"
            ) from None

    fields: dict[str, Any] = {
        table: {name: array(name, value) for name, value in getattr(estimate, table).items()}
        for table in ("shape", "outputs")
    }
    for name in ("converged", "on_bound", "msy_is_proxy"):
        fields[name] = array(name, getattr(estimate, name)) > 0
    for name in _NUMBERS:
        if name == "ssb" or getattr(estimate, name) is not None:
            fields[name] = array(name, getattr(estimate, name))
    for name in ("recruits", "past_ssb"):
        fields[name] = own_copy(getattr(estimate, name))
    for name in _FUNCTIONS:
        if not isinstance(function := getattr(estimate, name), _OnCopies | None):
            fields[name] = _OnCopies(function)
    fields["intervals"] = {}
    for name, ends in estimate.intervals.items():
        if not isinstance(ends, tuple | list) or len(ends) != 2:
            raise TypeError(f"its interval of '{name}' must be a pair, (lower, upper)")
        fields["intervals"][name] = tuple(array(name, end) for end in ends)
    return replace(estimate, remarks=sentences(estimate.remarks), **fields)


@dataclass(frozen=True)
class _OnCopies:
    """A function that shares no array with its caller."""

    function: Callable[..., Any]

    def __call__(self, *given: Any, **named: Any) -> Any:
        return own_copy(self.function(*own_copy(given), **own_copy(named)))


@dataclass(frozen=True, eq=False)
class Assessment:
    """`assess(data, assumptions, previous, **settings)` returns an `Estimate`.

    `previous` is its last estimate or None. `needs_ages` says that it needs the stock's schedules
    at age. `reads` is as for a `HarvestRule`, and may also hold "assumptions", if it takes them
    as the built-in fits do, and "assessment_error". It is `repeatable` if a replicate's estimate
    follows from its own data and last estimate alone. Procedures can then share a first fit, and
    be assessed in one call. It is given copies to work in, unless it is `read_only`.

    One that `sees_truth` is the `yardstick` if it reports that truth exactly. `has_h` is None if
    it does not say, and it then has one if the scenario gives it one or its estimates hold one.
    `outputs` describes each of its estimates' own outputs, by name. `check` is as for a rule.
    """

    name: str
    assess: Callable[..., Estimate]
    _: KW_ONLY
    needs_ages: bool = False
    sees_truth: bool = False
    reads: tuple[str, ...] | None = None
    repeatable: bool = False
    read_only: bool = False
    has_h: bool | None = None
    yardstick: bool = False
    outputs: Mapping[str, str] = field(default_factory=dict)
    check: Callable[[Mapping[str, Any], Observations], Iterable[str] | None] | None = None
    description: str = ""

    def __post_init__(self) -> None:
        require_among("reads", self.reads, (*KINDS_OF_DATA, "assumptions", "assessment_error"))
        if self.yardstick and not self.sees_truth:
            raise ValueError("a yardstick reports the truth, so it needs sees_truth=True")
        for name, about in dict(self.outputs).items():
            if not (str(name).isidentifier() and str(name).isascii() and isinstance(about, str)):
                raise ValueError(
                    f"the output {name!r} needs a name of letters, digits and _, and a description"
                )


def estimate_from(
    population: Population,
    year: int,
    noise: Array,
    target: refpoints.Target,
    **more: Any,
) -> Estimate:
    """The estimate that a population, run up to `year`, amounts to."""
    model: StockModel = population.model

    def catch_at(f: ArrayLike) -> Array:
        return tried_at(population, year, noise, filled(f, len(model))).catch

    def ssb_change_at(f: ArrayLike) -> Array:
        capped = np.minimum(filled(f, len(model)), population.options.max_f)
        spawning = tried_at(population, year, noise, capped).ssb
        return np.divide(spawning, ssb, out=np.ones(len(ssb)), where=ssb > 0)

    # Spawning late in the year depends on that year's F. Until it is advised, it is last year's.
    last_f = filled(population.f[year - 1] if year else 0.0, len(model))
    population.fish(year, noise, last_f, is_catch=False)
    ssb = population.ssb[year].copy()
    if model.stock is not None and model.stock.schedules.f_before_spawning.any():
        more["ssb_change_at"] = ssb_change_at
    if has_fbar(population):
        more["fbar_selectivity"] = population.stock.fbar_of(population.selectivity_in(year))
    return Estimate(
        ssb=ssb,
        catch_at=catch_at,
        ssb0=model.ssb0,
        f_msy=target.f,
        ssb_msy=target.ssb,
        msy=target.catch,
        msy_is_proxy=target.is_proxy,
        h=model.h,
        M=model.M,
        shape=model.shape,
        mean_recruitment=population.recruits[: max(year, 1)].cumsum(axis=0)[-1] / max(year, 1),
        recruits=population.recruits[:year].T.copy(),
        past_ssb=population.ssb[:year].T.copy(),
        next_recruits=population.recruits[year].copy(),
        peak_selectivity=None if model.stock is None else model.peak_selectivity,
        # If no F can reach the SPR, the most that the search allows is the nearest.
        f_at_spr=lambda spr: model.fishing_for(spr * model.unfished_ssb_per_recruit).f,
        ssb_per_recruit=lambda f: model.per_recruit(filled(f, len(model))).ssb,
        **more,
    )
