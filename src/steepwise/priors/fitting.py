"""Fits families of priors to a set of steepness estimates, as SEDAR24-AW-06 does."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize
from scipy.special import logit

from steepwise.arrays import Array
from steepwise.priors.families import CLOSED_FORMS, beta_shapes
from steepwise.priors.prior import Prior


@dataclass(frozen=True, eq=False)
class FamilyFit:
    """`aicc` is that of the likelihood of h, truncated to [0.2, 1], whatever the `method`."""

    family: str
    method: str
    settings: dict[str, float]
    aicc: float
    prior: Prior


def by_moments(h: Array) -> dict[str, dict[str, float]]:
    """Each family's two parameters, from the sample mean and sd on that family's own scale."""

    def moments(values: Array) -> tuple[float, float]:
        return float(values.mean()), float(values.std(ddof=1))

    found = {
        "normal": dict(zip(("mean", "sd"), moments(h), strict=True)),
        "logit_normal": dict(zip(("mu", "sigma"), moments(logit((h - 0.2) / 0.8)), strict=True)),
        "reproductive_rate": dict(
            zip(("mu", "sigma"), moments(np.log(4 * h / (1 - h))), strict=True)
        ),
    }
    for family, lower in (("truncated_beta", 0.0), ("beta", 0.2)):
        mean, sd = moments(h)
        # A small sample's sd can exceed any beta's; the population sd cannot.
        sd = sd if sd**2 < (mean - lower) * (1 - mean) else float(h.std())
        found[family] = dict(zip("ab", beta_shapes(mean, sd, lower, 1.0), strict=True))
    return found


def fit_families(h: Array, citation: str) -> list[FamilyFit]:
    """Every family by moments and by truncated maximum likelihood, best AICc first."""
    fits = []
    for family, start in by_moments(h).items():
        fixed = {"lower": 0.2, "upper": 1.0} if family == "normal" else {}

        def nll(
            values: Array, family: str = family, start: dict = start, fixed: dict = fixed
        ) -> float:
            try:
                with np.errstate(all="ignore"):
                    prior = CLOSED_FORMS[family](**dict(zip(start, values, strict=True)), **fixed)
                    return float(np.nan_to_num(-prior.logpdf(h).sum(), nan=1e30, neginf=1e30))
            except ValueError:
                return 1e30

        guess = np.array(list(start.values()))
        best = minimize(nll, guess, method="Nelder-Mead", options={"xatol": 1e-6, "fatol": 1e-9}).x
        for method, values in (("moments", guess), ("maximum likelihood", best)):
            settings = {**dict(zip(start, values.tolist(), strict=True)), **fixed}
            prior = replace(
                CLOSED_FORMS[family](**settings),
                name=f"{family} by {method}",
                parameter="h",
                form="beverton_holt",
                citation=citation,
                _recipe=(family, settings),
            )
            aicc = 2 * nll(values) + 4 + 12 / (len(h) - 3)
            fits.append(FamilyFit(family, method, settings, aicc, prior))
    return sorted(fits, key=lambda fit: fit.aicc)
