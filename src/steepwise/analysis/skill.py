"""How well the assessments estimated the truth."""

import numpy as np
import xarray as xr

from steepwise.analysis.pieces import (
    grid_of,
    projection,
    regions,
    require_dimensions,
    with_reference,
)
from steepwise.results.reading import Results, as_results

#: The true value of each estimate, and whether its error is taken on the log scale.
_ESTIMATES = {
    "h": ("h_true", False),
    "M": ("M_true", False),
    "ssb": ("ssb", True),
    "f_msy": ("f_msy", True),
}
#: A fixed value that is right has an interval of no width, which rounding must not break.
_ROUNDING = 1e-7
_ABOUT = {
    "bias": "mean error of",
    "rmse": "root mean square error of",
    "coverage": "share of 95% intervals that hold the true",
    "width": "mean width of the 95% interval of",
}
_OTHERS = {
    "failed": "share of fits that failed",
    "on_bound": "share of converged fits with an estimate on a bound",
    "h_shift": "mean distance of the estimated h from its prior mean",
    "h_narrowing": "1 - width of the 95% interval of h / that of its prior",
}


def skill(results: Results) -> xr.Dataset:
    """Bias, RMSE, coverage and width for h, M, SSB and FMSY, by true state, procedure and year.

    A shape parameter that some procedure estimates has the same four, such as `n_bias`. It is held
    against the true parameter of the same name, so it has only a width where the truth has none.

    Errors of SSB and FMSY are ln(estimate / truth), and the others are differences. Failed fits
    are counted in `failed`, and are in nothing else.
    """
    results = as_results(results)
    require_dimensions(results)
    results = with_reference(projection(results), "prevailing")
    dims = (*grid_of(results), "procedure", "year")
    means: dict[str, np.ndarray] = {}
    for region, pieces in regions(results):
        totals: dict[str, np.ndarray] = {}
        for piece in pieces:
            for name, values in _terms(piece).items():
                array = values.transpose("replicate", *dims).to_numpy()
                totals[name] = totals.get(name, 0) + np.array(
                    [np.nansum(array, 0), (~np.isnan(array)).sum(0)]
                )
        for name, (total, count) in totals.items():
            whole = means.setdefault(name, np.full([results.sizes[dim] for dim in dims], np.nan))
            whole[tuple(region.values())] = total / np.where(count > 0, count, np.nan)

    found = xr.Dataset(coords={dim: results[dim] for dim in dims})
    for name, mean in means.items():
        estimate, _, kind = name.rpartition("_")
        scale = "ln " if _ESTIMATES.get(estimate, ("", False))[1] and kind != "coverage" else ""
        long_name = _OTHERS.get(name) or f"{_ABOUT[kind]} {scale}{estimate}"
        found[name] = (
            dims,
            np.sqrt(mean) if kind == "rmse" else mean,
            {"long_name": long_name, "units": "1"},
        )
    return found.dropna("year", how="all", subset=["failed"])


def _estimates_in(results: xr.Dataset) -> dict[str, tuple[str, bool]]:
    """Add to `_ESTIMATES` the shape parameters that have an interval."""
    names = [str(key).removesuffix("_true") for key in results if str(key).endswith("_true")]
    return _ESTIMATES | {
        name: (f"{name}_true", False) for name in names if f"{name}_hat_lower" in results
    }


def _terms(piece: xr.Dataset) -> dict[str, xr.DataArray]:
    terms = {
        "failed": 1.0 - piece.converged.astype(float),
        "on_bound": piece.on_bound.astype(float),
    }
    with np.errstate(all="ignore"):
        for name, (truth, logged) in _estimates_in(piece).items():
            arrays = [
                piece[key].compute()
                for key in (f"{name}_hat", f"{name}_hat_lower", f"{name}_hat_upper", truth)
            ]
            point, lower, upper, true = (
                xr.apply_ufunc(np.log, a.where(a > 0)) if logged else a for a in arrays
            )
            terms[f"{name}_bias"], terms[f"{name}_rmse"] = point - true, (point - true) ** 2
            terms[f"{name}_coverage"] = (
                (lower - _ROUNDING <= true) & (true <= upper + _ROUNDING)
            ).where(lower.notnull() & arrays[-1].notnull())
            terms[f"{name}_width"] = upper - lower
    prior = piece.h_prior.compute()
    centre = piece.h_assumed.where(piece.h_treatment == "estimated")
    spread = prior.sel(share=0.975, drop=True) - prior.sel(share=0.025, drop=True)
    return terms | {
        "h_shift": abs(piece.h_hat - centre),
        "h_narrowing": 1 - terms["h_width"] / spread,
    }
