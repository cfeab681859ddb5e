"""The answer is short, says what it rests on, and compares settings however they are written."""

import pandas as pd
import pytest
import xarray as xr
from cases import ALBACORE, FIXED, FOUR_WAY, PERFECT, SMALL, write_toml

import steepwise
from steepwise.analysis.findings import find
from steepwise.statements.summary import statements_of

STUDY = FOUR_WAY.replace(
    {
        "random_numbers": "by_state",
        "replicates": 6,
        "years": 16,
        "truth": {"h": [0.4, 0.8], "M": [0.2, 0.3]},
        "metrics.acceptable_risk": 0.2,
        "operating_models": {"base": {}, "poor": {"set": "robustness", "truth": {"h": 0.5}}},
        "equal_risk.values": "find",
    }
)


def run(scenario, **options):
    return steepwise.run(scenario, jobs=1, progress=False, **options)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("summary")
    run(STUDY, out=folder, report=False).close()
    return folder


def test_the_terminal_is_short_and_details_add_to_it(folder, cli):
    short, long = (cli("show", folder, *flags).out for flags in ([], ["--details"]))
    assert len(short.splitlines()) <= 35 < len(long.splitlines())
    order = ["With the rule as written", "At an equal risk", "What that rests on", "Risk is"]
    assert sorted(order, key=short.index) == order
    assert "by true state" in long and "by true state" not in short


def test_what_the_answer_rests_on_is_what_other_choices_give(folder, cli):
    found = {
        each["code"]: each["numbers"] for each in cli("show", folder, "--json").json()["statements"]
    }
    with steepwise.open_results(folder) as results:
        base = results.sel(operating_model=["base"])
        assert [case["risk"] for case in found["on risk"]["cases"]] == [0.1, 0.4]
        for case in found["on risk"]["cases"]:
            other = steepwise.at_equal_risk(base, "neither", "both", case["risk"])
            assert other["reached"] == (case["gap"] is not None)
            assert not other["reached"] or case["gap"]["mean"] == pytest.approx(other["yield"])
        (case,) = found["on test"]["cases"]
        test = steepwise.at_equal_risk(results.sel(operating_model=["poor"]), "neither", "both")
        assert case["gap"]["mean"] == pytest.approx(test["yield"])


def test_details_are_worked_out_only_when_they_are_asked_for(folder):
    with steepwise.open_results(folder) as results:
        found = find(results)
        assert statements_of(found).answer
        assert not {"regret", "pair_by_cell", "medians"} & set(vars(found))


def test_the_files_hold_the_pooled_rows_and_the_equal_risk_table(folder):
    overall, equal = (pd.read_csv(folder / f"{name}.csv") for name in ("overall", "equal_risk"))
    overall, equal = (each[each.true_states == "reference set"] for each in (overall, equal))
    with steepwise.open_results(folder) as results:
        base = results.sel(operating_model=["base"])
        for mode, own in (("as written", base), ("as tuned", steepwise.as_tuned(base))):
            expected = steepwise.metrics(own, weights="equal")["yield"].to_numpy()
            assert overall[overall.settings == mode]["yield"].tolist() == pytest.approx(expected)
        expected = [each["yield"] for each in steepwise.cost_of_fixing(results)["procedures"]]
        assert equal["yield"].tolist() == pytest.approx(expected)
        answer = steepwise.tables(results)["answer"]
    assert (answer["Tuned: yield % of MSY"] / 100).tolist() == pytest.approx(expected)


def test_a_procedure_as_tuned_is_a_fresh_run_at_that_multiple(folder):
    with steepwise.open_results(folder) as results:
        multiple = results.tuned_value.sel(procedure="h").item()
        tuned = steepwise.as_tuned(results).sel(procedure="h").load()
    alone = {f"procedures.{name}": None for name in ("neither", "M", "both")}
    changes = alone | {"equal_risk": None, "procedures.h.rule.multiple": multiple}
    fresh = run(STUDY.replace(changes)).sel(procedure="h")
    for name in ("ssb", "catch", "h_hat"):
        xr.testing.assert_equal(tuned[name], fresh[name])


def test_a_run_with_listed_values_cannot_be_shown_as_tuned():
    with pytest.raises(steepwise.InputError, match='values = "find"'):
        steepwise.as_tuned(run(SMALL.replace({"equal_risk.values": [0.5, 1]})))


@pytest.mark.parametrize(
    "default", [{"rule.multiple": 1}, {"lag": 0}, {"assessment.srr": "beverton_holt"}]
)
def test_a_default_that_is_written_out_leaves_the_four_alike(default):
    changes = {f"procedures.neither.{key}": value for key, value in default.items()}
    small = {"replicates": 2, "years": 2, "equal_risk.values": [0.5, 1]}
    assert find(run(FOUR_WAY.replace(small | changes))).four == ("neither", "h", "M", "both")


def test_a_procedure_that_is_joined_on_from_another_run_is_named():
    other = SMALL.replace({"procedures.perfect": None, "procedures.late": FIXED})
    runs = [run(SMALL.replace({"procedures.fixed": FIXED})), run(other)]
    joined = xr.concat(runs, "procedure", data_vars="minimal", compat="override", coords="minimal")
    with pytest.raises(steepwise.InputError, match=r"'late'.*extend"):
        steepwise.tables(joined)


def test_a_missed_history_is_left_out_of_the_medians(tmp_path):
    procedures = dict.fromkeys(ALBACORE.to_dict()["procedures"]) | {"a": PERFECT}
    changes = {f"procedures.{name}": value for name, value in procedures.items()}
    changes |= {"truth": {"h": 0.7, "M": 0.3}, "equal_risk": None, "replicates": 5, "years": 3}
    results = run(ALBACORE.replace(changes))
    first = results.attrs["first_projected_year"]
    results["history_missed"][{"replicate": 0}] = 1
    kept = results.ssb.isel(replicate=slice(1, None)).sel(year=slice(first, None))
    found = steepwise.metrics_by_period(results, {"all": (first, first + 2)}, weights="equal")
    assert kept.quantile(0.4) <= found.median_ssb.item() <= kept.quantile(0.6)
    assert steepwise.write_report(results, tmp_path / "report.html")


def test_a_warning_is_printed_once(cli, tmp_path):
    changes = {"history.depletion": 0.03, "procedures.fixed": FIXED, "years": 3}
    path = write_toml(tmp_path / "s.toml", SMALL.replace(changes))
    outcome = cli("run", path, "--out", tmp_path / "out", "--jobs", 1, "--no-report")
    assert (outcome.out + outcome.err).count("With no fishing at all") == 1
