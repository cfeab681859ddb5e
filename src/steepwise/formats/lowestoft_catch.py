"""Adds up the fleets of a Lowestoft folder: their catch, its ages, and what is landed."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from steepwise.arrays import Array, Rows
from steepwise.errors import InputError
from steepwise.formats.assessment_files import MISSING_CATCH_LOG_SD, as_samples, in_words
from steepwise.formats.lowestoft_folder import Folder
from steepwise.formats.lowestoft_lines import Lines
from steepwise.formats.lowestoft_names import KINDS
from steepwise.formats.lowestoft_tables import YearsByAges, read_years_by_ages
from steepwise.formats.lowestoft_totals import fill_from_totals
from steepwise.limits import within_limit
from steepwise.stages.observations import AgeSamples

CATCH_LOG_SD, SAMPLE_SIZE = 0.05, 100.0
#: A year's ages are kept if no more of its fish are filled in: the largest standard error of a
#: share in a sample of SAMPLE_SIZE.
_MOST_FILLED_IN = 0.05
#: Two tables of the same fish may differ by this share, from rounding.
_ROUNDING = 0.01


@dataclass(frozen=True, eq=False)
class Catch:
    """Over all fleets. The weights [year, age] are for each fish caught."""

    years: Rows
    ages: Rows
    total: Array
    log_sd: Array
    samples: AgeSamples
    weight: Array
    landed_weight: Array | None


def read_catch(files: Folder) -> Catch:
    fleets = _fleets(files)
    paths, ages = [fleet.path for fleet in fleets], fleets[0].ages
    years, each, is_guess, last_age = _numbers(files, fleets)
    weights = _catch_weights(files, paths, years, ages)
    total = (each * weights).sum(axis=(0, 2))
    if not total.any():
        raise InputError(f"{paths[0]} has no catch above 0, so nothing sets the stock's size.")
    missing = is_guess.all(axis=(0, 2))
    total[missing] = np.interp(years[missing], years[~missing], total[~missing])
    guessed = _ratio((each * weights * is_guess).sum(axis=(0, 2)), total)
    log_sd = np.hypot(CATCH_LOG_SD, guessed * MISSING_CATCH_LOG_SD)
    log_sd[missing] = MISSING_CATCH_LOG_SD
    is_estimated = ~np.isin(years, fill_from_totals(files, years, total, log_sd, CATCH_LOG_SD))
    for fleet, guesses in zip(fleets, is_guess & is_estimated[:, None], strict=True):
        if guesses.any():
            files.assumed.append(
                f"The catch of {in_words(years[guesses.any(axis=1)])} is missing from "
                f"{fleet.path.name}{'' if guesses.all(axis=1).any() else ' at some ages'}, so it "
                "is estimated, starting from the years on either side."
            )

    numbers = each.sum(axis=0)
    unaged = _ratio((each * is_guess).sum(axis=(0, 2)), numbers.sum(axis=1)) > _MOST_FILLED_IN
    if (unaged := unaged | missing).any():
        files.assumed.append(f"The catch of {in_words(years[unaged])} has no usable age sample.")
    for year, last in enumerate(last_age):
        numbers[year, last], numbers[year, last + 1 :] = numbers[year, last:].sum(), np.nan
    numbers[unaged] = np.nan
    samples = as_samples(ages, numbers, np.full(len(years), SAMPLE_SIZE))

    landed = _landed_weights(files, paths, each, weights, years, ages)
    landed = None if landed is None else _per_fish(landed, each)
    return Catch(years, ages, total, log_sd, samples, _per_fish(weights, each), landed)


def _ratio(part: Array, whole: Array, otherwise: Array | float = 0.0) -> Array:
    return np.where(whole > 0, part / np.where(whole > 0, whole, 1.0), otherwise)


def _per_fish(weights: Array, each: Array) -> Array:
    """The mean over fleets, weighted by their catch in numbers."""
    return _ratio((each * weights).sum(axis=0), each.sum(axis=0), weights.mean(axis=0))


def _fleet_paths(files: Folder) -> list[Path]:
    """Beside a plain cn.dat only SAM's five digits mark a fleet, since cn2.dat may be a copy."""
    names = {path: files.names[path] for path in files.paths("cn")}
    numbered = [path for path, name in names.items() if name.fleet is not None]
    plain = files.only([path for path, name in names.items() if not name.suffix])
    if plain:
        numbered = [path for path in numbered if re.fullmatch(r"_\d{5}", names[path].suffix)]
    for path in numbered:
        files.only([other for other in numbered if names[other].fleet == names[path].fleet])
    if not (plain and numbered):
        return numbered or [files.needed("cn")]
    whole, *parts = (read_years_by_ages(Lines(path)) for path in (plain, *numbered))
    if len({part.values.shape for part in parts}) == 1:
        shared = whole.values[np.isin(whole.years, parts[0].years)]
        added = np.sum([part.values for part in parts], axis=0)
        if shared.shape == added.shape and (
            np.nansum(abs(shared - added)) < _ROUNDING * np.nansum(shared + added) / 2
        ):
            files.assumed.append(f"{plain.name} is the whole catch: the numbered files sum to it.")
            return [plain]
    return [plain, *numbered]


def _fleets(files: Folder) -> list[YearsByAges]:
    first, *_ = fleets = [files.table(path) for path in _fleet_paths(files)]
    if len(first.ages) < 2 or len(first.years) < 3 or first.ages[0] < 0:
        raise InputError(f"{first.path} needs two or more ages from 0 up, and three or more years.")
    for fleet in fleets:
        if not (
            np.array_equal(fleet.years, first.years) and np.array_equal(fleet.ages, first.ages)
        ):
            raise InputError(
                f"{fleet.path} must have the years and ages of {first.path.name}. Fill them in "
                "with 0 where none were caught, and with NA where that is not known."
            )
        if np.isnan(fleet.values).all():
            raise InputError(f"{fleet.path} has only gaps. Give its catch, or remove it.")
        if not fleet.by_age:
            fleet.refuse(fleet.values > 0, "So has every age, by the layout code. Use layout 1.")
    if len(fleets) > 1:
        names = ", ".join(fleet.path.name for fleet in fleets)
        files.assumed.append(f"{names} are fleets, and are added together.")
    return fleets


def _numbers(files: Folder, fleets: list[YearsByAges]) -> tuple[Rows, Array, Array, Rows]:
    """The years; the catch [fleet, year, age]; where it is a guess; and each year's last age.

    SAM's cn_sum holds the catch of years that are known only for all fleets together.
    """
    years, ages = fleets[0].years, fleets[0].ages
    sums = [path for path in files.paths("cn") if files.names[path].suffix.startswith("_sum")]
    whole = files.table(sums[0]) if len(sums) == 1 and sums[0] != fleets[0].path else None
    if whole:
        if not (whole.by_age and np.array_equal(whole.ages, ages)):
            raise InputError(f"{whole.path} must have a column for each of ages {in_words(ages)}.")
        years = np.arange(min(years[0], whole.years[0]), max(years[-1], whole.years[-1]) + 1)
        within_limit("years", len(years), str(whole.path))
    each = np.full((len(fleets), len(years), len(ages)), np.nan)
    each[:, fleets[0].years - years[0]] = [fleet.values for fleet in fleets]
    absent = np.isnan(each)
    last_ages = len(ages) - 1 - (~absent)[..., ::-1].argmax(axis=2)
    is_guess = absent & (np.arange(len(ages)) <= last_ages[..., None])
    for fleet, values, guesses in zip(fleets, each, is_guess, strict=True):
        for age in np.flatnonzero(guesses.any(axis=0)):
            if (known := ~np.isnan(values[:, age])).any():
                values[guesses[:, age], age] = np.interp(
                    years[guesses[:, age]], years[known], values[known, age]
                )
            elif (guesses[:, age] & ~guesses.all(axis=1)).any():
                guesses[:, age] &= guesses.all(axis=1)
                files.assumed.append(
                    f"{fleet.path.name} has no value for age {ages[age]}, so none were caught."
                )
    each = np.nan_to_num(each)
    if whole:
        _take_sums(files, whole, years, each, is_guess)
    for fleet, last in zip(fleets, last_ages, strict=True):
        if (pooled := last < len(ages) - 1).any():
            files.assumed.append(
                f"The oldest ages are missing in {in_words(years[pooled])} of {fleet.path.name}, "
                "so there the last age given is a plus group."
            )
    return years, each, is_guess, last_ages.min(axis=0)


def _take_sums(
    files: Folder, whole: YearsByAges, years: Rows, each: Array, is_guess: Array
) -> None:
    """Scales the fleets to the sum, in the years for which it is whole and they are not."""
    taken = ~np.isnan(whole.values).any(axis=1)
    taken &= is_guess[:, whole.years - years[0]].any(axis=(0, 2))
    rows, name = whole.years[taken] - years[0], whole.path.name
    shares = _ratio(each[:, rows], each[:, rows].sum(axis=0), 1 / len(each))
    each[:, rows], is_guess[:, rows] = shares * whole.values[taken], False
    if taken.any():
        files.assumed.append(f"{name} is the catch of all fleets in {in_words(years[rows])}.")
    if not taken.all():
        files.passed_over.append(
            f"{name}: {in_words(whole.years[~taken])}, where it has gaps or the fleets have none."
        )


def _by_fleet(files: Folder, kind: str, fleets: list[Path]) -> list[Path | None]:
    """For each fleet, the file with its number, or else the one without a number."""
    paths, found = files.paths(kind), list[Path | None]()
    for fleet in fleets:
        number = files.names[fleet].fleet
        own = [path for path in paths if number is not None and files.names[path].fleet == number]
        shared = [path for path in paths if files.names[path].fleet is None]
        if len(paths) == 1 and (len(fleets) == 1 or kind == "cw"):
            shared = paths
        found.append(files.only(own) or files.choose(shared))
    for path in dict.fromkeys(found):
        if path and found.count(path) > 1:
            names = ", ".join(f.name for f, its in zip(fleets, found, strict=True) if its == path)
            files.assumed.append(f"{path.name} applies to each of {names}.")
    return found


def _catch_weights(files: Folder, fleets: list[Path], years: Rows, ages: Rows) -> Array:
    weights = []
    for fleet, path in zip(fleets, _by_fleet(files, "cw", fleets), strict=True):
        if not path and files.paths("cw"):
            raise InputError(
                f"{fleet} has no file of {KINDS['cw'].holds}. Give it one with the same number, "
                "or give cw.dat for all fleets."
            )
        weights.append(files.weights(path or files.needed("cw"), years, ages))
    return np.array(weights)


def _landed_weights(
    files: Folder, fleets: list[Path], each: Array, weights: Array, years: Rows, ages: Rows
) -> Array | None:
    """[fleet, year, age], for each fish caught. None if all are landed."""
    paths = _by_fleet(files, "lf" if files.paths("lf") else "ln", fleets)
    shares = np.ones_like(each)
    for k, path in enumerate(paths):
        if path:
            caught = each[[other == path for other in paths]].sum(axis=0)
            shares[k] = _share_landed(files, files.aligned(path, years, ages), caught)
        elif any(paths):
            files.assumed.append(f"{fleets[k].name} has no share landed, so all of it is landed.")
    if shares.min() == 1:
        return None
    landed = shares * weights
    for k, path in enumerate(_by_fleet(files, "lw", fleets)):
        if path:
            landed[k] = shares[k] * files.weights(path, years, ages)
            if (over := (landed[k] > (1 + _ROUNDING) * weights[k]).any(axis=1)).any():
                files.assumed.append(
                    f"By {path.name}, the landings at some ages of {in_words(years[over])} weigh "
                    "more than the catch, so they are cut to it."
                )
    return np.minimum(landed, weights)


def _share_landed(files: Folder, table: YearsByAges, caught: Array) -> Array:
    """A file of shares may hold numbers instead, if they are too large to be percentages."""
    values = table.values
    in_numbers = (values > 100).any() and np.median(values[values > 0]) > 1
    if files.names[table.path].kind == "lf" and not in_numbers:
        table.refuse(
            values > 1,
            "The file holds shares. Divide percentages by 100, or name it ln.dat if it holds "
            "numbers landed.",
        )
        return files.filled(table)
    too_many = np.nansum(values, axis=1) > (1 + _ROUNDING) * caught.sum(axis=1)
    table.refuse(
        too_many[:, None] & (values > caught),
        "More are landed that year than are caught. Give both in the same units and years.",
    )
    files.assumed.append(
        f"{table.path.name} holds numbers landed. Their share of the catch is used, up to 1."
    )
    shares = np.where(np.isnan(values), np.nan, np.minimum(_ratio(values, caught, np.nan), 1))
    shares[:, ~caught.any(axis=0)] = 1
    return files.filled(replace(table, values=shares))
