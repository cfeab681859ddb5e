"""Carries d ln N / d parameter through the years, for the catch-at-age gradient and information.

Parameters are ordered: structural, first-year deviations, yearly deviations. A year's deviation
touches only later years, so each year works on the first `width` of them.

A source is the fishery's catch (source 0) or a survey. It sees numbers x, and
d ln x = d ln N + d ln selectivity + gamma dZ, where gamma = d ln x / dZ.
"""

import math
from typing import NamedTuple

import numpy as np

from steepwise.arrays import Array, Rows
from steepwise.assessment.algebra import add_products
from steepwise.compiled import kernel, lean_kernel

#: Added to observed and expected proportions alike, so that an empty bin does no harm.
ROBUSTNESS = 1e-4
_BLOCK_ROWS = 320
#: Widths are rounded up to whole vector registers; the extra derivatives are all zero.
_LANES = 8


class Schedules(NamedTuple):
    m: Array  # [year or 1, class], like the next two
    catch_weight: Array
    fecundity: Array
    selectivity: Array  # [year or 1, replicate or 1, class]
    sexes: int
    plus_group: bool
    spawn_time: float
    recruit_age: int
    max_f: float


class Trajectory(NamedTuple):
    m_scale: Array  # [replicate]
    f: Array  # [year, replicate]
    numbers: Array  # [year, replicate, class], like the next
    survival: Array
    sampled: Array  # [source, year, replicate, class]


class Samples(NamedTuple):
    timing: Array  # [source]; negative for the catch
    index_weight: Array  # [source, year, class]
    has_index: Array  # [source, year]
    bins: Rows  # [source, class]
    sizes: Array  # [source, year]
    observed: Array  # [source, replicate, year, bin], with ROBUSTNESS applied


class Partials(NamedTuple):
    """Derivatives of logs by the structural parameters, for the replicates being worked on."""

    m: Array  # [replicate, parameter]
    selectivity: Array  # [replicate, source, parameter, class]
    first_numbers: Array  # [replicate, parameter, class]
    ssb_before: Array  # [replicate, parameter]
    recruits: Array  # [replicate, parameter, year], at fixed spawners
    elasticity: Array  # [replicate, year], of recruits to spawners
    deviation: Array  # [replicate, year], of recruits to that year's deviation


class Year(NamedTuple):
    """Working space for one replicate, mostly about the year in hand."""

    d_numbers: Array  # [class, parameter]
    d_ssb: Array  # [year, parameter]
    d_f: Array  # [parameter], like the next two
    d_recruits: Array
    scratch: Array
    d_z: Array  # [structural parameter, class], at fixed F
    zeros: Array  # [structural parameter, class]
    selectivity: Array  # [class], like the next five
    z: Array
    spawning: Array
    gamma: Array
    share: Array
    ones: Array
    expected: Array  # [bin]


@lean_kernel
def expected_ages(seen: Array, bins: Rows, expected: Array) -> float:
    """Fill the proportions in each bin, and return what scales `seen` to them."""
    count, total = bins[-1] + 1, 0.0
    for b in range(count):
        expected[b] = 0.0
    for c in range(len(seen)):
        expected[bins[c]] += seen[c]
        total += seen[c]
    norm = 1 / (1 + count * ROBUSTNESS)
    scale = norm / total
    for b in range(count):
        expected[b] = expected[b] * scale + ROBUSTNESS * norm
    return scale


@kernel
def age_cross_entropy(sampled: Array, samples: Samples, rows: Rows) -> Array:
    """-sum n observed ln(expected): the multinomial likelihood, up to a constant."""
    nll, expected = np.zeros(len(rows)), np.empty(samples.observed.shape[3])
    for source in range(len(sampled)):
        bins = samples.bins[source]
        for y in range(sampled.shape[1]):
            if samples.sizes[source, y] > 0:
                for r in range(len(rows)):
                    expected_ages(sampled[source, y, r], bins, expected)
                    observed, total = samples.observed[source, rows[r], y], 0.0
                    for b in range(bins[-1] + 1):
                        total += observed[b] * math.log(expected[b])
                    nll[r] -= samples.sizes[source, y] * total
    return nll


@lean_kernel
def set_shares(values: Array, weight: Array, share: Array) -> None:
    total = 0.0
    for c in range(len(share)):
        total += values[c] * weight[c]
    scale = 1 / total if total > 0 else 0.0
    for c in range(len(share)):
        share[c] = values[c] * weight[c] * scale


@lean_kernel
def set_gamma(timing: float, z: Array, survival: Array, gamma: Array) -> None:
    for c in range(len(gamma)):
        gamma[c] = -timing if timing >= 0 else survival[c] / (1 - survival[c]) - 1 / z[c]


@lean_kernel
def mean_slope(now: Year, d_selectivity: Array, width: int, out: Array) -> float:
    """Fill `out` with sum(share d ln x) at fixed F, and return its derivative by F."""
    share, gamma, d_z, selectivity = now.share, now.gamma, now.d_z, now.selectivity
    d_numbers, by_f, spare = now.d_numbers, 0.0, len(share) % 4
    for p in range(width):
        out[p] = 0.0
    for c in range(spare):
        for p in range(width):
            out[p] += share[c] * d_numbers[c, p]
    for c in range(spare, len(share), 4):  # four rows at a time take half as long
        w0, w1, w2, w3 = share[c], share[c + 1], share[c + 2], share[c + 3]
        d0, d1, d2, d3 = d_numbers[c], d_numbers[c + 1], d_numbers[c + 2], d_numbers[c + 3]
        for p in range(width):
            out[p] += w0 * d0[p] + w1 * d1[p] + w2 * d2[p] + w3 * d3[p]
    for c in range(len(share)):
        by_f += share[c] * gamma[c] * selectivity[c]
    for s in range(len(d_z)):
        total = 0.0
        for c in range(len(share)):
            total += share[c] * (d_selectivity[s, c] + gamma[c] * d_z[s, c])
        out[s] += total
    return by_f


@lean_kernel
def add_multiple(target: Array, factor: float, source: Array, width: int) -> None:
    for p in range(width):
        target[p] += factor * source[p]


@lean_kernel
def clear(values: Array) -> None:
    for p in range(len(values)):
        values[p] = 0.0


@lean_kernel
def set_age_pulls(now: Year, seen: Array, bins: Rows, observed: Array, size: float) -> None:
    """Fill `now.expected`, and `now.share` with d(age likelihood) / d ln x."""
    expected, share = now.expected, now.share
    scale = expected_ages(seen, bins, expected)
    count, mean = bins[-1] + 1, 0.0
    for b in range(count):
        mean += observed[b] / expected[b] * (expected[b] * (1 + count * ROBUSTNESS) - ROBUSTNESS)
    for c in range(len(seen)):
        share[c] = size * seen[c] * scale * (mean - observed[bins[c]] / expected[bins[c]])


@lean_kernel
def fill_age_rows(
    now: Year, d_selectivity: Array, bins: Rows, size: float, width: int, block: Array
) -> None:
    """Fill `block` with sqrt(n / p) dp / d parameter, a row a bin. `now.share` holds x / sum(x)."""
    d_numbers, d_f, d_z, filled = now.d_numbers, now.d_f, now.d_z, -1
    expected, mean = now.expected, now.scratch
    mean_by_f = mean_slope(now, d_selectivity, width, mean)
    for c in range(len(bins)):
        b, gamma = bins[c], now.gamma[c]
        weight = now.share[c] * math.sqrt(size / expected[b]) / (1 + (bins[-1] + 1) * ROBUSTNESS)
        by_f, row, slopes = gamma * now.selectivity[c] - mean_by_f, block[b], d_numbers[c]
        if b > filled:
            filled = b
            for p in range(width):
                row[p] = weight * (slopes[p] + by_f * d_f[p] - mean[p])
        else:
            for p in range(width):
                row[p] += weight * (slopes[p] + by_f * d_f[p] - mean[p])
        for s in range(len(d_z)):
            row[s] += weight * (d_selectivity[s, c] + gamma * d_z[s, c])


@lean_kernel
def age_slopes(now: Year, numbers: Array, survival: Array, on: Schedules, width: int) -> None:
    """Move d ln N on a year, leaving the recruits' rows at zero."""
    d_numbers, d_f, d_z, selectivity = now.d_numbers, now.d_f, now.d_z, now.selectivity
    ages = len(numbers) // on.sexes
    for sex in range(on.sexes):
        first, last = sex * ages, (sex + 1) * ages - 1
        staying = numbers[last] * survival[last] if on.plus_group else 0.0
        if staying > 0:
            staying /= staying + numbers[last - 1] * survival[last - 1]
        for p in range(width):
            d_numbers[last, p] = staying * (d_numbers[last, p] - selectivity[last] * d_f[p]) + (
                1 - staying
            ) * (d_numbers[last - 1, p] - selectivity[last - 1] * d_f[p])
        for s in range(len(d_z)):
            d_numbers[last, s] -= staying * d_z[s, last] + (1 - staying) * d_z[s, last - 1]
        for c in range(last - 1, first, -1):
            older, younger, selected = d_numbers[c], d_numbers[c - 1], selectivity[c - 1]
            for p in range(width):
                older[p] = younger[p] - selected * d_f[p]
            for s in range(len(d_z)):
                older[s] -= d_z[s, c - 1]
        for p in range(width):
            d_numbers[first, p] = 0.0


@lean_kernel
def start_slopes(now: Year, first_numbers: Array, ages: int, first_deviations: int) -> None:
    structural = len(first_numbers)
    for c in range(len(now.z)):
        clear(now.d_numbers[c])
        if c % ages:
            for s in range(structural):
                now.d_numbers[c, s] = first_numbers[s, c]
            if first_deviations:
                now.d_numbers[c, structural + c % ages - 1] = 1.0
    clear(now.d_f)


@lean_kernel
def set_mortality(
    now: Year, on: Schedules, path: Trajectory, d_m: Array, d_selectivity: Array, r: int, y: int
) -> None:
    m, selected = on.m[min(y, len(on.m) - 1)], on.selectivity[min(y, len(on.selectivity) - 1)]
    selectivity, f, scale = selected[min(r, len(selected) - 1)], path.f[y, r], path.m_scale[r]
    for c in range(len(m)):
        now.selectivity[c] = selectivity[c]
        now.z[c] = m[c] * scale + f * selectivity[c]
    for s in range(len(d_m)):
        by_m, row = scale * d_m[s], now.d_z[s]
        for c in range(len(m)):
            row[c] = m[c] * by_m + f * selectivity[c] * d_selectivity[s, c]


@lean_kernel
def spawn_and_fish(
    now: Year,
    on: Schedules,
    path: Trajectory,
    partials: Partials,
    i: int,
    r: int,
    y: int,
    column: int,
    width: int,
) -> float:
    """Set the slopes of this year's SSB, recruits and F. Returns d shortfall / dF."""
    numbers, survival, f = path.numbers[y, r], path.survival[y, r], path.f[y, r]
    d_ssb, d_recruits, lag = now.d_ssb[y], now.d_recruits, on.recruit_age
    ages = len(numbers) // on.sexes

    # SSB and F, first as if the recruits were fixed.
    spawning = now.spawning if on.spawn_time else numbers
    if on.spawn_time:
        for c in range(len(numbers)):
            spawning[c] = numbers[c] * survival[c] ** on.spawn_time
    set_shares(spawning, on.fecundity[min(y, len(on.fecundity) - 1)], now.share)
    set_gamma(on.spawn_time, now.z, survival, now.gamma)
    clear(d_ssb)
    ssb_by_f, ssb_by_recruits = mean_slope(now, now.zeros, width, d_ssb), now.share[0]
    set_shares(path.sampled[0, y, r], on.catch_weight[min(y, len(on.catch_weight) - 1)], now.share)
    set_gamma(-1.0, now.z, survival, now.gamma)
    shortfall_by_f = 2 * max(f / on.max_f - 1, 0.0) / on.max_f
    catch_by_f = mean_slope(now, partials.selectivity[i, 0], width, now.d_f)
    f_by_catch, f_by_recruits = -f / (1 + f * (catch_by_f + shortfall_by_f)), 0.0
    for p in range(width):
        now.d_f[p] *= f_by_catch
    for sex in range(on.sexes):
        f_by_recruits += f_by_catch * now.share[sex * ages]

    elasticity = partials.elasticity[i, y]
    clear(d_recruits)
    for s in range(len(now.d_z)):
        before = elasticity * partials.ssb_before[i, s] if y < lag else 0.0
        d_recruits[s] = partials.recruits[i, s, y] + before
    if column < len(d_recruits):
        d_recruits[column] = partials.deviation[i, y]
    if y >= lag:
        add_multiple(d_recruits, elasticity, now.d_ssb[y - lag], width)
    if lag == 0 and ssb_by_f != 0:  # recruits of age 0 feed back on their parents' SSB, through F
        add_multiple(d_recruits, elasticity * ssb_by_f, now.d_f, width)
        loop = elasticity * ssb_by_f * f_by_recruits
        add_multiple(d_recruits, loop / (1 - loop), d_recruits, width)

    for sex in range(on.sexes):
        add_multiple(now.d_numbers[sex * ages], 1.0, d_recruits, width)
    add_multiple(now.d_f, f_by_recruits, d_recruits, width)
    add_multiple(d_ssb, ssb_by_recruits, d_recruits, width)
    add_multiple(d_ssb, ssb_by_f, now.d_f, width)
    return shortfall_by_f


@lean_kernel
def add_total_slope(now: Year, d_selectivity: Array, width: int, total: Array) -> None:
    """Add sum(share d ln x), with F free to move."""
    by_f = mean_slope(now, d_selectivity, width, now.scratch)
    for p in range(width):
        total[p] += now.scratch[p] + by_f * now.d_f[p]


@lean_kernel
def sensitivities(
    on: Schedules,
    path: Trajectory,
    samples: Samples,
    partials: Partials,
    now: Year,
    block: Array,
    which: Rows,
    rows: Rows,
    slots: Rows,
    first_deviations: int,
    gradient: Array,
    information: Array,
    d_index: Array,
    d_reported: Array,
) -> None:
    """Add the age samples' gradient and information, for replicates `which` of `path`.

    Fills `d_index` [source, replicate, year, parameter] with d ln index, or for source 0 with
    d shortfall, and `d_reported` [2, replicate, year, parameter] with d ln SSB and d ln recruits
    in the last years. `rows` are the same replicates' places in the data, and `slots` their places
    in `information`, negative where that is not wanted. Rows of the age samples' Jacobian gather
    in `block` until there are enough for BLAS.
    """
    years, size, unreported = len(path.f), gradient.shape[1], len(path.f) - d_reported.shape[2]
    for i in range(len(which)):
        r, used, room = which[i], 0, 0
        start_slopes(now, partials.first_numbers[i], len(now.z) // on.sexes, first_deviations)
        for y in range(years):
            column = len(now.d_z) + first_deviations + y
            width = min((column + _LANES) // _LANES * _LANES, size)
            set_mortality(now, on, path, partials.m[i], partials.selectivity[i, 0], r, y)
            shortfall_by_f = spawn_and_fish(now, on, path, partials, i, r, y, column, width)
            if shortfall_by_f > 0:
                clear(d_index[0, i, y])
                add_multiple(d_index[0, i, y], shortfall_by_f, now.d_f, width)
            if y >= unreported:
                add_multiple(d_reported[0, i, y - unreported], 1.0, now.d_ssb[y], width)
                add_multiple(d_reported[1, i, y - unreported], 1.0, now.d_recruits, width)

            for source in range(len(samples.timing)):
                seen, bins = path.sampled[source, y, r], samples.bins[source]
                fish, d_selectivity = samples.sizes[source, y], partials.selectivity[i, source]
                if source:
                    set_gamma(samples.timing[source], now.z, path.survival[y, r], now.gamma)
                if samples.has_index[source, y]:
                    clear(d_index[source, i, y])
                    set_shares(seen, samples.index_weight[source, y], now.share)
                    add_total_slope(now, d_selectivity, width, d_index[source, i, y])
                if fish > 0:
                    set_age_pulls(now, seen, bins, samples.observed[source, rows[i], y], fish)
                    add_total_slope(now, d_selectivity, width, gradient[i])
                if fish > 0 and slots[i] >= 0:
                    if used + bins[-1] >= len(block) or width > room:
                        add_products(block, used, room, information[slots[i]])
                        used, room = 0, width
                    set_shares(seen, now.ones, now.share)
                    fill_age_rows(now, d_selectivity, bins, fish, width, block[used:])
                    used += bins[-1] + 1
            age_slopes(now, path.numbers[y, r], path.survival[y, r], on, width)
        if used:
            add_products(block, used, room, information[slots[i]])


def working_space(
    years: int, classes: int, size: int, structural: int, bins: int
) -> tuple[Year, Array]:
    now = Year(
        *(np.empty((classes, size)), np.empty((years, size)), *np.empty((3, size))),
        *(*np.zeros((2, structural, classes)), *np.ones((6, classes)), np.empty(bins)),
    )
    return now, np.empty((max(_BLOCK_ROWS, bins), size))
