"""Reads a user's assessment, and chooses three M, each with three h that suit it."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import ndtri

from steepwise.arrays import Array
from steepwise.assessment.diagnostics import HIGHEST_SSB0
from steepwise.biology.srr import h_limits
from steepwise.errors import InputError, SteepwiseError, notify, warn
from steepwise.formats.asap import read_asap
from steepwise.formats.lowestoft_index import is_index
from steepwise.formats.ss3.check import check_import
from steepwise.formats.ss3.model import import_ss3
from steepwise.formats.ss3.report import is_report
from steepwise.inference.fit import fit_of
from steepwise.inference.profiles import profile_of
from steepwise.inference.real_stock import real_stock
from steepwise.plugins.registry import Registry
from steepwise.priors import families, published
from steepwise.priors.distributions import OnScale, Tabulated, from_scale
from steepwise.scenario.procedures.assessments import M_LOG_SD
from steepwise.scenario.stock.imported import lack_of_samples, what_is_dropped

#: The middle of each third of a distribution.
_THIRDS = np.array([1, 3, 5]) / 6
#: As shares of the range of h. For Beverton-Holt they are h = 0.95 and h = 0.7.
_NO_BELIEF, _USUAL = 0.9375, 0.625
#: Where the posterior of h is worked out, on its logit scale: from h = 0.21 to 0.998.
_LOGITS = np.linspace(-4.5, 6.0, 15)


@dataclass(frozen=True, kw_only=True)
class States:
    """Each `about` is a comment for the scenario."""

    #: The keys of [stock], but for the path, which goes under `key`.
    key: str
    stock_keys: dict[str, Any] = field(default_factory=dict)
    age_at_maturity: float
    #: The true values of h, by true M. The middle M is the stock's own.
    true_h: dict[float, list[float]]
    about_m: str
    about_h: str
    fixed_h: float
    about_fixed_h: str
    h_prior: dict[str, Any]
    #: What an assessment needs, beside h, to use the same curve.
    form: dict[str, Any] = field(default_factory=dict)
    #: The largest SSB0 of the true states over the highest past SSB.
    reach: float
    max_f: int | None = None
    #: Whether the past was estimated at the fixed h, though that is not among the true ones.
    lacks_own_h: bool = False

    @property
    def M(self) -> float:
        return list(self.true_h)[1]

    @property
    def is_extrapolated(self) -> bool:
        return self.reach > HIGHEST_SSB0


def states_for(path: Path) -> States:
    if is_report(path):
        return _from_report(path)
    if path.is_dir() or is_index(path):
        return _from_data("lowestoft", path)
    try:
        read_asap(path)
    except InputError as error:
        raise InputError(
            f"{error} (It was read as an ASAP file, since it is neither a Stock Synthesis "
            "Report.sso nor a folder of Lowestoft files.)"
        ) from error
    return _from_data("asap", path)


def _three_m(M: float, cv: float | None = None) -> tuple[list[float], str]:
    multiples = np.exp(ndtri(_THIRDS) * (M_LOG_SD if cv is None else math.sqrt(math.log1p(cv**2))))
    source = (
        f"a lognormal prior with a log-sd of {M_LOG_SD}"
        if cv is None
        else f"the file's own estimate, whose CV is {cv:.2g}"
    )
    about = (
        f"True M is the stock's times {multiples[0]:.3g}, 1 and {multiples[2]:.3g}: the middle of "
        f"each third of {source}. M at age keeps its shape."
    )
    return [_short(M * multiples[0], 4), _short(M, 6), _short(M * multiples[2], 4)], about


def _from_data(key: str, path: Path) -> States:
    procedures = {"estimated_h": {"assessment": {"h": {"prior": "diffuse"}}}}
    real = real_stock({"stock": {key: path}, "procedures": procedures}, (), "new")
    today, stock = fit_of(real, peels=0), real.fishery.schedules
    if not today.converged:
        raise SteepwiseError(
            f"{path} could not be fitted, so no study was written: {today.attrs['failure']}. "
            "Write a scenario by hand, and try its settings with `steepwise fit`."
        )
    assert stock is not None
    three, about_m = _three_m(float(today.M))
    grid, log_slopes = from_scale(_LOGITS, 0.2, 1.0)
    table = profile_of(real, warns=False, h=grid, M=three)
    true_h, ssb0 = {}, list[float]()
    for M, rows in table.groupby("M"):
        log_density = published.diffuse().logpdf(grid) + log_slopes - rows.nll.to_numpy()
        true_h[float(M)] = _thirds_of_posterior(log_density, float(M))
        known = rows[rows.converged]
        ssb0 += np.exp(np.interp(true_h[M], known.h, np.log(known.ssb0))).tolist()
    return States(
        key=key,
        age_at_maturity=stock.age_at_maturity,
        true_h=true_h,
        about_m=about_m,
        about_h="At each M, true h is the middle of each third of its posterior, from these data "
        "and the prior 'diffuse'. So the data reject none of them. If you change M, see what "
        "suits it with `steepwise profile`.",
        fixed_h=_short(float(today.h), 3),
        about_fixed_h="The fixed h is today's estimate, at the stock's own M.",
        h_prior={"prior": "diffuse"},
        reach=max(ssb0) / float(today.ssb.max()),
    )


def _thirds_of_posterior(log_density: Array, M: float) -> list[float]:
    """From its log density at `_LOGITS`, which is NaN where a fit failed."""
    known = np.isfinite(log_density)
    if known.sum() < len(known) / 2:
        raise SteepwiseError(
            f"At M = {M:g} most fits failed, so no study was written. Write a scenario by hand, "
            "and look at the fits with `steepwise profile`."
        )
    # Near its peak a log density is nearly a parabola, which a cubic spline follows exactly.
    fine = np.linspace(_LOGITS[known][0], _LOGITS[known][-1], 200)
    smooth = CubicSpline(_LOGITS[known], log_density[known])(fine)
    return _distinct(OnScale(Tabulated(fine, smooth), 0.2, 1.0).ppf(_THIRDS))


def _from_report(path: Path) -> States:
    imported = import_ss3(path, Registry(), collapse=True)
    check, model = check_import(imported), imported.model
    if check.failed:
        raise InputError(check.refusal)
    notify("\n".join(filter(None, [check.text, what_is_dropped(imported)])))
    for warning in filter(None, [*check.warnings, lack_of_samples(imported)]):
        warn(warning)
    h, shape = float(model.h[0]), {name: float(value[0]) for name, value in model.shape.items()}
    low, highest = (float(end) for end in h_limits(model.srr, **shape))
    # A domed curve's h may pass 1, and need have no limit.
    prior, about_h = _prior_about(h, low, min(highest, max(1.0, 2 * h - low)))
    lower, _, upper = _distinct(families.beta(**prior).ppf(_THIRDS))
    three, about_m = _three_m(float(model.M[0]), imported.results.m_cv)
    return States(
        key="ss3",
        stock_keys={"collapse": True} if imported.dimensions.divisions else {},
        age_at_maturity=imported.stock.age_at_maturity,
        true_h={M: [lower, prior["mean"], upper] for M in three},
        about_m=about_m,
        about_h=about_h,
        fixed_h=_short(h, 6),
        about_fixed_h="The fixed h is the file's.",
        h_prior={"prior": "beta", **prior},
        form={} if model.srr.name == "beverton_holt" else {"srr": model.srr.name, **shape},
        reach=float(model.ssb0[0] / imported.ssb.max()),
        lacks_own_h=prior["mean"] != _short(h, 6),
        max_f=math.ceil(1.5 * imported.f.max()) if imported.f.max() > 2.5 else None,
    )


def _prior_about(h: float, low: float, high: float) -> tuple[dict[str, Any], str]:
    """The settings of a beta, and what to say of its thirds."""
    share, thirds = (h - low) / (high - low), "True h stands for each third of the prior on h"
    if 0 < share <= _NO_BELIEF:
        about = f"{thirds}, whose mean is the file's h."
    else:
        share, h_said = _USUAL, f"The file has h = {h:g}, at or near its limit"
        why = f"{h_said}, so this study is centred on {low + share * (high - low):.3g}."
        warn(f"{why} Edit the scenario if you believe another value.")
        about = f"{thirds}. {why}"
    # The sum of the beta's shapes. Each is kept above 1, so that its density is 0 at both ends.
    total = max(6.0, 1.5 / min(share, 1 - share))
    sd = (high - low) * math.sqrt(share * (1 - share) / (total + 1))
    mean = _short(low + share * (high - low), 6)
    ends = {"lower": _short(low, 6), "upper": _short(high, 6)}
    return {"mean": mean, "sd": _short(sd, 3), **ends}, about


def _distinct(values: Array) -> list[float]:
    """To three digits, or as many more as it takes to tell them apart."""
    rounded = ([_short(value, digits) for value in values] for digits in range(3, 17))
    return next(each for each in rounded if len(set(each)) == len(each))


def _short(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")
