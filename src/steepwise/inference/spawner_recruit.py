"""Fits every stock-recruit form to pairs of spawners and recruits."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from steepwise.biology.contract import check_srr
from steepwise.biology.forms.segmented import SEGMENTED
from steepwise.biology.srr import SRR, compensation, h_limits
from steepwise.errors import InputError, suggest, warn
from steepwise.formats.headers import Column
from steepwise.formats.tables import YEAR, Table, read_table
from steepwise.inference.curve_fit import fit_curve, fit_segmented
from steepwise.plugins.registry import Registry, as_srr

_STOCK = Column("stock", ("name",), required=False, text=True)
_PHI0 = Column(
    "phi0", ("spr0", "ssb_per_recruit", "spawners_per_recruit"), required=False, positive=True
)
_PAIRS = (
    Column(
        "ssb",
        ("spawners", "spawning_biomass", "spawning_stock_biomass", "sb", "s"),
        gaps=True,
        positive=True,
    ),
    Column("recruits", ("recruitment", "recruit", "rec", "r"), gaps=True, positive=True),
    Column("year", YEAR.synonyms, required=False, whole=True),
    _STOCK,
    _PHI0,
)


def fit_srr(
    table: Any,
    phi0: Any = None,
    *,
    stock: str | None = None,
    median: bool = False,
    srr: str | SRR | Sequence[str | SRR] | None = None,
    plugins: Iterable[Any] = (),
) -> xr.Dataset:
    """h with its 95% profile interval, R0, shape, sigma_r and the AICc weight, by stock and form.

    `phi0`, unfished spawners per recruit, is a number or a table of stock and phi0; or it is a
    column of `table`. Recruits must already be lagged to their spawning year. The curve is mean
    recruitment, as in a scenario; with `median` it is the median, as in a plain fit to logs.
    `srr` gives the forms or their names. By default they are all but `schaefer` and `ss3_` ones.
    `segmented` has a `breakpoint` within the SSB that was seen. It is level above that, as in ICES,
    unless a rising line fits clearly better.
    """
    rows, forms = read_table(table, _PAIRS), _forms(Registry(plugins), srr)
    rows = rows.sorted_by("stock", "year") if "year" in rows else rows
    names = rows["stock"] if "stock" in rows else np.full(len(rows), stock or "stock")
    if stock is not None and stock not in names:
        raise InputError(
            f"{rows.label} has no stock '{stock}'. {suggest(stock, set(names.tolist()))}"
        )
    for form in forms.values():
        check_srr(form)
    stocks = [stock] if stock else sorted(set(names.tolist()))
    pairs = {name: _complete(rows.take(names == name), name) for name in stocks}
    per_recruit = {name: _phi0_of(name, some, phi0) for name, some in pairs.items()}
    if isinstance(phi0, Real) and len(stocks) > 1:
        warn(
            f"One phi0 was used for all {len(stocks)} stocks, and h depends on it. If they "
            "differ, give a table of stock and phi0."
        )
    fits = [
        _fit_stock(name, some, per_recruit[name], forms, median) for name, some in pairs.items()
    ]
    return xr.concat(fits, "stock", join="outer", data_vars="all").assign_attrs(
        curve="median" if median else "mean"
    )


def _forms(registry: Registry, given: str | SRR | Sequence[str | SRR] | None) -> dict[str, SRR]:
    if given:
        several = [given] if isinstance(given, str | SRR) else given
        forms = [as_srr(each, registry) for each in several]
        return {form.name: form for form in forms}
    return {name: form for name, form in registry.components("srr").items() if form.compared}


def _complete(rows: Table, name: str) -> Table:
    whole = rows.take(~np.isnan(rows["ssb"] + rows["recruits"]))
    if len(whole) < len(rows):
        warn(f"{len(rows) - len(whole)} rows of '{name}' lack SSB or recruits, and were left out.")
    if len(whole) < 6 or np.ptp(whole["ssb"]) == 0:
        raise InputError(
            f"{rows.label}: '{name}' needs 6 or more pairs, with SSB that varies. It has "
            f"{len(whole)}."
        )
    return whole


def _phi0_of(name: str, rows: Table, given: Any) -> float:
    if given is None and "phi0" in rows:
        if np.ptp(rows["phi0"]) > 0:
            raise InputError(
                f"{rows.label}: phi0 varies within '{name}', but h needs one value. Give --phi0."
            )
        return float(rows["phi0"][0])
    if given is None or isinstance(given, Real):
        if given is None or not float(given) > 0:
            raise InputError(
                "h has no meaning without phi0, the unfished spawning biomass per recruit, in the "
                "table's units. Give a value above 0 with --phi0, or a column phi0."
            )
        return float(given)
    lookup = read_table(
        given, (replace(_STOCK, required=True), replace(_PHI0, required=True))
    ).sorted_by("stock")
    if name not in lookup["stock"]:
        raise InputError(
            f"{lookup.label} has no phi0 for '{name}'. {suggest(name, lookup['stock'].tolist())}"
        )
    return float(lookup["phi0"][lookup["stock"] == name][0])


def _fit_stock(
    name: str, rows: Table, phi0: float, forms: dict[str, Any], median: bool
) -> xr.Dataset:
    order = np.lexsort([rows["recruits"], rows["ssb"]])
    ssb, recruits = rows["ssb"][order], rows["recruits"][order]
    if (
        not 1e-3 < (replacement := float(np.median(recruits / ssb) * phi0)) < 1e4
        or (recruits * phi0 < ssb).all()
    ):
        raise InputError(
            f"With phi0 = {phi0:g}, a spawner of '{name}' is typically replaced "
            f"{replacement:.2g} times, which "
            "no stock could be. Check that phi0 is in the table's units of SSB per recruit."
        )
    along = np.linspace(0, 1.1 * ssb.max(), 200)
    fits = []
    for form in forms.values():
        fitting = fit_segmented if form is SEGMENTED else partial(fit_curve, form)
        found = fitting(ssb, recruits, phi0, median)
        curve = found["r0"] * form(
            along / found["ssb0"], found["h"], **{k: found[k] for k in form.shape}
        )
        fits.append(xr.Dataset({**found, "curve": ("point", curve)}).expand_dims(srr=[form.name]))
    every = {key for each in fits for key in each.data_vars}
    fits = [
        each.assign({key: ("srr", [np.nan]) for key in every - set(each.data_vars)})
        for each in fits
    ]
    joined = xr.concat(fits, "srr")
    support = np.exp((joined.aicc.min() - joined.aicc) / 2)
    # A curve that is not yet level at its highest h would fit better if it could be steeper.
    cramped = [
        form.name
        for form in forms.values()
        if not form.shape
        and joined.h.sel(srr=form.name) > (top := float(h_limits(form)[1])) - 1e-3
        and compensation(form, top - 1e-9) < 1e3
    ]
    if cramped:
        warn(
            f"For '{name}', the data rise more steeply than any h allows in: {', '.join(cramped)}. "
            "Its weight says nothing about such a curve with a steeper start."
        )
    if which := [f for f in joined.srr[joined.on_bound].to_numpy().tolist() if f not in cramped]:
        warn(
            f"For '{name}', the data do not settle every parameter of: {', '.join(which)}. Read "
            "their intervals, not their estimates."
        )
    data: dict[str, Any] = {
        "ssb": ("pair", ssb),
        "recruits": ("pair", recruits),
        "curve_ssb": ("point", along),
        "phi0": phi0,
    }
    return (
        joined.assign(weight=support / support.sum(), **data)
        .assign_coords(pair=np.arange(len(ssb)))
        .expand_dims(stock=[name])
    )
