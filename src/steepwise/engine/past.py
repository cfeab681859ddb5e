"""Each replicate's past: made up, or drawn from the posterior of a fit to data."""

from dataclasses import dataclass, replace

import numpy as np

from steepwise.arrays import Array, Flags
from steepwise.assessment.fitting import Fit, fit
from steepwise.assessment.posterior import draw_posterior
from steepwise.assessment.problem import Problem
from steepwise.biology.model import StockModel
from steepwise.biology.population import Gear
from steepwise.biology.production import Population, make_population
from steepwise.engine.plan import Plan, World
from steepwise.operating.draws import Draws
from steepwise.scenario.setting import FittedHistory
from steepwise.stages.assessment import Assumptions


@dataclass(frozen=True, eq=False)
class Past:
    """`population` and `noise` have room for the future. `gears` and `log_q` are by survey."""

    population: Population
    noise: Array
    gears: tuple[Gear, ...]
    log_q: tuple[Array, ...]
    missed: Flags
    log_evidence: Array
    fitted_index: Array | None = None


def live_past(plan: Plan, model: StockModel, f_msy: Array, draws: Draws) -> Past:
    world, years, size = plan.world, len(plan.years), len(model)
    history, surveys = world.setting.history, plan.observation.calendar.surveys
    gears, log_q = tuple(survey.gear for survey in surveys), (np.zeros(size),) * len(surveys)
    if not isinstance(history, FittedHistory):
        noise = world.recruitment.noise(draws, years)
        population, missed = history.live(model, f_msy, noise, world.rules)
        return Past(population, noise, gears, log_q, missed, np.full(size, np.nan))

    mode = fit_history(world, history, model)
    trial, stuck = draw_posterior(mode, draws.generators("history"), history.chain_steps)
    start, past_noise = mode.problem.start_and_noise(trial.theta, trial.structure)
    noise = world.recruitment.noise(draws, years, past_noise)
    population = make_population(trial.structure.model, years, start, world.rules)
    for year in range(plan.past):
        population.fish(year, noise[year], mode.problem.catch[year])
    short = (population.catch[: plan.past] < mode.problem.catch * (1 - 1e-6)).any(axis=0)
    past = Past(population, noise, gears, log_q, short | stuck, np.full(size, np.nan))
    if not history.real:
        return past

    # Given the stock, ln q is normal about the mean residual.
    levels, fitted = [], []
    for survey, gear, series in zip(surveys, trial.structure.gears, trial.series[1:], strict=True):
        error = draws.normal(f"q {survey.name}", 1)[:, 0] / np.sqrt(series.weight.sum(axis=1))
        levels.append(error + np.asarray(series.level))
        biomass = population.sample(gear, 0, plan.past)[1].T
        fitted.append(np.exp(levels[-1])[:, None] * biomass**history.process.hyperstability)
    return replace(
        past,
        gears=trial.structure.gears,
        log_q=tuple(levels),
        log_evidence=mode.log_evidence(),
        fitted_index=np.stack(fitted, axis=1),
    )


def fit_history(world: World, history: FittedHistory, model: StockModel) -> Fit:
    """The posterior mode, with h, M and the shape held at the model's.

    The deviations' prior is the true process, so it takes the full bias correction.
    """
    assumptions = Assumptions(
        stock=model.stock,
        srr=model.srr,
        h=model.h,
        M=model.M,
        shape=model.shape,
        sigma_r=world.recruitment.sigma_r if history.real else max(world.recruitment.sigma_r, 0.05),
        initial_f="estimate" if history.initial_f == "estimate" else float(history.initial_f),
        initial_deviations=bool(history.initial_f),
        bias_correction="full",
        max_f=world.rules.max_f,
    )
    return fit(Problem(history.data.repeated(len(model)), assumptions, history.process))
