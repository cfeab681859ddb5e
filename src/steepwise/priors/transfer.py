"""A prior on h put to use with one stock-recruit form."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit

from steepwise.arrays import Array
from steepwise.biology.srr import SRR, compensation, h_limits, steepness
from steepwise.errors import InputError
from steepwise.priors.distributions import OnScale, Tabulated, to_scale
from steepwise.priors.prior import Prior


@dataclass(frozen=True, eq=False)
class SteepnessPrior:
    """`prior` cut to the range of `srr`, or carried to it from the form `source`.

    A carried prior keeps the compensation ratio: each h of `source` becomes the h of `srr` that
    has the same slope at the origin. "Own" values are those on the prior's own scale.
    """

    prior: Prior
    srr: SRR
    source: SRR | None = None

    def own_limits(self, **shape: ArrayLike) -> tuple[Array, Array]:
        low, high = (
            h_limits(self.srr, **shape)
            if self.source is None
            else h_limits(self.source, **self.prior.form_shape)
        )
        return np.maximum(low, self.prior.support[0]), np.minimum(high, self.prior.support[1])

    def mass(self, **shape: ArrayLike) -> Array:
        """The share of the prior that lies within the limits."""
        low, high = self.own_limits(**shape)
        return np.maximum(self.prior.cdf(high) - self.prior.cdf(low), 0.0)

    def to_form(self, own: ArrayLike, **shape: ArrayLike) -> Array:
        if self.source is None:
            return np.asarray(own, dtype=float)
        return steepness(self.srr, compensation(self.source, own, **self.prior.form_shape), **shape)

    def ppf(self, q: ArrayLike, **shape: ArrayLike) -> Array:
        """Quantiles of the form's h."""
        low, high = self.own_limits(**shape)
        own = self.prior.ppf(self.prior.cdf(low) + np.asarray(q) * self.mass(**shape))
        return self.to_form(np.clip(own, low + 1e-9, high - 1e-9), **shape)

    def as_prior(self, **shape: float) -> Prior:
        """The form's h, as a table."""
        low, high = (float(end) for end in h_limits(self.srr, **shape))
        shares = expit(np.linspace(-12, 12, 481))
        with np.errstate(all="ignore"):
            x, first = np.unique(to_scale(self.ppf(shares, **shape), low, high), return_index=True)
            x, shares = x[np.isfinite(x)], shares[first][np.isfinite(x)]
            log_density = np.log(shares * (1 - shares) * np.gradient(logit(shares), x))
        table = OnScale(Tabulated(x, log_density), low, high)
        name = f"{self.prior.name}, for {self.srr.name}"
        return Prior(table, name=name, parameter="h", form=self.srr.name, form_shape=shape)

    def note(self, **shape: float) -> str:
        """What was done to the prior, or nothing if it is unchanged."""
        setting = "".join(f" with {name} = {value:g}" for name, value in shape.items())
        target = f"'{self.srr.name}'{setting}"
        if self.source is self.srr and shape == {**self.srr.shape, **self.prior.form_shape}:
            return ""
        if self.source is not None:
            return (
                f"The prior '{self.prior.name}' describes h for '{self.source.name}', and was "
                f"carried to {target} through the compensation ratio."
            )
        low, high = self.own_limits(**shape)
        lost = 1 - float(self.mass(**shape))
        cut = f"truncated to {float(low):.4g} < h < {float(high):.4g}, which drops {lost:.1%} of it"
        if self.prior.form not in (None, self.srr.name):
            return (
                f"The prior '{self.prior.name}' describes h for '{self.prior.form}'. Its values "
                f"were taken as h for {target}, not carried across, and {cut}."
            )
        return f"For {target}, the prior '{self.prior.name}' was {cut}." if lost > 1e-4 else ""


def for_form(
    prior: Prior, srr: SRR, source: SRR | None, transfer: str | None = None
) -> SteepnessPrior:
    """Use with `srr` a prior that describes `source`. `transfer` is "carry" or "truncate".

    By default it is carried if both forms have a compensation ratio, and otherwise truncated.
    """
    if transfer not in (None, "carry", "truncate"):
        raise InputError(f'transfer = {transfer!r} must be "carry" or "truncate".')
    if source is None or (source.name == srr.name and not srr.shape) or transfer == "truncate":
        return SteepnessPrior(prior, srr)
    carried = SteepnessPrior(prior, srr, source)
    with np.errstate(all="ignore"):
        possible = np.isfinite(carried.ppf([0.001, 0.5, 0.999])).all()
    if possible:
        return carried
    if transfer == "carry":
        raise InputError(
            f"The prior '{prior.name}' cannot be carried from '{source.name}' to '{srr.name}', "
            'which do not share a range of compensation ratios. Use transfer = "truncate".'
        )
    return SteepnessPrior(prior, srr)
