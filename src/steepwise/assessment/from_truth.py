"""Assessments that read the truth and fit nothing.

`perfect` is the yardstick for real assessments. `shortcut` adds error, to screen rules cheaply.
"""

from dataclasses import replace
from functools import partial

from steepwise.assessment.forecast import carried_forward
from steepwise.biology.population import copy_of, require_finite
from steepwise.biology.refpoints import management_target
from steepwise.marker import hookimpl
from steepwise.stages.assessment import Assessment, Assumptions, Estimate, TrueState, estimate_from
from steepwise.stages.observations import Observations


def as_reported(truth: TrueState, data: Observations, assumptions: Assumptions) -> TrueState:
    """With a lag, the true stock of that many years ago, carried forward as by a fit."""
    if not data.lag:
        return truth
    population = copy_of(truth.population)
    noise = carried_forward(population, data, assumptions, truth.year - data.lag)
    return TrueState(population, truth.year, noise)


def perfect(data: Observations, assumptions: Assumptions, previous: Estimate | None) -> Estimate:
    assert assumptions.truth is not None
    return true_estimate(as_reported(assumptions.truth, data, assumptions), previous)


def true_estimate(truth: TrueState, previous: Estimate | None) -> Estimate:
    model = truth.population.model
    known_for, target = previous.memory if previous else (None, None)
    if target is None or known_for is not model:
        target = management_target(model)
    target.f[model.ssb0 == 0] = 0.0  # no fishing is sustainable
    found = estimate_from(truth.population, truth.year, truth.noise, target, memory=(model, target))
    require_finite(truth.population, truth.year)
    return found


def shortcut(data: Observations, assumptions: Assumptions, previous: Estimate | None) -> Estimate:
    """Every age is misjudged alike, so the catch at a given F is as far out as SSB is."""
    truth = assumptions.truth
    assert truth is not None and truth.error is not None
    error = truth.error
    known = truth if error.includes_lag else as_reported(truth, data, assumptions)
    true = true_estimate(known, previous)
    return replace(
        true,
        ssb=true.ssb * error.ssb,
        catch_at=lambda f: true.catch_at(f) * error.ssb,
        ssb0=true.needs("ssb0") * error.ssb0,
        ssb_msy=true.needs("ssb_msy") * error.ssb0,
        f_msy=true.needs("f_msy") * error.f_msy,
        msy=true.needs("msy") * error.ssb0 * error.f_msy,
        mean_recruitment=true.needs("mean_recruitment") * error.ssb0,
        recruits=true.needs("recruits") * error.ssb0[:, None],
        next_recruits=true.needs("next_recruits") * error.ssb0,
        past_ssb=true.needs("past_ssb") * error.ssb0[:, None],
    )


@hookimpl
def steepwise_assessments() -> list[Assessment]:
    exact = "Knows the stock's true size and reference points"
    rough = "The true stock with autocorrelated error, for screening rules"
    from_truth = partial(Assessment, sees_truth=True, read_only=True)
    return [
        from_truth("perfect", perfect, reads=(), yardstick=True, description=exact),
        from_truth("shortcut", shortcut, reads=("assessment_error",), description=rough),
    ]
