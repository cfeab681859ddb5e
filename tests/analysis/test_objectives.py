"""With [metrics] constraints, equal risk is the best yield that meets every objective."""

import numpy as np
import pytest
from cases import PERFECT, SMALL

import steepwise
from steepwise.analysis.findings import find
from steepwise.report.text.sentences import summary_of

EVER = {"metric": "risk2", "at_most": 0.15}
GREEN = {"metric": "kobe_green", "at_least": 0.6}
STUDY = SMALL.replace(
    {
        "random_numbers": "by_state",
        "replicates": 100,
        "years": 12,
        "stock.sigma_r": 0.6,
        "truth.h": [0.5, 0.8],
        "history": {"years": 10, "depletion": 0.5},
        "metrics": {"limit": 0.2, "limit_of": "ssb0"},
        "procedures": {"a": PERFECT, "b": PERFECT | {"interval": 4}},
        "equal_risk.values": "find",
    }
)


def run(changes, **options):
    return steepwise.run(STUDY.replace(changes), jobs=1, progress=False, **options)


@pytest.mark.parametrize(
    ("constraints", "binding"),
    [
        ([EVER, GREEN | {"at_least": 0.1}], "risk2"),
        ([EVER | {"at_most": 0.9}, GREEN | {"at_least": 0.7}], "kobe_green"),
    ],
)
def test_a_tuned_setting_run_afresh_meets_its_constraints_and_the_binding_one_just(
    constraints, binding
):
    results = run({"metrics.constraints": constraints})
    best = steepwise.at_equal_risk(results, "a", "b")["procedures"][1]
    assert best["binding"] == binding
    assert f"objective that binds is {binding} of" in " ".join(summary_of(find(results)).answer)
    tuned = STUDY.to_dict()["procedures"]["b"] | {"rule": {"multiple": best["value"]}}
    afresh = run({"seed": 2, "equal_risk": None, "procedures.a": None, "procedures.b": tuned})
    means = steepwise.metrics(afresh, weights="equal").squeeze()
    for each in constraints:
        name, sign = each["metric"], 1 if "at_most" in each else -1
        miss = sign * (float(means[name]) - each.get("at_most", each.get("at_least")))
        error = 3 * np.sqrt(2) * float(means[f"{name}_se"])  # both runs have their own
        assert miss <= error
        assert name != binding or miss >= -error


def test_a_plugins_metric_can_bind_over_its_own_years():
    def lowest(future):
        return future.ssb.min("year") / future.ssb0

    @steepwise.hookimpl
    def steepwise_metrics():
        return [steepwise.Metric("lowest", lowest, bounds=(0, np.inf))]

    plugins, floor = [steepwise_metrics], {"metric": "lowest", "at_least": 0.4, "years": [7, 12]}
    results = run({"replicates": 20, "metrics.constraints": [floor]}, plugins=plugins)
    best = steepwise.at_equal_risk(results, "a", "b", plugins=plugins)["procedures"][0]
    assert best["binding"] == "lowest_17_to_22"
    tuned = steepwise.as_tuned(results).sel(procedure="a", year=slice(17, 22))
    assert float((tuned.ssb.min("year") / tuned.ssb0).mean()) == pytest.approx(0.4, abs=0.01)
    with pytest.raises(steepwise.InputError, match="needs the metric 'lowest'"):
        steepwise.at_equal_risk(results, "a", "b")


def test_the_answer_says_who_misses_an_objective_as_written():
    changes = {"replicates": 4, "equal_risk": None, "procedures.b.rule.multiple": 0.1}
    results = run(changes | {"metrics.constraints": [GREEN | {"at_least": 0.9}]})
    green = steepwise.metrics(results, weights="equal").kobe_green.to_numpy()
    assert green[0] < 0.9 <= green[1]
    said = "With the rule as written, 'a' misses kobe_green of at least 90%."
    assert said in summary_of(find(results)).answer


def test_an_objective_that_no_setting_meets_is_named():
    changes = {"replicates": 4, "equal_risk.values": [0.5, 1]}
    impossible = {"metric": "final_depletion", "at_least": 5}
    results = run(changes | {"metrics.constraints": [EVER | {"at_most": 1}, impossible]})
    found = steepwise.at_equal_risk(results, "a", "b")
    assert not found["reached"]
    assert "'a' cannot meet final_depletion of at least 5 with multiple" in found["message"]


@pytest.mark.parametrize(
    ("constraint", "said"),
    [
        ({"metric": "risk2"}, "either at_most or at_least"),
        (EVER | {"at_least": 0.1}, "either at_most or at_least"),
        (EVER | {"at_most": 15}, "such as 0.15 for 15%"),
        (EVER | {"metric": "risk_2"}, "risk2"),
        (EVER | {"years": [5, 40]}, "must lie within the projection"),
    ],
)
def test_a_bad_constraint_is_named_before_the_run(constraint, said):
    with pytest.raises(steepwise.InputError, match=said):
        run({"metrics.constraints": [constraint]})
