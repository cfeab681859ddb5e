"""Draws from a fit's posterior: one short Markov chain for each replicate.

The chain is Metropolis-Hastings with preconditioned Crank-Nicolson proposals about a Student t
whose centre is the mode and whose scale is the inverse information. Where the posterior is near
that t, the proposals are nearly independent draws; where it is not, they shorten.
"""

import numpy as np

from steepwise.arrays import Array, Flags
from steepwise.assessment.algebra import multiply
from steepwise.assessment.fitting import Fit
from steepwise.assessment.problem import Trial

_DEGREES = 8
_BATCH = 50
_ACCEPTANCE = 0.3


def draw_posterior(
    mode: Fit, generators: list[np.random.Generator], steps: int | None = None
) -> tuple[Trial, Flags]:
    """The model at each chain's end, and which chains scarcely moved.

    The posterior is zero wherever a catch would need more than the cap on F.
    """
    problem, solution = mode.problem, mode.solution
    count, size = solution.theta.shape
    # Ages pin the deviations down, which makes the posterior less like the t.
    has_ages = problem.samples is not None and problem.samples.sizes.any()
    rows, steps = np.arange(count), steps or max(400, (30 if has_ages else 6) * size)
    lower, upper = problem.parameters.lower, problem.parameters.upper
    centre = solution.theta.copy()
    # A parameter that sits on a bound has no variance in the fit, and needs some to leave it.
    loose = 0.5 * solution.held
    root = np.nan_to_num(solution.root)

    def theta_at(z: Array) -> Array:
        return centre + multiply(root, z, True) + loose * z

    def log_posterior(theta: Array) -> Array:
        trial, x = problem.run(theta, rows), theta[:, : problem.structural]
        prior = problem.deviation_penalty(theta, solution.deviation_mean)[0]
        possible = (trial.series[0].nll == 0) & ((x >= lower) & (x <= upper)).all(axis=1)
        return np.where(possible, -(trial.data_nll + trial.structure.penalty + prior), -np.inf)

    def log_reference(z: Array) -> Array:
        return -(_DEGREES + size) / 2 * np.log1p((z**2).sum(axis=1) / _DEGREES)

    for attempt in range(60):  # the mode may lie just past the cap; a larger stock does not
        if not (stuck := np.isinf(log_posterior(centre))).any():
            break
        centre[stuck, 0] = np.minimum(centre[:, 0] + 0.002 * 1.2**attempt, upper[:, 0])[stuck]

    z, stride, moves = np.zeros((count, size)), np.full(count, 0.5), np.zeros(count)
    level = log_posterior(centre)
    for step in range(steps):
        if step % _BATCH == 0:
            normal = np.array([rng.standard_normal((_BATCH, size)) for rng in generators])
            spread = np.array([rng.chisquare(_DEGREES + size, _BATCH) for rng in generators])
            uniform = np.array([rng.random((_BATCH, 2)) for rng in generators])
        k = step % _BATCH
        reach = np.minimum(stride * np.exp(2 * uniform[:, k, 0] - 1), 1.0)
        scale = np.sqrt((_DEGREES + (z**2).sum(axis=1)) / spread[:, k])
        proposal = np.sqrt(1 - reach**2)[:, None] * z + (reach * scale)[:, None] * normal[:, k]
        new_level = log_posterior(theta_at(proposal)) - log_reference(proposal)
        with np.errstate(invalid="ignore"):
            accepted = np.log(1 - uniform[:, k, 1]) < new_level - level
        z[accepted], level[accepted] = proposal[accepted], new_level[accepted]
        moves += accepted
        if step < steps / 3:  # tuning stops early, so that the rest is a true Markov chain
            stride = np.minimum(stride * np.exp(0.15 * (accepted - _ACCEPTANCE)), 2.0)
    return problem.run(theta_at(z), rows), moves < 0.02 * steps
