"""Turns an imported Stock Synthesis model into a history.

Each true state is fitted to what the file expected its data to be, so that its past answers to h
and M as the assessment's would. Trial fits at the file's own h and M show whether that is enough.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from steepwise.arrays import Array
from steepwise.assessment.history.drawing import fit_history
from steepwise.biology.gear import Gear
from steepwise.biology.start import equilibrium_start
from steepwise.formats.ss3.model import Imported
from steepwise.operating.world import Reported
from steepwise.scenario.context import Context
from steepwise.scenario.stock.expected_data import AGE_PER_LENGTH, expected_data
from steepwise.stages.history import FittedHistory, Process
from steepwise.stages.observations import Observations, Survey, log_sd_of

#: Choices. A trial must give back the file's last SSB within 15%. Its standard error in logs must
#: be under 0.5, or under twice the file's, or draws would stray far from that fit.
_MOST_MISS, _MOST_ERROR, _MOST_ERROR_RATIO = np.log(1.15), 0.5, 2.0
#: Of the SSB that a held past follows, unless the scenario gives one.
_TREND_CV = 0.1
#: The findings look for these in the notes of a run.
STAND_IN = f"every {1 / AGE_PER_LENGTH:g} of its lengths stand in for one age from the catch."
_HELD = (
    "so every true state follows the file's SSB. Its depletion is then held near the file's, "
    "whatever its h and M."
)


def imported_history(context: Context) -> FittedHistory:
    imported, past = context.imported, context.spec.history
    max_f = context.spec.implementation.max_f
    assert imported is not None
    if context.spec.stock.noise == "spawners":
        raise context.error("stock.noise", "An import's deviations multiply recruits. Remove this.")
    if imported.f.max() > max_f:
        context.note(
            f"The file's F reaches {imported.f.max():.3g}, but implementation.max_f is {max_f:g}, "
            "so the imported stock cannot give its past catches. Raise max_f."
        )
    if dropped := what_is_dropped(imported):
        context.tell(dropped)
    if past.trend_cv is not None:
        context.note(f"history.trend_cv is given, {_HELD}", "depletion held")
    elif (history := _sufficient_history(imported)) is None:
        context.note(
            f"The data of {imported.name} are too few to refit its past, {_HELD}", "depletion held"
        )
    else:
        if history.lengths_stand_in:
            context.note(
                f"The past of {imported.name} cannot be refitted without its lengths. So for the "
                f"true states, {STAND_IN}",
                "lengths stand in",
            )
        # Stock Synthesis takes its uncertainty as normal about the mode. Chains would stray
        # far above that, wherever only the lengths kept the stock from being large.
        return replace(history, chain_steps=past.chain_steps, is_normal=past.chain_steps is None)
    log_sd = np.full(len(imported.years), log_sd_of(past.trend_cv or _TREND_CV))
    trend = Survey("imported SSB", imported.ssb[None], log_sd, Gear("spawning"))
    data = Observations(imported.years, imported.catch[None], (trend,))
    return FittedHistory(data, _process(imported), 0.0, False, past.chain_steps)


@lru_cache(maxsize=32)
def _sufficient_history(imported: Imported) -> FittedHistory | None:
    """Lengths stand in only if they must, since they blunt the past's answer to M."""
    process = _process(imported)
    plain = FittedHistory(expected_data(imported, False), process, 0.0, False, None)
    if _gives_back_the_file(plain, imported):
        return plain
    loose = replace(process, deviation_sd=np.full(len(imported.years), max(imported.sigma_r, 0.05)))
    data = expected_data(imported, True)
    with_lengths = replace(plain, data=data, process=loose, lengths_stand_in=True)
    is_enough = imported.samples.lengths.any() and _gives_back_the_file(with_lengths, imported)
    return with_lengths if is_enough else None


@lru_cache(maxsize=32)
def assessment_needs_lengths(imported: Imported) -> bool:
    """Whether a stock without ages is beyond an assessment, which lacks the file's deviations."""
    if imported.samples.ages.any() or not imported.samples.lengths.any():
        return False
    process = replace(_process(imported), deviation_mean=None, deviation_sd=None)
    history = FittedHistory(expected_data(imported, False), process, 0.0, False, None)
    return not _gives_back_the_file(history, imported)


def _gives_back_the_file(history: FittedHistory, imported: Imported) -> bool:
    if not history.data.shows_a_trend(with_ages=True):
        return False
    trial = fit_history(history, imported.model, imported.sigma_r, max(3.0, 2 * imported.f.max()))
    solution, stated = trial.solution, imported.results.ssb_cv
    allowed = max(_MOST_ERROR, 0.0 if stated is None else _MOST_ERROR_RATIO * stated[-1])
    if not solution.converged[0] or solution.held.any():
        return False
    miss = abs(np.log(trial.trial.path.ssb[0, -2] / imported.ssb[-1]))
    return bool(miss < _MOST_MISS and np.sqrt(solution.ssb_variance[0]) < allowed)


def starts_off_equilibrium(imported: Imported) -> bool:
    """Whether the file gave its first year's cohorts deviations, of 5% or more on the whole."""
    level = equilibrium_start(imported.model, None).numbers[0]
    older = (imported.stock.class_ages > 0) & (level > 0) & (imported.first_numbers > 0)
    return bool(np.log(imported.first_numbers[older] / level[older]).std() > 0.05) or bool(
        abs(imported.ssb[0] / imported.results.virgin_ssb - 1) > 0.05
    )


def what_is_dropped(imported: Imported) -> str:
    """Empty if nothing is."""
    lines = [
        f"Left out '{name}', because {why}." for name, why in imported.indices_left_out.items()
    ]
    lines += [
        f"For '{each.name}', {caveat}." for each in imported.indices for caveat in each.caveats
    ]
    lines += [
        f"Left out its {kind} samples, because {why}."
        for kind, why in imported.samples.unknown.items()
    ]
    lines += [f"For its samples, {caveat}." for caveat in imported.samples.caveats]
    lines += [f"Not used: {', '.join(imported.unused)}."] if imported.unused else []
    return "\n  ".join([f"Of the data that {imported.name} was fitted to:", *lines]) * bool(lines)


def lack_of_samples(imported: Imported) -> str:
    """Return a warning if the report hides the samples that procedures would get, or else ""."""
    samples = imported.samples
    if samples.ages.any() or not samples.unknown:
        return ""
    return (
        f"{imported.name} does not show the {' and '.join(samples.unknown)} samples that its model "
        "was fitted to. Without them, procedures are likely to have too little data to find the "
        "stock's size. To write the report with its samples, set detailed output to 1 in "
        "starter.ss and run the model again. Or give procedures ages, with age_samples under "
        "[observation]."
    )


def other_fbar(imported: Imported, ages: tuple[int, int]) -> str:
    """Return a warning if the F that the file reports is not our Fbar at these ages, or else ""."""
    theirs = imported.results.reported_f
    if not theirs.in_words or (theirs.is_plain_mean and theirs.ages == ages):
        return ""
    return (
        f"Fbar here is the plain mean of F over ages {ages[0]} to {ages[1]}, but the F that "
        f"{imported.name} reports is {theirs.in_words}. The two can differ widely, so do not copy "
        "a target F from the assessment without converting it."
    )


def reported(imported: Imported) -> Reported:
    model, results = imported.model, imported.results
    true = {"h": model.h, "M": model.M, **model.shape, "ssb0": model.ssb0}
    return Reported(
        imported.ssb,
        {name: float(values[0]) for name, values in true.items()}
        | {
            "srr": model.srr.name,
            "last_cv": np.nan if results.ssb_cv is None else float(results.ssb_cv[-1]),
            "limit": (results.forecast and results.forecast.limit) or np.nan,
        },
    )


def _process(imported: Imported) -> Process:
    mean, sd = deviation_prior(imported)
    first_numbers = imported.first_numbers / imported.model.r0[0]
    return Process(first_numbers=first_numbers, deviation_mean=mean, deviation_sd=sd)


def deviation_prior(imported: Imported) -> tuple[Array, Array]:
    """The mean and sd [year] of ln(recruits / curve).

    The file's prior on that had a mean of minus its bias correction, where ours has
    -sigma_r^2 / 2. A change in a prior's mean moves an estimate by the share of the variance that
    the data left. So a well-known cohort stays put, and one with no data averages the curve.
    """
    cohorts, variance = imported.cohorts, imported.sigma_r**2
    unknown = cohorts.log_sd**2 / variance if variance > 0 else 0.0
    mean = imported.deviations - unknown * (variance / 2 - cohorts.bias_correction)
    return mean, np.maximum(cohorts.log_sd, 0.05)
