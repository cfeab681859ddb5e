"""A report's indices of abundance, as yearly series."""

import re
from dataclasses import dataclass, replace

import numpy as np

from steepwise.arrays import Array
from steepwise.formats.ss3.catchability import read_catchability
from steepwise.formats.ss3.contents import Contents
from steepwise.formats.ss3.dimensions import ratio
from steepwise.formats.ss3.index_rows import IndexRows, LeftOut, find_indices, usable_rows
from steepwise.formats.ss3.lengths import gear_from_lengths
from steepwise.formats.ss3.report import UNREADABLE, Block, Report
from steepwise.formats.ss3.schedules import PastSchedules
from steepwise.stages.observations import log_sd_of

_UNITS = {0: "numbers", 1: "biomass", 30: "spawning", 33: "recruits"}
_SPECIAL_UNITS = {
    2: "fishing effort",
    31: "recruitment deviations",
    32: "spawning output times recruitment deviations",
    34: "depletion",
    35: "a parameter's deviations",
    36: "recruitment deviations",
}
_NORMAL_ERROR, _LOGNORMAL_ERROR = -1, 0
#: A gear that had to be worked out must follow what the file says it saw, within this log-sd.
_MOST_DRIFT = 0.15


@dataclass(frozen=True, eq=False)
class Index:
    """`expected` is `q` times the sum over classes of N exp(-Z timing) selectivity weight."""

    name: str
    #: [year], like `log_sd`, `expected` and `q`. NaN where there is no observation.
    values: Array
    #: The error that the file fitted with, so with any extra that it estimated, and its lambda.
    log_sd: Array
    expected: Array
    #: It varies where the file's catchability, retention or month of sampling does.
    q: Array
    #: The share of the year gone by.
    timing: float
    #: "biomass", "numbers", "spawning" or "recruits".
    units: str
    #: [row, class], like `weight`. There is one row, or one for each year and one for the future.
    selectivity: Array
    #: Of a fish that the index sees: 1 for numbers, and fecundity for spawning output.
    weight: Array
    #: Of ln(values / expected), like `residual_rho`.
    residual_sd: float
    #: The correlation between one year and the next. It is 0 if under three pairs are a year apart.
    residual_rho: float
    #: [class]: the selectivity in the last year that has a value.
    last_selectivity: Array
    #: [year]: `values` as they would have been with `last_selectivity` and one q in every year.
    standardised: Array
    #: The ln q that goes with `standardised` and `last_selectivity`.
    log_q: float
    #: None if the file estimates q freely or floats it, 0 if it fixes q, or else its prior's sd.
    log_q_sd: float | None
    #: Clauses in small letters, for whatever about the index is not honoured.
    caveats: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class _Gear:
    """As in `Index`, but [year, sex, age]."""

    units: str
    timing: float
    selectivity: Array
    weight: Array

    def sees(self, past: PastSchedules) -> Array:
        alive = past.numbers * np.exp(-(past.m + past.f) * self.timing)
        return (alive * self.selectivity * self.weight).sum(axis=(1, 2))


def read_indices(
    contents: Contents, past: PastSchedules
) -> tuple[tuple[Index, ...], dict[str, str]]:
    """The indices, one for each fleet and season; and by name, why each other was left out."""
    found, left_out = find_indices(contents.report)
    indices = []
    for each in found:
        try:
            indices.append(_index(each, contents, past))
        except LeftOut as reason:
            left_out[each.name] = str(reason)
        except UNREADABLE:
            left_out[each.name] = "its rows could not be read"
    return tuple(indices), left_out


def _index(found: IndexRows, contents: Contents, past: PastSchedules) -> Index:
    report, years = contents.report, contents.dimensions.years
    if found.weight == 0:
        raise LeftOut("the file gives it no weight")
    if found.about is None:
        raise LeftOut("its units are unknown, as its row of INDEX_1 is absent or cannot be read")
    units = _units(report, found.fleet, found.about)
    rows, dropped = usable_rows(found.rows, years)
    sd, assumed = _log_sd(rows, found.about, found.weight, report)
    # Several observations in one year and season are pooled by their precision.
    place, precision = rows.numbers("yr").astype(int) - years[0], np.maximum(sd, 1e-6) ** -2.0
    total = np.bincount(place, precision, len(years))
    total[total == 0] = np.nan

    def yearly(column: str) -> Array:
        logs = np.log(rows.numbers(column))
        return np.exp(np.bincount(place, precision * logs, len(years)) / total)

    gear = _gear(found.fleet, rows, units, yearly("vuln_bio"), contents, past)
    values, expected = yearly("obs"), yearly("exp")
    q, residuals = expected / gear.sees(past), np.log(values / expected)
    if not np.isfinite(np.log(q) + residuals)[place].all():
        raise LeftOut("it sees no fish in some of its years")
    last = gear.selectivity[place.max()]
    log_q = np.log(expected / replace(gear, selectivity=last).sees(past))
    if not np.isfinite(log_q)[place].all():
        raise LeftOut("its last selectivity sees no fish in some of its years")
    catchability = read_catchability(report, found.fleet, found.about)
    return Index(
        name=found.name,
        values=values,
        log_sd=total**-0.5,
        expected=expected,
        q=q,
        timing=gear.timing,
        units=gear.units,
        selectivity=_as_rows(gear.selectivity),
        weight=_as_rows(gear.weight),
        residual_sd=float(np.nanstd(residuals, ddof=1)),
        residual_rho=_lag_one(residuals),
        last_selectivity=last.ravel(),
        standardised=values * np.exp(np.nanmean(log_q) - log_q),
        log_q=float(np.nanmean(log_q)),
        log_q_sd=catchability.log_sd,
        caveats=(*assumed, *catchability.caveats, *dropped),
    )


def _units(report: Report, fleet: int, about: Block) -> str:
    code = int(about.numbers("num=0/bio=1")[0])
    if code not in _UNITS:
        raise LeftOut(f"it measures {_SPECIAL_UNITS.get(code, f'special units ({code})')}")
    power = re.compile(rf"q_power_({fleet}_.*[^)]|.*\({fleet}\))")
    if any(power.fullmatch(label) and v != 0 for label, v in report.parameters.items()):
        raise LeftOut("it goes as a power of abundance")
    return _UNITS[code]


def _log_sd(
    rows: Block, about: Block, weight: float | None, report: Report
) -> tuple[Array, list[str]]:
    """[row], with caveats. A lambda multiplies the likelihood, and so divides the variance."""
    sd, error = rows.numbers("se"), about.numbers("err_type")[0]
    if error == _NORMAL_ERROR:
        sd = log_sd_of(sd / rows.numbers("obs"))
    caveats = [] if error == _LOGNORMAL_ERROR else [_as_lognormal(error, report)]
    if weight is None:
        return sd, [*caveats, "the file gives no lambda for it, so 1 is assumed"]
    return sd / np.sqrt(weight), caveats


def _as_lognormal(error: float, report: Report) -> str:
    """What follows from fitting another of the file's types of error as lognormal."""
    if error == _NORMAL_ERROR:
        kind, effect = "normal", "low values count for more than in the file"
    elif error == 1 and not report.is_before(3, 30, 22, 1):
        kind, effect = "lognormal with a bias correction", "the correction is left to q"
    elif error > 0:
        kind = f"Student's t with {error:g} degrees of freedom"
        effect = "outliers count for more than in the file"
    else:
        kind, effect = f"of type {error:g}", "its years may count differently than in the file"
    return f"its errors are {kind}, but it is fitted as lognormal here, so {effect}"


def _gear(
    fleet: int, rows: Block, units: str, vulnerable: Array, contents: Contents, past: PastSchedules
) -> _Gear:
    """`vulnerable` [year] is how much the file says that the index saw."""
    dimensions, ones = contents.dimensions, np.ones(past.numbers.shape)
    special = {
        "spawning": _Gear("spawning", contents.spawn_time, ones, past.fecundity),
        "recruits": _Gear("recruits", 0.0, ones * (np.arange(dimensions.ages) == 0), ones),
    }
    if units in special:
        return special[units]
    season = int(rows.words("seas")[0])
    by_area = contents.numbers[:-1, season - 1]
    everywhere = here = by_area.sum(axis=1)
    if "area" in rows.header:
        here = by_area[:, dimensions.areas.index(int(rows.words("area")[0]))]

    def merged(selectivity: Array, weight: Array) -> _Gear:
        in_reach = selectivity * ratio(here, everywhere, otherwise=1.0)
        return _Gear(
            units=units,
            timing=float(np.clip(np.mean(rows.numbers("time") - rows.numbers("yr")), 0, 1)),
            selectivity=dimensions.mean_by_sex(in_reach, everywhere),
            weight=dimensions.mean_by_sex(weight, here * selectivity)
            if units == "biomass"
            else ones,
        )

    selectivity = contents.schedule("Asel2", [fleet])[:-1, season - 1, 0]
    if selectivity.any():
        return merged(selectivity, contents.body_weight([fleet])[:-1, season - 1, 0])

    # Version 3.24 prints no such rows for a survey, and does not say if its units are special.
    def drift(gear: _Gear) -> float:
        logs = np.log(gear.sees(past) / vulnerable)[np.isfinite(vulnerable)]
        return float(np.nan_to_num(logs.std(), nan=np.inf))

    exact = [gear for gear in special.values() if drift(gear) < 1e-3]
    if exact:
        return exact[0]
    by_length = gear_from_lengths(contents, fleet, season)
    if by_length is None or drift(merged(*by_length)) > _MOST_DRIFT:
        raise LeftOut("the file does not give its selectivity at age")
    return merged(*by_length)


def _as_rows(yearly: Array) -> Array:
    """One row if all years are alike. Otherwise the last year's also serves for the future."""
    rows = yearly.reshape(len(yearly), -1)
    return (
        rows[-1:] if np.allclose(rows, rows[-1], rtol=1e-9, atol=0) else np.vstack([rows, rows[-1]])
    )


def _lag_one(residuals: Array) -> float:
    centred = residuals - np.nanmean(residuals)
    products = centred[1:] * centred[:-1]
    if np.isfinite(products).sum() < 3 or not np.nanmean(centred**2) > 0:
        return 0.0
    return float(np.clip(np.nanmean(products) / np.nanmean(centred**2), -0.95, 0.95))
