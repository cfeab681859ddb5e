"""Findings rest on the reference set, and each robustness test stands by itself."""

import numpy as np
import pandas as pd
import pytest
from cases import PERFECT, SMALL, write_toml

import steepwise
from steepwise import SteepwiseWarning
from steepwise.analysis.findings import find
from steepwise.report.text.sentences import summary_of, worded
from steepwise.statements.robustness import robustness_rows

HALF = {**PERFECT, "rule": {"name": "constant_f", "multiple": 0.5}}
REFERENCE = {"one": {"weight": 3}, "two": {"truth": {"h": [0.5, 0.9]}, "stock": {"M": 0.2}}}
TEST = {"implementation": {"bias": 1.8}, "truth": {"h": 0.4, "M": [0.22, 0.26]}}
WITHOUT = SMALL.replace(
    {
        "replicates": 8,
        "procedures": {"full": PERFECT, "half": HALF},
        "operating_models": REFERENCE,
        "equal_risk": {"values": [0.5, 1.0, 2.0, 4.0]},
        "metrics": {"limit": 0.8, "acceptable_risk": 0.2},
    }
)
WITH = WITHOUT.replace({"operating_models.<b>over": {**TEST, "set": "robustness"}})


def run(scenario):
    return steepwise.run(scenario, jobs=1, progress=False)


@pytest.fixture(scope="module")
def results():
    return run(WITH)


def test_a_model_keeps_its_weight_however_many_cells_it_has(results):
    cells = steepwise.metrics(results)["yield"].sel(procedure="half")
    one, two = (float(cells.sel(operating_model=name).mean()) for name in REFERENCE)
    overall = steepwise.metrics(results, weights="equal")["yield"].sel(procedure="half")
    assert float(overall) == pytest.approx(0.75 * one + 0.25 * two)
    weights = steepwise.cell_weights(results, priors={"h": "diffuse"})
    np.testing.assert_allclose(weights.sum(["srr", "h", "M", "n"]), [0.75, 0.25, 0])


@pytest.mark.slow
def test_a_robustness_test_changes_no_finding(results):
    without = run(WITHOUT)

    def said(results):
        """The findings add a line on the test, and name a state by whatever varies in the run."""
        records = summary_of(find(results)).records
        rests_on = [each for each in records.support if each.code != "on test"]
        gaps = [case["gap"] for each in rests_on for case in each.numbers["cases"]]
        return gaps, worded(each for each in records.opening if each.level != "support")

    assert said(results) == said(without)
    for ask in (
        lambda r: steepwise.regret(r).worst_risk.values,
        lambda r: steepwise.compare(r, "full", "half", weights="equal").yield_upper,
        lambda r: steepwise.at_equal_risk(r, "full", "half")["procedures"][0]["value"],
        lambda r: steepwise.rebuilding(r, weights="equal").rebuilt_chance.values,
    ):
        np.testing.assert_allclose(ask(results), ask(without))
    tuned = [
        steepwise.tune(each, "full", bounds=(0, 4), replicates=2, jobs=1, progress=False).trials
        for each in (WITH, WITHOUT)
    ]
    assert tuned[0] == tuned[1]


def test_a_value_that_only_a_test_has_takes_none_of_a_prior():
    models = {"a": {"truth": {"M": [0.2, 0.3]}}, "b": {"set": "robustness", "stock": {"M": 0.25}}}
    prior = {"prior": "normal", "mean": 0.26, "sd": 0.01}
    weights = steepwise.cell_weights(
        run(SMALL.replace({"operating_models": models})), priors={"M": prior}
    )
    assert float(weights.sel(M=0.3).sum()) == pytest.approx(0.8413, abs=1e-3)


def test_a_test_is_judged_as_its_own_scenario_and_at_the_setting_of_the_reference_set(results):
    row = robustness_rows(find(results))[0]
    reference = steepwise.at_equal_risk(results, "full", "half")["procedures"][0]
    assert row["tuned_value"] == pytest.approx(reference["value"])
    tuned = {**PERFECT, "rule": {"name": "constant_f", "multiple": row["tuned_value"]}}
    alone = run(WITH.replace({"operating_models": {"only": TEST}, "procedures.tuned": tuned}))
    means = steepwise.metrics(alone, weights="equal")
    for metric in ("yield", "risk3"):
        assert row[metric] == pytest.approx(float(means[metric].sel(procedure="full")))
    direct = float(means["yield"].sel(procedure="tuned"))
    assert row["tuned_yield"] == pytest.approx(direct, rel=0.05)


def test_a_change_of_productivity_is_stated_only_where_it_happens():
    poor = {"set": "robustness", "truth": {"change": {"recruitment_multiple": 0.5}}}
    found = find(run(SMALL.replace({"operating_models": {"base": {}, "poor": poor}})))
    assert not found.productivity_changes
    assert "MSY and the limit change with it" in summary_of(found).robustness["poor"][-1]


def test_fits_that_fail_in_a_test_cost_the_verdict_there_alone(results):
    spoilt = results.copy(deep=True)
    spoilt["h_treatment"] = ("procedure", ["fixed", "estimated"])
    spoilt.converged.loc[{"operating_model": "<b>over", "procedure": "full"}] = 0
    found = find(spoilt)
    assert (list(found.untrusted), list(found.tests["<b>over"].untrusted)) == ([], ["full"])
    with pytest.warns(SteepwiseWarning, match="In the robustness test '<b>over'"):
        gaps = steepwise.compare(spoilt, "full", "half")["yield"]
    assert gaps.count(["srr", "h", "M", "n"]).values.tolist() == [1, 2, 0]


@pytest.mark.slow
def test_every_output_reports_the_test_by_itself(cli, tmp_path):
    extras = {"metrics.periods": {"early": [1, 2]}, "metrics.rebuilding": {}}
    path = write_toml(tmp_path / "s.toml", WITH.replace(extras))
    found = cli("run", path, "--out", tmp_path, "--jobs", 1, "--json").json()
    (test,) = found["robustness"]
    assert {row["operating_model"] for row in found["cells"]} == set(REFERENCE)
    table = pd.read_csv(tmp_path / "summary.csv")
    own = table.query("operating_model_set == 'robustness' and procedure == 'full'")
    assert own["yield"].mean() == pytest.approx(test["overall"][0]["yield"])
    assert own.early_term_yield.mean() == pytest.approx(test["periods"][0]["yield"])
    assert "rebuilt_year" in own and len(table) == 10
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "robustness test &#39;&lt;b&gt;over" in page and "<b>over" not in page
    assert test["findings"][0] in cli("compare", tmp_path, "full", "half", "--details").out
