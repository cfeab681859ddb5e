"""How much each cell of the grid counts."""

import warnings
import zlib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from steepwise.analysis.pieces import grid_of, scenario_of, sound_histories
from steepwise.analysis.sets import by_model_weight, cut_to, robustness_tests
from steepwise.analysis.states import by_model
from steepwise.arrays import Array
from steepwise.errors import InputError, suggest, warn
from steepwise.plugins.registry import Registry, as_registry
from steepwise.priors.prior import Prior
from steepwise.priors.transfer import for_form
from steepwise.results.reading import Results, as_results
from steepwise.scenario.priors import resolve_prior
from steepwise.scenario.truth.shared_grid import MODEL

Weights = str | xr.DataArray
_GIVEN = "under the weights given"
_SHARES = (np.arange(20_000) + 0.5) / 20_000


def cell_weights(
    results: Results,
    *,
    priors: Mapping[str, Any] | None = None,
    fit: bool = False,
    plugins: Iterable[Any] | Registry = (),
) -> xr.DataArray:
    """Weights that sum to 1 over the true states: equal, or times priors, or times the fit.

    `priors` maps a dimension to a prior, its name, its file or its table. A value on the grid gets
    the prior's mass that is nearer to it than to any other. `fit` multiplies by each true state's
    marginal likelihood. Each operating model keeps the weight that the scenario gave it, and these
    only share that among its true states. But where each has one value of its own, as in a
    profile, a prior on it multiplies the models' weights. A robustness test has none.
    """
    results = as_results(results)
    registry = as_registry(plugins)
    weights = results.feasible.compute().astype(float)
    sources, of_models = ["their fit to the data"] * fit, xr.DataArray(1.0)
    for name, given in (priors or {}).items():
        dims = [dim for dim in grid_of(results) if results[dim].dtype.kind in "fi"]
        dims += by_model(results)
        if name not in dims:
            raise InputError(f"'{name}' is not a dimension of the grid. {suggest(name, dims)}")
        table = given if isinstance(given, Mapping) else {"prior": given}
        prior = resolve_prior(table, name, registry, Path())
        sources.append(f"the prior '{prior.name}' on {name}")
        if name in by_model(results):
            of_models = of_models * _shares_of_models(results, name, prior, registry)
        elif name == "h":
            weights = weights * _h_weights(results, prior, registry)
        else:
            weights = weights * _shares_of(results, name, prior)
    if fit:
        weights = weights * _likelihood(results)
    weights = unweighted = _without_failed_histories(results, weights)
    stated = by_model_weight(results, weights)
    weights = stated * of_models
    if (priors or fit) and results.feasible.any() and not weights.sum() > 0:
        raise InputError("These priors give no weight to any true state that exists.")
    how_within = _in_words(sources)
    if MODEL in results.dims and len(np.unique(_model_totals(stated, sources))) > 1:
        sources.insert(0, "operating model")
    weights = (weights / (float(weights.sum()) or 1.0)).rename("weight").drop_attrs()
    about: dict[str, Any] = {"long_name": _in_words(sources), "checksum": _checksum(weights)}
    if robustness_tests(results):
        within = unweighted.transpose(*weights.dims).to_numpy().ravel()
        about |= {"within_models": within, "long_name_within": how_within}
    return weights.assign_attrs(about)


def _in_words(sources: list[str]) -> str:
    return f"weighted by {' and '.join(sources)}" if sources else "weighted equally"


def _without_failed_histories(results: xr.Dataset, weights: xr.DataArray) -> xr.DataArray:
    """The sound replicates of each cell share its weight."""
    if (sound := sound_histories(results)) is None:
        return weights
    kept, whole = weights * sound, weights.broadcast_like(sound).sum("replicate")
    return (kept * whole / kept.sum("replicate").where(lambda total: total > 0)).fillna(0.0)


def weights_within(test: xr.Dataset, weights: xr.DataArray) -> tuple[Weights, str]:
    """For one robustness test, made as the run's `weights` were, with their description."""
    if weights.attrs.get("checksum") == _checksum(weights) and "within_models" in weights.attrs:
        own = weights.copy(data=np.reshape(weights.attrs["within_models"], weights.shape))
        own, about = cut_to(own, test), str(weights.attrs["long_name_within"])
    else:  # the caller's own serve a test only if they are not by model
        own = weights.reindex({d: test[d] for d in weights.dims if d in weights.coords})
        own, about = own.fillna(0.0) * (MODEL not in weights.dims), _GIVEN
    return (own, about) if (own * test.feasible).any() else ("equal", _in_words([]))


def _model_totals(weights: xr.DataArray, sources: list[str]) -> Array:
    """The weights that would all be equal, had the operating models no part in them."""
    if sources:
        weights = weights.sum([dim for dim in weights.dims if dim != MODEL])
    values = weights.to_numpy()
    return (values[values > 0] / (values.max() or 1.0)).round(9)


def usual_weightings(results: xr.Dataset, registry: Registry) -> list[xr.DataArray]:
    """Equal weights, then those by a prior on h and by fit, where the run allows them.

    The prior is the first under which a procedure estimates h, or else "diffuse".
    """
    if not results.feasible.any():
        return []
    found = [cell_weights(results, plugins=registry)]
    assessments = [p["assessment"] or {} for p in scenario_of(results)["procedures"].values()]
    priors = [each["h"] for each in assessments if isinstance(each.get("h"), dict)]
    for prior in [*priors, "diffuse"]:
        # A prior's file or plugin may not be at hand, and h may not be on the grid.
        with suppress(InputError), warnings.catch_warnings(action="ignore"):
            found.append(cell_weights(results, priors={"h": prior}, plugins=registry))
            break
    with suppress(InputError):  # only real data can give these
        found.append(cell_weights(results, fit=True, plugins=registry))
    return found


def are_alike(a: xr.DataArray, b: xr.DataArray) -> bool:
    """Whether two weightings differ only in scale."""
    a, b = xr.broadcast(a, b)
    return bool(abs(a / a.sum() - b / b.sum()).max() < 1e-12)


def _checksum(weights: xr.DataArray) -> int:
    return zlib.crc32(weights.to_numpy().tobytes())


def describe_weights(weights: xr.DataArray) -> str:
    """Arithmetic keeps attributes, so a description holds only while the values are unchanged."""
    is_ours = weights.attrs.get("checksum") == _checksum(weights)
    return str(weights.attrs["long_name"]) if is_ours else _GIVEN


def _nearest_shares(draws: Array, values: Array) -> Array:
    order = np.argsort(values)
    edges = (values[order][1:] + values[order][:-1]) / 2
    counts = np.bincount(np.searchsorted(edges, draws), minlength=len(values))
    return counts[np.argsort(order)] / len(draws)


def _shares_of(results: xr.Dataset, name: str, prior: Prior) -> xr.DataArray:
    """Each operating model shares the prior among its own values."""
    values, draws = results[name].to_numpy(), prior.ppf(_SHARES)
    if MODEL not in results.dims:
        return xr.DataArray(_nearest_shares(draws, values), dims=name)
    others = [dim for dim in grid_of(results) if dim not in (MODEL, name)]
    has = results.feasible.any(others).transpose(MODEL, name).to_numpy()
    shares = np.zeros(has.shape)
    for row in np.flatnonzero(has.any(axis=1)):
        shares[row, has[row]] = _nearest_shares(draws, values[has[row]])
    return xr.DataArray(shares, dims=(MODEL, name))


def _shares_of_models(
    results: xr.Dataset, name: str, prior: Prior, registry: Registry
) -> xr.DataArray:
    """Where each has one value, the reference models share the prior among them."""
    values, draws = results[name].to_numpy(), prior.ppf(_SHARES)
    if name == "h":
        source = registry.get("srr", prior.form) if prior.form else None
        form = registry.get("srr", str(results.srr.to_numpy().flat[0]))
        shape = {
            key: results[key].item()
            for key in form.shape
            if key in results.coords and results[key].size == 1
        }
        draws = for_form(prior, form, source, shape=shape).ppf(_SHARES, **shape)
    counted = ~results[MODEL].isin(robustness_tests(results)).to_numpy()
    distinct, which, counts = np.unique(values[counted], return_inverse=True, return_counts=True)
    shares = np.zeros(len(values))
    shares[counted] = (_nearest_shares(draws, distinct) / counts)[which]
    return xr.DataArray(shares, dims=MODEL)


def _h_weights(results: xr.Dataset, prior: Prior, registry: Registry) -> xr.DataArray:
    """The prior is put to each form and shape as it would be in a scenario."""
    feasible = results.feasible.compute()
    weights = xr.zeros_like(feasible, dtype=float).transpose(..., "h")
    source, notes = registry.get("srr", prior.form) if prior.form else None, set()
    for index in np.ndindex(weights.shape[:-1]):
        line = feasible.transpose(..., "h")[index]
        if line.any():
            form = registry.get("srr", str(line.srr.item()))
            shape = {k: float(line[k]) for k in form.shape if k in line.coords}
            use = for_form(prior, form, source, shape=shape)
            notes.add(use.note(**shape))
            exists = line.to_numpy()
            weights.data[index][exists] = _nearest_shares(
                use.ppf(_SHARES, **shape), line.h.to_numpy()[exists]
            )
    for note in sorted(notes - {""}):
        warn(note)
    return weights


def _likelihood(results: xr.Dataset) -> xr.DataArray:
    if results.attrs["history"] == "imported":
        raise InputError(
            "An imported history cannot weight the true states. Its data are what was expected "
            "under the file's own h and M, so it is no evidence about them. Use equal or prior "
            "weights."
        )
    if results.attrs["history"] != "real":
        raise InputError(
            "A made-up history has no data to weight true states by. Use equal or prior weights."
        )
    evidence = results.log_marginal_likelihood.compute()
    is_drawn = any(
        c.dims == ("replicate",) for name, c in evidence.coords.items() if name != "replicate"
    )
    evidence = evidence if is_drawn else evidence.isel(replicate=0, drop=True)
    best = evidence.max([dim for dim in evidence.dims if dim != MODEL])
    return xr.apply_ufunc(np.exp, evidence - best).fillna(0.0)


def as_weights(results: xr.Dataset, weights: Weights | None) -> xr.DataArray | None:
    if isinstance(weights, xr.DataArray):
        if not set(weights.dims) <= {*grid_of(results), "replicate"} or (weights < 0).any():
            raise InputError("weights must be 0 or more, over the grid's dimensions.")
        aligned = weights.reindex({d: results[d] for d in weights.dims if d in weights.coords})
        found = _without_failed_histories(results, aligned.fillna(0.0) * results.feasible.compute())
        found = found if MODEL in weights.dims else by_model_weight(results, found)
        if not found.sum() > 0:
            raise InputError("These weights give nothing to any true state. Check their labels.")
        return found.drop_attrs()
    if weights not in (None, "equal", "fit"):
        raise InputError(f'weights = {weights!r} must be "equal", "fit", or from cell_weights().')
    return None if weights is None else cell_weights(results, fit=weights == "fit")
