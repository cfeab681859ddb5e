"""A prior in numbers: its moments, what it implies, and its Stock Synthesis form."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from steepwise.biology.conversions import production_msy
from steepwise.priors.families import beta_shapes
from steepwise.priors.prior import Prior
from steepwise.priors.transfer import for_form
from steepwise.registry import Registry

_SHARES = (0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975)


def describe_prior(
    prior: Prior,
    *,
    srr: str | None = None,
    transfer: str | None = None,
    plugins: Iterable[Any] = (),
    **shape: float,
) -> dict[str, Any]:
    """The prior's own moments and quantiles; and for one on h, what it becomes under a form.

    "implies" has h and the production model's reference points at each quantile of h.
    "stock_synthesis" has the mean and sd of the full beta on 0.2 to 1 with the same moments.
    """
    found: dict[str, Any] = {
        name: getattr(prior, name)
        for name in ("name", "parameter", "form", "citation", "mean", "sd", "median", "mode")
    }
    found["quantiles"] = dict(zip(map(str, _SHARES), prior.ppf(_SHARES).tolist(), strict=True))
    if prior.parameter not in (None, "h") or (
        prior.parameter is None and srr is None and not prior.cdf(0.2) < 0.05
    ):
        return found
    registry = Registry(plugins)
    form = registry.get(
        "srr", srr or ("shepherd" if "n" in shape else prior.form or "beverton_holt")
    )
    shape = {**form.shape, **(prior.form_shape if form.name == prior.form else {}), **shape}
    use = for_form(prior, form, registry.get("srr", prior.form) if prior.form else None, transfer)
    if not use.mass(**shape) > 1e-3:
        return found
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

    usual = registry.get("srr", "beverton_holt")
    as_usual = for_form(prior, usual, registry.get("srr", prior.form) if prior.form else None)
    mean, sd = prior.mean, prior.sd
    if as_usual.source is not None or as_usual.mass() < 1 - 1e-9:
        values = as_usual.ppf((np.arange(20_000) + 0.5) / 20_000)
        mean, sd = float(values.mean()), float(values.std())
    a, b = beta_shapes(mean, sd, 0.2, 1.0)
    return found | {
        "stock_synthesis": {"mean": mean, "sd": sd, "lower": 0.2, "upper": 1.0, "a": a, "b": b}
    }
