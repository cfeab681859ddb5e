"""All that a fit of one stock found, as labelled arrays."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from steepwise.arrays import Array
from steepwise.assessment.age.kernels import CATCH, FIRST_SURVEY
from steepwise.assessment.age.model import AgeModel
from steepwise.assessment.age.recorder import AgePath
from steepwise.assessment.age.sources import age_samples
from steepwise.assessment.search.fitting import Fit
from steepwise.assessment.search.linear import Linear
from steepwise.biology.refpoints import management_target
from steepwise.biology.stock import Stock

_STEP, _ROUNDING = 1e-4, 1e-6


def estimates(found: Fit) -> dict[str, Any]:
    """Each with its standard error, by the delta method. A fixed parameter's is 0.

    It is NaN for a quantity that has no error only because a bound holds it.
    """
    problem, path, layout = found.problem, found.trial.path, found.problem.layout
    years, leading, root = problem.years - 1, problem.model.leading, found.axes.root
    linear = Linear(problem, found.trial)
    linear.eliminate(found.terms)
    (variance,), (covariance,) = linear.variances(np.array([0]), root, layout["recruits"].stop)

    near = problem.model.nearby(
        path, _STEP * np.vstack([np.zeros(leading), np.eye(leading), -np.eye(leading)])
    )
    target = management_target(near.model)
    values = {**near.values, "r0": near.model.r0, "ssb0": near.model.ssb0}
    values |= {"msy": target.catch, "f_msy": target.f, "ssb_msy": target.ssb, "spr_msy": target.spr}
    peaks = problem.model.yearly_peaks(path)
    values |= {"initial_f": values["initial_f"] * peaks[0, 0]} if "initial_f" in values else {}
    if (stock := near.model.stock) is not None:
        values["fbar_msy"] = target.f * _fbar(found, stock, near.model.selectivity_in(-1))
    out, slopes, held = dict[str, Any](), {}, np.flatnonzero(found.solution.held[0])
    for name, each in values.items():
        slopes[name] = np.subtract(*np.split(each[1:], 2)) / (2 * _STEP)
        se = np.sqrt(max(slopes[name] @ covariance @ slopes[name], 0.0))
        rounding = _ROUNDING * abs(each[0])
        if se <= rounding:
            se = np.nan if (abs(slopes[name][held]) > rounding).any() else 0.0
        out[name], out[f"{name}_se"] = each[0], se
    for name in ("ssb", "recruits"):
        series, sd = getattr(path, name)[0, :years], np.sqrt(np.abs(variance[layout[name]][:years]))
        out[name], out[f"{name}_se"] = ("year", series), ("year", series * sd)

    pull = np.eye(1, layout["ssb"].stop, layout.places.ssb + years - 1)
    (whitened,) = linear.whitened(-slopes["ssb0"][None, : problem.structural] / out["ssb0"], pull)
    whitened[: problem.structural] = whitened[: problem.structural] @ root[0]
    depletion = path.ssb[0, years - 1] / out["ssb0"]
    depletion_se = depletion * np.linalg.norm(whitened) or (np.nan if held.size else 0.0)
    out |= {"depletion": depletion, "depletion_se": depletion_se}
    return out | _sigma_r(found, variance) | _selectivities(found, variance)


def _sigma_r(found: Fit, variance: Array) -> dict[str, Any]:
    if not found.problem.assumptions.estimates_sigma_r:
        return {}
    terms, sigma_r = found.problem.deviations, found.solution.deviation_prior.sigma_r[0]
    told = np.clip(1 - found.terms.weight[0, terms] * variance[terms], 0.0, 1.0)
    return {"sigma_r": sigma_r, "sigma_r_se": sigma_r / np.sqrt(2 * (told**2).sum())}


def _selectivities(found: Fit, variance: Array) -> dict[str, Any]:
    """The parameters of each one's last period. One that varies is shown by F at age instead."""
    model, out = found.problem.model, {}
    if not isinstance(model, AgeModel):
        return {}
    owners = [""] * bool(model.layers.fishery)
    owners += [f"{found.problem.data.surveys[place].name} " for place in model.layers.surveys]
    for owner, (own, _, places) in zip(owners, model.estimated(), strict=True):
        if owner or found.problem.assumptions.selectivity != "varying":
            last = slice(places.stop - len(own), places.stop)
            values, slopes = own.reported(found.trial.path.theta[0, last])
            for name, value, se in zip(
                own.names, values, slopes * np.sqrt(variance[last]), strict=True
            ):
                key = f"{owner}selectivity {name}".replace(" ", "_").replace("/", "_")
                out[key], out[f"{key}_se"] = value, se or np.nan
    return out


def fbar_ages(found: Fit, stock: Stock) -> tuple[int, int]:
    """Those chosen, or else the ages that make up the middle 80% of the catch's weight."""
    path = found.trial.path
    if stock.fbar_ages is not None or not isinstance(path, AgePath):
        return stock.fbar_ages or (0, 0)
    caught = (path.run.numbers[0, :-1] * _f_at_age(found)).sum(axis=0) * stock.catch_weight[-1]
    shares = caught.reshape(-1, len(stock.ages)).sum(axis=0).cumsum() / caught.sum()
    first, last = stock.ages[np.minimum(np.searchsorted(shares, [0.1, 0.9]), len(shares) - 1)]
    return int(first), int(last)


def _fbar(found: Fit, stock: Stock, at_age: Array) -> Array:
    return replace(stock, fbar_ages=fbar_ages(found, stock)).fbar_of(at_age)


def _f_at_age(found: Fit) -> Array:
    model, path = found.problem.model, found.trial.path
    assert isinstance(model, AgeModel) and isinstance(path, AgePath)
    return path.f[0, :-1, None] * path.run.selectivity[0, model.layers.period[:-1]]


def series(found: Fit) -> xr.Dataset:
    problem = found.problem
    path = found.trial.path
    index = found.trial.index
    data = found.problem.data
    noise = (
        path.theta[:, problem.layout["noise"]]
        if problem.layout.size_of("noise")
        else path.process_residual
    )
    seen, by_survey = index.weight[0] > 0, ("survey", "year")
    log_sd = np.where(seen, index.weight[0] ** -0.5, np.nan)
    every = xr.Dataset(
        {
            "f": ("year", (path.f * problem.model.yearly_peaks(path))[0]),
            "catch_fitted": ("year", path.catch[0]),
            "deviation": ("year", noise[0] * bool(len(problem.deviations))),
            "index": (by_survey, np.exp(problem.indices.log_observed[0])),
            "index_fitted": (by_survey, np.exp(path.log_index[0] + index.log_q[0, :, None])),
            "index_log_sd": (by_survey, log_sd),
            "index_residual": (by_survey, -index.residual[0] / log_sd),
        },
        {
            "survey": [survey.name for survey in data.surveys],
            "year": [*data.years, data.years[-1] + 1],
        },
    )
    out = every.isel(year=slice(-1)).assign(
        catch=("year", data.catch[0]), nll=found.trial.data_nll[0]
    )
    if seen[:, -1].any():
        names = ("index", "index_fitted", "index_residual")
        out = out.assign({f"{name}_next": every[name].isel(year=-1, drop=True) for name in names})
    if any(survey.group for survey in data.surveys):
        out.coords["survey_group"] = ("survey", [s.group or s.name for s in data.surveys])
        out.coords["survey_age"] = (
            "survey",
            [np.nan if s.age is None else s.age for s in data.surveys],
        )
    return xr.merge([out, *_at_age(found)], join="outer", compat="no_conflicts")


def _at_age(found: Fit) -> list[xr.Dataset]:
    model, path, data = found.problem.model, found.trial.path, found.problem.data
    if not isinstance(model, AgeModel) or not isinstance(path, AgePath):
        return []
    stock, dims, f = model.stock, ("year", "age"), _f_at_age(found)
    numbers = path.run.numbers[0, :-1].reshape(len(data.years), -1, len(stock.ages))
    of_stock = xr.Dataset(
        {
            "fbar": ("year", _fbar(found, stock, f)),
            "numbers": (dims, numbers.sum(axis=1)),
            "f_at_age": (dims, f.reshape(numbers.shape).mean(axis=1)),
        },
        {"year": data.years, "age": stock.ages},
    )
    tables = []
    for source, ages in age_samples(data).items():
        table = xr.Dataset(
            {
                "ages_observed": (dims, ages.proportions[0]),
                "ages_fitted": (dims, model.expected_ages(path, source)),
                "age_samples": ("year", ages.sizes * found.problem.assumptions.age_weight),
            },
            {"year": data.years, "age": ages.bins},
        )
        name = "fishery" if source == CATCH else data.surveys[source - FIRST_SURVEY].name
        tables.append(table.where(table.age_samples > 0).expand_dims(source=[name]))
    return [of_stock, *([xr.concat(tables, "source", join="outer")] if tables else [])]
