"""Shepherd: f(s) = K s / (1 + (K - 1) s^(1/n)) (Mangel et al. 2013, eq. 20).

With c = 0.2^(1/n), K = h (1 - c) / (0.2 - h c), so h must stay below 0.2 / c.
"""

import numpy as np

from steepwise.arrays import Array
from steepwise.biology.srr import SRR
from steepwise.hookspecs import hookimpl


def _inverse_k(h: Array, n: Array) -> Array:
    c = 0.2 ** (1 / n)
    return (0.2 - h * c) / (h * (1 - c))


def curve(s: Array, h: Array, n: Array) -> Array:
    """The limit of infinite K is a curve only at n = 1, where it is constant recruitment."""
    inverse = _inverse_k(h, n)
    inverse = np.where((inverse > 1e-15) | (n == 1), inverse, np.nan)
    return np.where(s > 0, s / (inverse + (1 - inverse) * s ** (1 / n)), 0 * inverse)


def h_range(n: Array) -> tuple[float, Array]:
    return 0.2, np.where(n > 0, 0.2 ** (1 - 1 / n), np.nan)


def k_from_h(h: Array, n: Array) -> Array:
    return 1 / _inverse_k(h, n)


def h_from_k(k: Array, n: Array) -> Array:
    return 0.2 / (1 / k + 0.2 ** (1 / n) * (1 - 1 / k))


def equilibrium(spr: Array, h: Array, n: Array) -> Array:
    inverse = _inverse_k(h, n)
    return np.maximum((spr - inverse) / (1 - inverse), 0) ** n


def production_msy(h: Array, n: Array) -> tuple[Array, Array]:
    """Mangel et al. 2013, eq. 22, rearranged so that no digits cancel at large K."""
    k = k_from_h(h, n)
    root = np.sqrt((1 - n) ** 2 + 4 * n / k)
    z = np.where(n > 1, 2 * n / (root + n - 1), k * (1 - n + root) / 2)
    return z - 1, ((k / z - 1) / (k - 1)) ** n


SHEPHERD = SRR(
    "shepherd",
    curve,
    h_range=h_range,
    shape={"n": 1.0},
    k_from_h=k_from_h,
    h_from_k=h_from_k,
    equilibrium=equilibrium,
    production_msy=production_msy,
    description="Beverton-Holt at n = 1, domed below, and rising without limit above",
)


@hookimpl
def steepwise_srr_forms() -> list[SRR]:
    return [SHEPHERD]
