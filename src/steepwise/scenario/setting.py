"""The stock, its past and how it is observed: what every cell and procedure has in common."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from steepwise.arrays import Array, Rows
from steepwise.assessment.likelihood import log_sd_of
from steepwise.assessment.problem import Process
from steepwise.biology.population import Gear
from steepwise.biology.stock import Stock
from steepwise.operating.made_up import MadeUpHistory
from steepwise.operating.observation import ObservationModel
from steepwise.scenario.context import Context
from steepwise.scenario.limits import within_limit
from steepwise.scenario.real_data import index_sections, make_gear, read_catches, real_observations
from steepwise.scenario.schema import IndexSection
from steepwise.scenario.stock import build_stock, has_schedules
from steepwise.stages.observations import AgeSamples, Observations, Survey

DEFAULT_INDEX_CV = 0.2


@dataclass(frozen=True, eq=False)
class FittedHistory:
    """Data to which each cell is fitted. Unless `real`, they are an imported model's estimates."""

    data: Observations
    process: Process
    initial_f: float | str
    real: bool
    chain_steps: int | None


@dataclass(frozen=True, eq=False)
class Setting:
    """`schedules` may exist, for an assessment's use, where the truth's `stock` is None."""

    stock: Stock | None
    schedules: Stock | None
    M: float | None
    years: Rows
    history: MadeUpHistory | FittedHistory
    indices: dict[str, IndexSection]

    @property
    def data(self) -> Observations | None:
        """The real data, if there are any."""
        is_real = isinstance(self.history, FittedHistory) and self.history.real
        return self.history.data if isinstance(self.history, FittedHistory) and is_real else None


def build_setting(context: Context) -> Setting:
    spec, imported = context.spec, context.imported
    past, catches = spec.history, None
    if imported and past.model_fields_set & {"years", "f_over_fmsy", "depletion"}:
        imported = None  # only its biology is wanted
    kind = (
        "ss3"
        if imported
        else "data"
        if past.data is not None and not context.imported
        else "made up"
    )
    allowed = {
        "ss3": {"indices", "trend_cv", "chain_steps"},
        "data": {"data", "ages", "indices", "initial_f", "chain_steps"},
        "made up": {"years", "first_year", "f_over_fmsy", "depletion", "indices"},
    }[kind]
    if stray := past.model_fields_set - allowed:
        source = {"ss3": "from an ss3 file", "data": "of real data", "made up": "that is made up"}
        raise context.error(
            "history", f"'{min(stray)}' has no place in a history {source[kind]}. Remove it."
        )
    if imported:
        years = imported.years
    elif kind == "data":
        catches = read_catches(context)
        years = catches["year"]
    else:
        with context.at("history.years"):
            within_limit("years", past.years or 50)
        years = past.first_year + np.arange(past.years or 50)

    with context.at("stock"):
        schedules, M = _schedules(context, years)
    if context.imported and not imported and schedules is not None:
        schedules = schedules.at_reference()
    stock = schedules if spec.stock.model == "age" else None
    process = Process(
        context.rho_r, spec.stock.noise == "spawners", spec.observation.hyperstability
    )
    history: MadeUpHistory | FittedHistory
    if imported:
        history = _imported_history(context)
    elif catches is not None:
        data = real_observations(context, catches, schedules)
        history = FittedHistory(data, process, past.initial_f or 0.0, True, past.chain_steps)
    else:
        path = np.atleast_1d((0.0, 1.0, 1.0) if past.f_over_fmsy is None else past.f_over_fmsy)
        depletion = past.depletion or (0.4 if past.f_over_fmsy is None else None)
        if depletion and not path.any():
            raise context.error("history.f_over_fmsy", "A path of zeros cannot reach a depletion.")
        history = MadeUpHistory(len(years), tuple(path.tolist()), depletion)
    return Setting(stock, schedules, M, years, history, index_sections(context, catches))


def _schedules(context: Context, years: Rows) -> tuple[Stock | None, float | None]:
    section = context.spec.stock
    if section.model == "production" and section.ss3 is not None:
        raise context.error(
            "stock.model", 'An ss3 file is age-structured. Remove model = "production".'
        )
    if section.b0 is not None and (section.model == "age" or section.r0 is not None):
        raise context.error(
            "stock.b0", "It is for the production model, in place of r0. Remove one."
        )
    if has_schedules(context):
        stock, knows_m = build_stock(context, years)
        return stock, stock.M if knows_m else None
    if not isinstance(section.M, float | None):
        raise context.error("stock.M", "The production model has a single M. Give a number.")
    return None, section.M


def _imported_history(context: Context) -> FittedHistory:
    """The file's SSB as an index, and its deviations, with their errors, as their own prior."""
    imported, past = context.imported, context.spec.history
    assert imported is not None
    if context.spec.stock.noise == "spawners":
        raise context.error("stock.noise", "An import's deviations multiply recruits. Remove this.")
    log_sd = np.full(len(imported.years), log_sd_of(past.trend_cv))
    trend = Survey("imported SSB", imported.ssb[None], log_sd, Gear("spawning"))
    most = max(imported.sigma_r, 0.05)
    known = np.clip(log_sd_of(imported.recruit_cv), 0.05, most)
    process = Process(
        first_numbers=imported.first_numbers / imported.model.r0[0],
        deviation_mean=imported.deviations,
        deviation_sd=np.where(imported.recruit_cv > 0, known, most),
    )
    data = Observations(imported.years, imported.catch[None], (trend,))
    return FittedHistory(data, process, 0.0, False, past.chain_steps)


def observation_model(context: Context, setting: Setting, projected: int) -> ObservationModel:
    """The calendar of what is collected in each year, after any real data."""
    section, past, real = context.spec.observation, len(setting.years), setting.data
    total, known = past + projected, past if real else 0
    year = np.arange(total)

    def collected(since: int | None, interval: int, last_real: int = past - 1) -> Array:
        first = known if real or since is None else past - since
        due = (year - last_real) % interval == 0 if interval else year < past
        return (year >= first) & due

    def ages(given: AgeSamples | None, size: int, when: Array) -> AgeSamples | None:
        if setting.stock is None or not size:
            return given
        bins = setting.stock.ages
        given = given or AgeSamples(bins, np.zeros((1, total, len(bins))), np.zeros(total))
        return replace(given, sizes=np.where(when, size, given.sizes))

    if setting.stock is None and section.age_samples:
        context.note("The production model has no ages, so observation.age_samples has no effect.")
    if real and {"index_years", "age_years"} & section.model_fields_set:
        raise context.error("observation", "With real data, remove index_years and age_years.")
    calendar = real.resized(past, total) if real else _empty_calendar(context, setting, total)
    surveys, true_log_sd = [], []
    for survey, index in zip(calendar.surveys, setting.indices.values(), strict=True):
        seen = np.flatnonzero(~np.isnan(survey.index[0]))
        due = collected(section.index_years, index.interval, seen[-1] if real else past - 1)
        cv = index.cv or (DEFAULT_INDEX_CV if section.index_cv is None else section.index_cv)
        sd = float(np.hypot(log_sd_of(cv), log_sd_of(index.extra_cv)))
        if real and index.cv is None and section.index_cv is None:
            sd = float(np.nan_to_num(np.mean(survey.log_sd[seen]), nan=sd))
        true_log_sd.append(sd)
        sampled = ages(survey.ages, index.age_samples, due & collected(section.age_years, 1))
        filled_in: dict[str, Any] = {
            "index": np.where(due, 1.0, survey.index),
            "log_sd": np.where(due, sd, survey.log_sd),
        }
        surveys.append(replace(survey, ages=sampled, **filled_in))
    fishery = ages(calendar.ages, section.age_samples, collected(section.age_years, 1))
    return ObservationModel(
        replace(calendar, surveys=tuple(surveys), ages=fishery, lag=0),
        *(known, tuple(true_log_sd), section.catch_cv),
        *(section.hyperstability, section.q_drift, section.q_sd),
    )


def _empty_calendar(context: Context, setting: Setting, years: int) -> Observations:
    surveys = []
    for name, section in setting.indices.items():
        with context.at(
            f"history.indices.{name}" if context.spec.history.indices else "observation"
        ):
            gear, estimate = make_gear(section, setting.schedules)
            if section.data is not None or section.ages is not None or estimate:
                raise context.error(
                    f"history.indices.{name}",
                    "This index is simulated, so it takes no files and needs a given selectivity.",
                )
        if context.imported and setting.stock and section.selectivity == "fishery":
            # The mix of fleets jumps from year to year; an index should not.
            gear = replace(gear, selectivity=setting.stock.selectivity[-1:])
        surveys.append(Survey(name, np.full((1, years), np.nan), np.full(years, np.nan), gear))
    return Observations(setting.years[0] + np.arange(years), np.zeros((1, years)), tuple(surveys))
