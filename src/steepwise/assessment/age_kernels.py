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
from steepwise.compiled import kernel

#: Added to observed and expected proportions alike, so that an empty bin does no harm.
ROBUSTNESS = 1e-4
_BLOCK_ROWS = 192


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
    """One replicate's working state."""

    d_numbers: Array  # [class, parameter]
    d_f: Array  # [parameter]
    d_z: Array  # [structural parameter, class], at fixed F
    selectivity: Array  # [class], like the next two
    gamma: Array
    share: Array


@kernel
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


@kernel
def set_shares(values: Array, weight: Array, share: Array) -> None:
    total = 0.0
    for c in range(len(share)):
        total += values[c] * weight[c]
    scale = 1 / total if total > 0 else 0.0
    for c in range(len(share)):
        share[c] = values[c] * weight[c] * scale


@kernel
def set_gamma(timing: float, z: Array, survival: Array, gamma: Array) -> None:
    for c in range(len(gamma)):
        gamma[c] = -timing if timing >= 0 else survival[c] / (1 - survival[c]) - 1 / z[c]


@kernel
def mean_slope(now: Year, d_selectivity: Array, width: int, out: Array) -> float:
    """Fill `out` with sum(share d ln x) at fixed F, and return its derivative by F."""
    share, gamma, d_z, selectivity = now.share, now.gamma, now.d_z, now.selectivity
    d_numbers, by_f = now.d_numbers, 0.0
    for p in range(width):
        out[p] = 0.0
    for c in range(len(share)):
        weight = share[c]
        by_f += weight * gamma[c] * selectivity[c]
        if weight != 0:
            for p in range(width):
                out[p] += weight * d_numbers[c, p]
    for s in range(len(d_z)):
        total = 0.0
        for c in range(len(share)):
            total += share[c] * (d_selectivity[s, c] + gamma[c] * d_z[s, c])
        out[s] += total
    return by_f


@kernel
def add_multiple(target: Array, factor: float, source: Array, width: int) -> None:
    for p in range(width):
        target[p] += factor * source[p]


@kernel
def add_age_rows(
    now: Year,
    d_selectivity: Array,
    seen: Array,
    bins: Rows,
    observed: Array,
    size: float,
    width: int,
    expected: Array,
    mean: Array,
    block: Array,
    gradient: Array,
) -> None:
    """Fill the zeroed `block` with sqrt(n / p) dp / d parameter, and add to the gradient."""
    scale = expected_ages(seen, bins, expected)
    count, d_numbers, d_f, d_z = bins[-1] + 1, now.d_numbers, now.d_f, now.d_z
    for p in range(width):
        mean[p] = 0.0
    for c in range(len(seen)):
        b, weight, gamma = bins[c], seen[c] * scale, now.gamma[c]
        by_f = weight * gamma * now.selectivity[c]
        for p in range(width):
            change = weight * d_numbers[c, p] + by_f * d_f[p]
            block[b, p] += change
            mean[p] += change
        for s in range(len(d_z)):
            change = weight * (d_selectivity[s, c] + gamma * d_z[s, c])
            block[b, s] += change
            mean[s] += change
    for b in range(count):
        share = expected[b] * (1 + count * ROBUSTNESS) - ROBUSTNESS
        root = math.sqrt(size / expected[b])
        pull = size * observed[b] / expected[b]
        for p in range(width):
            change = block[b, p] - share * mean[p]
            gradient[p] -= pull * change
            block[b, p] = root * change


@kernel
def flush(block: Array, used: int, information: Array) -> None:
    """Add block'block to the information."""
    if used:
        product = np.dot(block[:used].T, block[:used])
        for i in range(len(product)):
            for j in range(len(product)):
                information[i, j] += product[i, j]


@kernel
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


@kernel
def sensitivities(
    on: Schedules,
    path: Trajectory,
    samples: Samples,
    partials: Partials,
    which: Rows,
    rows: Rows,
    first_deviations: int,
    report_from: int,
    gradient: Array,
    information: Array,
    d_index: Array,
    d_reported: Array,
) -> None:
    """Add the age samples' gradient and information, for replicates `which` of `path`.

    Fills `d_index` [source, replicate, year, parameter] with d ln index, or for source 0 with
    d shortfall, and `d_reported` [2, replicate, year, parameter] with d ln SSB and d ln recruits
    from year `report_from`. `rows` are the same replicates' places in the data.
    """
    years, classes, size = len(path.f), path.numbers.shape[2], gradient.shape[1]
    structural, ages = partials.m.shape[1], classes // on.sexes
    bins_most, lag = samples.observed.shape[3], on.recruit_age
    now = Year(
        np.empty((classes, size)),
        np.empty(size),
        np.empty((structural, classes)),
        np.empty(classes),
        np.empty(classes),
        np.empty(classes),
    )
    d_ssb, d_recruits = np.empty((years, size)), np.empty(size)
    z, spawning, expected = np.empty(classes), np.empty(classes), np.empty(bins_most)
    work, unselected = np.empty(size), np.zeros((structural, classes))
    space = np.empty((_BLOCK_ROWS + bins_most) * size)
    for i in range(len(which)):
        r, d_selectivity = which[i], partials.selectivity[i]
        now.d_numbers.fill(0.0)
        now.d_f.fill(0.0)
        d_ssb.fill(0.0)
        for c in range(classes):
            if c % ages:
                for s in range(structural):
                    now.d_numbers[c, s] = partials.first_numbers[i, s, c]
                if first_deviations:
                    now.d_numbers[c, structural + c % ages - 1] = 1.0
        block, used = space[:0].reshape(0, 0), 0
        for y in range(years):
            column = structural + first_deviations + y
            width = min(column + 1, size)
            f, numbers, survival = path.f[y, r], path.numbers[y, r], path.survival[y, r]
            m = on.m[min(y, len(on.m) - 1)]
            selected = on.selectivity[min(y, len(on.selectivity) - 1)]
            selectivity = selected[min(r, len(selected) - 1)]
            for c in range(classes):
                now.selectivity[c] = selectivity[c]
                z[c] = m[c] * path.m_scale[r] + f * selectivity[c]
                spawning[c] = numbers[c] * (survival[c] ** on.spawn_time if on.spawn_time else 1.0)
            for s in range(structural):
                by_m = path.m_scale[r] * partials.m[i, s]
                for c in range(classes):
                    now.d_z[s, c] = m[c] * by_m + f * selectivity[c] * d_selectivity[0, s, c]

            # SSB and F, first as if the recruits were fixed.
            set_shares(spawning, on.fecundity[min(y, len(on.fecundity) - 1)], now.share)
            set_gamma(on.spawn_time, z, survival, now.gamma)
            ssb_by_f = mean_slope(now, unselected, width, d_ssb[y])
            ssb_by_recruits = now.share[0]
            weight = on.catch_weight[min(y, len(on.catch_weight) - 1)]
            set_shares(path.sampled[0, y, r], weight, now.share)
            set_gamma(-1.0, z, survival, now.gamma)
            shortfall_by_f = 2 * max(f / on.max_f - 1, 0.0) / on.max_f
            catch_by_f = mean_slope(now, d_selectivity[0], width, now.d_f)
            f_by_catch = -f / (1 + f * (catch_by_f + shortfall_by_f))
            f_by_recruits = 0.0
            for sex in range(on.sexes):
                f_by_recruits += f_by_catch * now.share[sex * ages]
            for p in range(width):
                now.d_f[p] *= f_by_catch

            # Recruits of age 0 feed back on their own parents' SSB, through F.
            elasticity = partials.elasticity[i, y]
            d_recruits.fill(0.0)
            for s in range(structural):
                before = elasticity * partials.ssb_before[i, s] if y < lag else 0.0
                d_recruits[s] = partials.recruits[i, s, y] + before
            if column < size:
                d_recruits[column] = partials.deviation[i, y]
            if y >= lag:
                add_multiple(d_recruits, elasticity, d_ssb[y - lag], width)
            if lag == 0 and ssb_by_f != 0:
                add_multiple(d_recruits, elasticity * ssb_by_f, now.d_f, width)
                loop = elasticity * ssb_by_f * f_by_recruits
                add_multiple(d_recruits, loop / (1 - loop), d_recruits, width)
            for sex in range(on.sexes):
                add_multiple(now.d_numbers[sex * ages], 1.0, d_recruits, width)
            add_multiple(now.d_f, f_by_recruits, d_recruits, width)
            add_multiple(d_ssb[y], ssb_by_recruits, d_recruits, width)
            add_multiple(d_ssb[y], ssb_by_f, now.d_f, width)
            if shortfall_by_f > 0:
                d_index[0, i, y].fill(0.0)
                add_multiple(d_index[0, i, y], shortfall_by_f, now.d_f, width)
            if y >= report_from:
                add_multiple(d_reported[0, i, y - report_from], 1.0, d_ssb[y], width)
                add_multiple(d_reported[1, i, y - report_from], 1.0, d_recruits, width)

            for source in range(len(samples.timing)):
                seen, bins = path.sampled[source, y, r], samples.bins[source]
                if source:
                    set_gamma(samples.timing[source], z, survival, now.gamma)
                if samples.has_index[source, y]:
                    out = d_index[source, i, y]
                    out.fill(0.0)
                    set_shares(seen, samples.index_weight[source, y], now.share)
                    add_multiple(
                        out, mean_slope(now, d_selectivity[source], width, out), now.d_f, width
                    )
                if samples.sizes[source, y] > 0:
                    if used + bins_most > len(block) or width > block.shape[1]:
                        flush(block, used, information[i])
                        room = min(width + _BLOCK_ROWS // bins_most, size)
                        block = space[: (_BLOCK_ROWS + bins_most) * room].reshape(-1, room)
                        block.fill(0.0)
                        used = 0
                    add_age_rows(
                        now,
                        d_selectivity[source],
                        seen,
                        bins,
                        samples.observed[source, rows[i], y],
                        samples.sizes[source, y],
                        width,
                        expected,
                        work,
                        block[used:],
                        gradient[i],
                    )
                    used += bins[-1] + 1
            age_slopes(now, numbers, survival, on, width)
        flush(block, used, information[i])
