"""Fits a true state to the history's data, tries its chains, and draws from the posterior."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from steepwise.arrays import Array, Rows, take_rows
from steepwise.assessment.breakpoint import posed
from steepwise.assessment.diagnostics import doubts, why_failed
from steepwise.assessment.history.chains import Chains, steps_for
from steepwise.assessment.problem import Problem
from steepwise.assessment.search.deviation_prior import SIGMA_R_RANGE
from steepwise.assessment.search.fitting import Fit, Memory, fit
from steepwise.biology.model import StockModel
from steepwise.stages.assessment import Assumptions
from steepwise.stages.history import DrawnHistory, FittedHistory, Pilot

#: Choices, between the pilot's cost and its precision. All but the first count proposals.
PILOT_CHAINS, _TUNING_PROPOSALS, _FIRST_TRIAL, _LONGEST_TRIAL = 16, 8, 12, 192
#: ln(step size) moves by the gain times the excess acceptance. HMC usually aims to accept 0.65 to
#: 0.8. The gain, the first step size and its limits are choices.
_ACCEPTANCE, _GAIN, _FIRST_STEP, _LEAST_STEP, _MOST_STEP = 0.7, 1.2, 0.4, 0.01, 0.8
#: Choices, between a chain's cost and its independence of the mode. It runs until its correlation
#: with its start is 5%, and then 8 proposals more. A pilot vouches for 1.5 times its own length.
_CORRELATION, _SPARE_PROPOSALS, _REACH = 0.05, 8, 1.5
#: HMC cannot see a hard limit coming, so the prior on F declines from this chosen share of its cap.
_CAP_SHARE = 0.75
#: A choice: chains must spread this share of the fit's standard error, or of 1 if that is less.
_LEAST_SPREAD = 0.5
#: Choices. Draws are far from the fit if their median is 20% off, or if they spread this many
#: times its standard error, which counts as no less than the last.
_FAR_SHIFT, _FAR_SPREAD, _SMALL_ERROR = math.log(1.2), 1.75, 0.1


def fit_history(
    history: FittedHistory,
    model: StockModel,
    sigma_r: float,
    max_f: float,
    near: Memory | None = None,
) -> Fit:
    """The posterior mode, with h, M and the shape held at the model's."""
    return fit(_problem(history, model, sigma_r, max_f), near)


def _problem(history: FittedHistory, model: StockModel, sigma_r: float, max_f: float) -> Problem:
    """The deviations' prior is the true process, so it takes the full bias correction."""
    assumptions = Assumptions(
        stock=model.stock,
        srr=model.srr,
        h=model.h,
        M=model.M,
        shape=model.shape,
        sigma_r=sigma_r if history.real else max(sigma_r, SIGMA_R_RANGE[0]),
        initial_f="estimate" if history.initial_f == "estimate" else float(history.initial_f),
        initial_deviations=bool(history.initial_f),
        bias_correction="full",
        max_f=max_f,
        **history.settings,
    )
    process = replace(history.process, cap_share=_CAP_SHARE)
    return posed(history.data.repeated(len(model)), assumptions, process)


def try_history(
    mode: Fit, generators: list[np.random.Generator], steps: int | None, is_normal: bool = False
) -> Pilot:
    """Check a fit of one row, tune its chains, and find how long they must run.

    `steps` is the least number of leapfrog steps that the user wants in a chain, if any.
    """
    if failure := why_failed(mode):
        return Pilot(failure=failure)
    most, cap = mode.trial.path.f[0, :-1].max(), mode.problem.assumptions.max_f
    doubtful = doubts(mode)
    if most > cap:
        causes = "".join(f". Also, {text[:-1]}" for key, text in doubtful.items() if "ages" in key)
        return Pilot(
            failure=f"its catches need an F of {most:.3g}, above implementation.max_f{causes}"
        )
    if most > _CAP_SHARE * cap:
        doubtful["cap"] = (
            f"F reaches {most:.3g}, so implementation.max_f props up the stock's size."
        )
    if is_normal:
        return Pilot(doubts=doubtful, memory=mode.memory)
    chains, step_size = Chains(mode, np.zeros(len(generators), dtype=int), generators), _FIRST_STEP
    for _ in range(_TUNING_PROPOSALS):
        step_size *= math.exp(_GAIN * (chains.propose(step_size).mean() - _ACCEPTANCE))
        step_size = min(max(step_size, _LEAST_STEP), _MOST_STEP)
    least = math.ceil((steps or 0) / steps_for(step_size))
    longest, seen, length = max(_LONGEST_TRIAL, least), list[Array](), _FIRST_TRIAL
    while True:
        while len(seen) < length:
            chains.propose(step_size)
            seen.append(chains.at.watched.copy())
        needed = _proposals_needed(np.array(seen))
        if needed <= _REACH * length or length >= longest:
            break
        length = min(2 * length, longest)
    spread = np.array(seen)[length // 2 :].std(axis=(0, 1))
    expected = np.minimum(chains.laplace_sd(), 1.0)
    doubtful |= _far_from_the_fit(mode, np.array(seen)[length // 2 :, :, 1], expected[1])
    failure = ""
    if needed > _REACH * length:  # so far out, `needed` is rough, and the advice is capped
        failure = (
            "its chains do not forget where they began. Set history.chain_steps to "
            f"{min(needed, 4 * length) * steps_for(step_size)} or more"
        )
    elif (spread < _LEAST_SPREAD * expected).any() and not mode.solution.held.any():
        worst = int(np.argmin(spread / expected))
        failure = (
            f"its chains scarcely moved: the sd of {('ln SSB0', 'last-year ln SSB')[worst]} was "
            f"{spread[worst]:.2g}, where the fit gives {expected[worst]:.2g}. Try a larger "
            "history.catch_cv or stock.sigma_r"
        )
        if mode.problem.assumptions.initial_f == "estimate":
            failure += ", or give history.initial_f a value, since it trades off against SSB0"
    return Pilot(
        failure=failure,
        doubts=doubtful,
        memory=mode.memory,
        step_size=step_size,
        proposals=max(least, needed),
        lengthened=0 < least < needed,
    )


def _far_from_the_fit(mode: Fit, drawn: Array, standard_error: float) -> dict[str, str]:
    """From the pilot's draws of ln SSB in the last year. A shift must also be clear of chance,
    and beyond the fit's own standard error.
    """
    shift, spread = np.median(drawn) - np.log(mode.trial.path.ssb[0, -2]), drawn.std()
    is_shifted = abs(shift) > max(_FAR_SHIFT, standard_error, 2 * spread / math.sqrt(PILOT_CHAINS))
    if not is_shifted and spread < _FAR_SPREAD * max(standard_error, _SMALL_ERROR):
        return {}
    return {
        "draws": f"the drawn histories lie far from the best fit. Their last SSB has a median of "
        f"{np.exp(shift):.1f} times the fit's, and {spread / standard_error:.1f} times its spread. "
        "So the study does not start from the stock that `fit` shows."
    }


def _proposals_needed(seen: Array) -> int:
    """Taking the slowest quantity as AR(1). `seen` is [proposal, chain, quantity].

    Its autocorrelation is 1 - variogram / variance, at a chosen lag of a sixth of the pilot. The
    limits keep the quotient and the logarithm finite.
    """
    lag = max(len(seen) // 6, 1)
    variogram = ((seen[lag:] - seen[:-lag]) ** 2).mean(axis=(0, 1)) / 2
    rho = 1 - (variogram / np.maximum(seen.var(axis=(0, 1)), 1e-300)).min()
    needed = lag * math.log(_CORRELATION) / math.log(np.clip(rho, 0.01, 0.999))
    return _SPARE_PROPOSALS + math.ceil(needed)


def draw_history(
    history: FittedHistory,
    pilot: Pilot,
    model: StockModel,
    *,
    sigma_r: float,
    max_f: float,
    varies: bool,
    generators: list[np.random.Generator],
    years: int,
    known: Mapping[str, Array] | None = None,
) -> DrawnHistory:
    """Draw a past with room for `years`, or live again those that are `known` from its `draws`.

    Unless the model `varies` by replicate, one mode serves all.
    """
    rows, memory = np.zeros(len(model), dtype=int), pilot.memory
    problem = _problem(history, model if varies else model.take(rows[:1]), sigma_r, max_f)
    if varies:
        near, rows = Memory(memory.layout, take_rows(memory.solution, rows)), np.arange(len(model))
    if known is None:
        if varies:
            mode = fit(problem, near)
        else:
            mode = Fit(problem, memory.solution, problem.run(memory.solution.theta, rows[:1]))
        known = _drawn(mode, rows, pilot, generators)
    with np.errstate(all="ignore"):
        trial = problem.run(known["theta"].copy(), rows)

    path, past = trial.path, len(history.data.years)
    noise = path.theta[:, problem.layout["noise"]]
    log_noise = noise if noise.size else path.process_residual
    seen_ahead = any(survey.early for survey in history.data.surveys)
    of_fishery = [survey.gear.sees("fishery") for survey in history.data.surveys]
    with np.errstate(all="ignore"):
        rescaled = history.process.hyperstability * np.log(problem.model.reference_peak(path))
        log_sd = trial.index.weight.max(axis=2) ** -0.5
        return DrawnHistory(
            population=problem.model.population(path, years),
            noise=np.exp(log_noise.T[: past + seen_ahead].copy() * bool(len(problem.deviations))),
            sigma_r=known["sigma_r"] if history.real else np.full(len(model), sigma_r),
            selectivity=problem.model.selectivity_by_year(path),
            gears=problem.model.gears(path),
            log_q=trial.index.log_q + rescaled[:, None] * of_fishery,
            log_sd=np.where(problem.indices.estimates_sd, log_sd, np.nan),
            fitted_index=np.exp(path.log_index + trial.index.log_q[:, :, None])[:, :, :past],
            missed=known["missed"],
            log_evidence=known["log_evidence"],
            draws=known,
        )


def _drawn(
    mode: Fit, rows: Rows, pilot: Pilot, generators: list[np.random.Generator]
) -> dict[str, Array]:
    """Run the chains, and return all that is needed of them, by replicate."""
    chains = Chains(mode, rows, generators)
    if not pilot.proposals:
        chains.draw_normally()
    for _ in range(pilot.proposals):
        chains.propose(pilot.step_size)
    trial, astray = chains.draws()
    with np.errstate(all="ignore"):
        return {
            "theta": trial.path.theta,
            "sigma_r": chains.deviation_prior.sigma_r,
            "missed": astray | (chains.moves == 0) | ~mode.solution.converged[rows],
            "log_evidence": mode.log_evidence()[rows],
        }
