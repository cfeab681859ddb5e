"""Findings about two or four procedures under one weighting and one risk."""

from collections.abc import Iterator, Sequence
from typing import Any

import xarray as xr

from steepwise.analysis.basis import Basis
from steepwise.analysis.curves import Reading
from steepwise.analysis.equal_risk import Answer
from steepwise.analysis.findings import Findings
from steepwise.analysis.four_way import Costs
from steepwise.analysis.means import Interval
from steepwise.analysis.pairs import differences, treatments
from steepwise.statements.record import Finding, finding


def subject_of(found: Findings, **more: Any) -> dict[str, Any]:
    """Return what the pair are, for a template. `h` is given if they differ in nothing else."""
    assert found.pair is not None
    subject = {"a": found.pair[0], "b": found.pair[1], **more}
    if not differences(found.results, *found.pair, "h"):
        how, assumed = treatments(found.results), found.results.h_assumed
        subject["h"] = {
            name: (how[name], float(assumed.sel(procedure=name))) for name in found.pair
        }
    return subject


def fixed_of(found: Findings) -> dict[str, float]:
    return {name: each.value for name, each in found.fixed.items()}


def at_own_settings(subject: dict[str, Any], paired: xr.Dataset, basis: Basis) -> Finding:
    catch, risk = (Interval.of(paired, name) for name in (basis.catch, basis.risk))
    return finding("own settings", subject=subject, catch=catch, risk=risk)


def at_equal_risk(
    answer: Answer, subject: dict[str, Any] | None = None, catch: float | None = None
) -> list[Finding]:
    """`catch` is the gap in the stock's own units, where the answer's is a share of MSY."""
    if not answer.reached:
        return out_of_reach([answer.a, answer.b], answer.place)
    names = {"a": answer.a.curve.procedure, "b": answer.b.curve.procedure}
    numbers = {"risk": answer.risk, "gap": answer.gap, "share": answer.relative_gap, "catch": catch}
    return [finding("equal risk", subject=names | (subject or {}), **numbers)]


def out_of_reach(readings: Sequence[Reading], place: int) -> list[Finding]:
    risk, records = float(readings[0].risks[place]), []
    for curve in (each.curve for each in readings if not each.reached[place]):
        if curve.missing:
            records.append(finding("no curve", procedure=curve.procedure, why=curve.missing))
            continue
        records.append(
            finding(
                "cannot reach",
                procedure=curve.procedure,
                parameter=curve.parameter,
                span=(curve.values[0], curve.values[-1]),
                least=curve.risks[0].min(),
                risk=risk,
                missed=[number for number, side in enumerate(curve.sides) if side[0].min() > 0],
            )
        )
    return [finding("no comparison", risk=risk), *records]


def of_four(costs: Costs, fixed: dict[str, float], catch: float | None = None) -> list[Finding]:
    if not costs.reached:
        return out_of_reach(costs.readings, costs.of_both.place)
    records, cost = at_equal_risk(costs.of_both, {"fixed": fixed}, catch), costs.of_both.gap
    for name, freed in costs.won_back.items():
        numbers = {"gap": freed.gap, "share": freed.relative_gap, "b": freed.b.curve.procedure}
        records.append(finding("won back", parameter=name, is_costly=cost.sign < 0, **numbers))
    blame = finding(
        "blame",
        blame=costs.blame,
        is_costly=cost.sign < 0,
        wrong=costs.wrong,
        costly_alone=[name for name, each in costs.of_one.items() if each.gap.sign < 0],
        helping=[name for name, each in costs.won_back.items() if each.gap.sign > 0],
    )
    return [*records, blame]


def edges(readings: Sequence[Reading], basis: Basis, place: int = 0) -> Iterator[Finding]:
    """Yield what to do about curves that end too soon, or have too few values."""
    known = [each for each in readings if each.reached[place]]
    for each in (each for each in known if each.at_end[0, place]):
        curve, value = each.curve, float(each.values[0, place])
        yield finding(
            "best at end", procedure=curve.procedure, parameter=curve.parameter, value=value
        )
    if far := [each.curve.procedure for each in known if each.is_far[place]]:
        yield finding("far from values", procedures=far)
    near = [r for r in known if r.at_the_edge[place] and not r.at_end[0, place]]
    if near and not basis.is_added and basis.no_fishing_risk >= near[0].risks[place] / 2:
        yield finding("near no fishing", risk=basis.no_fishing_risk)
    elif near:
        yield finding("interval at end", procedures=[each.curve.procedure for each in near])


def binding(readings: Sequence[Reading], basis: Basis, place: int = 0) -> Iterator[Finding]:
    """Yield which objective holds each procedure back."""
    known = [each for each in readings if each.reached[place] and not each.at_end[0, place]]
    if len(known) == len(readings) and all(each.has_risk_to_spare[place] for each in known):
        yield finding("nothing binds", count=len(known))
    elif basis.sides and known:
        binds = {each.curve.procedure: int(each.binding[place]) for each in known}
        yield finding("binds", binds=binds, risk=float(known[0].risks[place]))
