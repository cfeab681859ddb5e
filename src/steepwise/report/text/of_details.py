"""The words for the details, and for the robustness tests."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from steepwise.analysis.basis import Basis
from steepwise.analysis.means import Interval
from steepwise.report.text.of_answer import within
from steepwise.report.text.templates import fixed_text, template
from steepwise.report.text.wording import (
    PERCENT,
    POINTS,
    a_risk_of,
    as_sentence,
    change,
    count_of,
    listed,
    percent,
    rebuilding_goal,
    risk_noun,
    yield_scale,
)

Cases = Sequence[Mapping[str, Any]]

fixed_text("early years", "The years judged begin before management does.")
fixed_text(
    "form never right",
    "In no true state is the form right, so part of the cost may be the form's.",
)
fixed_text("regret unknown", "Regret cannot be worked out, because some results are missing.")
fixed_text(
    "no state as file",
    "No true state has the file's own h and M, so the study was not held against it.",
)
fixed_text(
    "file limit",
    "The file's catch limit is its overfishing limit, whose target F need not be this rule's.",
)
fixed_text("tuned afresh", "What follows is with the settings found afresh for this test.")
fixed_text(
    "productivity changes",
    "Productivity changes in this test, and MSY and the limit change with it.",
)


@template("failed fits")
def _failed_fits(basis: Basis, counts: Mapping[str, Sequence[int]]) -> str:
    rates = [f"{a:,} of {b:,} ({a / b:.2%}) under '{name}'" for name, (a, b) in counts.items()]
    return f"Some assessments failed, and the last advice stood: {'; '.join(rates)}."


@template("poor states")
def _poor_states(basis: Basis, procedure: str, states: int, share: float) -> str:
    return (
        f"In {states} of the true states more than {share:.0%} of the fits of '{procedure}' "
        "failed, so do not rely on its figures there."
    )


@template("outsized yield")
def _outsized_yield(basis: Basis, most: float) -> Iterator[str]:
    yield f"Some futures catch up to {most:.0f} times their MSY, as can happen where MSY is tiny."
    yield "They weigh heavily in yield and regret, so look at mean_catch too."


@template("still costs")
def _still_costs(basis: Basis, parameter: str, other: str, gap: Interval) -> str:
    effect = change(gap, "yield", yield_scale(basis))
    return f"With {other} estimated, fixing {parameter} instead of estimating it gives {effect}."


@template("depends on")
def _depends_on(
    basis: Basis, among: Sequence[str], most: str, procedure: str | None, ends: Cases
) -> Iterator[str]:
    names = {dim: {"srr": "the form"}.get(dim, dim.replace("_", " ")) for dim in among}
    what = "the gap in yield" if procedure else "the cost of fixing both"
    if len(among) > 1:
        yield f"Of {listed(list(names.values()))}, {what} depends most on {names[most]}."
    else:
        yield as_sentence(f"{what} varies with {names[most]}")
    low, high = (f"{yield_scale(basis).more_or_less(end['gap'])} ({end['at']})" for end in ends)
    who = f"'{procedure}'" if procedure else "fixing both"
    yield f"With the same settings throughout, {who} gives from {low} to {high}."
    risks = " and ".join(PERCENT.amount(end["risk"]) for end in ends)
    yield f"Its {risk_noun(basis)} in those true states is {risks}."


@template("most yield")
def _most_yield(basis: Basis, procedure: str, catch: float, risk: float) -> str:
    return as_sentence(
        f"{within(basis, risk)}, the most that any procedure yields is "
        f"{yield_scale(basis).amount(catch)}, under '{procedure}'"
    )


@template("no fishing")
def _no_fishing(basis: Basis, risk: float) -> str:
    what = "the risk" if basis.risk.startswith("risk3") else "the worst year's risk"
    return f"With no fishing at all, {what} is {PERCENT.amount(risk)}."


def _runs_high(basis: Basis, replicates: int) -> str:
    return (
        f"With {count_of(replicates, 'replicate')}, the worst year's {risk_noun(basis)} runs high"
    )


@template("risk bias")
def _risk_bias(basis: Basis, replicates: int, bias: float) -> str:
    return f"{_runs_high(basis, replicates)} by up to {POINTS.amount(bias)}."


@template("setting bias")
def _setting_bias(basis: Basis, replicates: int, shifts: Cases) -> Iterator[str]:
    yield f"{_runs_high(basis, replicates)}, which biases the settings."
    for each in shifts:
        yield (
            f"With many more, '{each['procedure']}' would take about {each['parameter']} = "
            f"{each['better']:.3g} in place of {each['value']:.3g}, and yield "
            f"{yield_scale(basis).more_or_less(each['gain'])}."
        )


@template("spread")
def _spread(
    basis: Basis,
    of: str,
    procedure: str,
    higher: int,
    lower: int,
    states: int,
    extreme: float,
    at: str,
) -> Iterator[str]:
    noun, scale = ("yield", yield_scale(basis)) if of == "yield" else (risk_noun(basis), POINTS)
    if not higher + lower:
        yield f"No single true state shows a clear difference in {noun}."
        return
    yield (
        f"The {noun} of '{procedure}' is clearly higher in {higher} of the {states} true states, "
        f"and clearly lower in {lower}."
    )
    yield f"At the most it is {scale.more_or_less(extreme)}, at {at}."


@template("least regret")
def _least_regret(
    basis: Basis,
    procedure: str | None,
    regret: float | None,
    risk: float,
    states: str | None,
    some_lack_verdict: bool,
) -> Iterator[str]:
    aim = f"{risk_noun(basis)} to {percent(risk)} or less"
    if states:
        aim += f" in every {states.replace('states', 'state')}"
    if procedure is None or regret is None:
        verdict = " and has a verdict" if some_lack_verdict else ""
        yield f"No procedure that could be used in practice{verdict} keeps {aim}."
        return
    yield (
        f"Of the usable procedures that keep {aim}, '{procedure}' has the least worst-case regret."
    )
    cost = f"at worst {yield_scale(basis).amount(regret)} less" if regret > 0 else "no less"
    yield f"It yields {cost} than perfect information does."


@template("rebuilt")
def _rebuilt(basis: Basis, goal: Mapping[str, Any], last: int, cases: Cases) -> str:
    clauses = []
    for case in cases:
        if math.isnan(case["year"]):
            clauses.append(f"not by {last} under '{case['procedure']}'")
        else:
            lapse = "" if case["stays"] else " (though it does not last)"
            clauses.append(f"in {case['year']:.0f} under '{case['procedure']}'{lapse}")
    return f"The stock is rebuilt, with {rebuilding_goal(goal)}, {listed(clauses)}."


@template("discards")
def _discards(basis: Basis, shares: Mapping[str, float]) -> str:
    figures = [f"{share:.0%} under '{name}'" for name, share in shares.items()]
    return f"Yield is the dead catch, of which discards are {listed(figures)}."


@template("test risks")
def _test_risks(
    basis: Basis,
    test: str,
    risks: Mapping[str, float],
    accepted: float,
    is_complete: bool,
    weighting: str | None,
    states: int,
) -> Iterator[str]:
    noun, limit = risk_noun(basis), percent(accepted)
    if over := [
        f"'{name}' ({risk:.1%})" for name, risk in risks.items() if risk > accepted + 1e-12
    ]:
        verdict = f"{noun} is above {limit} under {listed(over)}"
    else:
        every = "every procedure" if is_complete else "every procedure that has a result"
        verdict = f"{every} keeps {noun} to {limit} or less"
    yield f"In the robustness test '{test}', at the scenario's own settings, {verdict}."
    if weighting:
        yield f"Its {states} true states are {weighting}."


@template("test tuned")
def _test_tuned(basis: Basis, risks: Mapping[str, float], aim: float) -> str:
    figures = listed([f"{PERCENT.amount(risk)} under '{name}'" for name, risk in risks.items()])
    tuned_to = "objectives" if basis.sides else a_risk_of(basis, aim)
    return f"With the settings for the reference set's {tuned_to}, here it is {figures}."
