"""Takes the catch from a file of totals in the years for which the catch at age is lacking."""

from pathlib import Path

import numpy as np

from steepwise.arrays import Array, Rows
from steepwise.errors import InputError
from steepwise.formats.assessment_files import MISSING_CATCH_LOG_SD, in_words
from steepwise.formats.lowestoft_folder import Folder

#: A total is compared with the sum of numbers times weights in this many of the nearest years.
_COMPARED = 5


def fill_from_totals(
    files: Folder, years: Rows, catch: Array, log_sd: Array, least_sd: float
) -> Rows:
    """Corrects `catch` and `log_sd` wherever a total is surer. Returns those years.

    Totals may lack the discards, or be in other units. So they are scaled to the catch at age of
    the nearest years, unless the two agree within `least_sd`, the error of a known catch.
    """
    is_known = (log_sd <= least_sd) & (catch > 0)
    filled = np.zeros(len(years), dtype=bool)
    for path in _paths(files):
        try:
            totals = _totals(files, path, years)
        except InputError as error:
            files.passed_over.append(f"{path.name}, as it cannot be read as totals. {error}")
            continue
        compared = np.flatnonzero(is_known & (totals > 0))
        if not compared.size:
            files.passed_over.append(f"{path.name}, as no year has both a total and a whole catch.")
            continue
        log_ratios = np.log(catch[compared] / totals[compared])
        factors = np.full(len(years), np.nan)
        # A total of 0 beside fish that were caught can only be a gap.
        is_given = (totals > 0) | ((totals == 0) & (log_sd == MISSING_CATCH_LOG_SD))
        for row in np.flatnonzero(~is_known & is_given):
            near = log_ratios[np.argsort(abs(compared - row), kind="stable")[:_COMPARED]]
            shift = np.median(near) if abs(np.median(near)) > least_sd else 0.0
            sd = max(least_sd, np.sqrt(np.mean((near - shift) ** 2)))
            if sd < log_sd[row] or catch[row] == 0 < totals[row]:
                factors[row] = np.exp(shift)
                catch[row], log_sd[row], filled[row] = totals[row] * factors[row], sd, True
        _describe(files, path, years, totals, factors)
    return years[filled]


def _paths(files: Folder) -> list[Path]:
    """The totals of the catch, then of the landings. One of several must have no suffix."""
    paths = []
    for of_kind in map(files.paths, ("ct", "la")):
        plain = [path for path in of_kind if not files.names[path].suffix] or of_kind
        if len(plain) == 1:
            paths += plain
    return paths


def _totals(files: Folder, path: Path, years: Rows) -> Array:
    """[year], with NaN where the file has none."""
    table = files.table(path)
    given = table.values[:, 0]
    if table.by_age and len(table.ages) > 1:
        # FLCore's writeVPA repeats the run of totals until it fills a table by year and age.
        stream = table.values.ravel()
        given = stream[: len(table.years)]
        if not np.array_equal(stream, np.resize(given, len(stream)), equal_nan=True):
            raise InputError("It has a column for each age. Give one number a year, in layout 5.")
    if not table.by_year:
        raise InputError("It has one number for all years. Give one number a year, in layout 5.")
    if (outside := np.setdiff1d(table.years, years)).size:
        files.passed_over.append(
            f"{path.name}: {in_words(outside)}, outside the years of the catch. To use those "
            "totals, give the catch in numbers a row of NA for each."
        )
    totals = np.full(len(years), np.nan)
    totals[np.isin(years, table.years)] = given[np.isin(table.years, years)]
    return totals


def _describe(files: Folder, path: Path, years: Rows, totals: Array, factors: Array) -> None:
    used = ~np.isnan(factors)
    if used.any():
        text = f"The catch of {in_words(years[used])} is the total in {path.name}"
        if (factors[used] != 1).any():
            span = dict.fromkeys(f"{each:.3g}" for each in (min(factors[used]), max(factors[used])))
            text += f", times {' to '.join(span)} to match the catch at age of the nearest years"
        files.assumed.append(f"{text}.")
    if (spare := ~used & ~np.isnan(totals)).any():
        files.passed_over.append(
            f"{path.name}: the totals of {in_words(years[spare])}, as other files give that catch."
        )
