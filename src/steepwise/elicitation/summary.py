"""Finds a prior, and gives its moments, what it implies, and its Stock Synthesis form."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from steepwise.biology.conversions import production_msy
from steepwise.biology.srr import SRR, compensation, h_limits, steepness, why_impossible
from steepwise.errors import InputError
from steepwise.formats import prior_files
from steepwise.plugins.registry import Registry, as_srr
from steepwise.priors.families import beta_shapes
from steepwise.priors.prior import Prior
from steepwise.priors.transfer import SteepnessPrior, for_form
from steepwise.scenario.priors import resolve_prior


def get_prior(name: str | Path, /, *, plugins: Iterable[Any] = (), **settings: Any) -> Prior:
    """A registered prior with these settings, or the prior saved in a file."""
    return resolve_prior({**settings, "prior": name}, None, Registry(plugins), Path())


#: A prior, its name, its file, or a table such as {"prior": "beta", "mean": 0.7, "sd": 0.1}.
PriorLike = Prior | str | Path | Mapping[str, Any]


def as_prior(given: PriorLike, registry: Registry | None = None) -> Prior:
    """Return the prior that was given, or that `given` names."""
    if isinstance(given, Prior):
        return given
    if not isinstance(given, str | Path | Mapping):
        raise InputError(
            f"A prior is needed, not a {type(given).__name__}. Give a prior's name or file, or "
            "what steepwise.get_prior returns. Wrap a scipy distribution in steepwise.Prior."
        )
    table = given if isinstance(given, Mapping) else {"prior": given}
    return resolve_prior(table, None, registry or Registry(), Path())


def save_prior(prior: PriorLike, path: str | Path, *, overwrite: bool = False) -> Path:
    """Save a prior, or the prior of that name, to a file that a scenario can name.

    A built-in family is saved by its settings, and any other prior as a table of its density.
    """
    return prior_files.save_prior(as_prior(prior), path, overwrite=overwrite)


_SHARES = (0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975)


def describe_prior(
    prior: PriorLike,
    *,
    srr: str | SRR | None = None,
    transfer: str | None = None,
    plugins: Iterable[Any] = (),
    **shape: float,
) -> dict[str, Any]:
    """The prior's own moments and quantiles; and for one on h, what it becomes under a form.

    `prior` is a `Prior`, a name, a file, or a table as in a scenario. `srr` is a form or its name.

    "implies" has h and the production model's reference points at each quantile of h.
    "stock_synthesis" has the mean and sd of a full beta, on 0.2 to 1, for the Beverton-Holt h that
    has the same compensation ratio.
    """
    registry = Registry(plugins)
    prior = as_prior(prior, registry)
    found: dict[str, Any] = {
        name: getattr(prior, name)
        for name in ("name", "parameter", "form", "citation", "mean", "sd", "median", "mode")
    }
    found["quantiles"] = dict(zip(map(str, _SHARES), prior.ppf(_SHARES).tolist(), strict=True))
    if (used := put_to_form(prior, registry, srr, transfer, shape)) is None:
        return found
    use, shape = used
    form = use.srr
    h = use.ppf(np.array(_SHARES), **shape)
    x, depletion = production_msy(form, h, **{k: np.full(len(h), v) for k, v in shape.items()})
    points = {
        "share": np.array(_SHARES),
        "h": h,
        "f_msy_over_m": x,
        "depletion_msy": depletion,
        "spr_msy": 1 / (1 + x),
    }
    found |= {
        "srr": form.name,
        "note": use.note(**shape),
        "implies": {k: v.tolist() for k, v in points.items()},
    }
    full_beta = _stock_synthesis(use, shape, registry.get("srr", "beverton_holt"))
    return found | ({"stock_synthesis": full_beta} if full_beta else {})


def put_to_form(
    prior: Prior,
    registry: Registry,
    srr: str | SRR | None,
    transfer: str | None,
    shape: dict[str, float],
) -> tuple[SteepnessPrior, dict[str, float]] | None:
    """The prior as the form would use it, and the form's whole shape. None if it is not on h."""
    asked = bool(srr or shape or transfer)
    if asked and prior.parameter not in (None, "h"):
        raise InputError(f"'{prior.name}' is a prior on {prior.parameter}, so it takes no form.")
    may_be_h = prior.parameter is None and prior.cdf(0.2) < 0.05 and prior.cdf(1.0) > 0.5
    if not (asked or may_be_h or prior.parameter == "h"):
        return None
    srr = srr or ("shepherd" if "n" in shape else prior.form or "beverton_holt")
    form = as_srr(srr, registry)
    shape = {**form.shape, **(prior.form_shape if form.name == prior.form else {}), **shape}
    low, high = (float(end) for end in h_limits(form, **shape))
    source = None
    if prior.form:
        source = form if prior.form == form.name else registry.get("srr", prior.form)
    use = for_form(prior, form, source, transfer, shape)
    if not (low < high and use.mass(**shape) > 1e-3):
        reason = why_impossible(form, prior.median, **shape)
        raise InputError(f"The prior '{prior.name}' cannot be used. At its median, {reason}.")
    use.require_carried(**shape)
    return use, shape


def _stock_synthesis(
    use: SteepnessPrior, shape: dict[str, float], usual: SRR
) -> dict[str, float] | None:
    """By the Beverton-Holt h of the same compensation ratio. None for a form that has none."""
    mean, sd = use.prior.mean, use.prior.sd
    is_usual = (use.source or use.srr).name == usual.name
    if not is_usual or (use.source is None and use.mass() < 1 - 1e-9):
        with np.errstate(all="ignore"):
            k = compensation(use.srr, use.ppf((np.arange(20_000) + 0.5) / 20_000, **shape), **shape)
            if not ((k > 1 - 1e-6) & np.isfinite(k)).all():
                return None
        h = steepness(usual, k)
        mean, sd = float(h.mean()), float(h.std())
    a, b = beta_shapes(mean, sd, 0.2, 1.0)
    return {"mean": mean, "sd": sd, "lower": 0.2, "upper": 1.0, "a": a, "b": b}
