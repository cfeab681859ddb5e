"""The words for findings that are made by hand."""

import pytest

from steepwise.analysis.basis import Basis
from steepwise.analysis.means import Interval
from steepwise.analysis.objectives import Objective
from steepwise.report.text.sentences import paragraph, paragraphs, worded
from steepwise.statements.record import WARNING, Finding, finding
from steepwise.statements.support import turning

LESS, MORE = Interval(-0.2, -0.24, -0.14), Interval(0.09, 0.03, 0.12)
UNCLEAR = Interval(0.01, -0.02, 0.04)
PAIR = {"a": "a", "b": "b"}
ICCAT = Basis(
    risk="risk2", leading=Objective("risk2", 0.15), sides=(Objective("kobe_green", 0.6, True),)
)


def support(code, *cases, main=LESS, **more):
    return finding(code, who="fixing both", main=main, cases=cases, **more)


@pytest.mark.parametrize(
    ("risk", "catch", "said"),
    [
        (MORE, UNCLEAR, "raises the risk from 9.0% to 25.0%, and gives about the same yield."),
        (LESS, MORE, "cuts the risk from 9.0% to 25.0%, and gives 9.0% of MSY more yield."),
        (UNCLEAR, LESS, "has no clear effect on the risk (25.0% against 9.0%), and gives 20.0%"),
    ],
)
def test_the_rule_as_written_follows_the_intervals(risk, catch, said):
    subject = PAIR | {"estimating": "both"}
    record = finding("as written", subject=subject, catch=catch, risk=risk, risks=[0.09, 0.25])
    assert paragraph([record]).startswith(f"With the rule as written, estimating both {said}")


def test_a_gap_at_equal_risk_is_also_given_in_the_stocks_units_if_it_is_clear():
    basis = Basis(units="t", largest_catch=5000)

    def said(gap):
        numbers = {"risk": 0.1, "gap": gap, "share": gap, "catch": -1234.0}
        return worded([finding("equal risk", subject=PAIR, **numbers)], basis)

    assert said(LESS) == [
        "At an equal risk of 10%, 'a' instead of 'b' gives less yield, by 20.0% of MSY "
        "(95% interval 14.0 to 24.0).",
        "In catch, that is 1,234 t a year less.",
    ]
    (unclear,) = said(UNCLEAR)
    assert "no clear difference in yield (95% interval 2.0 less to 4.0 more" in unclear


@pytest.mark.parametrize(
    ("half", "twice", "said"),
    [
        (LESS, MORE, ["5%, fixing both gives 20.0% of MSY less", "20%, fixing both gives 9.0%"]),
        (None, UNCLEAR, ["5%, 'a' cannot keep within it", "20%, fixing both makes no clear"]),
        (UNCLEAR, UNCLEAR, ["5% or 20%, fixing both makes no clear difference"]),
    ],
)
def test_half_and_twice_the_risk(half, twice, said):
    cases = [
        {"risk": risk, "gap": gap, "too_risky": [] if gap else ["a"]}
        for risk, gap in ((0.05, half), (0.2, twice))
    ]
    for sentence, opening in zip(worded([support("on risk", *cases)]), said, strict=True):
        assert sentence.startswith(f"At a risk of {opening}")


def test_weightings_that_agree_share_a_sentence():
    cases = [{"weighting": f"weighted by {how}", "gap": UNCLEAR} for how in ("a prior", "fit")]
    assert worded([support("on weights", *cases)]) == [
        "If the true states are weighted by a prior or by fit, fixing both makes no clear "
        "difference."
    ]


@pytest.mark.parametrize(
    ("main", "risks", "weights", "turns_on"),
    [
        (LESS, [LESS, UNCLEAR], LESS, None),
        (UNCLEAR, [MORE, None], MORE, None),
        (LESS, [LESS, MORE], LESS, "the risk that is accepted"),
        (LESS, [LESS, None], MORE, "the weights"),
        (UNCLEAR, [LESS, MORE], UNCLEAR, "the risk that is accepted"),
        (UNCLEAR, [LESS, None], MORE, "the risk that is accepted and the weights"),
    ],
)
def test_a_sign_turns_only_if_both_signs_are_clear_somewhere(main, risks, weights, turns_on):
    records = [
        support("on risk", *({"gap": gap} for gap in risks), main=main),
        support("on weights", {"gap": weights}, main=main),
    ]
    expected = [f"Whether fixing both gains or loses yield turns on {turns_on}."]
    assert worded(turning(records)) == (expected if turns_on else [])


def test_the_objective_that_binds_is_named_for_each_procedure():
    assert worded([finding("binds", binds={"a": 0, "b": 1, "c": 1}, risk=0.15)], ICCAT) == [
        "For 'a', the objective that binds is risk2 of at most 15%.",
        "For 'b' and 'c', the objective that binds is kobe_green of at least 60%.",
    ]


def test_a_warning_about_a_robustness_test_says_so():
    record = Finding("undermined", {"kind": "", "text": "It failed."}, level=WARNING, scope="poor")
    assert worded([record]) == ["In the robustness test 'poor': It failed."]


def test_a_finding_that_goes_on_from_another_shares_its_paragraph():
    records = [finding("no comparison", risk=0.05), finding("no curve", procedure="a", why="x")]
    assert len(paragraphs([*records, finding("to settle", replicates=90)])) == 2
