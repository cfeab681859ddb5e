"""Moves a fit to the optimum of the likelihood with its recruitment deviations integrated out.

Holding the deviations at their best values favours whatever lets them follow the noise in the
data, a high M above all. Laplace's approximation charges for that freedom: it adds half the log
determinant of the deviations' information. The charge is dear to differentiate but varies slowly.
So the search is given a quadratic in its place (a `Tilt`), which is renewed until the two agree.
"""

from dataclasses import dataclass, replace

import numpy as np

from steepwise.arrays import Array, Flags, Rows, filled
from steepwise.assessment.algebra import multiply
from steepwise.assessment.curvature import Curvature, curvature
from steepwise.assessment.optimiser import Solution, Tilt, minimise
from steepwise.assessment.problem import Problem, Trial
from steepwise.assessment.steering import Course, steer, steers_by_deviations

#: Settled when the optimum is nearer than the root of this, in standard errors.
_TOLERANCE = 2.5e-3
#: Or when a round gains less log-likelihood than this, as at a kink or on a plateau.
_LEAST_GAIN = 1e-3
_MOST_ROUNDS, _MOST_SETBACKS = 25, 4
_FIRST_BEND = 3.0
_STEP = 1e-3


@dataclass(frozen=True, eq=False)
class _Review:
    """The objective with its charge, the charge's slopes, and the squared way left to go."""

    value: Array
    slopes: Array
    distance: Array


def starting_tilt(
    problem: Problem, theta: Array, earlier: Tilt | None = None, warm: Flags | None = None
) -> Tilt | None:
    """The last fit's, or from cold a mere tether, since the penalised optimum may be far off."""
    if not problem.deviations or problem.assumptions.deviations == "penalised":
        return None
    structural = problem.structural
    cold = Tilt(
        theta[:, :structural].copy(),
        np.zeros((len(theta), structural)),
        filled(_FIRST_BEND * np.eye(structural), (len(theta), structural, structural)),
    )
    for name, values in vars(cold).items() if earlier else ():
        values[warm] = getattr(earlier, name)[warm]
    return cold


def integrate(problem: Problem, solution: Solution, start: Tilt) -> Tilt:
    """Update `solution` in place, and return the tilt from which a refit should start."""
    count, size, bend = len(solution.theta), problem.structural, start.bend.copy()
    at = _Review(np.zeros(count), np.zeros((count, size)), np.zeros(count))
    active, setbacks = np.flatnonzero(solution.converged), np.zeros(count, dtype=int)

    def keep(found: Solution, review: _Review, chosen: Array) -> None:
        solution.update(active, found, chosen)
        for name, values in vars(at).items():
            values[active[chosen]] = getattr(review, name)[chosen]

    if active.size:
        keep(*_reviewed(problem, solution.take(active), active), np.ones(len(active), dtype=bool))
    solution.converged[~np.isfinite(at.distance)] = False
    for _ in range(_MOST_ROUNDS):
        if not (active := active[at.distance[active] > _TOLERANCE]).size:
            break
        now, damping = solution.take(active), 4.0 ** setbacks[active, None, None]
        tilt = Tilt(now.theta[:, :size], at.slopes[active], bend[active] * damping)
        moved = minimise(problem, now.theta, active, now.steered, tilt=tilt)
        moved, review = _reviewed(problem, moved, active)
        gain = np.where(moved.converged, at.value[active] - review.value, np.nan)
        # The bias correction shifts as a fit moves, which blurs small differences in value.
        better = (gain > 0) | ((gain > -0.05) & (review.distance < at.distance[active] / 2))
        better &= np.isfinite(review.distance)
        move, turn = moved.theta[:, :size] - tilt.centre, review.slopes - tilt.slopes
        bend[active[better]] = _bent(bend[active[better]], move[better], turn[better])
        keep(moved, review, better)
        setbacks[active] = np.where(
            better, np.maximum(setbacks[active] - 1, 0), setbacks[active] + 1
        )
        stalled = (setbacks[active] >= _MOST_SETBACKS) | (np.abs(gain) < _LEAST_GAIN)
        solution.converged[active[stalled & np.isnan(gain)]] = False
        active = active[~stalled]
    solution.converged[active[at.distance[active] > _TOLERANCE]] = False
    return Tilt(solution.theta[:, :size].copy(), at.slopes, bend)


def _bent(bend: Array, move: Array, turn: Array) -> Array:
    """The BFGS update, with Powell's damping, since the charge need not be convex."""
    expected = (bend * move[:, None]).sum(axis=2)
    old, new = ((move * each).sum(axis=1, keepdims=True) for each in (expected, turn))
    with np.errstate(all="ignore"):
        share = np.where(new < 0.2 * old, 0.8 * old / (old - new), 1.0)
        turn = share * turn + (1 - share) * expected
        gained, lost = turn / np.sqrt((move * turn).sum(axis=1, keepdims=True)), expected / old**0.5
    change = gained[:, :, None] * gained[:, None] - lost[:, :, None] * lost[:, None]
    return bend + np.where(np.isfinite(change).all(axis=(1, 2), keepdims=True), change, 0.0)


def _reviewed(problem: Problem, at: Solution, rows: Rows) -> tuple[Solution, _Review]:
    """The solution with a covariance that owes nothing to the tilt, and how good it is."""
    size, parameters = problem.structural, problem.parameters
    with np.errstate(all="ignore"):
        trial = problem.run(at.theta, rows)
        charge, slopes, local = _charge_and_slopes(problem, trial)
        prior, pull = problem.deviation_penalty(at.theta, at.deviation_mean)
        gradient = local.gradient + np.hstack([slopes, pull])
        x, held = at.theta[:, :size], np.zeros(at.held.shape, dtype=bool)
        held[:, :size] = np.where(
            gradient[:, :size] > 0, x <= parameters.lower[rows], x >= parameters.upper[rows]
        )
        root, _, log_det = local.inverse_root(held)
        value = trial.data_nll + trial.structure.penalty + prior + charge
        review = _Review(value, slopes, (multiply(root, gradient, False) ** 2).sum(axis=1))
    return replace(at, held=held, root=root, log_det=log_det), review


def _charge_and_slopes(problem: Problem, trial: Trial) -> tuple[Array, Array, Curvature]:
    """The deviations follow each structural parameter, so as to stay at their best."""
    size, rows = problem.structural, trial.rows
    charge, local = _charge(problem, trial, 0)
    course = Course(np.log(trial.population.ssb[:-1].T), local.reported[0])
    slopes = np.zeros((len(rows), size))
    for column in range(size):
        unit = filled(np.eye(1, problem.size, column), trial.theta.shape)
        root = local.inverse_root((np.arange(problem.size) < size) & (unit == 0))[0]
        way = multiply(root, multiply(root, unit, False), True)
        way /= way[:, column, None]
        step = _STEP / np.abs(way).max(axis=1)
        beside = trial.theta + step[:, None] * way
        if steers_by_deviations(problem):
            beside = steer(problem, beside, step[:, None] * way, rows, course, step)
        slopes[:, column] = _charge(problem, problem.run(beside, rows), problem.years)[0] - charge
        slopes[:, column] /= step
    return charge, slopes, local


def _charge(problem: Problem, trial: Trial, report_from: int) -> tuple[Array, Curvature]:
    local = curvature(problem, trial, np.arange(len(trial.rows)), report_from)
    structural = np.tile(np.arange(problem.size) < problem.structural, (len(trial.rows), 1))
    return local.inverse_root(structural)[2] / 2, local
