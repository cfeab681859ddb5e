"""Turns a scenario's `{ prior = ... }` table into a prior, and says how it meets a form."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from steepwise.biology.model import make_model
from steepwise.biology.srr import SRR, h_limits, why_impossible
from steepwise.biology.stock import Stock
from steepwise.errors import InputError
from steepwise.formats.prior_files import load_prior
from steepwise.formats.sheets import locate
from steepwise.plugins.registry import Registry
from steepwise.priors.from_f_msy import h_prior_from_f_msy
from steepwise.priors.prior import Prior
from steepwise.priors.transfer import for_form
from steepwise.scenario.context import Context
from steepwise.scenario.schema.values import is_number
from steepwise.stages.assessment import Estimated


def resolve_prior(
    table: Mapping[str, Any], parameter: str | None, registry: Registry, folder: Path
) -> Prior:
    """The prior that `table` names: a registered one, a saved file, or a `Prior` itself."""
    settings = dict(table)
    name = settings.pop("prior", None)
    if not isinstance(name, str | Path | Prior):
        raise InputError(f'prior = {name!r} must be a name or a file, such as "diffuse".')
    if isinstance(name, str) and (name in registry.components("prior") or "." not in name):
        for key, value in settings.items():
            if key == "of" and isinstance(value, list):
                tables = [each if isinstance(each, Mapping) else {"prior": each} for each in value]
                settings[key] = [
                    resolve_prior(each, parameter, registry, folder) for each in tables
                ]
        prior = registry.get("prior", name)(**settings)
    elif settings:
        raise InputError(f"A saved prior takes no settings. Remove '{next(iter(settings))}'.")
    else:
        prior = name if isinstance(name, Prior) else load_prior(locate(name, folder))
    return prior if parameter is None else prior.on(parameter)


def resolve_use(
    context: Context,
    table: Mapping[str, Any],
    parameter: str,
    srr: SRR,
    *,
    stock: Stock | None = None,
    beside: Mapping[str, Any] | None = None,
    drawing: bool = False,
) -> Estimated:
    """A prior as the truth draws from it, or as an assessment estimates under it.

    `stock` and the other parameters, `beside`, turn a prior on FMSY into one on h. A prior on h
    then goes through `with_transfer`.
    """
    settings = dict(table)
    if parameter == "h":
        settings.pop("transfer", None)
    jacobian = True if drawing else settings.pop("jacobian", True)
    if not isinstance(jacobian, bool):
        raise InputError(f"jacobian = {jacobian!r} must be true or false.")
    if settings == {"prior": "none"} and not drawing:
        return Estimated(None)
    if parameter == "h" and "on" in settings:
        prior = _from_f_msy(context, settings, srr, stock, beside or {})
    else:
        prior = resolve_prior(settings, parameter, context.registry, context.folder)
    if not jacobian and prior.is_unbounded:
        raise InputError(
            f"The density of '{prior.name}' is infinite at an end, as a beta's is with a shape "
            "below 1, so without the Jacobian the estimate would run there. Remove jacobian "
            "= false."
        )
    if parameter != "h":
        positive = srr.shape.get(parameter, 1) > 0
        if positive and (lost := float(prior.cdf(0.0))) > 1e-4:
            if lost > 0.5:
                raise InputError(f"Most of this prior is below 0, but {parameter} must be above 0.")
            context.note(
                f"The prior on {parameter} was truncated at 0, which drops {lost:.1%} of it."
            )
    return Estimated(prior, jacobian)


def with_transfer(
    context: Context, use: Estimated, table: Mapping[str, Any], srr: SRR, values: Mapping[str, Any]
) -> Estimated:
    """Decide whether the prior on h from `table` is carried to the form, at the shape `values`."""
    if use.prior is None:
        return use
    source = context.registry.get("srr", use.prior.form) if use.prior.form else None
    put = for_form(use.prior, srr, source, table.get("transfer"), *split_shape(srr, values))
    return replace(use, carried_from=put.source)


def split_shape(srr: SRR, values: Mapping[str, Any]) -> tuple[dict[str, float], dict[str, float]]:
    """Return the shape parameters that are fixed, and the medians of those that have a prior."""
    fixed, centres = {}, {}
    for name in srr.shape:
        value = values[name]
        if isinstance(value, Estimated) and value.prior is not None:
            centres[name] = value.prior.median
        elif is_number(value):
            fixed[name] = value
    return fixed, centres


def is_on_f_msy(given: Any) -> bool:
    """Such a prior is a different one on h at each M and shape."""
    return isinstance(given, Mapping) and "on" in given


def _from_f_msy(
    context: Context,
    settings: dict[str, Any],
    srr: SRR,
    stock: Stock | None,
    beside: Mapping[str, Any],
) -> Prior:
    if settings.pop("on") != "f_msy":
        raise InputError('on must be "f_msy", or be left out for a prior on h itself.')
    M = settings.pop("M", beside["M"])
    if not (is_number(M) and M > 0):
        raise InputError(
            "A prior on FMSY gives one on h only where M is known. Add M = ... to its table."
        )
    shape = {name: beside[name] for name in srr.shape}
    for name in (name for name in shape if not is_number(shape[name])):
        raise InputError(
            f"A prior on FMSY gives one on h only where {name} is known. Give {name} a number or "
            "a list, or put the prior on h itself."
        )
    on_f_msy = resolve_prior(settings, "f_msy", context.registry, context.folder)
    prior, note = h_prior_from_f_msy(on_f_msy, make_model(stock, srr, h=np.nan, M=M, **shape))
    context.note(note)
    return prior


def note_use(context: Context, use: Estimated, srr: SRR, values: Mapping[str, Any]) -> str:
    """Say whether a prior on h was carried or truncated. Returns why it is unusable, if it is."""
    if use.prior is None:
        return ""
    shape, centres = split_shape(srr, values)
    if not np.less(*h_limits(srr, **shape)):
        return why_impossible(srr, use.prior.median, **shape)
    prior = use.for_form(srr)
    if not np.nan_to_num(prior.mass(**shape)) > 1e-3:
        setting = "".join(f" with {name} = {value:g}" for name, value in shape.items())
        return (
            f"the prior '{use.prior.name}', whose median is {use.prior.median:.3g}, lies outside "
            f"the range of h for '{srr.name}'{setting}"
        )
    context.note(prior.note(centres, **shape))
    return ""
