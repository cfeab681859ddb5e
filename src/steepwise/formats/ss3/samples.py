"""How many fish a report's age and length compositions counted for."""

import re
from dataclasses import dataclass, field

import numpy as np

from steepwise.arrays import Array, Rows
from steepwise.formats.ss3.ageing import keys_with_error, oldest_bin
from steepwise.formats.ss3.fleets import FleetNames
from steepwise.formats.ss3.likelihood import Likelihood
from steepwise.formats.ss3.report import UNREADABLE, Block, Report

_HEADINGS = {"length": "FIT_LEN_COMPS", "age": "FIT_AGE_COMPS"}
_LINEAR, _SATURATING = 1, 2


@dataclass(frozen=True, eq=False)
class SampleSizes:
    """Sizes as fitted: after the file's adjustments, Dirichlet weights and lambdas."""

    #: [year], like `lengths`, over all fleets and seasons. Ages at length are included.
    ages: Array
    lengths: Array
    #: The data's last age bin. None if the file fits no ages, or does not show it.
    oldest_bin: int | None
    #: `ages` by fleet's name, for the fleets that have any.
    of_fleet: dict[str, Array]
    #: Whether any of the fitted ages were read with error.
    has_ageing_error: bool = False
    #: Clauses in small letters, for whatever had to be assumed.
    caveats: tuple[str, ...] = ()
    #: By kind, "age" or "length": why the sizes of samples that the file fitted are unknown.
    unknown: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class _Samples:
    """The fitted rows of one table. Arrays are [row]."""

    fleet: Rows
    year: Rows
    size: Array
    ageing_key: Array
    #: Whether `size` has any Dirichlet weight in it, as from version 3.30.15.
    is_weighted: bool


def read_samples(report: Report, years: Rows) -> SampleSizes:
    likelihood, names = Likelihood(report), FleetNames(report)
    tables, unknown = _tables(report, likelihood, years)
    caveats = []
    dirichlet, assumed = _dirichlet(report, tables)
    sizes: dict[str, dict[int, Array]] = {kind: {} for kind in _HEADINGS}
    for kind, table in tables.items():
        lambdas = likelihood.lambdas(kind)
        if set(table.fleet) - set(lambdas):
            caveats.append(f"the file gives no lambda for its {kind} samples, so 1 is assumed")
        for fleet in np.unique(table.fleet).tolist():
            own = table.fleet == fleet
            size = _effective(table.size[own], *dirichlet.get((kind, fleet), (0, 0.0)))
            if weight := lambdas.get(fleet, 1.0):
                place = table.year[own] - years[0]
                sizes[kind][fleet] = weight * np.bincount(place, size, len(years))
    aged, none = sizes["age"], np.zeros(len(years))
    keys = {key for fleet in aged for key in tables["age"].ageing_key[tables["age"].fleet == fleet]}
    return SampleSizes(
        ages=sum(aged.values(), none),
        lengths=sum(sizes["length"].values(), none.copy()),
        oldest_bin=oldest_bin(report) if aged else None,
        of_fleet={names[fleet]: size for fleet, size in aged.items()},
        has_ageing_error=bool(keys & keys_with_error(report)),
        caveats=(*caveats, *assumed),
        unknown=unknown,
    )


def _tables(
    report: Report, likelihood: Likelihood, years: Rows
) -> tuple[dict[str, _Samples], dict[str, str]]:
    """By kind, the tables that have fitted rows; and why any other could not be read."""
    tables, unknown = {}, {}
    for kind, heading in _HEADINGS.items():
        try:
            # An empty table has no header, so one that is further off belongs to the next.
            rows = report.optional_block(heading, "effn", within=3)
            if rows is not None and (table := _fitted(rows, years)).size.any():
                tables[kind] = table
            elif rows is None and any(likelihood.lambdas(kind).values()):
                unknown[kind] = f"the report has no {heading} table"
        except UNREADABLE:
            unknown[kind] = f"{heading} could not be read"
    return tables, unknown


def _fitted(rows: Block, years: Rows) -> _Samples:
    rows = Block(rows.header, [row for row in rows.rows if row[0].isdigit() and "skip" not in row])
    rows = rows.where("yr", *years)
    columns = [name for name in ("nsamp_dm", "nsamp_adj", "nsamp", "n") if name in rows.header]
    size = rows.numbers(columns[0])
    for name in columns[1:]:
        size = np.where(size > 0, size, rows.numbers(name))
    used = (size > 0) & np.isfinite(size)
    return _Samples(
        fleet=rows.numbers(rows.header[0]).astype(int)[used],
        year=rows.numbers("yr").astype(int)[used],
        size=size[used],
        ageing_key=(rows.numbers("ageerr") if "ageerr" in rows.header else 0 * size)[used],
        is_weighted="nsamp_dm" in rows.header,
    )


def _effective(size: Array, form: int, theta: float) -> Array:
    """The effective size of a Dirichlet-multinomial sample (Thorson et al. 2017)."""
    if form == _LINEAR:
        return (1 + theta * size) / (1 + theta)
    if form == _SATURATING:
        return size * (1 + theta) / (size + theta)
    return size


def _dirichlet(
    report: Report, tables: dict[str, _Samples]
) -> tuple[dict[tuple[str, int], tuple[int, float]], list[str]]:
    """The form and theta still to be applied, by kind and fleet; and what had to be assumed."""
    thetas = [
        float(np.exp(min(value, 50)))
        for label, value in report.parameters.items()
        if re.fullmatch(r"ln\((effn_mult|dm_theta)\)_\d+", label)
    ]
    sets = [
        (kind, fleet)
        for kind, table in tables.items()
        if not table.is_weighted
        for fleet in np.unique(table.fleet).tolist()
    ]
    if not thetas or not sets:
        return {}, []
    found = {}
    for kind, prefix in (("length", "Lencomp"), ("age", "Agecomp")):
        forms, places = (_by_fleet(report, f"{prefix}_error_{what}") for what in ("type", "parms"))
        for fleet, (form, place) in enumerate(zip(forms, places, strict=False), start=1):
            if (kind, fleet) in sets and 0 <= place <= len(thetas):
                found[kind, fleet] = (form, thetas[place - 1])
    if found:
        return found, []
    unsaid = "the file does not say which samples its Dirichlet weights are for"
    if len(thetas) not in (1, len(sets)):
        return {}, [f"{unsaid}, so they are left out and the samples count for too much"]
    in_order = {key: (_LINEAR, thetas[at % len(thetas)]) for at, key in enumerate(sets)}
    taken = "they are taken in the order of the fleets" if thetas[1:] else "one serves for all"
    return in_order, [f"{unsaid}, so {taken}"] if sets[1:] else []


def _by_fleet(report: Report, label: str) -> list[int]:
    listed = report.setting(rf"\s*{label}:\s+(\d[\d ]*)")
    return [int(word) for word in listed[0].split()] if listed else []
