"""A prior built from a user's tables of likelihood profiles."""

from typing import Any

import numpy as np

from steepwise.elicitation.estimates import H_COLUMN
from steepwise.errors import InputError, warn
from steepwise.formats.headers import Column, header_key
from steepwise.formats.tables import Table, read_table
from steepwise.priors import meta


def meta_analyse(
    profiles: Any, *, parameter: str | None = None, nu: float = 10.0, s2: float = 0.5
) -> meta.MetaAnalysis:
    """Thorson's meta-analysis of a table, or a list of tables, of stock, h, nll and weight.

    A shape parameter that is above 0 may stand in for h. Unless it is n, name it as `parameter`.
    `nu` and `s2` set the scaled inverse chi-square prior on the variance between stocks.
    """
    if not (nu > 0 and s2 > 0):
        raise InputError("nu and s2 must be above 0.")
    if parameter is not None and header_key(parameter) in ("m", "stock", "nll", "weight"):
        raise InputError(f'parameter must be "h" or a shape parameter, not {parameter!r}.')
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
    shape = "n" if parameter in (None, "h") else str(parameter)
    columns = (
        Column("stock", ("name", "species", "assessment"), text=True),
        Column(
            "nll", ("neg_log_lik", "negative_log_likelihood", "like"), at_least=-np.inf, gaps=True
        ),
        Column("weight", ("wt", "w"), required=False, decisive=True),
        Column("m", required=False),
        Column(
            "h",
            H_COLUMN.synonyms,
            required=False,
            at_least=0.2,
            at_most=20 if parameter == shape else 1,
        ),
        Column(shape, (header_key(shape),), required=False, positive=True),
    )
    table = read_table(source, columns)
    nll = table["nll"][~np.isnan(table["nll"])]
    if header_key(table.headers["nll"]) == "like" and ((nll >= 0) & (nll <= 1)).all():
        raise InputError(
            f"{table.label}: every value of '{table.headers['nll']}' is from 0 to 1, so they may "
            "be likelihoods. Give minus their logs, in a column headed nll."
        )
    present = [name for name in ("h", shape) if name in table]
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
