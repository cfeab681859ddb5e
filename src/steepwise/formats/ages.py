"""Reads age samples, laid out long (a row an age) or wide (a column an age)."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from steepwise.arrays import Array, Rows
from steepwise.errors import InputError, warn
from steepwise.formats.assessment_files import as_samples, in_words
from steepwise.formats.headers import Column
from steepwise.formats.tables import PLUS, YEAR, Table, read_table
from steepwise.limits import within_limit
from steepwise.stages.observations import AgeSamples

OLDEST = 1000
_SAMPLE_SIZES = ("n_samples", "sample_size", "nsamp", "samples", "input_n", "n_input")
_COLUMNS = (
    YEAR,
    Column("fleet", ("source", "survey", "gear"), required=False, text=True),
    Column("n", (*_SAMPLE_SIZES, "n_eff", "eff_n", "ess", "n_fish"), required=False, decisive=True),
    Column("age", ("ages", "age_class"), required=False, whole=True, at_most=OLDEST),
    Column(
        "proportion", ("prop", "p", "share", "percent", "value", "obs"), required=False, gaps=True
    ),
    Column(
        "count", ("counts", "number", "numbers", "frequency", "freq"), required=False, gaps=True
    ),
    Column("plus_group_age", ("plus_age", "last_age"), required=False, whole=True, at_most=OLDEST),
)


_PLUS = r"plus(?:_?(?:group|gp))?|gp|pg|(?:and_|or_)?(?:over|older|above|up)"
_UNNUMBERED = "plus group"
#: In the header of an age. R turns 4+ into "X4.".
_PLUS_MARK = rf"[+>\u2265]|(?<![a-z])(?:{_PLUS}|p)(?![a-z])|^x\d+\.$"
#: Nobody ages more fish than this in a usual year, and no sample is worth as many.
_MOST_AGED = 5000


def age_column(key: str) -> Column | None:
    if re.fullmatch(rf"(?:age_?)?(?:{_PLUS})", key):
        return Column(_UNNUMBERED, gaps=True)
    ending = rf"(?:_0)?(?:_?(?:years?|yrs?|y))?(?:_?(?:{_PLUS}|p|group))?"
    found = re.fullmatch(rf"(?:ages?|a|x)?_?(\d{{1,3}}){ending}", key)
    return Column(f"age {int(found[1])}", gaps=True) if found else None


def read_ages(
    source: Any, folder: Path, years: Rows, ages: Rows, size: float | None = None
) -> dict[str | None, AgeSamples]:
    """Samples over `years`, by fleet, or under None if the table has no such column.

    With an effective sample `size`, the table's amounts give only the proportions.
    """
    table = read_table(source, _COLUMNS, folder, age_column, "an age")
    table = table.sorted_by("fleet", "year", "age")
    for row in np.flatnonzero(~np.isin(table["year"], years))[:1]:
        span = f"{years[0]} to {years[-1]}"
        raise table.error(row, "year", f"{table['year'][row]} is outside the catches, {span}.")
    if "fleet" not in table:
        return {None: _samples(table, years, ages, size)}
    fleets = np.unique(table["fleet"])
    return {
        str(name): _samples(table.take(table["fleet"] == name), years, ages, size)
        for name in fleets
    }


def wide_ages(table: Table) -> tuple[Rows, Array, bool]:
    """The ages that head columns, their values [row, age], and whether the last is a plus group."""
    ages = sorted(int(name[4:]) for name in table.columns if name.startswith("age "))
    columns = [table[f"age {age}"] for age in ages]
    within_limit("ages", len(ages), table.label)
    headers = [table.headers[f"age {age}"] for age in ages]
    marked = [header for header in headers if re.search(_PLUS_MARK, header.casefold())]
    if len(marked) == len(ages) > 1:  # 0+, 1+, 2+ are names of single ages
        marked = []
    if ages and _UNNUMBERED in table:
        ages, columns = [*ages, ages[-1] + 1], [*columns, table[_UNNUMBERED]]
        headers.append(table.headers[_UNNUMBERED])
        marked.append(headers[-1])
    if marked and marked[0] != headers[-1]:
        raise InputError(
            f"{table.label}: the column '{marked[0]}' is a plus group, but '{headers[-1]}' is "
            "older. Remove the mark, or keep only one of the two."
        )
    return np.array(ages, dtype=np.int64), np.array(columns).T, bool(marked)


def long_ages(table: Table, column: str) -> tuple[Rows, Rows, NDArray[np.bool_]]:
    """The ages of a table with a row for each, each row's place in them, and its plus groups."""
    table.prefer(column, *(name for name in table.columns if name.startswith("age ")), _UNNUMBERED)
    ages, places = np.unique(table["age"], return_inverse=True)
    within_limit("ages", len(ages), table.label)
    marked = table[PLUS] & (len(ages) == 1 or not table[PLUS].all())
    for row in np.flatnonzero(marked).tolist():
        older = (table["year"] == table["year"][row]) & (table["age"] > table["age"][row])
        if (table[column][older] > 0).any():
            message = "this is a plus group, but its year has older fish too. Remove the +."
            raise table.error(row, "age", message)
    return ages, places, marked


def warn_if_lengths(label: str, ages: Rows, amounts: Array, max_age: int) -> None:
    """Warns if the `ages` of these amounts [year, age] look like bins of length."""
    beyond = np.nansum(amounts[:, ages > max_age]) / (np.nansum(amounts) or 1.0)
    are_wide_bins = len(ages) > 3 and np.diff(ages).min() > 1
    if (beyond > 0.5 and ages[-1] > 1.5 * max_age) or (beyond > 0 and are_wide_bins):
        warn(
            f"{label}: ages go up to {ages[-1]}, far beyond the stock's max_age of {max_age}, and "
            f"{beyond:.0%} of the fish are older than that. They look like lengths, which cannot "
            "be fitted. Convert them to ages or remove the table. If they are ages, raise max_age."
        )


def _samples(table: Table, years: Rows, ages: Rows, size: float | None) -> AgeSamples:
    rows, size_column = table["year"] - years[0], "n" if "n" in table else None
    if "age" in table:
        column = next((name for name in ("proportion", "count", "n") if name in table), None)
        if column is None:
            raise InputError(f"{table.label} has ages but no column 'proportion' or 'count'.")
        size_column = None if column == "n" else size_column
        if column == "proportion":
            table.prefer(column, "count")
        given, places, marked = long_ages(table, column)
        amounts = np.zeros((len(years), len(given)))
        amounts[rows, places] = table[column]
        last = np.full(len(years), given[-1])
        np.minimum.at(last, rows[marked], table["age"][marked])
    else:
        given, values, _ = wide_ages(table)
        if len(given) < 2:
            raise InputError(
                f"{table.label} has no ages. Give columns year, n, age and proportion; or year, n "
                "and a column for each age, headed 1, 2, 3 or a1, a2, a3."
            )
        amounts = np.zeros((len(years), len(given)))
        amounts[rows], last = values, np.full(len(years), given[-1])
        table.prefer(f"age {given[0]}", "proportion", "count")
        if (skipped := np.setdiff1d(np.arange(given[0], given[-1]), given)).size:
            warn(
                f"{table.label} has no column for ages {in_words(skipped)}, which was read as no "
                "fish seen. Add a column of 0 to confirm that."
            )
    warn_if_lengths(table.label, given, amounts, ages[-1])
    oldest = np.minimum(last, _plus_groups(table, years, given, amounts))
    # Ages beyond the model's join its first or last age.
    within = np.clip(np.minimum(given, oldest[:, None]), ages[0], ages[-1])
    bins = np.arange(within.min(), np.clip(given[-1], ages[0], ages[-1]) + 1)
    binned = np.zeros((len(years), len(bins)))
    np.add.at(binned, (np.arange(len(years))[:, None], within - bins[0]), np.nan_to_num(amounts))
    totals = binned.sum(axis=1)
    if totals.max() < 1.05 and (short := years[(totals > 0) & (totals < 0.95)]).size:
        warn(
            f"{table.label}: the shares of {short[0]} sum to only {totals[short[0] - years[0]]:.2f}"
            ", and were scaled up to 1. Check that no age is missing."
        )
    binned[bins > within[:, -1:]] = np.nan
    return as_samples(bins, binned, _sizes(table, rows, binned, size_column, size))


def _plus_groups(table: Table, years: Rows, given: Rows, amounts: Array) -> Rows:
    """[year]: the age that holds all older fish."""
    oldest, missing = np.full(len(years), given[-1]), np.isnan(amounts)
    if "plus_group_age" in table:
        oldest[table["year"] - years[0]] = np.minimum(table["plus_group_age"], given[-1])
        return oldest
    missing &= ~missing.all(axis=1, keepdims=True)
    if not missing.any():
        return oldest
    oldest = given[len(given) - 1 - (~missing)[:, ::-1].argmax(axis=1)]
    if (pooled := oldest < given[-1]).any():
        warn(
            f"{table.label}: the oldest ages have no value in {in_words(years[pooled])}, so there "
            "the last age given was read as a plus group. If no such fish were seen, write 0."
        )
    if (gappy := (missing & (given < oldest[:, None])).any(axis=1)).any():
        warn(
            f"{table.label}: younger ages with no value, in {in_words(years[gappy])}, were read "
            "as no fish seen. Write 0 to confirm that."
        )
    return oldest


def _sizes(
    table: Table, rows: Rows, amounts: Array, column: str | None, size: float | None
) -> Array:
    totals, sizes = np.nansum(amounts, axis=1), np.zeros(len(amounts))
    if size is not None:
        if column is not None:
            raise InputError(
                f"{table.label} has its own sample sizes. Remove them, or age_sample_size."
            )
        return sizes + size
    if column is not None:
        sizes[rows] = table[column]
        for row in np.flatnonzero(sizes[rows] != table[column])[:1]:
            raise table.error(row, column, "the rows of one year give different sample sizes.")
    elif (np.nan_to_num(amounts) % 1 == 0).all() and "proportion" not in table and totals.max() > 1:
        sizes = totals
        if (np.abs(totals[rows] - 100) <= 3).all():
            warn(
                f"{table.label}: every year sums to about 100, and was read as that many fish. "
                "If these are percentages, add a column n."
            )
        if (usual := np.median(totals[rows])) > _MOST_AGED:
            warn(
                f"{table.label}: a year's counts sum to about {usual:,.0f}, and were read as that "
                "many fish aged. If they are the catch in numbers, that overwhelms all other "
                "data: state an effective sample size, such as age_sample_size = 100."
            )
    else:
        raise InputError(
            f"{table.label} has no sample sizes. Add a column n, or give whole counts, or for a "
            "catch in numbers state an effective sample size, such as age_sample_size = 100."
        )
    return sizes
