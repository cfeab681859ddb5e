"""The words for the answer."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from steepwise.analysis.basis import Basis
from steepwise.analysis.means import Interval
from steepwise.report.text.templates import fixed_text, template
from steepwise.report.text.wording import (
    PERCENT,
    POINTS,
    a_risk_of,
    as_sentence,
    catch_scale,
    change,
    count_of,
    listed,
    objective_text,
    quoted,
    risk_noun,
    size_of,
    yield_scale,
)

Subject = Mapping[str, Any]
BLAME = {
    "h": "what costs is fixing h",
    "M": "what costs is fixing M",
    "together": "what costs is fixing both",
    "each": "neither h nor M can be blamed alone",
    "neither": "neither clearly costs",
}


def _subject(subject: Subject) -> str:
    """One procedure instead of the other."""
    if "knowing_h" in subject:
        return f"knowing the true h, with all else as in '{subject['knowing_h']}',"
    if "estimating" in subject:
        return f"estimating {subject['estimating']}"
    if fixed := subject.get("fixed"):
        return f"fixing h at {fixed['h']:.3g} and M at {fixed['M']:.3g} instead of estimating both"
    if count := subject.get("form_right"):
        return f"in the {count_of(count, 'true state')} where the form is right, fixing both"
    names = []
    for name in (subject["a"], subject["b"]):
        how, h = (subject.get("h") or {}).get(name, ("", math.nan))
        doing = {"fixed": f"fixing h at {h:g}", "estimated": "estimating h"}.get(how)
        names.append(f"{doing} ('{name}')" if doing else f"'{name}'")
    text = " instead of ".join(names)
    if count := subject.get("where_right"):
        text = f"in the {count_of(count, 'true state')} where M and the form are right, {text}"
    if mode := subject.get("mode"):
        text = f"with the rule {mode}, {text}"
    return f"there {text}" if subject.get("there") else text


def within(basis: Basis, risk: float) -> str:
    if not basis.sides:
        return f"at an equal {a_risk_of(basis, risk)}"
    if basis.leading is None or risk == basis.leading.bound:
        return "within the objectives"
    return f"within the objectives, but at a {a_risk_of(basis, risk)}"


@template("as written")
def _as_written(
    basis: Basis, subject: Subject, catch: Interval, risk: Interval, risks: Sequence[float]
) -> str:
    before, after = map(PERCENT.amount, risks)
    noun, scale = risk_noun(basis), yield_scale(basis)
    effect = {
        1: f"raises the {noun} from {before} to {after}",
        -1: f"cuts the {noun} from {before} to {after}",
        0: f"has no clear effect on the {noun} ({after} against {before})",
    }[risk.sign]
    gives = f"{scale.more_or_less(catch.mean)} yield" if catch.sign else "about the same yield"
    return f"With the rule as written, {_subject(subject)} {effect}, and gives {gives}."


@template("riskier alone")
def _riskier_alone(basis: Basis, parameter: str, risk: float) -> str:
    return f"Estimating {parameter} alone raises the {risk_noun(basis)} to {PERCENT.amount(risk)}."


@template("own settings")
def _own_settings(basis: Basis, subject: Subject, catch: Interval, risk: Interval) -> Iterator[str]:
    yield as_sentence(f"{_subject(subject)} gives {change(catch, 'yield', yield_scale(basis))}")
    yield f"It gives {change(risk, risk_noun(basis), POINTS)}."


@template("equal risk")
def _equal_risk(
    basis: Basis, subject: Subject, risk: float, gap: Interval, share: Interval, catch: float | None
) -> Iterator[str]:
    effect = change(gap, "yield", yield_scale(basis))
    yield as_sentence(f"{within(basis, risk)}, {_subject(subject)} gives {effect}")
    if catch is not None and gap.sign:
        yield from _in_own_units(basis, catch)
    yield from _as_a_share(basis, gap, share, subject["b"])


def _as_a_share(basis: Basis, gap: Interval, share: Interval, b: str) -> Iterator[str]:
    """Where yield is in tonnes, the other procedure's gives it a scale."""
    if basis.is_mass and gap.sign and not math.isnan(share.mean):
        size = size_of(share, PERCENT) if share.sign else PERCENT.amount(abs(share.mean))
        yield f"That is {size} of what '{b}' yields."


@template("in own units")
def _in_own_units(basis: Basis, catch: float) -> list[str]:
    return [f"In catch, that is {catch_scale(basis).more_or_less(catch)}."]


@template("share of other")
def _share_of_other(basis: Basis, share: float, b: str) -> str:
    return f"The gap is {PERCENT.amount(share)} of what '{b}' yields."


@template("won back")
def _won_back(
    basis: Basis, parameter: str, is_costly: bool, gap: Interval, share: Interval, b: str
) -> Iterator[str]:
    scale = yield_scale(basis)
    if gap.sign > 0 and is_costly:
        yield f"Estimating {parameter} alone wins back {size_of(gap, scale)}."
    else:
        effect = change(gap, "yield", scale)
        yield f"Estimating {parameter} alone, instead of fixing both, gives {effect}."
    yield from _as_a_share(basis, gap, share, b)


@template("blame")
def _blame(
    basis: Basis,
    blame: str,
    is_costly: bool,
    wrong: Sequence[str],
    costly_alone: Sequence[str],
    helping: Sequence[str],
) -> Iterator[str]:
    if blame != "neither" and not is_costly:
        gains = " or ".join(name for name in helping if name in wrong)
        yield f"So estimating both has no clear gain, though estimating only {gains} has."
    elif blame != "neither":
        reason = ", since estimating either one is enough" if blame == "together" else ""
        yield f"So {BLAME[blame]}{reason}."
    elif is_costly:
        yield "So the cost cannot be put down to a wrong h or M."
    elif costly_alone:
        only = " or ".join(costly_alone)
        yield f"So fixing both has no clear cost, though fixing only {only} has."
    else:
        yield "So there is no clear sign that fixing either h or M costs yield."
        if len(wrong) == 1:
            yield f"Only {wrong[0]} is fixed at a wrong value."
    for name in (name for name in helping if name not in wrong):
        yield f"{name} is fixed at its true value, so estimating it just offsets another error."


@template("nothing binds")
def _nothing_binds(basis: Basis, count: int) -> str:
    who = "All four" if count == 4 else "Both"
    if basis.sides:
        return f"{who} yield most within every objective, so none of them binds."
    return f"{who} yield most at less than that risk, so the limit does not bind."


@template("binds")
def _binds(basis: Basis, binds: Mapping[str, int], risk: float) -> Iterator[str]:
    """`binds` counts the risk as 0, and the other objectives from 1."""
    for place in sorted(set(binds.values()) - {-1}):
        names = [name for name in binds if binds[name] == place]
        who = "" if len(names) == len(binds) else f"for {quoted(names)}, "
        what = (
            objective_text(basis.sides[place - 1]) if place else objective_text(basis.leading, risk)
        )
        yield as_sentence(f"{who}the objective that binds is {what}")


@template("objectives missed")
def _objectives_missed(
    basis: Basis, procedures: Sequence[str], missed: Sequence[Sequence[str]]
) -> Iterator[str]:
    """`missed` has the procedures that miss each objective, the leading one first."""
    for objective, names in zip(basis.objectives, missed, strict=True):
        if names:
            verb = "misses" if len(names) == 1 else "miss"
            yield f"With the rule as written, {quoted(names)} {verb} {objective_text(objective)}."
    if not any(missed):
        yield f"With the rule as written, every objective is met by {quoted(procedures)}."


@template("no comparison")
def _no_comparison(basis: Basis, risk: float) -> str:
    return f"There is no comparison {within(basis, risk)}."


@template("no curve")
def _no_curve(basis: Basis, procedure: str, why: str) -> str:
    return f"'{procedure}' has no verdict, since {why}."


@template("cannot reach")
def _cannot_reach(
    basis: Basis,
    procedure: str,
    parameter: str,
    span: Sequence[float],
    least: float,
    risk: float,
    missed: Sequence[int],
) -> str:
    tried = f"with {parameter} from {span[0]:g} to {span[1]:g}"
    if missed:
        objectives = listed([objective_text(basis.sides[place]) for place in missed])
        return f"'{procedure}' cannot meet {objectives} {tried}."
    if least <= risk:
        return f"'{procedure}' cannot meet them all at once {tried}."
    what = f"a {a_risk_of(basis, risk)}" if basis.sides else "it"
    return f"'{procedure}' cannot reach {what} {tried} (its least is {100 * least:.3g}%)."


@template("best at end")
def _best_at_end(basis: Basis, procedure: str, parameter: str, value: float) -> str:
    return (
        f"'{procedure}' yields most at the end of its values, {parameter} = {value:g}, so add "
        "values beyond that."
    )


@template("far from values")
def _far_from_values(basis: Basis, procedures: Sequence[str]) -> str:
    return (
        f"The answer for {quoted(procedures)} is far from any value that was run, so it rests on a "
        'curve whose error is not in the interval. Add values near it, or use values = "find".'
    )


@template("interval at end")
def _interval_at_end(basis: Basis, procedures: Sequence[str]) -> str:
    return (
        f"The interval for {quoted(procedures)} runs into the end of the values traced, so add "
        "values beyond that end."
    )


@template("near no fishing")
def _near_no_fishing(basis: Basis, risk: float) -> str:
    return (
        f"Even with no fishing the risk is {PERCENT.amount(risk)}, so the settings are unsure, and "
        "the intervals wide."
    )


@template("M beyond")
def _m_beyond(basis: Basis, procedure: str, M: float, is_above: bool) -> Iterator[str]:
    side = "above" if is_above else "below"
    yield f"From the real data, '{procedure}' first puts M at {M:.2g}, {side} every true M."
    yield "That counts against estimating M. Add true states near it, or find why the fit misleads."


@template("alone")
def _alone(basis: Basis, procedure: str, catch: float, risk: float) -> Iterator[str]:
    yield f"'{procedure}' yields {yield_scale(basis).amount(catch)}."
    yield f"Its {risk_noun(basis)} is {PERCENT.amount(risk)}."


@template("not comparable")
def _not_comparable(basis: Basis, a: str, b: str) -> str:
    return f"'{a}' and '{b}' cannot be compared."


@template("risks")
def _risks(basis: Basis, risks: Mapping[str, float]) -> str:
    levels = [f"{PERCENT.amount(risk)} under '{name}'" for name, risk in risks.items()]
    return f"The {risk_noun(basis)} is {listed(levels)}."


fixed_text(
    "trace the four", "To see whether h or M is what costs, trace all four with [equal_risk]."
)
fixed_text(
    "trace the pair",
    "The safer of the two also catches less.",
    "Add an [equal_risk] table to compare them at equal risk.",
)


@template("other errors")
def _other_errors(basis: Basis, wrong: int, of: int) -> Iterator[str]:
    where = f"In {wrong} of the {of} true states" if wrong < of else "Here"
    yield f"{where}, the assessments are wrong about more than h, such as M or the form."
    yield "So the gap may be the cost of those errors, and not of fixing h."
    if wrong == of:
        yield "No true state is free of them, so this run cannot tell which."


@template("ranking")
def _ranking(
    basis: Basis,
    family: str,
    members: int,
    risk: float,
    traced: bool,
    best: Mapping[str, Any] | None,
    catch: float | None,
    rivals: Sequence[str],
    too_risky: Sequence[str],
    keys_at_an_end: Sequence[str],
) -> Iterator[str]:
    kinds, aim = f"the {members} kinds of '{family}'", within(basis, risk)
    if not traced and not basis.sides:
        aim = f"within {'an' if basis.is_added else 'a'} {a_risk_of(basis, risk)}"
    if best is None:
        yield f"None of {kinds} has a yield {aim}."
        return
    yield f"Of {kinds}, the best {aim} has {listed([f'{k} = {v}' for k, v in best.items()])}."
    yield f"It yields {yield_scale(basis).amount(catch)}."
    if rivals:
        yield f"{quoted(rivals)} {'is' if len(rivals) == 1 else 'are'} not clearly worse."
    if too_risky:
        what = "them" if basis.sides else "that risk"
        yield f"{quoted(too_risky)} cannot be shown to keep within {what}."
    for key in keys_at_an_end:
        yield f"The best {key} is at the end of its list, so try values beyond it."


@template("to settle")
def _to_settle(basis: Basis, replicates: int | None) -> str:
    if replicates is None:
        return "The gap in yield is too small for a hundred times the replicates to settle."
    return f"If the gap in yield is as it seems, about {replicates:,} replicates would settle it."
