"""The production model, dB/dt = M B0 f(B / B0) - (M + F) B (Mangel et al. 2013, eq. 4).

The year is cut into steps. Over each, production is linear in time and the rest is integrated
exactly, so biomass stays positive and every equilibrium of the equation is kept exactly.
Production is read from the curve at all steps at once, and the year repeated until the two agree.
"""

import math

import numpy as np

from steepwise.arrays import Array, Flags, filled
from steepwise.biology.model import StockModel
from steepwise.biology.population import AgePopulation, Gear, Rules
from steepwise.compiled import lean_kernel

_STEPS = 12


@lean_kernel
def _integrate(f: float, M: float, production: Array, biomass: Array) -> float:
    """Fill `biomass` after its first value, and return its mean over the year."""
    steps = len(biomass) - 1
    z = (M + f) / steps
    decay = math.exp(-z)
    first = -math.expm1(-z) / z
    second = (1 - first) / z if z > 1e-3 else 1 / 2 - z / 6 + z * z / 24 - z * z * z / 120
    produced = 0.0
    for k in range(steps):
        gain = production[k] * (first - second) + production[k + 1] * second
        biomass[k + 1] = biomass[k] * decay + gain / steps
        produced += (production[k] + production[k + 1]) / (2 * steps)
    return (biomass[0] - biomass[steps] + produced) / (M + f)


@lean_kernel
def _f_for_catch(
    wanted: float, f: float, max_f: float, soft_cap: bool, M: float, production: Array, path: Array
) -> float:
    """Secant steps inside a bracket. The cap works as in `kernels.f_for_catch`."""
    low, high = 0.0, max_f
    shortfall = math.log(wanted / (max_f * _integrate(max_f, M, production, path)))
    if not shortfall < 0:
        if not (soft_cap and shortfall < math.inf):
            return max_f
        low, high = max_f, max_f * (1 + math.sqrt(shortfall))
    before, missed = max_f, shortfall
    for _ in range(100):
        if not low < f < high:
            f = (low + high) / 2
        over = max(f / max_f - 1, 0.0)
        miss = math.log(wanted / (f * _integrate(f, M, production, path))) - over * over
        if not abs(miss) > 1e-14 or high - low < 1e-15 * f:
            break
        low, high = (f, high) if miss > 0 else (low, f)
        f, before, missed = f * math.exp(miss * math.log(f / before) / (missed - miss)), f, miss
    return f


@lean_kernel
def _repeat_year(
    target: Array,
    is_catch: bool,
    max_f: float,
    soft_cap: bool,
    M: Array,
    production: Array,
    biomass: Array,
    f: Array,
    catch: Array,
    settled: Flags,
) -> bool:
    """One pass over the rows that have not settled. True when all have."""
    done = True
    for r in range(len(M)):
        if settled[r]:
            continue
        path = biomass[r]
        middle, end = path[len(path) // 2], path[-1]
        if is_catch and target[r] > 0:
            guess = f[r] if f[r] > 0 else target[r] / path[0]
            f[r] = _f_for_catch(target[r], guess, max_f, soft_cap, M[r], production[r], path)
        else:
            f[r] = target[r]
        catch[r] = f[r] * _integrate(f[r], M[r], production[r], path)
        moved = abs(path[len(path) // 2] - middle) + abs(path[-1] - end)
        settled[r] = not moved > 1e-12 * path[-1]
        done &= settled[r]
    return done


def production_year(
    model: StockModel, rules: Rules, start: Array, noise: Array, target: Array, is_catch: bool
) -> tuple[Array, Array, Array, Array]:
    """End-of-year biomass, F, catch and the year's production, from the biomass at its start."""
    biomass = filled(start[:, None], (len(model), _STEPS + 1))
    f, catch, settled = np.zeros(len(model)), np.zeros(len(model)), np.zeros(len(model), dtype=bool)
    limits = (float(rules.max_f), rules.soft_cap)
    production = np.empty(biomass.shape)
    for _ in range(200):
        np.copyto(
            production, rules.recruits(model, biomass, noise[:, None]), where=~settled[:, None]
        )
        if _repeat_year(target, is_catch, *limits, model.M, production, biomass, f, catch, settled):
            break
    return biomass[:, -1], f, catch, np.trapezoid(production, axis=1) / _STEPS


class ProductionPopulation:
    """The twin of `AgePopulation`. `ssb` is start-of-year biomass, `recruits` new biomass."""

    def __init__(self, model: StockModel, years: int, start: tuple[Array, Array], rules: Rules):
        self.model, self.rules = model, rules
        self.recruits, self.f, self.catch = (np.zeros((years, len(model))) for _ in range(3))
        self.ssb = np.zeros((years + 1, len(model)))
        self.ssb[0] = start[0][:, 0]
        self.numbers = self.ssb[:, :, None]

    def fish(self, year: int, noise: Array, target: Array, *, is_catch: bool = True) -> None:
        self.ssb[year + 1], self.f[year], self.catch[year], self.recruits[year] = production_year(
            self.model, self.rules, self.ssb[year], noise, target, is_catch
        )

    def sample(
        self, gear: Gear, first: int, last: int, out: Array | None = None
    ) -> tuple[Array, Array]:
        """Biomass at the gear's timing, interpolated geometrically within the year."""
        start, end = self.ssb[first:last], self.ssb[first + 1 : last + 1]
        index = start.copy()
        if gear.timing:
            with np.errstate(divide="ignore"):
                index = np.exp((1 - gear.timing) * np.log(start) + gear.timing * np.log(end))
        return index[:, :, None], index


Population = AgePopulation | ProductionPopulation


def make_population(
    model: StockModel, years: int, start: tuple[Array, Array], rules: Rules
) -> Population:
    kind = ProductionPopulation if model.stock is None else AgePopulation
    return kind(model, years, start, rules)
