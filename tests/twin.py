"""The catch-at-age model in slow, obvious NumPy, against which the kernels are held."""

import numpy as np
from scipy.optimize import brentq


def row(schedule, year):
    return schedule[min(year, len(schedule) - 1)]


def survivorship(stock, z):
    z = z.reshape(len(stock.sex_shares), -1)
    alive = stock.sex_shares[:, None] * np.exp(z - np.cumsum(z, axis=1))
    if stock.plus_group:
        alive[:, -1] /= 1 - np.exp(-z[:, -1])
    return alive.ravel()


def spawners(stock, numbers, z, year):
    return np.sum(numbers * row(stock.fecundity, year) * np.exp(-z * stock.spawn_time))


def catch_at_age(numbers, f, m, selectivity):
    z = m + f * selectivity
    return numbers * f * selectivity / z * (1 - np.exp(-z))


def find_f(wanted, numbers, m, selectivity, weight, max_f):
    def miss(f):
        taken = catch_at_age(numbers, f, m, selectivity) @ weight
        return taken * np.exp(min(max(f / max_f - 1, 0) ** 2, 600)) - wanted

    return brentq(miss, 0, 30 * max_f, xtol=1e-15, rtol=1e-14) if wanted > 0 else 0.0


def trajectory(
    stock,
    curve,
    biomass0,
    M,
    catch,
    noise,
    *,
    selectivity=None,
    initial_f=0.0,
    first=1.0,
    max_f=3.0,
):
    """`curve(s)` is R/R0. Returns numbers, Z, F and SSB by year, and SSB0."""
    m = stock.m * M / stock.M
    selected = stock.selectivity if selectivity is None else selectivity[None]
    r0 = biomass0 / (survivorship(stock, m[0]) @ stock.weight[0])
    ssb0 = r0 * spawners(stock, survivorship(stock, m[-1]), m[-1], 10**6)
    z = m[-1] + initial_f * selected[-1]
    spr = r0 * spawners(stock, survivorship(stock, z), z, 10**6) / ssb0
    s = brentq(lambda s: curve(s) - s / spr, 0.02, 2, xtol=1e-15) if initial_f else 1.0
    numbers = r0 * curve(s) * survivorship(stock, m[0] + initial_f * selected[0]) * first
    lag, ages, kept = stock.ages[0], len(stock.ages), {"numbers": [], "z": [], "f": [], "ssb": []}
    for year, wanted in enumerate(catch):
        ssb = spawners(stock, numbers, 0 * row(m, year), year)
        for _ in range(20 if lag == 0 and stock.spawn_time else 1):
            parents = ssb if lag == 0 else kept["ssb"][year - lag] if year >= lag else s * ssb0
            numbers[::ages] = r0 * curve(parents / ssb0) * noise[year] * stock.sex_shares
            f = find_f(
                wanted,
                numbers,
                row(m, year),
                row(selected, year),
                row(stock.catch_weight, year),
                max_f,
            )
            z = row(m, year) + f * row(selected, year)
            ssb = spawners(stock, numbers, z, year)
        for name, value in {"numbers": numbers, "z": z, "f": f, "ssb": ssb}.items():
            kept[name].append(value)
        alive = (numbers * np.exp(-z)).reshape(-1, ages)
        numbers = np.roll(alive, 1, axis=1)
        numbers[:, 0] = 0
        numbers[:, -1] += alive[:, -1] * stock.plus_group
        numbers = numbers.ravel()
    return {**{name: np.array(values) for name, values in kept.items()}, "ssb0": ssb0}


def index_nll(observed, predicted, log_sd):
    seen = ~np.isnan(observed)
    residual = np.log(observed[seen] / predicted[seen])
    sd = np.full(seen.sum(), residual.std()) if log_sd is None else log_sd[seen]
    residual -= np.average(residual, weights=sd**-2.0)
    return np.sum(residual**2 / (2 * sd**2) + np.log(sd * np.sqrt(2 * np.pi)))


def ages_nll(samples, replicate, numbers, class_ages):
    in_bin = np.clip(class_ages, samples.bins[0], samples.bins[-1])[:, None] == samples.bins
    expected = numbers @ in_bin
    used, total = samples.sizes > 0, 1 + 1e-4 * len(samples.bins)
    expected = (expected[used] / expected[used].sum(axis=1, keepdims=True) + 1e-4) / total
    observed = (samples.proportions[replicate, used] + 1e-4) / total
    return np.sum(samples.sizes[used, None] * observed * np.log(observed / expected))
