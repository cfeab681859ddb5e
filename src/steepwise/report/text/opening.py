"""The answer, in short sentences that can be read aloud."""

import numpy as np
import xarray as xr

from steepwise.analysis.equal_risk import answer
from steepwise.analysis.findings import Findings
from steepwise.analysis.four_way import four_among
from steepwise.analysis.means import Interval
from steepwise.analysis.pairs import other_differences, treatments
from steepwise.analysis.pieces import procedures_of
from steepwise.report.text.equal_risk import answer_sentences, edge_sentences
from steepwise.report.text.families import ranking_sentences
from steepwise.report.text.four_way import conflict_sentences, fixed_of, four_sentences
from steepwise.report.text.wording import (
    PERCENT,
    POINTS,
    Scale,
    count_of,
    effects,
    listed,
    risk_noun,
    yield_scale,
)


def compared_in(found: Findings) -> list[str]:
    """The procedures that the opening is about."""
    if found.leads_with_four and found.four:
        return list(found.four)
    if family := _family_of_pair(found):
        return list(found.rankings[family].members)
    return list(found.pair or procedures_of(found.results)[:1])


def answer_of(found: Findings) -> list[str]:
    """Most important first. Empty if no comparison can be made."""
    if not found.cells:
        return []
    rankings = [] if found.pair_was_named else rankings_of(found)
    if found.leads_with_four:
        return four_of(found) + rankings
    if _family_of_pair(found):
        return rankings
    if found.pair is None:
        return _alone(found)
    if np.isnan(found.pair_overall["yield"]):
        return ["'{}' and '{}' cannot be compared.".format(*found.pair), *rankings]
    said = pair_at_equal_risk(found) if found.answer else _as_they_stand(found)
    return said + _other_explanation(found) + rankings


def rankings_of(found: Findings) -> list[str]:
    each = (ranking_sentences(*named, found.basis) for named in found.rankings.items())
    return [sentence for sentences in each for sentence in sentences]


def _family_of_pair(found: Findings) -> str | None:
    """Two members that were paired only for being the first say less than the best of them all."""
    if found.pair is None or found.pair_was_named or _is_about_h(found):
        return None
    return next((k for k, r in found.rankings.items() if found.pair[0] in r.members), None)


def _is_about_h(found: Findings) -> bool:
    return set(map(treatments(found.results).get, found.pair or ())) == {"fixed", "estimated"}


def subject_of(found: Findings) -> str:
    """The one of the pair instead of the other."""
    assert found.pair is not None
    how, names = treatments(found.results), []
    for name in found.pair:
        h = float(found.results.h_assumed.sel(procedure=name))
        doing = {"fixed": f"fixing h at {h:g}", "estimated": "estimating h"}.get(how[name])
        is_plain = doing is None or other_differences(found.results, *found.pair)
        names.append(f"'{name}'" if is_plain else f"{doing} ('{name}')")
    return " instead of ".join(names)


def effects_in(found: Findings, subject: str, paired: xr.Dataset) -> list[str]:
    catch, risk = (Interval.of(paired, name) for name in (found.basis.catch, found.basis.risk))
    return effects(subject, catch, risk, found.basis)


def _alone(found: Findings) -> list[str]:
    only, basis = found.overall.isel(procedure=0), found.basis
    return [
        f"'{only.procedure.item()}' yields {yield_scale(basis).amount(only[basis.catch])}.",
        f"Its {risk_noun(basis)} is {PERCENT.amount(only[basis.risk])}.",
    ] * bool(np.isfinite(only["yield"]))


def four_at_nearest_risk(found: Findings) -> list[str]:
    """At the risk that was asked for, or else why not and then at the nearest."""
    shown, asked = found.four_shown, found.four_under(found.weights, found.at_risk)
    if asked is None:
        return []
    said = four_sentences(asked, found.basis, fixed_of(found))
    if shown is not None and not asked.reached:
        said += four_sentences(shown, found.basis, fixed_of(found))
    return said


def four_of(found: Findings) -> list[str]:
    said = four_at_nearest_risk(found)
    if not said or (shown := found.four_shown) is None:
        return said
    said += conflict_sentences(found)
    if all(each.has_risk_to_spare[0] and not each.at_end[0, 0] for each in shown.readings):
        said.append("All four yield most at less than that risk, so the limit does not bind.")
    for weighting, weights in found.other_weightings.items():
        other = found.four_under(weights, shown.of_both.risk)
        assert other is not None
        holds = (other.blame, other.of_both.gap.sign) == (shown.blame, shown.of_both.gap.sign)
        outcome = (
            f"fixing both gives {_briefly(other.of_both.gap, 'yield', yield_scale(found.basis))}"
        )
        outcome = outcome if holds or other.blame == shown.blame else _OTHER_BLAME[other.blame]
        said.append(_check(weighting, holds if other.reached else None, f"where {outcome}"))
    return said + edge_sentences(shown.readings, 0)


_OTHER_BLAME = {
    "h": "what costs is fixing h",
    "M": "what costs is fixing M",
    "together": "what costs is fixing both",
    "each": "neither can be blamed alone",
    "neither": "neither clearly costs",
}


def pair_at_equal_risk(found: Findings) -> list[str]:
    assert found.answer is not None
    asked, shown, basis = found.answer, found.answer_shown, found.basis
    said = [] if asked.reached else answer_sentences(asked, basis)
    if shown is None:
        return said + _as_they_stand(found)
    said += answer_sentences(shown, basis, subject_of(found))
    for weighting, weights in found.other_weightings.items():
        other = found.answer_under(weights, shown.risk)
        assert other is not None
        holds = other.gap.sign == shown.gap.sign if other.reached else None
        outcome = _briefly(other.gap, "yield", yield_scale(basis))
        said.append(_check(weighting, holds, f"which gives {outcome}"))
    return said + edge_sentences([shown.a, shown.b], 0)


def _briefly(gap: Interval, noun: str, scale: Scale) -> str:
    return (
        f"{scale.more_or_less(gap.mean)} {noun}" if gap.sign else f"no clear difference in {noun}"
    )


def _check(weighting: str, holds: bool | None, outcome: str) -> str:
    verb = {True: "holds", False: "does not hold", None: "cannot be checked"}[holds]
    return f"That {verb} if the true states are {weighting}{f', {outcome}' * (holds is not None)}."


def _as_they_stand(found: Findings) -> list[str]:
    assert found.pair is not None
    basis, noun, paired = found.basis, risk_noun(found.basis), found.pair_overall
    means = found.overall.sel(procedure=list(found.pair))
    said = effects_in(found, subject_of(found), paired)
    if basis.is_mass and (other := float(means.mean_catch[1])) > 0:
        share = PERCENT.amount(abs(paired.mean_catch) / other)
        said.insert(1, f"The gap is {share} of what '{found.pair[1]}' yields.")
    signs = [Interval.of(paired, metric).sign for metric in (basis.catch, basis.risk)]
    for weighting, weights in found.other_weightings.items():
        under = found.paired_under(weights, *found.pair)
        catch, risk = Interval.of(under, basis.catch), Interval.of(under, basis.risk)
        holds = None if np.isnan(catch.mean) else [catch.sign, risk.sign] == signs
        outcome = (
            f"{_briefly(catch, 'yield', yield_scale(basis))} and {_briefly(risk, noun, POINTS)}"
        )
        said.append(_check(weighting, holds, f"which gives {outcome}"))
    levels = [f"{PERCENT.amount(x)} under '{x.procedure.item()}'" for x in means[basis.risk]]
    said.append(f"The {noun} is {listed(levels)}.")
    if found.answer is None and four_among(found.results, procedures_of(found.results)):
        said.append("To see whether h or M is what costs, trace all four with [equal_risk].")
    elif found.answer is None and signs[0] * signs[1] > 0:
        said.append("The safer of the two also catches less.")
        said.append("To compare them at equal risk, trace both with [equal_risk].")
    return said


def _other_explanation(found: Findings) -> list[str]:
    """An estimated h also makes up for a wrong M or form, so the gap may not be h's."""
    right = found.pair_is_right & found.has_weight
    if not _is_about_h(found) or (count := int(right.sum())) == found.counted:
        return []
    where = f"In {found.counted - count} of the {found.counted} true states" if count else "Here"
    said = [
        f"{where}, the assessments are wrong about more than h, such as M or the form.",
        "So the gap may be the cost of those errors, and not of fixing h.",
    ]
    if not count:
        return [*said, "No true state is free of them, so this run cannot tell which."]
    where = f"the {count_of(count, 'true state')} where M and the form are right"
    return said + in_states(found, right, where)


def in_states(found: Findings, mask: xr.DataArray, where: str) -> list[str]:
    """The pair there: at equal risk, with the settings found afresh, or else at their own."""
    assert found.pair is not None
    weights, (a, b) = found.weights * mask, found.pair
    curves = found.curves_under(weights) if found.answer_shown else {}
    if curves and (there := answer(curves[a], curves[b], found.risk_shown)).reached:
        return answer_sentences(there, found.basis, f"in {where}, '{a}' instead of '{b}'")
    subject = f"in {where}, '{a}' instead of '{b}'{', at their own settings,' * bool(curves)}"
    return effects_in(found, subject, found.paired_under(weights, a, b))
