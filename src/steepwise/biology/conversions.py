"""Between steepness and the other ways of stating productivity, on flat arrays."""

import numpy as np
from scipy.special import expit, ndtr

from steepwise.arrays import Array, Rows
from steepwise.biology.model import StockModel, make_model
from steepwise.biology.refpoints import maximum_yield
from steepwise.biology.solvers import find_root
from steepwise.biology.srr import SRR, compensation, evaluate, h_limits
from steepwise.errors import InputError

#: Steps of ln(h - low) or logit: nearly the whole range of h.
H_SCALE = np.linspace(-13, 13, 66)
_NAMES = {"f_msy": "FMSY", "spr_msy": "SPR at MSY", "depletion_msy": "BMSY/B0"}


def production_msy(srr: SRR, h: Array, **shape: Array) -> tuple[Array, Array]:
    """FMSY/M and BMSY/B0 in the production model: in closed form if the form has one."""
    if srr.production_msy is not None:
        x, depletion = evaluate(srr, srr.production_msy, (h,), shape)
        return x, depletion
    model = make_model(None, srr, h=h, M=1.0, **shape)
    msy = maximum_yield(model)
    return msy.f, msy.ssb / model.ssb0


def crowding(srr: SRR, h: Array, **shape: Array) -> tuple[Array, Array]:
    """(c, p) in f(s) = K s (1 - c s^p + ...). The curve's beta is c / S0^p."""
    if srr.crowding is not None:
        strength, power = evaluate(srr, srr.crowding, (h,), shape)
        return strength, power
    k, s = compensation(srr, h, **shape), np.geomspace(1e-40, 0.1, 157)[:, None]
    with np.errstate(all="ignore"):
        lost = 1 - srr(s, h, **shape) / (k * s)
        # Close enough in for the first term to rule, yet far enough out to be above rounding.
        at, rows = np.minimum((lost > 1e-8).argmax(axis=0), len(s) - 2), np.arange(len(h))
        power = np.log(lost[at + 1, rows] / lost[at, rows]) / np.log(s[1, 0] / s[0, 0])
        strength = lost[at, rows] / s[at, 0] ** power
    if not (np.isfinite(k) & (k > 0) & np.isfinite(strength) & (power > 0) & (power < 20))[
        ~np.isnan(h)
    ].all():
        raise InputError(
            f"'{srr.name}' has no alpha and beta here: they need a curve that starts with a finite "
            "slope above 0 and bends smoothly down from it."
        )
    return strength, power


def h_on_scale(model: StockModel, x: Array) -> Array:
    low, high = h_limits(model.srr, **model.shape)
    return low + np.where(
        np.isfinite(high), np.nan_to_num(high - low, posinf=0) * expit(x), np.exp(x / 2)
    )


def msy_quantity(model: StockModel, h: Array, name: str) -> Array:
    """One of "f_msy", "spr_msy" and "depletion_msy", for this model at another h."""
    if model.stock is None:
        x, depletion = production_msy(model.srr, h, **model.shape)
        return {"f_msy": x * model.M, "spr_msy": 1 / (1 + x), "depletion_msy": depletion}[name]
    changed = make_model(model.stock, model.srr, h=h, M=model.M, **model.shape)
    msy = maximum_yield(changed)
    return {"f_msy": msy.f, "spr_msy": msy.spr, "depletion_msy": msy.ssb / changed.ssb0}[name]


def h_giving(model: StockModel, name: str, wanted: Array) -> Array:
    """The lowest h at which `msy_quantity` is `wanted` (Martell et al. 2008)."""

    def quantity(x: Array, rows: Rows) -> Array:
        some = model.take(rows)
        return msy_quantity(some, h_on_scale(some, x), name)

    size, rows = len(model), np.arange(len(model))
    x = np.tile(H_SCALE, (size, 1))
    values = quantity(x.ravel(), rows.repeat(len(H_SCALE))).reshape(x.shape)
    # Where yield loses its maximum at high h, find the last h that still has one.
    ends = np.flatnonzero(np.isnan(values[:, -1]) & np.isfinite(values).any(axis=1))
    if ends.size:
        last = len(H_SCALE) - 1 - np.isfinite(values[ends, ::-1]).argmax(axis=1)
        inside, outside = H_SCALE[last], H_SCALE[last + 1]
        for _ in range(20):
            exists = np.isfinite(quantity(middle := (inside + outside) / 2, ends))
            inside, outside = np.where(exists, middle, inside), np.where(exists, outside, middle)
        x[ends, last + 1], values[ends, last + 1] = inside, quantity(inside, ends)
    miss = values - wanted[:, None]
    crosses = miss[:, :-1] * miss[:, 1:] <= 0
    for row in np.flatnonzero(~crosses.any(axis=1) & ~np.isnan(wanted))[:1]:
        setting = "".join(f", {key} = {value[row]:g}" for key, value in model.shape.items())
        known = values[row][np.isfinite(values[row])]
        span = (
            f"runs from {known.min():.4g} to {known.max():.4g}" if known.size else "does not exist"
        )
        raise InputError(
            f"No h gives {_NAMES[name]} = {wanted[row]:g}. For '{model.srr.name}'{setting} and "
            f"M = {model.M[row]:g}, {_NAMES[name]} {span}."
        )
    first = crosses.argmax(axis=1)
    root = find_root(
        lambda z, i: quantity(z, i) - wanted[i], x[rows, first], x[rows, first + 1], size
    )
    return h_on_scale(model, root)


def chance_of_h_one(h: Array, sigma_r: Array) -> Array:
    """That one recruitment at 20% of SSB0 reaches R0 (Mangel et al. 2010, appendix 2)."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(sigma_r > 0, ndtr((np.log(h) - sigma_r**2 / 2) / sigma_r), (h >= 1) * 1.0)
