"""The one survivorship and the one catch equation, for equilibrium, projection and assessment.

An array with a replicate axis of length 1 serves every replicate.
"""

import math

import numpy as np

from steepwise.arrays import Array
from steepwise.compiled import kernel, lean_kernel


@lean_kernel
def fill_survival(f: float, m: Array, m_scale: float, selectivity: Array, survival: Array) -> None:
    """exp(-Z), with Z = M + F selectivity."""
    for c in range(len(m)):
        survival[c] = math.exp(-(m[c] * m_scale + f * selectivity[c]))


@lean_kernel
def baranov(
    f: float,
    m: Array,
    m_scale: float,
    selectivity: Array,
    survival: Array,
    numbers: Array,
    weight: Array,
) -> tuple[float, float]:
    """Catch, the sum of N w (F selectivity / Z) (1 - exp(-Z)), and its slope in F."""
    total = slope = 0.0
    for c in range(len(m)):
        per_z = 1 / (m[c] * m_scale + f * selectivity[c])
        dying = (1 - survival[c]) * per_z
        exposed = numbers[c] * weight[c] * selectivity[c]
        total += exposed * dying
        slope += exposed * (dying + f * selectivity[c] * (survival[c] - dying) * per_z)
    return f * total, slope


@lean_kernel
def spawning_biomass(numbers: Array, fecundity: Array, survival: Array, spawn_time: float) -> float:
    total = 0.0
    if spawn_time == 0:
        for c in range(len(numbers)):
            total += numbers[c] * fecundity[c]
    else:
        for c in range(len(numbers)):
            total += numbers[c] * fecundity[c] * survival[c] ** spawn_time
    return total


@lean_kernel
def fill_survivorship(survival: Array, sex_shares: Array, plus_group: bool, alive: Array) -> None:
    """Equilibrium numbers per recruit."""
    ages = len(survival) // len(sex_shares)
    for sex in range(len(sex_shares)):
        first, last = sex * ages, (sex + 1) * ages - 1
        alive[first] = sex_shares[sex]
        for c in range(first, last):
            alive[c + 1] = alive[c] * survival[c]
        if plus_group:
            alive[last] /= 1 - survival[last]


@kernel
def equilibrium_numbers(
    f: Array, m: Array, m_scale: Array, selectivity: Array, sex_shares: Array, plus_group: bool
) -> Array:
    """Numbers per recruit [replicate, class]."""
    alive, survival = np.empty((len(f), len(m))), np.empty(len(m))
    for r in range(len(f)):
        fill_survival(f[r], m, m_scale[r], selectivity[min(r, len(selectivity) - 1)], survival)
        fill_survivorship(survival, sex_shares, plus_group, alive[r])
    return alive


@kernel
def per_recruit(
    f: Array,
    m: Array,
    m_scale: Array,
    selectivity: Array,
    fecundity: Array,
    catch_weight: Array,
    sex_shares: Array,
    plus_group: bool,
    spawn_time: float,
) -> tuple[Array, Array]:
    """Spawning biomass and yield per recruit at each F [replicate, point]."""
    ssb, catch = np.empty(f.shape), np.empty(f.shape)
    alive, survival = np.empty(len(m)), np.empty(len(m))
    for r in range(f.shape[0]):
        selected = selectivity[min(r, len(selectivity) - 1)]
        for k in range(f.shape[1]):
            fill_survival(f[r, k], m, m_scale[r], selected, survival)
            fill_survivorship(survival, sex_shares, plus_group, alive)
            ssb[r, k] = spawning_biomass(alive, fecundity, survival, spawn_time)
            catch[r, k] = baranov(f[r, k], m, m_scale[r], selected, survival, alive, catch_weight)[
                0
            ]
    return ssb, catch


@kernel
def f_for_spawners(
    target: Array,
    f: Array,
    f_limit: Array,
    m: Array,
    m_scale: Array,
    selectivity: Array,
    fecundity: Array,
    catch_weight: Array,
    sex_shares: Array,
    plus_group: bool,
    spawn_time: float,
) -> Array:
    """Move `f` [replicate, point] to where SSB per recruit is `target`; return yield per recruit.

    ln(SSB per recruit) is convex and falling in F, so Newton's method needs no safeguard beyond
    the ends, 0 and `f_limit`.
    """
    catch = np.empty(f.shape)
    alive, survival = np.empty(len(m)), np.empty(len(m))
    ages = len(m) // len(sex_shares)
    for r in range(f.shape[0]):
        selected = selectivity[min(r, len(selectivity) - 1)]
        for k in range(f.shape[1]):
            x = f[r, k]
            for _ in range(100):
                fill_survival(x, m, m_scale[r], selected, survival)
                fill_survivorship(survival, sex_shares, plus_group, alive)
                ssb = fall = exposure = 0.0
                for c in range(ages):
                    if plus_group and c == ages - 1:
                        exposure += selected[c] * survival[c] / (1 - survival[c])
                    eggs = alive[c] * fecundity[c]
                    if spawn_time > 0:
                        eggs *= survival[c] ** spawn_time
                    ssb += eggs
                    fall += eggs * (exposure + spawn_time * selected[c])
                    exposure += selected[c]
                new = min(max(x + math.log(ssb / target[r, k]) * ssb / fall, 0.0), f_limit[r])
                if not abs(new - x) > 1e-14 * (x + ssb / fall):
                    break
                x = new
            f[r, k] = x
            catch[r, k] = baranov(x, m, m_scale[r], selected, survival, alive, catch_weight)[0]
    return catch


@lean_kernel
def adjust_survival(change: float, selectivity: Array, survival: Array) -> None:
    """Multiply by exp(-change selectivity). The series is exact for |change selectivity| < 0.15."""
    for c in range(len(survival)):
        x = -change * selectivity[c]
        tail = 1 / 720 + x * (1 / 5040 + x * (1 / 40320 + x * (1 / 362880 + x / 3628800)))
        survival[c] *= 1 + x * (
            1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * tail))))
        )


@lean_kernel
def f_for_catch(
    wanted: float,
    f: float,
    max_f: float,
    soft_cap: bool,
    m: Array,
    m_scale: float,
    selectivity: Array,
    numbers: Array,
    weight: Array,
    survival: Array,
) -> tuple[float, float]:
    """The F that takes `wanted`, from the guess `f`, and the catch taken. Fills `survival`.

    Catch is concave in F, so Newton's method is safe. F stops at `max_f`; or with `soft_cap` it
    goes on until ln(wanted / taken) = (F / max_f - 1)^2, which keeps an objective smooth.
    """
    peak = 0.0
    for c in range(len(m)):
        peak = max(peak, selectivity[c])
    fill_survival(f, m, m_scale, selectivity, survival)
    low, high, taken = max_f, math.inf, 0.0
    for _ in range(100):
        taken, slope = baranov(f, m, m_scale, selectivity, survival, numbers, weight)
        if not slope > 0:
            return (max_f if wanted > 0 else 0.0), taken
        if f < max_f or not soft_cap or (f == max_f and taken >= wanted):
            new = min(max(f + (wanted - taken) / slope, 0.0), max_f)
        else:
            over = f / max_f - 1
            miss = math.log(wanted / taken) - over * over
            if f == max_f:
                high = max_f * (1 + math.sqrt(miss))
            low, high = (f, high) if miss > 0 else (low, f)
            new = f + miss / (slope / taken + 2 * over / max_f)
            if not low <= new <= high:
                new = (low + high) / 2
        if not abs(new - f) > 1e-13 * f:
            break
        if abs(new - f) * peak < 0.15:
            adjust_survival(new - f, selectivity, survival)
        else:
            fill_survival(new, m, m_scale, selectivity, survival)
        f = new
    return f, taken


@lean_kernel
def fish_and_age(
    year: int,
    target: Array,
    is_catch: bool,
    m_scale: Array,
    selectivity: Array,
    m: Array,
    catch_weight: Array,
    fecundity: Array,
    sex_shares: Array,
    plus_group: bool,
    spawn_time: float,
    max_f: float,
    soft_cap: bool,
    recruits: Array,
    numbers: Array,
    survival: Array,
    f: Array,
    catch: Array,
    ssb: Array,
) -> None:
    """One year: add the recruits, take the `target` catch or F, and age the survivors.

    `selectivity` is [replicate, class], the other schedules [year, class], and the arrays from
    `recruits` on [year, replicate, ...]. Next year's `ssb` is left at its start-of-year value.
    """
    ages = m.shape[1] // len(sex_shares)
    m_now, weight = m[min(year, len(m) - 1)], catch_weight[min(year, len(catch_weight) - 1)]
    eggs = fecundity[min(year, len(fecundity) - 1)]
    next_eggs = fecundity[min(year + 1, len(fecundity) - 1)]
    for r in range(len(target)):
        now, after, living = numbers[year, r], numbers[year + 1, r], survival[year, r]
        selected = selectivity[min(r, len(selectivity) - 1)]
        for sex in range(len(sex_shares)):
            now[sex * ages] = recruits[year, r] * sex_shares[sex]
        if is_catch and target[r] > 0:
            guess = 0.0
            if year > 0 and catch[year - 1, r] > 0:
                guess = min(f[year - 1, r] * target[r] / catch[year - 1, r], max_f)
            f[year, r], catch[year, r] = f_for_catch(
                target[r], guess, max_f, soft_cap, m_now, m_scale[r], selected, now, weight, living
            )
        else:
            f[year, r] = target[r]
            fill_survival(target[r], m_now, m_scale[r], selected, living)
            catch[year, r] = baranov(target[r], m_now, m_scale[r], selected, living, now, weight)[0]
        ssb[year, r] = spawning_biomass(now, eggs, living, spawn_time)
        for c in range(len(now) - 1):
            after[c + 1] = now[c] * living[c]
        for sex in range(len(sex_shares)):
            last = (sex + 1) * ages - 1
            after[sex * ages] = 0.0
            if plus_group:
                after[last] += now[last] * living[last]
        ssb[year + 1, r] = spawning_biomass(after, next_eggs, living, 0.0)


@lean_kernel
def fill_sampled(
    first: int,
    timing: float,
    selectivity: Array,
    weight: Array,
    m: Array,
    m_scale: Array,
    f: Array,
    numbers: Array,
    survival: Array,
    sampled: Array,
    total: Array,
) -> None:
    """Fill `sampled` [year, replicate, class] from year `first`, and its weighted `total`.

    These are the selected numbers alive at `timing`; or, if `timing` is negative, the catch at
    age per unit of F. `selectivity` is [year, replicate, class].
    """
    for offset in range(len(sampled)):
        year = first + offset
        m_now, mass = m[min(year, len(m) - 1)], weight[min(year, len(weight) - 1)]
        for r in range(numbers.shape[1]):
            selected = selectivity[
                min(year, len(selectivity) - 1), min(r, selectivity.shape[1] - 1)
            ]
            now, living, seen = numbers[year, r], survival[year, r], sampled[offset, r]
            if timing < 0:
                scale, rate = m_scale[r], f[year, r]
                for c in range(len(now)):
                    z = m_now[c] * scale + rate * selected[c]
                    seen[c] = now[c] * selected[c] * (1 - living[c]) / z
            elif timing == 0:
                for c in range(len(now)):
                    seen[c] = now[c] * selected[c]
            else:
                for c in range(len(now)):
                    seen[c] = now[c] * selected[c] * living[c] ** timing
            total[offset, r] = spawning_biomass(seen, mass, living, 0.0)
