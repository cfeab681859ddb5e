"""Hierarchical meta-analysis of likelihood profiles (Thorson 2013), by quadrature.

A stock's x is Normal(mu, tau), where x is logit((h - 0.2) / 0.8), or ln n. One grid serves both x
and mu, so that integrating over a stock's x is a product with a matrix of cell probabilities.
"""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import Akima1DInterpolator
from scipy.optimize import minimize
from scipy.signal import find_peaks
from scipy.special import ndtr, softmax

from steepwise.arrays import Array
from steepwise.priors.distributions import OnScale, Tabulated, from_scale
from steepwise.priors.prior import Prior

_TAUS = np.geomspace(0.03, 6, 90)
#: The limits of the parameter, the reach of the grid of x, and the reach of mu.
_SCALE_OF_H, _SCALE_OF_A_SHAPE = (0.2, 1.0, 16.0, 7.0), (0.0, np.inf, 9.0, 3.0)


@dataclass(frozen=True, eq=False)
class Profile:
    stock: str
    values: Array
    nll: Array
    weight: float = 1.0

    def likelihood(self, at: Array, in_logs: bool) -> Array:
        """Beyond its ends a profile goes on worsening if it was, and otherwise stays level.

        Akima's curve finds a minimum between points, yet does not ring beside a failed run.
        """
        x, at = (np.log(self.values), np.log(at)) if in_logs else (self.values, at)
        nll = Akima1DInterpolator(x, self.nll)(np.clip(at, x[0], x[-1]))
        slopes = np.diff(self.nll) / np.diff(x)
        nll += max(-slopes[0], 0) * np.maximum(x[0] - at, 0)
        nll += max(slopes[-1], 0) * np.maximum(at - x[-1], 0)
        return np.exp(nll.min() - nll)

    def doubt(self, parameter: str) -> str:
        """Why the profile looks like a failed run, if it does."""
        if np.ptp(self.nll) < 1e-6:
            return "it is perfectly flat, as if the parameter never reached the model"
        peaks = find_peaks(self.nll, prominence=1.0)[0]
        if peaks.size:
            return (
                f"its nll at {parameter} = {self.values[peaks[0]]:g} is well above values on "
                "both sides"
            )
        # A failed run at an end makes no peak, but a jump that dwarfs the slope beside it.
        slopes = np.diff(self.nll) / np.diff(self.values)
        for end, inner, way in ((0, 1, 1), (-1, -2, -1)) if len(slopes) > 3 else ():
            jump = self.nll[end] - self.nll[end + way]
            if abs(jump) > 20 and (
                abs(slopes[end]) > 50 * np.abs(slopes[1:-1]).max()
                or jump < 0 < -way * slopes[inner]
            ):
                return f"its nll jumps by {abs(jump):.0f} at {parameter} = {self.values[end]:g}"
        return ""


@dataclass(frozen=True, eq=False)
class MetaAnalysis:
    """`prior` is the prediction for a new stock. A stock in the set needs its `leave_one_out`.

    `mean` is the posterior of the group's central value, and `tau` that of the spread of x.
    `most_likely` holds the maximum marginal likelihood estimates `mu`, `tau` and `centre`.
    """

    prior: Prior
    mean: Prior
    tau: Prior
    stocks: dict[str, Prior]
    leave_one_out: dict[str, Prior]
    most_likely: dict[str, float]


def analyse(profiles: list[Profile], parameter: str, nu: float, s2: float) -> MetaAnalysis:
    low, high, reach, mu_reach = _SCALE_OF_H if parameter == "h" else _SCALE_OF_A_SHAPE
    x = np.linspace(-reach, reach, 1281)
    step, values, log_slope = x[1] - x[0], *from_scale(x, low, high)
    centres = np.flatnonzero(np.abs(x) <= mu_reach)
    likelihood = np.column_stack(
        [profile.likelihood(values, parameter != "h") for profile in profiles]
    )
    weights = np.array([profile.weight for profile in profiles])
    distance = np.abs(np.arange(len(x)) - centres[:, None])

    def cells(tau: float) -> Array:
        """[mu, x]. Differences of the upper tail keep their digits far from the mean."""
        return -np.diff(ndtr(-(np.arange(len(x) + 1) - 0.5) * step / tau))[distance]

    marginal = np.array([np.maximum(cells(tau) @ likelihood, 1e-300) for tau in _TAUS])
    terms = weights * np.log(marginal)  # [tau, mu, stock]
    # Uniform in the central h, or in ln shape. The grid of tau is even in its log: one tau more.
    hyperprior = (-(nu + 1) * np.log(_TAUS) - nu * s2 / (2 * _TAUS**2))[:, None]
    everyone = terms.sum(axis=2) + hyperprior + (log_slope[centres] if parameter == "h" else 0.0)
    posterior = softmax(everyone)
    without = softmax(everyone[:, :, None] - terms, axis=(0, 1))
    mixtures = np.concatenate([posterior[:, :, None], without, posterior[:, :, None] / marginal], 2)
    parts = [cells(tau).T @ mixture for tau, mixture in zip(_TAUS, mixtures, strict=True)]
    densities = np.sum(parts, axis=0)

    def prior(name: str, density: Array, nodes: Array = x) -> Prior:
        kept = slice(None, None, 2 if len(nodes) == len(x) else 1)
        table = Tabulated(nodes[kept], np.log(np.maximum(density[kept], 1e-300)))
        return Prior(
            OnScale(table, low, high),
            name=name,
            parameter=parameter,
            form="beverton_holt" if parameter == "h" else None,
            citation=f"A meta-analysis of {len(profiles)} profiles, by the method of Thorson 2013",
        )

    count, names = len(profiles), [profile.stock for profile in profiles]
    left_out, shrunken = densities[:, 1 : count + 1].T, (densities[:, count + 1 :] * likelihood).T
    spread = Tabulated(np.log(_TAUS), np.log(np.maximum(posterior.sum(axis=1), 1e-300)))
    best_tau, best_centre = divmod(int(terms.sum(axis=2).argmax()), len(centres))
    mu, tau = _most_likely(
        x, likelihood, weights, x[centres[best_centre]], _TAUS[best_tau], mu_reach
    )
    return MetaAnalysis(
        prior=prior("meta-analysis", densities[:, 0]),
        mean=prior("group mean", posterior.sum(axis=0), x[centres]),
        tau=Prior(OnScale(spread, 0.0, np.inf), name="tau"),
        stocks={name: prior(name, d) for name, d in zip(names, shrunken, strict=True)},
        leave_one_out={
            name: prior(f"meta-analysis without {name}", d)
            for name, d in zip(names, left_out, strict=True)
        },
        most_likely={"mu": mu, "tau": tau, "centre": float(from_scale(np.array(mu), low, high)[0])},
    )


def _most_likely(
    x: Array, likelihood: Array, weights: Array, mu: float, tau: float, mu_reach: float
) -> tuple[float, float]:
    edges = np.concatenate([[-np.inf], (x[1:] + x[:-1]) / 2, [np.inf]])

    def nll(point: Array) -> float:
        marginal = np.diff(ndtr((edges - point[0]) / np.exp(point[1]))) @ likelihood
        return -float(weights @ np.log(np.maximum(marginal, 1e-300)))

    bounds = [(-mu_reach, mu_reach), tuple(np.log(_TAUS[[0, -1]]))]
    found = minimize(nll, [mu, np.log(tau)], bounds=bounds).x
    return float(found[0]), float(np.exp(found[1]))
