"""Conversions among steepness, other measures of productivity, and reference points.

Every function takes numbers, arrays, pandas or xarray objects, broadcasts them, and keeps
their labels. `srr` is a form or its name, and its shape parameters, such as `n`, are keywords.

Give `M` for the production model, or `wf`, the unfished spawning mass per female recruit, for the
age-structured one. `male_share` is the share of males at birth, and `ssb0` counts females.
"""

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from steepwise.arrays import Array, filled
from steepwise.biology import conversions, refpoints
from steepwise.biology.forms.shepherd import from_production_msy
from steepwise.biology.model import StockModel, make_model
from steepwise.biology.solvers import find_root
from steepwise.biology.srr import SRR, compensation, first_impossible, h_limits, steepness
from steepwise.elicitation.summary import PriorLike, as_prior
from steepwise.errors import InputError, warn
from steepwise.plugins.registry import as_srr
from steepwise.priors.from_f_msy import h_prior_from_f_msy
from steepwise.priors.prior import Prior
from steepwise.scenario.context import Context
from steepwise.scenario.loading import ScenarioLike
from steepwise.scenario.stock.fishery import build_fishery
from steepwise.scenario.truth.operating_models import base_alone

__all__ = [
    "alpha_beta",
    "chance_of_h_one",
    "f_over_m_at_depletion",
    "from_alpha_beta",
    "h_from_depletion_msy",
    "h_from_f_msy",
    "h_from_k",
    "h_from_mean_age",
    "h_from_spr_msy",
    "h_prior_from",
    "k_from_h",
    "pella_tomlinson",
    "production_refpoints",
    "r0_from_ssb0",
    "schaefer",
    "shepherd_from_refpoints",
    "ssb0_from_r0",
]
Form = str | SRR
_USUAL = "beverton_holt"


class ProductionPoints(NamedTuple):
    f_msy_over_m: Any
    depletion_msy: Any
    spr_msy: Any
    spr_mer: Any


def _labelled(function: Callable[..., Any], outputs: int = 1, **given: Any) -> Any:
    """Call `function` on flat arrays, and give the results the arguments' shape and labels."""

    def on_arrays(*values: Any) -> Any:
        shape = np.broadcast(*values).shape
        flat = {
            name: filled(value, shape).ravel() for name, value in zip(given, values, strict=True)
        }
        for name in {"M", "wf", "ssb0", "r0", "b0", "alpha", "beta", "mean_age"} & set(flat):
            if (flat[name] <= 0).any():
                raise InputError(f"{name} must be above 0, but is {np.nanmin(flat[name]):g}.")
        with np.errstate(all="ignore"):
            found = function(**flat)
        shaped = [np.reshape(each, shape)[()] for each in (found if outputs > 1 else [found])]
        return tuple(shaped) if outputs > 1 else shaped[0]

    kinds = {type(value).__module__.split(".")[0]: value for value in given.values()}
    if "xarray" in kinds:
        import xarray as xr

        return xr.apply_ufunc(
            on_arrays, *given.values(), output_core_dims=[()] * outputs, keep_attrs=False
        )
    if "pandas" not in kinds:
        return on_arrays(*given.values())
    return _with_pandas_labels(on_arrays, list(given.values()), outputs)


def _with_pandas_labels(function: Callable[..., Any], values: list[Any], outputs: int) -> Any:
    """Labels are aligned as pandas arithmetic aligns them."""
    labelled = [value for value in values if hasattr(value, "reindex")]
    if not labelled:  # an Index, or one of pandas's own arrays
        return function(*values)
    filler = reduce(operator.add, (value.notna() * 0.0 for value in labelled)).fillna(0.0)
    found = function(
        *((v + filler).to_numpy(float) if hasattr(v, "reindex") else v for v in values)
    )
    results = [filler + each for each in (found if outputs > 1 else [found])]
    return tuple(results) if outputs > 1 else results[0]


def _valid(srr: SRR, h: Array, shape: dict[str, Array]) -> Array:
    given = ~np.isnan(h)
    if reason := first_impossible(srr, h[given], **{k: v[given] for k, v in shape.items()}):
        raise InputError(f"{reason}.")
    return h


def _per_recruit(M: Any, wf: Any, male_share: Any) -> Any:
    """Female spawning mass per recruit of either sex. In the production model, wf is 1 / M."""
    if (M is None) == (wf is None):
        raise InputError("Give M for the production model, or wf for the age-structured one.")

    def females(male_share: Array, **one: Array) -> Array:
        if ((male_share < 0) | (male_share >= 1)).any():
            raise InputError("male_share must be at least 0 and below 1.")
        return (1 - male_share) * (one["wf"] if "wf" in one else 1 / one["M"])

    return _labelled(females, male_share=male_share, **({"wf": wf} if M is None else {"M": M}))


def k_from_h(h: Any, srr: Form = _USUAL, **shape: Any) -> Any:
    """The compensation ratio, K = f'(0)."""
    form = as_srr(srr)
    return _labelled(lambda h, **at: compensation(form, _valid(form, h, at), **at), h=h, **shape)


def h_from_k(k: Any, srr: Form = _USUAL, **shape: Any) -> Any:
    """From the compensation ratio."""
    form = as_srr(srr)

    def convert(k: Array, **at: Array) -> Array:
        h = steepness(form, k, **at)
        for row in np.flatnonzero(((k <= 1) | np.isnan(h)) & ~np.isnan(k))[:1]:
            one = {name: value[row] for name, value in at.items()}
            span = _range_of_k(form, one)
            raise InputError(f"No h gives K = {k[row]:g}. For '{form.name}', K is {span}.")
        return h

    return _labelled(convert, k=k, **shape)


def _range_of_k(form: SRR, shape: dict[str, Any]) -> str:
    low, high = (float(end) for end in h_limits(form, **shape))
    if np.isinf(compensation(form, (low + min(high, low + 1)) / 2, **shape)):
        return "infinite, since the curve starts vertically"
    most = float(compensation(form, high * (1 - 1e-14), **shape)) if high < np.inf else high
    return "above 1" if most > 1e9 else f"between 1 and {most:.4g}" if most else "0 at every h"


def ssb0_from_r0(r0: Any, *, M: Any = None, wf: Any = None, male_share: Any = 0.0) -> Any:
    """In the production model, R0 is the new biomass a year, M B0."""
    return _labelled(lambda r0, phi: r0 * phi, r0=r0, phi=_per_recruit(M, wf, male_share))


def r0_from_ssb0(ssb0: Any, *, M: Any = None, wf: Any = None, male_share: Any = 0.0) -> Any:
    """The inverse of `ssb0_from_r0`."""
    return _labelled(lambda ssb0, phi: ssb0 / phi, ssb0=ssb0, phi=_per_recruit(M, wf, male_share))


def alpha_beta(
    h: Any,
    ssb0: Any,
    srr: Form = _USUAL,
    *,
    M: Any = None,
    wf: Any = None,
    male_share: Any = 0.0,
    **shape: Any,
) -> tuple[Any, Any]:
    """As in R = alpha S / (1 + beta S^(1/n)), or R = alpha S exp(-beta S)."""
    form = as_srr(srr)

    def convert(h: Array, ssb0: Array, phi: Array, **at: Array) -> tuple[Array, Array]:
        strength, power = conversions.crowding(form, _valid(form, h, at), **at)
        return compensation(form, h, **at) / phi, strength / ssb0**power

    return _labelled(convert, 2, h=h, ssb0=ssb0, phi=_per_recruit(M, wf, male_share), **shape)


def from_alpha_beta(
    alpha: Any,
    beta: Any,
    srr: Form = _USUAL,
    *,
    M: Any = None,
    wf: Any = None,
    male_share: Any = 0.0,
    **shape: Any,
) -> tuple[Any, Any]:
    """(h, ssb0)."""
    form = as_srr(srr)

    def convert(alpha: Array, beta: Array, phi: Array, **at: Array) -> tuple[Array, Array]:
        h = h_from_k(alpha * phi, form, **at)
        strength, power = conversions.crowding(form, h, **at)
        return h, (strength / beta) ** (1 / power)

    return _labelled(
        convert, 2, alpha=alpha, beta=beta, phi=_per_recruit(M, wf, male_share), **shape
    )


def pella_tomlinson(
    h: Any, M: Any, b0: Any = 1.0, srr: Form = _USUAL, *, match: str = "expansion", **shape: Any
) -> tuple[Any, Any, Any]:
    """(r, k, p) in dB/dt = r B (1 - (B / k)^p) - F B.

    `match="expansion"` expands the curve at small beta B (Mangel et al. 2013); its k is near B0
    only for h near 0.2. `match="msy"` keeps B0, FMSY and BMSY instead.
    """
    form = as_srr(srr)
    if match not in ("expansion", "msy"):
        raise InputError(f'match = {match!r} must be "expansion" or "msy".')

    def convert(h: Array, M: Array, b0: Array, **at: Array) -> tuple[Array, Array, Array]:
        k = compensation(form, _valid(form, h, at), **at)
        if match == "expansion":
            strength, power = conversions.crowding(form, h, **at)
            return M * (k - 1), b0 * ((1 - 1 / k) / strength) ** (1 / power), power
        x, depletion = conversions.production_msy(form, h, **at)
        power = find_root(
            lambda p, i: np.log1p(p) / p + np.log(depletion[i]), -1 + 1e-12, 1e6, len(h)
        )
        return x * M * (1 + power) / power, b0, power

    return _labelled(convert, 3, h=h, M=M, b0=b0, **shape)


def schaefer(
    h: Any, M: Any, b0: Any = 1.0, srr: Form = _USUAL, *, match: str = "expansion", **shape: Any
) -> tuple[Any, Any]:
    """(r, k) in dB/dt = r B (1 - B / k) - F B. `match="msy"` keeps FMSY and MSY, but not B0."""
    r, k, p = pella_tomlinson(h, M, b0, srr, match=match, **shape)
    if match == "msy":
        return 2 * r * p / (1 + p), 2 * k * (1 + p) ** (-1 / p)
    if (np.abs(np.asarray(p) - 1) > 1e-4).any():
        raise InputError("This curve expands to Pella and Tomlinson's model. Use pella_tomlinson.")
    return r, k


def production_refpoints(h: Any, srr: Form = _USUAL, **shape: Any) -> ProductionPoints:
    """In this model, maximum excess recruitment is MSY, so their SPRs are the same."""
    form = as_srr(srr)
    x, depletion = _labelled(
        lambda h, **at: conversions.production_msy(form, _valid(form, h, at), **at), 2, h=h, **shape
    )
    return ProductionPoints(x, depletion, 1 / (1 + x), 1 / (1 + x))


def f_over_m_at_depletion(depletion: Any, h: Any, srr: Form = _USUAL, **shape: Any) -> Any:
    """The F/M that holds the production model at this share of B0; NaN if none does."""
    form = as_srr(srr)

    def convert(depletion: Array, h: Array, **at: Array) -> Array:
        model = make_model(None, form, h=_valid(form, h, at), M=1.0, **at)
        return refpoints.f_at_depletion(model, depletion)

    return _labelled(convert, depletion=depletion, h=h, **shape)


def _modeller(
    srr: Form, M: Any, scenario: ScenarioLike | None
) -> tuple[Callable[..., StockModel], Any]:
    """A maker of models with no h yet: a scenario's stock, or else the production model."""
    stock, form = None, srr
    if scenario is not None:
        context = base_alone(Context(scenario))
        fishery = build_fishery(context)
        stock, M = fishery.stock, fishery.M if M is None else M
        form = as_srr(srr, context.registry)
    if M is None:
        raise InputError("M is needed. Give M=..., or a scenario whose [stock] has one.")
    return lambda **values: make_model(stock, as_srr(form), h=np.nan, **values), M


def _inverse(
    name: str, wanted: Any, srr: Form, M: Any, scenario: ScenarioLike | None, shape: dict[str, Any]
) -> Any:
    model, M = _modeller(
        srr, 1.0 if M is None and scenario is None and name != "f_msy" else M, scenario
    )
    return _labelled(
        lambda wanted, **at: conversions.h_giving(model(**at), name, wanted),
        wanted=wanted,
        M=M,
        **shape,
    )


def h_from_f_msy(
    f_msy: Any,
    srr: Form = _USUAL,
    *,
    M: Any = None,
    scenario: ScenarioLike | None = None,
    **shape: Any,
) -> Any:
    """In the production model, or with `scenario` in that scenario's stock."""
    return _inverse("f_msy", f_msy, srr, M, scenario, shape)


def h_from_spr_msy(
    spr_msy: Any,
    srr: Form = _USUAL,
    *,
    M: Any = None,
    scenario: ScenarioLike | None = None,
    **shape: Any,
) -> Any:
    """From the spawning potential ratio at MSY."""
    return _inverse("spr_msy", spr_msy, srr, M, scenario, shape)


def h_from_depletion_msy(
    depletion_msy: Any,
    srr: Form = _USUAL,
    *,
    M: Any = None,
    scenario: ScenarioLike | None = None,
    **shape: Any,
) -> Any:
    """From BMSY/B0."""
    return _inverse("depletion_msy", depletion_msy, srr, M, scenario, shape)


def shepherd_from_refpoints(f_msy_over_m: Any, depletion_msy: Any) -> tuple[Any, Any]:
    """Shepherd's (h, n) in the production model."""
    return _labelled(from_production_msy, 2, x=f_msy_over_m, b=depletion_msy)


def h_prior_from(
    f_msy: PriorLike,
    srr: Form = _USUAL,
    *,
    M: float | None = None,
    scenario: ScenarioLike | None = None,
    **shape: float,
) -> Prior:
    """The prior on h that a prior on FMSY amounts to. That may be given by name, file or table."""
    model, M = _modeller(srr, M, scenario)
    f_msy = as_prior(f_msy)
    if f_msy.parameter not in (None, "f_msy"):
        warn(f"'{f_msy.name}' is a prior on {f_msy.parameter}, but was taken as one on FMSY.")
    prior, note = h_prior_from_f_msy(f_msy, model(M=M, **shape))
    if note:
        warn(note)
    return prior


def h_from_mean_age(mean_age: Any, M: Any, srr: Form = _USUAL, **shape: Any) -> Any:
    """A heuristic for a long-overfished stock: K is about exp(T M) / M (Mangel et al. 2013)."""
    k = _labelled(lambda mean_age, M: np.exp(mean_age * M) / M, mean_age=mean_age, M=M)
    return h_from_k(k, srr, **shape)


def chance_of_h_one(h: Any, sigma_r: Any) -> Any:
    """The chance that one recruitment, at 20% of SSB0, looks like h >= 1."""
    return _labelled(conversions.chance_of_h_one, h=h, sigma_r=sigma_r)
