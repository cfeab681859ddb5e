"""The words for what the answer rests on."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from steepwise.analysis.basis import Basis
from steepwise.analysis.means import Interval
from steepwise.report.text.of_answer import BLAME
from steepwise.report.text.templates import template
from steepwise.report.text.wording import (
    PERCENT,
    POINTS,
    a_risk_of,
    count_of,
    listed,
    percent,
    quoted,
    risk_noun,
    yield_scale,
)

_TURNS_ON = {
    "on risk": "the risk that is accepted",
    "on states": "a few true states",
    "on weights": "the weights",
    "on test": "the robustness tests",
}


@template("sign turns")
def _sign_turns(basis: Basis, who: str, on: Sequence[str]) -> str:
    causes = listed([_TURNS_ON[code] for code in on])
    return f"Whether {who} gains or loses yield turns on {causes}."


def _gives(basis: Basis, gap: Interval | None) -> str:
    if gap is None:
        return "cannot be compared"
    if not gap.sign:
        return "makes no clear difference"
    return f"gives {yield_scale(basis).more_or_less(gap.mean)}"


Cases = Sequence[Mapping[str, Any]]


def _alike(cases: Cases, key: str, effect: Callable[[Any], str]) -> list[tuple[str, list[Any]]]:
    """Return each effect once, with the `key` of every case that has it."""
    groups: dict[str, list[Any]] = {}
    for case in cases:
        groups.setdefault(effect(case), []).append(case[key])
    return list(groups.items())


@template("on risk")
def _on_risk(basis: Basis, who: str, main: Interval, cases: Cases) -> Iterator[str]:
    def effect(case: Mapping[str, Any]) -> str:
        if case["too_risky"]:
            return f"{quoted(case['too_risky'])} cannot keep within it at any value that was run"
        return f"{who} {_gives(basis, case['gap'])}"

    for text, (first, *others) in _alike(cases, "risk", effect):
        risks = " or ".join([a_risk_of(basis, first), *map(percent, others)])
        yield f"At {'an' if basis.is_added else 'a'} {risks}, {text}."


@template("on states")
def _on_states(basis: Basis, who: str, main: Interval, cases: Cases, decides: bool) -> str:
    (case,) = cases
    states = f"the {count_of(case['count'], 'true state').removeprefix('1 ')} with {case['states']}"
    if decides:
        return f"Without {states}, {who} {_gives(basis, case['gap'])}."
    return f"No few true states decide it: without {states}, it {_gives(basis, case['gap'])}."


@template("on weights")
def _on_weights(basis: Basis, who: str, main: Interval, cases: Cases) -> Iterator[str]:
    def effect(case: Mapping[str, Any]) -> str:
        text = _gives(basis, case["gap"])
        if (risk := case.get("risk_gap")) and risk.sign:
            text += f", with {POINTS.more_or_less(risk.mean)} {risk_noun(basis)}"
        return f"{text}, and {BLAME[case['blame']]}" if "blame" in case else text

    for text, (first, *others) in _alike(cases, "weighting", effect):
        ways = " or ".join([first, *(each.removeprefix("weighted ") for each in others)])
        yield f"If the true states are {ways}, {who} {text}."


@template("on test")
def _on_test(
    basis: Basis, who: str, main: Interval, cases: Cases, pair: Sequence[str], is_tuned: bool
) -> str:
    (case,) = cases
    text = f"In the robustness test '{case['test']}', {who} {_gives(basis, case['gap'])}"
    if not all(map(math.isfinite, risks := case.get("risks", [math.nan]))):
        return f"{text}."
    own, other = map(PERCENT.amount, risks)
    if is_tuned:
        return f"{text} if tuned afresh. If not, its {risk_noun(basis)} is {own} against {other}."
    return f"{text}, and its {risk_noun(basis)} is {own} against {other}."
