"""The production model, dB/dt = M B0 f(B / B0) - (M + F) B (Mangel et al. 2013, eq. 4).

The year is cut into steps. Over each, production is linear in time and the rest is integrated
exactly, so biomass stays positive and every equilibrium of the equation is kept exactly.
Production is read from the curve at all steps at once, taken as linear in biomass about those
readings, and the year repeated until the two agree. That needs about five calls of the curve.
A stock that grows many times over in a year may never agree, and is then solved step by step.

In a productive stock, a higher F can cut the year's growth so much that it catches less. A catch
is taken by the lowest F that can take it, so F may rise only a little in each repeat.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from steepwise.arrays import Array, Flags, Rows
from steepwise.biology.gear import Gear, Sample
from steepwise.biology.model import StockModel
from steepwise.biology.options import DynamicsOptions
from steepwise.biology.solvers import find_root
from steepwise.biology.start import Start
from steepwise.compiled import lean_kernel, math

_STEPS = 8
_MOST_PASSES = 100
#: Where a year is solved step by step: the bracket of a step's growth, and the F that are tried.
_MOST_LOG_GAIN = 40.0
_F_SHARES = np.linspace(0, 1, 60) ** 2


@lean_kernel
def _step_weights(total_mortality: float) -> tuple[float, float, float]:
    """The share of biomass lost in a step, and what is left of production at its two ends."""
    z = total_mortality / _STEPS
    lost = -math.expm1(-z)
    late = (1 - lost / z) / z if z > 1e-3 else 1 / 2 - z / 6 + z * z / 24 - z * z * z / 120
    return lost, (lost / z - late) / _STEPS, late / _STEPS


@lean_kernel
def _integrate(f: float, M: float, level: Array, slope: Array, biomass: Array) -> float:
    """Fill `biomass` after its first value, and return its mean over the year.

    Production at each step's end is `level + slope biomass`.
    """
    steps = len(biomass) - 1
    lost, early, late = _step_weights(M + f)
    production, produced = level[0] + slope[0] * biomass[0], 0.0
    for k in range(1, steps + 1):
        kept = biomass[k - 1] * (1 - lost) + early * production
        biomass[k] = (kept + late * level[k]) / (1 - late * slope[k])
        produced += production
        production = level[k] + slope[k] * biomass[k]
        produced += production
    return (biomass[0] - biomass[steps] + produced / (2 * steps)) / (M + f)


@lean_kernel
def _f_for_catch(
    wanted: float,
    f: float,
    most: float,
    M: float,
    level: Array,
    slope: Array,
    path: Array,
) -> float:
    """Secant steps in ln F, from 0 to `most`."""
    low, high, by_log_f = 0.0, most, 1.0
    f, before, missed = min(f, high), 0.0, 0.0
    for attempt in range(100):
        miss = math.log(wanted / (f * _integrate(f, M, level, slope, path)))
        if miss > 0 and f >= high:
            break
        low, high = (f, high) if miss > 0 else (low, f)
        if not abs(miss) > 1e-14 or high - low < 1e-14 * f:
            break
        if attempt and miss != missed:
            by_log_f = (missed - miss) / math.log(f / before)
        before, missed = f, miss
        f *= math.exp(min(max(miss / by_log_f, -2.0), 1.0))
        if not low < f < high:
            f = high if f >= high == most else (low + high) / 2
    return f


@lean_kernel
def _repeat_year(
    target: Array,
    is_catch: bool,
    max_f: float,
    M: Array,
    production: Array,
    biomass: Array,
    readings: Array,
    outcome: Array,
    settled: Flags,
) -> bool:
    """One pass over the rows that have not settled. True when all have.

    `readings` [row, 4, step] keeps the last biomass and production, and the line through them.
    `outcome` [3, row] is F, catch and the year's production.
    """
    done = True
    for r in range(len(M)):
        if settled[r]:
            continue
        path, old, made = biomass[r], readings[r, 0], readings[r, 1]
        level, slope, total = readings[r, 2], readings[r, 3], 0.0
        for k in range(len(path)):
            now = production[r, k]
            if old[k] > 0 and abs(path[k] - old[k]) > 1e-7 * path[k]:
                slope[k] = (now - made[k]) / (path[k] - old[k])
            # These limits keep biomass positive. They slow a pass, but never change the answer.
            slope[k] = max(min(slope[k], now / path[k], _STEPS), -1.0) if path[k] > 0 else 0.0
            old[k], made[k], level[k] = path[k], now, now - slope[k] * path[k]
            total += now if 0 < k < _STEPS else now / 2
        f = target[r]
        if is_catch and target[r] > 0:
            last = outcome[0, r]
            most = min(max(0.6 * last + 0.6, 1.12 * last), max_f)
            guess = last if last > 0 else target[r] / path[0]
            f = max_f
            if path[0] > 0:
                f = _f_for_catch(target[r], guess, most, M[r], level, slope, path)
        risen = f - outcome[0, r]
        outcome[0, r], outcome[1, r] = f, f * _integrate(f, M[r], level, slope, path)
        outcome[2, r] = total / _STEPS
        moved = abs(path[_STEPS // 2] - old[_STEPS // 2]) + abs(path[-1] - old[-1])
        settled[r] = not (moved > 1e-10 * path[-1] or risen > 0.01)
        done &= settled[r]
    return done


@lean_kernel
def year_slopes(
    biomass: Array,
    production: Array,
    by_biomass: Array,
    z: float,
    d_start: float,
    d_z: float,
    d_production: Array,
) -> tuple[float, float, float]:
    """How the logs of a year's end biomass, mean biomass and production follow a small change.

    The change is in ln biomass at its start, in M + F, and in ln production at fixed biomass.
    Arrays are [step], and `by_biomass` is d ln production / d ln biomass.
    """
    lost, early, late = _step_weights(z)
    up, down = _step_weights(z * (1 + 1e-4)), _step_weights(z * (1 - 1e-4))
    per_z = d_z / (2e-4 * z)
    d_biomass, made, d_made = d_start * biomass[0], 0.0, 0.0
    change = production[0] * (d_production[0] + by_biomass[0] * d_start)
    for k in range(1, _STEPS + 1):
        from_z = (down[0] - up[0]) * biomass[k - 1] + (up[1] - down[1]) * production[k - 1]
        from_z += (up[2] - down[2]) * production[k]
        direct, slope = production[k] * d_production[k], production[k] * by_biomass[k] / biomass[k]
        kept = d_biomass * (1 - lost) + early * change + per_z * from_z
        d_biomass = (kept + late * direct) / (1 - late * slope)
        made += (production[k - 1] + production[k]) / (2 * _STEPS)
        d_made += (change + direct + slope * d_biomass) / (2 * _STEPS)
        change = direct + slope * d_biomass
    died, d_died = biomass[0] - biomass[-1] + made, d_start * biomass[0] - d_biomass + d_made
    return d_biomass / biomass[-1], d_died / died - d_z / z, d_made / made


def at_every_step(model: StockModel) -> StockModel:
    """The model with each row repeated for the steps of a year, as `production_year` takes it."""
    return model.take(np.arange(len(model)).repeat(_STEPS + 1))


class ProductionYear(NamedTuple):
    """A year's working, by row: `biomass` [row, step], and the rest as in `_repeat_year`."""

    biomass: Array
    readings: Array
    outcome: Array

    def repeated(self, rows: Rows) -> "ProductionYear":
        return ProductionYear(
            self.biomass[rows], self.readings[rows], self.outcome.take(rows, axis=1)
        )


def production_year(
    stepped: StockModel,
    options: DynamicsOptions,
    start: Array,
    noise: Array,
    target: Array,
    is_catch: bool,
    near: ProductionYear | None = None,
) -> ProductionYear:
    """From the biomass at its start. A year that is `near` this one is used up to save work."""
    count, points = len(start), _STEPS + 1
    year = near or ProductionYear(
        np.ones((count, points)), np.zeros((count, 4, points)), np.zeros((3, count))
    )
    year.biomass[:, : 1 if near else points] = start[:, None]
    year.readings[:, 0] = 0.0  # slopes carry over, but readings of another curve do not
    settled = np.zeros(count, dtype=bool)
    M = stepped.M[::points].copy()
    noise = noise.repeat(points)
    for _ in range(_MOST_PASSES):
        production = options.recruits(stepped, year.biomass.ravel(), noise).reshape(count, points)
        if _repeat_year(target, is_catch, float(options.max_f), M, production, *year, settled):
            return year
    rest = np.flatnonzero(~settled)
    slowly = _StepByStep(stepped.take(rest * points), options, start[rest], noise[rest * points])
    f = slowly.f_for_catch(target[rest]) if is_catch else target[rest]
    year.biomass[rest], year.outcome[:, rest] = slowly.lived(f, np.arange(len(rest)))
    return year


@dataclass(frozen=True, eq=False)
class _StepByStep:
    """The same year, with a bracketed root for each step. It is slow, but cannot fail to settle."""

    model: StockModel
    options: DynamicsOptions
    start: Array
    noise: Array

    def lived(self, f: Array, rows: Rows) -> tuple[Array, Array]:
        """The `biomass` and `outcome` of a `ProductionYear`, for these rows."""
        model, noise = self.model.take(rows), self.noise[rows]
        lost, early, late = np.array([_step_weights(z) for z in model.M + f]).T
        biomass, production = np.empty((2, _STEPS + 1, len(rows)))

        def miss(log_gain: Array, some: Rows) -> Array:
            made = self.options.recruits(
                model.take(some), kept[some] * np.exp(log_gain), noise[some]
            )
            return log_gain - np.log1p(late[some] * made / kept[some])

        biomass[0] = self.start[rows]
        production[0] = self.options.recruits(model, biomass[0], noise)
        for k in range(1, _STEPS + 1):
            kept = biomass[k - 1] * (1 - lost) + early * production[k - 1]
            biomass[k] = kept * np.exp(find_root(miss, 0.0, _MOST_LOG_GAIN, len(rows)))
            production[k] = self.options.recruits(model, biomass[k], noise)
        made = (production[:-1] + production[1:]).cumsum(axis=0)[-1] / (2 * _STEPS)
        catch = f * (biomass[0] - biomass[-1] + made) / (model.M + f)
        return biomass.T, np.array([f, catch, made])

    def f_for_catch(self, wanted: Array) -> Array:
        """The lowest F that takes the catch, or else the cap."""

        def miss(f: Array, rows: Rows) -> Array:
            return self.lived(f, rows)[1][1] - wanted[rows]

        count, grid = len(wanted), self.options.max_f * _F_SHARES
        enough = miss(np.tile(grid, count), np.arange(count).repeat(len(grid))) >= 0
        enough = enough.reshape(count, -1)
        first = np.maximum(enough.argmax(axis=1), 1)
        f = find_root(miss, grid[first - 1], grid[first], count, tolerance=1e-11)
        return np.where(enough.any(axis=1), f, self.options.max_f)


class ProductionPopulation:
    """The twin of `AgePopulation`. `ssb` is start-of-year biomass, `recruits` new biomass."""

    def __init__(self, model: StockModel, years: int, start: Start, options: DynamicsOptions):
        self.model, self.options = model, options
        self._stepped_from, self._stepped = model, at_every_step(model)
        self.recruits, self.f, self.catch = (np.zeros((years, len(model))) for _ in range(3))
        self.ssb = np.zeros((years + 1, len(model)))
        self.ssb[0], self.ssb_before = start.numbers[:, 0], start.ssb_before

    @property
    def numbers(self) -> Array:
        return self.ssb[:, :, None]

    def fish(self, year: int, noise: Array, target: Array, *, is_catch: bool = True) -> None:
        if self._stepped_from is not self.model:
            self._stepped_from, self._stepped = self.model, at_every_step(self.model)
        lived = production_year(
            self._stepped, self.options, self.ssb[year], noise, target, is_catch
        )
        self.ssb[year + 1] = lived.biomass[:, -1]
        self.f[year], self.catch[year], self.recruits[year] = lived.outcome

    def sample(self, gear: Gear, year: int) -> Sample:
        biomass = within_year(self.ssb[year], self.ssb[year + 1], gear.timing or 0.0)
        return Sample(biomass[:, None], biomass)


def within_year(start: Array, end: Array, timing: float | Array) -> Array:
    """Biomass at a share of the year, interpolated geometrically."""
    return start ** (1 - timing) * end**timing
