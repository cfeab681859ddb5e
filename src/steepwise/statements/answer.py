"""The answer: the leading comparison as written, and then at equal risk."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from steepwise.analysis.equal_risk import answer
from steepwise.analysis.findings import Findings
from steepwise.analysis.four_way import four_among
from steepwise.analysis.means import Interval
from steepwise.analysis.pairs import first_estimates, treatments
from steepwise.analysis.pieces import procedures_of
from steepwise.analysis.tuned import AS_WRITTEN
from steepwise.statements import contrasts
from steepwise.statements.record import Finding, finding

#: A choice: an estimate of M is outside the true values if it is beyond them by this factor.
_BEYOND = 1.1


def compared_in(found: Findings) -> list[str]:
    """Return the procedures that the answer is about."""
    if found.leads_with_four and found.four:
        return list(found.four)
    if family := family_of_pair(found):
        return list(found.rankings[family].members)
    return list(found.pair or procedures_of(found.results)[:1])


def family_of_pair(found: Findings) -> str | None:
    """Two members that were paired only for being the first say less than the best of them all."""
    if found.pair is None or found.pair_was_named or _is_about_h(found):
        return None
    return next((k for k, r in found.rankings.items() if found.pair[0] in r.members), None)


def _is_about_h(found: Findings) -> bool:
    return set(map(treatments(found.results).get, found.pair or ())) == {"fixed", "estimated"}


def answer_of(found: Findings) -> Iterator[Finding]:
    """Yield the most important first. There is nothing if no comparison can be made."""
    if not found.cells:
        return
    if found.leads_with_four:
        yield from _four_as_written(found)
        yield from four_of(found)
    elif found.pair is None:
        yield from _alone(found)
    elif np.isnan(found.pair_overall["yield"]):
        yield finding("not comparable", a=found.pair[0], b=found.pair[1])
    elif not family_of_pair(found):
        yield from _pair_at_equal_risk(found) if found.answer else _as_they_stand(found)
        yield from _other_explanation(found)
    yield from _objectives_missed(found)
    if not found.pair_was_named:
        yield from rankings_of(found)
    if found.unclear_gap is not None and not family_of_pair(found):
        yield finding("to settle", replicates=found.replicates_to_settle)


def _objectives_missed(found: Findings) -> Iterator[Finding]:
    """Yield which procedures miss each of the scenario's constraints, with the rule as written."""
    objectives = found.basis.objectives
    means = found.overall.sel(procedure=compared_in(found))
    means = means.isel(procedure=means["yield"].notnull().to_numpy())
    if objectives and (names := procedures_of(means)):
        misses = [each.miss(means[each.name].to_numpy()) > 1e-12 for each in objectives]
        missed = [np.compress(each, names).tolist() for each in misses]
        yield finding("objectives missed", procedures=names, missed=missed)


def rankings_of(found: Findings) -> Iterator[Finding]:
    for name, ranking in found.rankings.items():
        best = ranking.best
        yield finding(
            "ranking",
            family=name,
            members=len(ranking.members),
            risk=ranking.risk,
            traced=ranking.traced,
            best=best and ranking.members[best],
            catch=best and ranking.yields[best],
            rivals=ranking.rivals,
            too_risky=[member for member in ranking.members if member not in ranking.yields],
            keys_at_an_end=ranking.keys_at_an_end,
        )


def _alone(found: Findings) -> Iterator[Finding]:
    only, basis = found.overall.isel(procedure=0), found.basis
    if np.isfinite(only["yield"]):
        catch, risk = float(only[basis.catch]), float(only[basis.risk])
        yield finding("alone", procedure=only.procedure.item(), catch=catch, risk=risk)


def _as_written(found: Findings, a: str, b: str, **subject: object) -> Finding:
    """What changes with `a` in place of `b`."""
    paired, basis = found.paired_under(found.weights, a, b), found.basis
    return finding(
        "as written",
        subject={"a": a, "b": b, **subject},
        catch=Interval.of(paired, basis.catch),
        risk=Interval.of(paired, basis.risk),
        risks=found.overall[basis.risk].sel(procedure=[b, a]).to_numpy().tolist(),
    )


def _four_as_written(found: Findings) -> Iterator[Finding]:
    """Estimating one parameter is named too, if it clearly adds risk that estimating both lacks."""
    assert found.four is not None
    neither, of_h, of_m, both = found.four
    main = _as_written(found, both, neither, estimating="both")
    if np.isfinite(main.numbers["catch"].mean):
        yield main
    for name, procedure in (("h", of_h), ("M", of_m)):
        alone = _as_written(found, procedure, neither).numbers
        if alone["risk"].sign > 0:
            yield finding("riskier alone", parameter=name, risk=alone["risks"][1])


def _in_own_units(found: Findings) -> float | None:
    """Return the leading gap as a mean catch, where the answer gives it as a share of MSY."""
    shown = found.leading_answer()
    if found.basis.is_mass or shown is None or not shown.reached:
        return None
    curves = found.curves_under(found.weights, "mean_catch")
    a, b = (curves[each.curve.procedure].at(each.values[0, 0])[0] for each in (shown.a, shown.b))
    return a - b


def four_at_nearest_risk(found: Findings) -> Iterator[Finding]:
    """Yield the four at the risk that was asked for, or else why not and then at the nearest."""
    shown, asked = found.four_shown, found.four_under(found.weights, found.at_risk)
    fixed = contrasts.fixed_of(found)
    if asked is not None and not asked.reached:
        yield from contrasts.of_four(asked, fixed)
    if shown is not None:
        catch = _in_own_units(found) if found.leads_with_four else None
        yield from contrasts.of_four(shown, fixed, catch)


def four_of(found: Findings) -> Iterator[Finding]:
    yield from four_at_nearest_risk(found)
    if (shown := found.four_shown) is not None:
        yield from contrasts.binding(shown.readings, found.basis)
        yield from _conflict(found)
        yield from contrasts.edges(shown.readings, found.basis)


def _conflict(found: Findings) -> Iterator[Finding]:
    """If real data pull M away from every true value, then estimating it cannot do well."""
    assert found.four is not None
    first = first_estimates(found.results, found.four.both, "M")
    if found.results.attrs["history"] != "real" or not first.size:
        return
    M, true = float(np.median(first)), found.results.M_true.where(found.weights > 0)
    if not true.min() / _BEYOND <= M <= true.max() * _BEYOND:
        yield finding("M beyond", procedure=found.four.both, M=M, is_above=bool(true.max() < M))


def _pair_at_equal_risk(found: Findings) -> Iterator[Finding]:
    assert found.answer is not None and found.pair is not None
    asked, shown, subject = found.answer, found.answer_shown, contrasts.subject_of(found)
    if shown is not None:
        yield _as_written(found, *found.pair, h=subject.get("h"))
    if not asked.reached:
        yield from contrasts.at_equal_risk(asked)
    if shown is None:
        yield from _as_they_stand(found)
        return
    yield from contrasts.at_equal_risk(shown, subject, _in_own_units(found))
    yield from contrasts.binding([shown.a, shown.b], found.basis)
    yield from contrasts.edges([shown.a, shown.b], found.basis)


def _as_they_stand(found: Findings) -> Iterator[Finding]:
    assert found.pair is not None
    basis, means = found.basis, found.overall.sel(procedure=list(found.pair))
    effects = contrasts.at_own_settings(contrasts.subject_of(found), found.pair_overall, basis)
    yield effects
    if basis.is_mass and (other := float(means.mean_catch[1])) > 0:
        share = abs(effects.numbers["catch"].mean) / other
        yield finding("share of other", share=share, b=found.pair[1])
    elif effects.numbers["catch"].sign and not basis.is_mass:
        yield finding("in own units", catch=float(found.pair_overall.mean_catch))
    yield finding("risks", risks=dict(zip(found.pair, means[basis.risk].values, strict=True)))
    if found.answer is None and four_among(found.results, procedures_of(found.results)):
        yield finding("trace the four")
    elif found.answer is None and effects.numbers["catch"].sign * effects.numbers["risk"].sign > 0:
        yield finding("trace the pair")


def _other_explanation(found: Findings) -> Iterator[Finding]:
    """An estimated h also makes up for a wrong M or form, so the gap may not be h's."""
    right = found.pair_is_right & found.has_weight
    if not _is_about_h(found) or (count := int(right.sum())) == found.counted:
        return
    yield finding("other errors", wrong=found.counted - count, of=found.counted)
    if count:
        yield from _in_states(found, right, count)


def _in_states(found: Findings, mask: xr.DataArray, count: int) -> list[Finding]:
    """Compare the pair there: at equal risk, with the settings found afresh, or else as written."""
    assert found.pair is not None
    weights, (a, b) = found.weights * mask, found.pair
    subject = {"a": a, "b": b, "where_right": count}
    curves = found.curves_under(weights) if found.answer_shown else {}
    if curves and (there := answer(curves[a], curves[b], found.risk_shown)).reached:
        return contrasts.at_equal_risk(there, subject)
    paired = found.paired_under(weights, a, b)
    return [
        contrasts.at_own_settings(
            subject | {"mode": AS_WRITTEN if curves else ""}, paired, found.basis
        )
    ]
