"""Turns observation.assessment_error into the errors of the `shortcut` assessment."""

import json
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from steepwise.arrays import Array
from steepwise.errors import InputError, suggest
from steepwise.formats.sheets import locate
from steepwise.operating.assessment_error import QUANTITIES, AssessmentError
from steepwise.scenario.context import Context
from steepwise.scenario.schema.operating import AssessmentErrorSection
from steepwise.stages.observations import log_sd_of

if TYPE_CHECKING:
    import xarray as xr

_KEY = "observation.assessment_error"
#: Of successive fits. Fewer say too little about three variances and an autocorrelation.
_FEWEST_PAIRS = 20
_MOST_RHO = 0.99


def assessment_error(context: Context) -> AssessmentError | None:
    section, lags = context.spec.observation.assessment_error, _lags_of_shortcuts(context)
    if not lags:
        if section is not None:
            context.note(f'No assessment is a "shortcut", so {_KEY} has no effect.')
        return None
    with context.at(_KEY):
        if section is None:
            raise InputError(
                "It is missing, and the shortcut assessment needs it. Under [observation], add "
                "assessment_error = { cv = 0.2, rho = 0.7 }, or take it from a finished run with "
                '{ run = "folder", procedure = "NAME" }.'
            )
        return _stated(section) if section.run is None else _from_run(context, section, lags)


def _lags_of_shortcuts(context: Context) -> dict[str, int]:
    """By procedure."""
    models = context.registry.components("assessment")
    readers = [name for name, each in models.items() if "assessment_error" in (each.reads or ())]
    return {
        name: procedure.lag
        for name, procedure in context.spec.procedures.items()
        if procedure.assessment is not None and procedure.assessment.model in readers
    }


def _stated(section: AssessmentErrorSection) -> AssessmentError:
    if section.procedure is not None:
        raise InputError('procedure names one of a finished run. Add run = "folder", or remove it.')
    if section.cv is None:
        raise InputError("cv is missing. Give it, or name a finished run with run and procedure.")
    if section.rho and not section.cv:
        raise InputError("With cv = 0 there is no error to correlate. Remove rho.")
    variance = np.array([log_sd_of(section.cv) ** 2, 0.0, 0.0])
    mean = np.log([section.bias, 1.0, 1.0]) - variance / 2
    return AssessmentError(mean, np.diag(variance), section.rho)


def _from_run(
    context: Context, section: AssessmentErrorSection, lags: dict[str, int]
) -> AssessmentError:
    if stray := section.model_fields_set - {"run", "procedure"}:
        raise InputError(f"The error comes whole from the run, so remove '{min(stray)}'.")
    with _opened(locate(section.run, context.folder)) as results:
        name = _fitted_procedure(results, section.procedure)
        own = json.loads(results.attrs["scenario"])["procedures"][name]
        errors = _log_errors(results.sel(procedure=name))
    for shortcut in (key for key, lag in lags.items() if lag != own["lag"]):
        raise InputError(
            f"The errors of '{name}' include its lag of {own['lag']}, so give the procedure "
            f"'{shortcut}' that lag too."
        )
    error = measured(errors, own["interval"])
    sizes = ", ".join(
        f"{label} {np.exp(mean):.3g} and {np.sqrt(variance):.3g}"
        for label, mean, variance in zip(
            ("SSB", "SSB0", "FMSY"), error.mean, error.covariance.diagonal(), strict=True
        )
    )
    context.note(
        f"The shortcut takes its error from the fits of '{name}'. The median multiple and log-sd "
        f"are {sizes}. The yearly autocorrelation is {error.rho:.2f}."
    )
    return error


def _opened(path: Path) -> "xr.Dataset":
    # It is slow to import, and every worker imports this file.
    from steepwise.formats.netcdf import open_netcdf, result_file

    path = result_file(path)
    results = open_netcdf(path)
    if "scenario" not in results.attrs or not {"ssb_hat", "h_treatment"} <= set(results):
        results.close()
        raise InputError(
            f"{path} does not hold a steepwise run. Name a results.nc, or the folder of a "
            "finished run."
        )
    return results


def _fitted_procedure(results: "xr.Dataset", name: str | None) -> str:
    is_fitted = ~results.h_treatment.isin(["none", "perfect", "shortcut"]).to_numpy()
    names = [str(each) for each in results.procedure.to_numpy()[is_fitted]]
    if not names:
        raise InputError("No procedure of that run fits a model. Name another run.")
    if name is None and len(names) > 1:
        raise InputError(f"Say whose fits to take, with procedure = one of {', '.join(names)}.")
    if name is not None and name not in names:
        raise InputError(f"That run has no fitted procedure '{name}'. {suggest(name, names)}")
    return name or names[0]


def _log_errors(results: "xr.Dataset") -> Array:
    """[series, projected year, quantity]. One that the assessment never gives has no error."""
    results = results.sel(year=slice(int(results.attrs["first_projected_year"]), None))
    found = []
    for name in QUANTITIES:
        true = results[f"{name}_now" if f"{name}_now" in results else name]
        ratio = (results[f"{name}_hat"] / true).transpose(..., "year").to_numpy()
        with np.errstate(all="ignore"):
            logs = np.log(ratio).reshape(-1, results.sizes["year"])
        found.append(logs if name == "ssb" or np.isfinite(logs).any() else np.zeros(logs.shape))
    return np.stack(found, axis=-1)


def measured(errors: Array, interval: int) -> AssessmentError:
    """From log errors [series, year, quantity] of fits `interval` years apart, NaN between."""
    is_fit = np.isfinite(errors.sum(axis=2))
    is_pair = is_fit[:, interval:] & is_fit[:, :-interval]
    if is_pair.sum() < _FEWEST_PAIRS:
        raise InputError(
            f"That run has {is_pair.sum()} pairs of successive fits that converged, and "
            f"{_FEWEST_PAIRS} are needed. Run it with more years or replicates."
        )
    later, earlier = errors[:, interval:, 0][is_pair], errors[:, :-interval, 0][is_pair]
    correlation = np.corrcoef(later, earlier)[0, 1] if later.std() * earlier.std() > 0 else 0.0
    rho = correlation if interval == 1 else max(correlation, 0.0) ** (1 / interval)
    return AssessmentError(
        mean=errors[is_fit].mean(axis=0),
        covariance=np.cov(errors[is_fit].T),
        rho=float(np.clip(rho, -_MOST_RHO, _MOST_RHO)),
        includes_lag=True,
    )
