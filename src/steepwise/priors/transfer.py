"""A prior on h put to use with one stock-recruit form."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit

from steepwise.arrays import Array
from steepwise.biology.srr import SRR, compensation, h_limits, steepness
from steepwise.errors import InputError
from steepwise.priors.distributions import OnScale, Tabulated, to_scale
from steepwise.priors.prior import Prior

#: The compensation ratios of Beverton-Holt curves with h from 0.24 to 0.96, the middle 90% of its
#: range. A form must give them at least half of its own range, up to h = 1.
_USUAL_RATIOS = (24 / 19, 96.0)
#: Ends of ranges that differ by less than this are the same end.
ROUNDING = 1e-6

Shape = Mapping[str, float]


@dataclass(frozen=True, eq=False)
class SteepnessPrior:
    """`prior` cut to the range of `srr`, or carried to it from the form `source`.

    A carried prior keeps the compensation ratio: each h of `source` becomes the h of `srr` that
    has the same slope at the origin. "Own" values are those on the prior's own scale.
    """

    prior: Prior
    srr: SRR
    source: SRR | None = None

    def form_limits(self, **shape: ArrayLike) -> tuple[Array, Array]:
        """Return the range that the form allows, on the prior's own scale."""
        if self.source is None:
            return h_limits(self.srr, **shape)
        return h_limits(self.source, **self.prior.form_shape)

    def own_limits(self, **shape: ArrayLike) -> tuple[Array, Array]:
        low, high = self.form_limits(**shape)
        return np.maximum(low, self.prior.support[0]), np.minimum(high, self.prior.support[1])

    def reach(self, **shape: float) -> tuple[float, float]:
        """Return the form's h at each end of the prior; infinite where the form ends first."""
        (low, high), (first, last) = self.form_limits(**shape), self.prior.support
        return (
            float(self.to_form(first, **shape)) if first > low + ROUNDING else -np.inf,
            float(self.to_form(last, **shape)) if last < high - ROUNDING else np.inf,
        )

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

    def why_not_carried(self, **shape: float) -> str:
        """Why the prior cannot be carried to the form at this shape; empty if it can."""
        assert self.source is not None
        for form, at in ((self.source, self.prior.form_shape), (self.srr, shape)):
            if reason := _why_no_scale(form, at):
                return reason
        with np.errstate(all="ignore"):
            if np.isfinite(self.ppf([0.001, 0.5, 0.999], **shape)).all():
                return ""
        return f"no h of {_named(self.srr, shape)} gives some of the prior's compensation ratios"

    def require_carried(self, **shape: float) -> None:
        if self.source is not None and (reason := self.why_not_carried(**shape)):
            raise InputError(
                f"The prior '{self.prior.name}' cannot be carried from '{self.source.name}' to "
                f"'{self.srr.name}': {reason}. To take its values as they stand, use "
                'transfer = "truncate".'
            )

    def note(self, centres: Shape | None = None, /, **shape: float) -> str:
        """Say what was done to the prior, and what it forbids. Raises if it cannot be used.

        `centres` holds the typical values of the shape parameters that `shape` does not fix.
        """
        shapes = shapes_in_use(self.srr, shape, centres or {})
        if self.source is None:
            return f"{self._how_truncated(shape)} {self._what_is_forbidden(shapes)}".strip()
        if self.why_not_carried(**shapes[0]):
            self.require_carried(**shape)
        if self.source is self.srr and shape == {**self.srr.shape, **self.prior.form_shape}:
            return ""
        return (
            f"The prior '{self.prior.name}' describes h for '{self.source.name}', and was "
            f"carried to {_named(self.srr, shape)} through the compensation ratio."
        )

    def _how_truncated(self, shape: Shape) -> str:
        target = _named(self.srr, shape)
        low, high = self.own_limits(**shape)
        lost = 1 - float(self.mass(**shape))
        cut = f"truncated to {float(low):.4g} < h < {float(high):.4g}, which drops {lost:.1%} of it"
        if self.prior.form not in (None, self.srr.name):
            taken = (
                f"The prior '{self.prior.name}' describes h for '{self.prior.form}'. Its values "
                f"were taken as h for {target}, not carried across"
            )
            return f"{taken}, and {cut}." if lost > 1e-4 else f"{taken}."
        return f"For {target}, the prior '{self.prior.name}' was {cut}." if lost > 1e-4 else ""

    def _what_is_forbidden(self, shapes: Sequence[Shape]) -> str:
        """Say so if the prior keeps within Beverton-Holt's 0.2 to 1, and the form does not."""
        floors, ceilings = np.transpose([h_limits(self.srr, **shape) for shape in shapes])
        first, last = self.prior.support
        sides = []
        if floors.min() < 0.2 - ROUNDING < first:
            sides.append(f"below {first:.4g}")
        if last < 1 + ROUNDING < ceilings.max():
            sides.append(f"above {last:.4g}")
        if not sides:
            return ""
        return (
            f"'{self.srr.name}' allows h {' and '.join(sides)}, but the prior '{self.prior.name}' "
            "forbids it, so no estimate or draw of h can go there. To allow it, give h a wider "
            "prior, such as a lognormal."
        )


def for_form(
    prior: Prior,
    srr: SRR,
    source: SRR | None,
    transfer: str | None = None,
    shape: Shape | None = None,
    centres: Shape | None = None,
) -> SteepnessPrior:
    """Use with `srr` a prior that describes `source`. `transfer` is "carry" or "truncate".

    By default it is carried if that can be done at all of `shapes_in_use`, and otherwise truncated.
    """
    if transfer not in (None, "carry", "truncate"):
        raise InputError(f'transfer = {transfer!r} must be "carry" or "truncate".')
    if source is None or (source.name == srr.name and not srr.shape) or transfer == "truncate":
        return SteepnessPrior(prior, srr)
    carried = SteepnessPrior(prior, srr, source)
    if transfer == "carry":
        if not srr.shape:  # otherwise it depends on the shape, and `note` is told that
            carried.require_carried()
        return carried
    shapes = shapes_in_use(srr, shape or {}, centres or {})
    if any(carried.why_not_carried(**each) for each in shapes):
        return SteepnessPrior(prior, srr)
    return carried


def shapes_in_use(srr: SRR, fixed: Shape, centres: Shape) -> list[Shape]:
    """List the typical shape, and then those on either side of it in each parameter not `fixed`.

    Such a parameter is typically at its value in `centres`, or else at its default.
    """
    typical = {**srr.shape, **centres, **fixed}
    beside = [
        typical | {name: value + step * (abs(value) or 1)}
        for name, value in typical.items()
        if name not in fixed
        for step in (-0.05, 0.05)
    ]
    return [typical, *(shape for shape in beside if np.less(*h_limits(srr, **shape)))]


def _why_no_scale(srr: SRR, shape: Mapping[str, float]) -> str:
    """Why the compensation ratio is no measure of this form's h; empty if it is one."""
    low, high = (float(end) for end in h_limits(srr, **shape))
    if not low < high:
        return f"{_named(srr, shape)} allows no h at all"
    top = min(high, 1.0 if low < 1 else low + 1)
    k = compensation(srr, np.linspace(low, top, 42)[1:-1], **shape)
    if np.isinf(k).any():
        return f"{_named(srr, shape)} starts vertically, so it has no compensation ratio"
    if not (k > 0).all():
        return f"{_named(srr, shape)} is depensatory, so it has no compensation ratio"
    if not (np.diff(k) > 0).all():
        return f"the compensation ratio of {_named(srr, shape)} does not rise with its h"
    if np.mean((k > _USUAL_RATIOS[0]) & (k < _USUAL_RATIOS[1])) < 0.5:
        return (
            f"{_named(srr, shape)} has the usual compensation ratios in only a corner of its "
            "range of h, and the prior would be squeezed into that"
        )
    return ""


def _named(srr: SRR, shape: Mapping[str, float]) -> str:
    return f"'{srr.name}'" + "".join(f" with {name} = {value:g}" for name, value in shape.items())
