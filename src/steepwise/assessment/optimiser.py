"""Fisher scoring for a batch of fits. Each replicate goes its own way and leaves when done."""

from dataclasses import dataclass

import numpy as np

from steepwise.arrays import Array, Flags, Rows
from steepwise.assessment.algebra import multiply
from steepwise.assessment.curvature import curvature
from steepwise.assessment.problem import Problem, Trial
from steepwise.assessment.steering import Course, steer, steers_by_deviations

#: Converged when the next step is shorter than the root of this, in standard errors.
_TOLERANCE = 1e-4
#: A refit stops sooner, because its last step, which is still taken, is a good one.
_REFIT_TOLERANCE = 1e-3
#: A fit without deviations is cheap, so it is taken further.
_TIGHT_TOLERANCE = 1e-9
#: At a kink in a curve the gradient never vanishes. No way down, this near, is an optimum too.
_STALL_TOLERANCE = 0.1
#: A search has also stalled if this many trials gain less than this much log-likelihood.
_PATIENCE, _LEAST_PROGRESS = 8, 0.05
_MOST_TRIALS = 60
_REJECTIONS_BEFORE_STEERING = 5
_LONGEST_STEP = 1.5
_MEMORY = 4
#: BFGS corrections are gathered once steps are shorter than the root of this.
_LOCAL = 3.0
#: A refit keeps its information matrix, which is half its cost, over steps shorter than this.
_REUSE_WITHIN = 1.0


@dataclass(frozen=True, eq=False)
class Solution:
    """`root` is W, with W'W the covariance. `d_ssb` is d ln SSB / d parameter in the last year."""

    theta: Array
    converged: Flags
    held: Flags
    root: Array
    log_det: Array
    deviation_mean: Array
    d_ssb: Array
    #: Whether the search needed `_Search.steer`.
    steered: Flags

    def take(self, rows: Rows) -> "Solution":
        return Solution(**{name: values[rows] for name, values in vars(self).items()})

    def update(self, rows: Rows, other: "Solution", chosen: Flags) -> None:
        for name, values in vars(self).items():
            values[rows[chosen]] = getattr(other, name)[chosen]


@dataclass(frozen=True, eq=False)
class Tilt:
    """A quadratic in the structural parameters that is added to each row's objective."""

    centre: Array
    slopes: Array
    bend: Array

    def at(self, theta: Array, rows: Rows) -> tuple[Array, Array]:
        """Its value and its gradient."""
        move = theta[:, : self.centre.shape[1]] - self.centre[rows]
        turn = (self.bend[rows] * move[:, None]).sum(axis=2)
        return ((self.slopes[rows] + turn / 2) * move).sum(axis=1), self.slopes[rows] + turn


class _Search:
    """The state of each replicate's search."""

    def __init__(
        self,
        problem: Problem,
        start: Array,
        rows: Rows,
        reuse_within: float,
        steered: Flags,
        tilt: Tilt | None,
    ) -> None:
        count, size = start.shape
        self.problem, self.rows, self.reuse_within, self.tilt = problem, rows, reuse_within, tilt
        #: Of the replicates that are being steered.
        self.course = Course(
            np.zeros((count, problem.years)), np.zeros((count, problem.years, size))
        )
        self.has_course = np.zeros(count, dtype=bool)
        free = np.full((count, problem.deviations), np.inf)
        self.lower = np.hstack([problem.parameters.lower[rows], -free])
        self.upper = np.hstack([problem.parameters.upper[rows], free])
        self.at = Solution(
            theta=np.clip(start, self.lower, self.upper),
            converged=np.zeros(count, dtype=bool),
            held=np.zeros((count, size), dtype=bool),
            root=np.full((count, size, size), np.nan),
            log_det=np.full(count, np.nan),
            deviation_mean=problem.deviation_mean(None, count),
            d_ssb=np.zeros((count, size)),
            steered=steered.copy(),
        )
        self.objective = np.full(count, np.inf)
        self.step, self.gradient = np.zeros((count, size)), np.zeros((count, size))
        self.length, self.decrement = np.ones(count), np.full(count, np.inf)
        self.accepted, self.rejected, self.rescues = np.zeros((3, count), dtype=int)
        self.moves, self.turns = np.zeros((2, _MEMORY, count, size))

    def candidates(self, active: Rows) -> Array:
        moved = self.at.theta[active] + self.length[active, None] * self.step[active]
        return np.clip(moved, self.lower[active], self.upper[active])

    def tilted(self, trial: Trial, which: Rows | slice, own: Rows) -> Array:
        """The objective at rows `which` of a trial, but for the deviations' prior."""
        lean = 0.0 if self.tilt is None else self.tilt.at(trial.theta[which], own)[0]
        return trial.data_nll[which] + trial.structure.penalty[which] + lean

    def steer(self, theta: Array, active: Rows) -> Array:
        """Correct those candidates that have a course to keep to."""
        some = np.flatnonzero(self.has_course[active])
        if (own := active[some]).size:
            tolerance = np.minimum(2e-3 * self.length[own] * np.sqrt(self.decrement[own]), 0.05)
            move, course = theta[some] - self.at.theta[own], self.course.take(own)
            theta[some] = steer(self.problem, theta[some], move, self.rows[own], course, tolerance)
        return np.clip(theta, self.lower[active], self.upper[active])

    def judge(self, trial: Trial, active: Rows) -> tuple[Flags, Flags]:
        """Which trials went downhill, and which were bad starts. Other steps are shortened."""
        prior = self.problem.deviation_penalty(trial.theta, self.at.deviation_mean[active])[0]
        with np.errstate(all="ignore"):
            gain = self.objective[active] - (self.tilted(trial, slice(None), active) + prior)
            promised = -(
                self.gradient[active] * (self.candidates(active) - self.at.theta[active])
            ).sum(axis=1)
            better = gain > np.maximum(0.01 * promised, 0.0)
            parabola = np.nan_to_num(promised / (2 * (promised - gain)))
        self.length[active[~better]] *= np.clip(parabola, 0.35, 0.5)[~better]
        # A start at which the stock crashes says little about the way down, so try a larger stock.
        crashed = (
            ~(trial.series[0].nll < 2) & (self.accepted[active] == 0) & (self.rescues[active] < 8)
        )
        self.at.theta[active[crashed], 0] += 0.01 * 2.0 ** self.rescues[active[crashed]]
        self.rescues[active[crashed]] += 1
        self.length[active[crashed]] = 1.0
        self.rejected[active[~better & ~crashed]] += 1
        patience = 1 if steers_by_deviations(self.problem) else _REJECTIONS_BEFORE_STEERING
        self.at.steered[self.rejected >= patience] = True
        return better & ~crashed, crashed

    def plan(self, trial: Trial, which: Rows, moved: Rows) -> None:
        """Move replicates `moved` to rows `which` of the trial, and work out their next steps."""
        problem, at, theta = self.problem, self.at, trial.theta[which]
        at_bound = ((theta <= self.lower[moved]) | (theta >= self.upper[moved])).any(axis=1)
        informed = self.decrement[moved] > self.reuse_within
        informed |= at_bound | at.held[moved].any(axis=1) | (self.accepted[moved] > 5)
        steered = at.steered[moved]
        informed |= steered
        local = curvature(
            problem, trial, which, 0 if steered.any() else problem.years - 1, informed
        )
        gradient, deviations, renewed = (
            local.gradient,
            slice(problem.structural, None),
            moved[informed],
        )
        if self.tilt is not None:
            gradient[:, : problem.structural] += self.tilt.at(theta, moved)[1]
        held = ((theta <= self.lower[moved]) & (gradient > 0)) | (
            (theta >= self.upper[moved]) & (gradient < 0)
        )
        at.root[renewed], variance, at.log_det[renewed] = local.inverse_root(
            held[informed], self.tilt.bend[renewed] if self.tilt else None
        )
        root = at.root[moved]

        turn = gradient - self.gradient[moved]
        turn[:, deviations] += problem.deviation_penalty(theta, at.deviation_mean[moved])[1]
        self._remember(moved, theta - at.theta[moved], turn)
        # The bias correction and the estimates settle together; a slow fit stops adjusting it.
        settling = self.accepted[renewed] < 25
        at.deviation_mean[renewed[settling]] = problem.deviation_mean(variance, len(renewed))[
            settling
        ]
        prior, pull = problem.deviation_penalty(theta, at.deviation_mean[moved])
        gradient[:, deviations] += pull

        whitened = multiply(root, gradient, False)
        self.decrement[moved] = (whitened**2).sum(axis=1)
        step = self._corrected(moved, root, gradient) * ~held
        longest = np.abs(step).max(axis=1)
        self.step[moved], self.gradient[moved] = step, gradient
        self.length[moved] = np.minimum(
            2.5 * self.length[moved], _LONGEST_STEP / np.maximum(longest, _LONGEST_STEP)
        )
        self.objective[moved] = self.tilted(trial, which, moved) + prior
        self.accepted[moved] += 1
        at.theta[moved], at.held[moved], at.d_ssb[moved] = theta, held, local.reported[0, :, -1]
        if steered.any():
            own, ssb = moved[steered], trial.population.ssb[:-1].T[which[steered]]
            self.course.log_ssb[own], self.has_course[own] = np.log(ssb), True
            self.course.slopes[own] = local.reported[0, steered]

    def _remember(self, moved: Rows, move: Array, turn: Array) -> None:
        """Keep the last steps and changes of gradient, once they are short enough to be local."""
        useful = (
            ((move * turn).sum(axis=1) > 0)
            & (self.decrement[moved] < _LOCAL)
            & ~self.at.steered[moved]
        )
        for memory, newest in ((self.moves, move), (self.turns, turn)):
            memory[1:, moved] = memory[:-1, moved] * useful[:, None]
            memory[0, moved] = newest * useful[:, None]

    def _corrected(self, moved: Rows, root: Array, gradient: Array) -> Array:
        """The scoring step with BFGS corrections, which help where the model fits badly."""
        moves, turns = self.moves[:, moved], self.turns[:, moved]
        bends = (moves * turns).sum(axis=2)
        inverse = np.divide(1, bends, out=np.zeros_like(bends), where=bends > 0)
        rest, shares = gradient.copy(), []
        for k in range(_MEMORY):
            shares.append(inverse[k] * (moves[k] * rest).sum(axis=1))
            rest -= shares[k][:, None] * turns[k]
        step = multiply(root, multiply(root, rest, False), True)
        for k in reversed(range(_MEMORY)):
            step += (shares[k] - inverse[k] * (turns[k] * step).sum(axis=1))[:, None] * moves[k]
        return -step


def minimise(
    problem: Problem,
    start: Array,
    rows: Rows,
    steered: Flags,
    *,
    warm: bool = False,
    tilt: Tilt | None = None,
) -> Solution:
    """Fit data sets `rows`, from `start` [row, parameter]. Some are `steered` from the outset."""
    search = _Search(problem, start, rows, _REUSE_WITHIN if warm else -1.0, steered, tilt)
    active = np.arange(len(rows))
    usual = _REFIT_TOLERANCE if warm else _TOLERANCE
    tolerance = usual if problem.deviations else _TIGHT_TOLERANCE
    earlier = np.full(len(rows), np.inf)
    for count in range(1, _MOST_TRIALS + 1):
        trial = problem.run(search.steer(search.candidates(active), active), rows[active])
        better, restarted = search.judge(trial, active)
        if better.any():
            with np.errstate(all="ignore"):
                search.plan(trial, np.flatnonzero(better), active[better])
        decrement = search.decrement[active]
        reach = search.length[active] * np.abs(search.step[active]).max(axis=1)
        stalled = ~better & ~restarted & ~(reach > 1e-7)
        if count % _PATIENCE == 0:
            with np.errstate(invalid="ignore"):
                stalled |= earlier[active] - search.objective[active] < _LEAST_PROGRESS
            earlier = search.objective.copy()
        search.at.converged[active] = decrement < np.where(stalled, _STALL_TOLERANCE, tolerance)
        active = active[
            ~search.at.converged[active] & ~stalled & (np.isfinite(decrement) | restarted)
        ]
        if not active.size:
            break
    # The last step is known and tiny, so in an easy fit it is taken without another trial.
    is_easy = search.at.converged & ~search.at.steered
    done = np.flatnonzero(is_easy & (np.abs(search.step).max(axis=1) < 0.05))
    search.at.theta[done] = search.candidates(done)
    return search.at
