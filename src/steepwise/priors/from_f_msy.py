"""A prior on FMSY as a prior on h, since each fixes the other once M and the form are given."""

import numpy as np

from steepwise.biology.conversions import h_on_scale, msy_quantity
from steepwise.biology.model import StockModel
from steepwise.biology.srr import h_limits
from steepwise.errors import InputError
from steepwise.priors.distributions import OnScale, Tabulated, to_scale
from steepwise.priors.prior import Prior


def h_prior_from_f_msy(on_f_msy: Prior, model: StockModel) -> tuple[Prior, str]:
    """`model` has one row, whose h is not used. The text says what was dropped, if much was."""
    many = model.take(np.zeros(1301, dtype=int))
    h = h_on_scale(many, np.linspace(-13, 13, len(many)))
    f = msy_quantity(many, h, "f_msy")
    rising = np.isfinite(f) & (f >= np.fmax.accumulate(f))
    h, f = h[rising], f[rising]
    kept = float(np.ptp(on_f_msy.cdf(f))) if len(f) > 2 else 0.0
    reach = f"only reaches {f.max():.4g}" if len(f) > 2 else "has no value"
    where = f"for '{model.srr.name}' at M = {model.M[0]:g}, FMSY {reach}"
    if kept < 0.01:
        raise InputError(f"This prior on FMSY allows no h: {where}.")
    shape = {name: float(value[0]) for name, value in model.shape.items()}
    low, high = (float(end) for end in h_limits(model.srr, **shape))
    x = to_scale(h, low, high)
    with np.errstate(divide="ignore"):
        log_density = on_f_msy.logpdf(f) + np.log(f * np.gradient(np.log(f), x))
    prior = Prior(
        OnScale(Tabulated(x, log_density), low, high),
        name=f"{on_f_msy.name} on FMSY",
        parameter="h",
        form=model.srr.name,
        form_shape=shape,
    )
    return (
        prior,
        f"{1 - kept:.1%} of the prior on FMSY was dropped: {where}." if kept < 0.99 else "",
    )
