"""Scenarios that an earlier version ran, and whose keys have since come to mean more."""

import pytest
import xarray as xr
from cases import SMALL
from toy_report import Toy, toy_report

import steepwise
from steepwise import SteepwiseWarning

SLOPE = {"p": {"rule": {"name": "index_slope"}}}


def run(scenario):
    return steepwise.run(scenario, jobs=1, progress=False)


@pytest.fixture
def imported(tmp_path):
    def imported(toy, changes):
        (tmp_path / "Report.sso").write_text(toy_report(toy))
        settings = {"replicates": 2, "years": 3, "stock": {"ss3": "Report.sso"}}
        scenario = steepwise.Scenario.from_dict(settings | {"procedures": SLOPE}, tmp_path)
        return scenario.replace(changes)

    return imported


def test_a_target_in_units_follows_the_first_of_several_indices():
    def limits(**index):
        rule = {"name": "index_target", "target": 500, **index}
        changes = {"history.indices": {"z": {}, "a": {}}, "procedures": {"p": {"rule": rule}}}
        return run(SMALL.replace(changes)).tac

    with pytest.warns(SteepwiseWarning, match="follows 'z'"):
        unnamed = limits()
    xr.testing.assert_equal(unnamed, limits(index="z"))


def test_a_rule_whose_only_index_has_ended_runs_with_a_warning():
    changes = {"history.indices": {"old": {"interval": 0}}, "procedures": SLOPE}
    with pytest.warns(SteepwiseWarning, match="'old', which ends with the history"):
        results = run(SMALL.replace(changes))
    assert not results.failed.any()


@pytest.mark.parametrize(
    "changes",
    [
        {"history.indices.Survey": {"timing": 0.5}},
        {"history.indices.Survey": {"selectivity": "all"}},
        {"history.indices": {"Survey": {"cv": 0.1}, "other": {"cv": 0.3}}},
        {"history.indices.Survey": {"cv": 0.1}, "observation.index_timing": 0.5},
    ],
)
def test_a_made_up_index_may_have_the_name_of_one_in_the_report(changes, imported):
    with pytest.warns(SteepwiseWarning, match="made-up indices, and not the file's"):
        results = run(imported(Toy(), changes))
    assert not results.failed.any()


@pytest.mark.parametrize("table", [{"use": False}, {"cv": 0.1}])
def test_a_table_for_an_index_with_no_weight_has_no_effect(table, imported):
    toy = Toy(cpue=True, lambdas=(("Surv", 2, 0.0),))
    plain = imported(toy, {"history.real_indices": True})
    with pytest.warns(SteepwiseWarning, match="history.indices.Line has no effect"):
        results = run(plain.replace({"history.indices.Line": table}))
    xr.testing.assert_equal(results.tac, run(plain).tac)


@pytest.mark.parametrize(
    "rule",
    [
        {"name": "index_slope", "index": "index"},
        {"name": "index_target", "target": 500},
        {"name": "index_rate", "reference_years": [2001, 2004]},
    ],
)
def test_a_rule_written_for_an_imports_made_up_index_still_gets_it(rule, imported):
    scenario = imported(Toy(cpue=True), {"procedures.p.rule": rule})
    with pytest.warns(SteepwiseWarning, match="one made-up index"):
        results = run(scenario)
    xr.testing.assert_equal(results.tac, run(scenario.replace({"observation.index_cv": 0.2})).tac)


def test_a_misspelt_index_is_refused_with_the_names_of_the_files(imported):
    with pytest.raises(steepwise.InputError, match="Did you mean 'Survey'"):
        run(imported(Toy(), {"procedures.p.rule.index": "Survy"}))
