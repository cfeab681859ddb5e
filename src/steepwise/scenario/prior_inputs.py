"""Priors built from a user's tables of estimates and of likelihood profiles."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import logit

from steepwise.arrays import Array
from steepwise.errors import InputError, suggest, warn
from steepwise.priors import meta
from steepwise.priors.fitting import FamilyFit, fit_families
from steepwise.priors.prior import Prior
from steepwise.priors.published import SEDAR
from steepwise.registry import Registry
from steepwise.scenario.headers import Column, header_key
from steepwise.scenario.priors import resolve_prior
from steepwise.scenario.tables import Table, read_table

_H = Column("h", ("steepness", "steep"), at_least=0.2, at_most=1.0)
_LABELS = ("stock", "common_name", "species", "area", "family", "order", "source")


def get_prior(name: str | Path, /, *, plugins: Iterable[Any] = (), **settings: Any) -> Prior:
    """A registered prior with these settings, or the prior saved in a file."""
    return resolve_prior({**settings, "prior": name}, None, Registry(plugins), Path())


@dataclass(frozen=True, eq=False)
class PriorFits:
    """`fits` is ranked by AICc. `sample` describes the estimates `h` themselves."""

    fits: list[FamilyFit]
    h: Array
    sample: dict[str, float]

    @property
    def prior(self) -> Prior:
        return self.fits[0].prior


def fit_prior(
    table: Any = "sedar",
    *,
    family: str | Sequence[str] = (),
    order: str | Sequence[str] = (),
    source: str | Sequence[str] = (),
    exclude: str | Sequence[str] = (),
) -> PriorFits:
    """Fit each family of priors to a table's column h. "sedar" is the table that ships.

    `family`, `order` and `source` keep the rows whose column of that name begins so. `exclude`
    drops a stock by its name or species, or by "name, area".
    """
    shipped = isinstance(table, str) and table.lower() in ("sedar", "sedar24")
    if shipped:
        table = Path(str(resources.files("steepwise.priors") / "data" / "sedar24-steepness.csv"))
    labels = [Column(name, required=False, text=True, gaps=True) for name in _LABELS]
    rows = read_table(table, (_H, *labels))
    for column, wanted in (("family", family), ("order", order), ("source", source)):
        if wanted:
            rows = rows.take(np.any([_matching(rows, column, w) for w in _listed(wanted)], axis=0))
    for name in _listed(exclude):
        rows = rows.take(~_named(rows, name))
    h = rows["h"]
    for row in np.flatnonzero((h == 0.2) | (h == 1))[:1]:
        message = (
            f"h = {h[row]:g} is on a bound, where no prior has a density. Leave that stock out."
        )
        raise rows.error(row, "h", message)
    if len(h) < 4 or np.ptp(h) == 0:
        raise InputError(
            f"{rows.label}: a fit needs 4 or more estimates that differ; it has {len(h)}."
        )
    y = (h - 0.2) / 0.8
    sample = {
        "count": len(h),
        "mean": h.mean(),
        "sd": h.std(ddof=1),
        "median": np.median(h),
        "logit_of_mean": logit(y.mean()),
        "logit_of_mean_variance": y.var(ddof=1) / len(y) / (y.mean() * (1 - y.mean())) ** 2,
    }
    origin = f"table 1 of {SEDAR}" if shipped else Path(rows.label).name
    return PriorFits(fit_families(h, f"Fitted to {len(h)} estimates from {origin}"), h, sample)


def _listed(given: str | Sequence[str]) -> list[str]:
    return [given] if isinstance(given, str) else list(given)


def _matching(rows: Table, column: str, wanted: str) -> Any:
    if column not in rows:
        raise InputError(f"{rows.label} has no column '{column}' to filter by.")
    found = np.char.startswith(np.char.lower(rows[column]), wanted.strip().lower())
    if not found.any():
        raise InputError(
            f"No row has the {column} '{wanted}'. {suggest(wanted, set(rows[column]))}"
        )
    return found


def _named(rows: Table, wanted: str) -> Any:
    names = [rows[column] for column in _LABELS[:3] if column in rows]
    full = [np.char.add(np.char.add(n, ", "), rows["area"]) for n in names if "area" in rows]
    found = np.any([np.char.lower(n) == wanted.strip().lower() for n in (*names, *full)], axis=0)
    if not np.any(found):
        choices = suggest(wanted, {str(name) for column in names[:1] for name in column})
        raise InputError(f"No row of {rows.label} is named '{wanted}'. {choices}")
    return found


def meta_analyse(
    profiles: Any, *, parameter: str | None = None, nu: float = 10.0, s2: float = 0.5
) -> meta.MetaAnalysis:
    """Thorson's meta-analysis of a table, or a list of tables, of stock, h (or n), nll and weight.

    `nu` and `s2` set the scaled inverse chi-square prior on the variance between stocks.
    """
    if parameter not in (None, "h", "n") or not (nu > 0 and s2 > 0):
        raise InputError('parameter must be "h" or "n", and nu and s2 must be above 0.')
    found: dict[str, meta.Profile] = {}
    for source in profiles if isinstance(profiles, list | tuple) else [profiles]:
        table, parameter = _read_profiles(source, parameter)
        for stock in dict.fromkeys(table["stock"].tolist()):
            if stock in found:
                raise InputError(f"{table.label}: the stock '{stock}' is in another table too.")
            found[stock] = _profile(table.take(table["stock"] == stock), parameter)
    if len(found) < 2 or parameter is None:
        raise InputError("A meta-analysis needs the profiles of two or more stocks.")
    return meta.analyse([found[stock] for stock in sorted(found)], parameter, nu, s2)


def _read_profiles(source: Any, parameter: str | None) -> tuple[Table, str]:
    columns = (
        Column("stock", ("name", "species", "assessment"), text=True),
        Column(
            "nll", ("neg_log_lik", "negative_log_likelihood", "like"), at_least=-np.inf, gaps=True
        ),
        Column("weight", ("wt", "w"), required=False, decisive=True),
        Column("m", required=False),
        Column(
            "h", _H.synonyms, required=False, at_least=0.2, at_most=20 if parameter == "n" else 1
        ),
        Column("n", required=False, positive=True),
    )
    table = read_table(source, columns)
    nll = table["nll"][~np.isnan(table["nll"])]
    if header_key(table.headers["nll"]) == "like" and ((nll >= 0) & (nll <= 1)).all():
        raise InputError(
            f"{table.label}: every value of '{table.headers['nll']}' is from 0 to 1, so they may "
            "be likelihoods. Give minus their logs, in a column headed nll."
        )
    present = [name for name in ("h", "n") if name in table]
    if parameter is None and len(present) == 2:
        present = [name for name in present if np.ptp(table[name]) > 0]
    if not present or parameter not in (None, *present):
        raise InputError(
            f"{table.label} has no column '{parameter or 'h'}'. Add it, or rename one."
        )
    if parameter is None and len(present) == 2:
        raise InputError(f"{table.label} varies both h and n. Say which to use with --parameter.")
    return table, parameter or present[0]


def _profile(rows: Table, parameter: str) -> meta.Profile:
    stock = str(rows["stock"][0])
    others = [name for name in ("m", "h", "n") if name != parameter]
    rows = rows.sorted_by(parameter, *others)
    weights = rows["weight"] if "weight" in rows else np.ones(len(rows))
    for row in np.flatnonzero(weights != weights[0])[:1]:
        raise rows.error(row, "weight", f"'{stock}' has two different weights. Give it one.")
    failed = np.isnan(rows["nll"])
    if failed.any():
        which = ", ".join(map(str, rows.take(failed).rows))
        warn(f"The profile of '{stock}' has no nll in these rows, which were left out: {which}.")
    values = np.unique(rows[parameter][~failed])
    if len(values) < 3:
        count = "one point" if len(values) == 1 else f"{len(values)} points"
        raise rows.error(0, parameter, f"the profile of '{stock}' has {count}. It needs 3 or more.")
    # A table over two parameters becomes a profile by taking the best of the other.
    nll = np.array([np.nanmin(rows["nll"][rows[parameter] == value]) for value in values])
    profile = meta.Profile(stock, values, nll, float(weights[0]))
    if doubt := profile.doubt(parameter):
        warn(
            f"The profile of '{stock}' looks like a failed run: {doubt}. Check it, or leave it out."
        )
    return profile
