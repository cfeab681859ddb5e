"""Three more stock-recruit forms. Each is only a curve, R/R0 at depletion s."""

import numpy as np
from numpy.typing import NDArray

import steepwise

Array = NDArray[np.float64]


def hockey_stick(s: Array, h: Array) -> Array:
    """Proportional to spawners up to s = 0.2 / h, and level above (Barrowman and Myers 2000)."""
    return np.minimum(5 * h * s, 1.0)


def ricker_power(s: Array, h: Array, gamma: Array) -> Array:
    """s exp(beta (1 - s)^gamma), which is Ricker's at gamma = 1 (Punt and Cope 2019).

    Above s = 1 the power keeps its sign, so that recruits per spawner go on falling.
    """
    beta = np.log(5 * h) / 0.8**gamma
    return s * np.exp(beta * np.sign(1 - s) * np.abs(1 - s) ** gamma)


def depensatory(s: Array, h: Array, d: Array) -> Array:
    """Beverton-Holt in s^d (Myers et al. 1995). With d above 1, a small stock cannot recover."""
    inverse_k = (1 - h) / (h * (5**d - 1))
    return s**d / (inverse_k + (1 - inverse_k) * s**d)


@steepwise.hookimpl
def steepwise_srr_forms() -> list[steepwise.SRR]:
    return [
        steepwise.SRR("hockey_stick", hockey_stick, description="Proportional, then level"),
        steepwise.SRR(
            "ricker_power",
            ricker_power,
            h_range=(0.2, np.inf),
            shape={"gamma": 1.0},
            description="Ricker with a power that moves BMSY/B0",
        ),
        steepwise.SRR(
            "depensatory",
            depensatory,
            shape={"d": 2.0},
            description="Sigmoid: fails at low stock size",
        ),
    ]
