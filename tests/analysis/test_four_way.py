"""The findings blame the assumption that is wrong."""

import json

import numpy as np
import pytest
from cases import FOUR_WAY, FREE_H, FREE_M, run, slow

import steepwise
from steepwise.analysis.curves import Curve
from steepwise.analysis.findings import find
from steepwise.analysis.four_way import Four, costs, four_among
from steepwise.report.records import findings_record
from steepwise.report.text.sentences import paragraph, summary_of
from steepwise.statements.contrasts import of_four

FOUR = Four("neither", "h", "M", "both")


@pytest.mark.parametrize(
    ("truth", "culprit"), [slow({"h": [0.35, 0.9]}, "h"), ({"h": 0.6, "M": [0.18, 0.45]}, "M")]
)
def test_the_one_assumption_that_is_wrong_is_blamed(truth, culprit):
    results = run({"truth": truth}, base=FOUR_WAY)
    found = steepwise.cost_of_fixing(results)
    assert found["blame"] == culprit and f"So what costs is fixing {culprit}." in found["message"]
    innocent = "M" if culprit == "h" else "h"
    assert found["cost_of_both_lower"] > 0 and found[f"won_back_by_{culprit}_lower"] > 0
    assert found[f"won_back_by_{culprit}"] > found[f"won_back_by_{innocent}"]
    for key, a, b in (
        ("cost_of_both", "both", "neither"),
        ("won_back_by_h", "h", "neither"),
        ("cost_of_h", "both", "M"),
    ):
        pair = steepwise.at_equal_risk(results, a, b)
        for end in ("", "_lower", "_upper"):
            assert found[f"{key}{end}"] == pytest.approx(pair[f"yield{end}"])

    record = findings_record(find(results))
    assert json.dumps(record["cost_of_fixing"]) == json.dumps(found)
    assert record["findings"][0].startswith("With the rule as written, estimating both")
    said = " ".join(each for each in record["findings"] if not each.startswith("In catch"))
    assert found["message"] in said
    bars = steepwise.plot.cost_of_fixing(results).axes[0].patches
    gains = [0, found["won_back_by_h"], found["won_back_by_M"], found["cost_of_both"]]
    assert [bar.get_width() for bar in bars] == pytest.approx(100 * np.array(gains))

    three = results.drop_sel(procedure="both")
    with pytest.raises(steepwise.InputError, match="needs four procedures"):
        steepwise.cost_of_fixing(three)
    said = " ".join(summary_of(find(three)).answer)
    assert ("the gap may be the cost of those errors" in said) == (culprit == "M")


def test_a_robustness_test_says_why_it_is_not_compared_at_the_risk_that_was_asked_for():
    models = {"base": {}, "overshoot": {"set": "robustness", "implementation": {"bias": 30}}}
    results = run({"operating_models": models, "replicates": 4, "years": 16}, base=FOUR_WAY)
    said = " ".join(summary_of(find(results)).robustness["overshoot"])
    assert "10%" in said.partition("afresh for this test.")[2].partition("At an equal")[0]


def level(name, mean, seed):
    """A curve whose best yield is `mean`, give or take 0.01."""
    yields = np.append(mean, np.random.default_rng(seed).normal(mean, 0.01, 400))[:, None] * [
        0.5,
        1,
    ]
    return Curve(name, "x", np.array([0.5, 1.0]), yields, np.zeros(yields.shape), 100)


@pytest.mark.parametrize(
    ("yields", "wrong", "blame"),
    [
        ((0.646, 0.840, 0.879, 0.873), "hM", "together"),
        ((0.6, 0.9, 0.62, 0.9), "hM", "h"),
        ((0.6, 0.7, 0.9, 0.9), "hM", "M"),
        ((0.6, 0.75, 0.75, 0.9), "hM", "each"),
        ((0.6, 0.6, 0.6, 0.9), "hM", "each"),
        ((0.6, 0.9, 0.9, 0.9), "M", "M"),
        ((0.6, 0.9, 0.6, 0.9), "M", "neither"),
        ((0.6, 0.9, 0.9, 0.9), "", "neither"),
        ((0.8, 0.8, 0.8, 0.8), "hM", "neither"),
        ((0.9, 0.8, 0.7, 0.6), "hM", "neither"),
    ],
)
def test_blame_follows_what_is_won_back(yields, wrong, blame):
    curves = {name: level(name, yields[k], k) for k, name in enumerate(FOUR)}
    assert costs(curves, FOUR, 0.1, tuple(wrong)).blame == blame


@pytest.mark.parametrize(
    ("yields", "said"),
    [((0.8, 0.8, 0.8, 0.8), "no clear sign"), ((0.8, 0.8, 0.6, 0.8), "though fixing only h has")],
)
def test_a_cost_of_fixing_one_alone_is_not_denied(yields, said):
    curves = {name: level(name, yields[k], k) for k, name in enumerate(FOUR)}
    assert said in paragraph(of_four(costs(curves, FOUR, 0.1, ("h", "M")), {})[-1:])


def test_the_four_must_be_alike_in_all_else():
    odd_ones = {
        "slower": {"assessment": {"h": FREE_H, "M": FREE_M}, "interval": 4},
        "other_h": {"assessment": {"h": 0.7, "M": FREE_M}, "interval": 8},
        "other_prior": {"assessment": {"h": {"prior": "demersal"}, "M": 0.3}, "interval": 8},
    }
    procedures = odd_ones | FOUR_WAY.to_dict()["procedures"]
    procedures["neither"] = {"assessment": {"h": 0.6}, "interval": 8}  # M is the stock's own
    small = {"replicates": 1, "years": 1, "equal_risk": None, "procedures": procedures}
    results = run(small, base=FOUR_WAY)
    assert four_among(results, list(procedures)) == FOUR
    for name in FOUR:
        assert four_among(results, [each for each in procedures if each != name]) is None
    assert "trace all four with [equal_risk]" in " ".join(summary_of(find(results)).answer)
