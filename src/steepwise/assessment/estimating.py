"""From data to an estimate: the fit, its reference points, and their uncertainty."""

from dataclasses import replace
from typing import Any

import numpy as np

from steepwise.arrays import Array
from steepwise.assessment.breakpoint import posed
from steepwise.assessment.forecast import carried_forward, first_unseen
from steepwise.assessment.problem import Problem
from steepwise.assessment.search.fitting import Fit, fit
from steepwise.biology.model import StockModel
from steepwise.biology.refpoints import Target, management_target, target_f_near
from steepwise.marker import hookimpl
from steepwise.stages.assessment import Assessment, Assumptions, Estimate, estimate_from
from steepwise.stages.observations import Observations

_Z95 = 1.959964
_STEP = 1e-4


def fit_and_estimate(
    data: Observations, assumptions: Assumptions, previous: Estimate | None
) -> Estimate:
    """Fit, and carry the stock on to the year being advised on."""
    problem, years = (
        posed(data, assumptions, last=previous.memory if previous else None),
        len(data.years),
    )
    found = fit(problem, previous.memory.memory if previous else None)
    solution, path = found.solution, found.trial.path
    with np.errstate(all="ignore"):
        population = problem.model.population(path, years + 1)
        target = management_target(population.model)
        noise = np.exp(path.process_residual[:, years]) if assumptions.stock else np.ones(len(data))
        unseen = first_unseen(data, assumptions.stock)
        if assumptions.unseen_recruits and unseen <= years:
            noise = carried_forward(population, data, assumptions, unseen)
        intervals = _intervals(found, population.model, target)
        against = problem.parameters.against_prior(path.theta[:, : problem.structural], path.rows)
        estimate = estimate_from(
            population,
            years,
            noise,
            target,
            converged=solution.converged & np.isfinite(target.f),
            on_bound=np.column_stack([solution.held, *against.values()]).any(axis=1),
            intervals=intervals,
            aic=2 * (found.marginal_nll() + problem.structural + assumptions.estimates_sigma_r),
            log_evidence=_log_evidence(found),
            memory=found,
        )
        intervals["ssb"] = _lognormal(estimate.ssb, solution.ssb_variance)
    return estimate


def _log_evidence(found: Fit) -> Array:
    """Laplace's approximation needs the posterior's mode on the scale that is integrated over.

    A prior without its Jacobian has another mode. So that takes a second fit, if it is needed.
    """
    problem, assumed = found.problem, found.problem.assumptions
    how = problem.parameters.estimated
    plain = [name for name, each in how.items() if each.prior and not each.jacobian]
    if not plain:
        return found.log_evidence()
    if not assumed.needs_evidence:
        return np.full(len(problem.data), np.nan)
    own: dict[str, Any] = {name: replace(how[name], jacobian=True) for name in plain}
    shape = {name: own.pop(name, value) for name, value in assumed.shape.items()}
    second = fit(Problem(problem.data, replace(assumed, shape=shape, **own)), found.memory)
    return np.where(second.solution.converged, second.log_evidence(), np.nan)


def _lognormal(value: Array, variance: Array) -> tuple[Array, Array]:
    spread = np.exp(np.minimum(_Z95 * np.sqrt(np.maximum(variance, 0.0)), 50))
    return value / spread, value * spread


def _f_msy_variance(found: Fit, model: StockModel, target: Target) -> Array:
    """Of ln FMSY, by the delta method."""
    problem, count = found.problem, len(model)
    names, leading = problem.parameters.names, problem.model.leading
    matter = names if problem.parameters.ssb0_bends_curve else problem.parameters.estimated
    columns = [k for k in range(leading) if k >= len(names) or names[k] in matter]
    if not columns:
        return np.zeros(count)
    near = problem.model.nearby(found.trial.path, _STEP * np.eye(leading)[columns]).model
    depletion, f = (each.repeat(len(columns)) for each in (target.ssb / model.ssb0, target.f))
    slopes = np.log(target_f_near(near, depletion, f) / f).reshape(count, -1) / _STEP
    covariance = np.ascontiguousarray(found.solution.covariance[:, columns][:, :, columns])
    return ((covariance * slopes[:, None]).sum(axis=2) * slopes).sum(axis=1)


def _intervals(found: Fit, model: StockModel, target: Target) -> dict[str, tuple[Array, Array]]:
    """Find 95% limits: lognormal for FMSY, and normal on the estimation scale for the rest."""
    parameters, path, root = found.problem.parameters, found.trial.path, found.axes.root
    x = path.theta[:, : found.problem.structural]
    intervals = {"f_msy": _lognormal(target.f, _f_msy_variance(found, model, target))}
    for name in {"h", "M", *model.shape} & set(parameters.estimated):
        # Go 1.96 standard errors along the direction that moves this parameter most.
        value, slopes = path.structure.values[name], np.zeros(x.shape)
        for column, other in enumerate(parameters.names):
            if other == name or (name == "h" and other in model.shape):
                shifted = x + 1e-5 * np.eye(1, x.shape[1], column)
                slopes[:, column] = parameters.values(shifted, path.rows)[0][name] - value
        whitened = (root * slopes[:, :, None]).sum(axis=1)
        whitened /= np.maximum(np.sqrt((whitened**2).sum(axis=1, keepdims=True)), 1e-300)
        along = _Z95 * (root * whitened[:, None]).sum(axis=2)
        ends = [np.clip(x + way * along, parameters.lower, parameters.upper) for way in (-1, 1)]
        lower, upper = (parameters.values(end, path.rows)[0][name] for end in ends)
        intervals[name] = np.minimum(lower, value), np.maximum(upper, value)
    return intervals


def fit_production(
    data: Observations, assumptions: Assumptions, previous: Estimate | None
) -> Estimate:
    return fit_and_estimate(data, replace(assumptions, stock=None), previous)


@hookimpl
def steepwise_assessments() -> list[Assessment]:
    reads = ("assumptions", "catches", "indices")
    by_age = Assessment(
        "catch_at_age",
        fit_and_estimate,
        needs_ages=True,
        reads=(*reads, "ages"),
        repeatable=True,
        has_h=True,
        description="Age-structured, fitted to catch, indices and any age samples",
    )
    about = "Biomass only, fitted to catch and indices"
    return [
        by_age,
        Assessment(
            "production",
            fit_production,
            reads=reads,
            repeatable=True,
            has_h=True,
            description=about,
        ),
    ]
