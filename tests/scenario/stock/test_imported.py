"""Studies built on a report: their past, their data, and how they are held against the file."""

import json

import numpy as np
import pytest
from cases import ESTIMATED, PERFECT, run, write_toml
from toy_report import OLDEST_BIN, YEARS, Toy, toy_report
from watching import watched

import steepwise
from steepwise.analysis.findings import find
from steepwise.report.records import findings_record
from steepwise.report.text.sentences import summary_of
from steepwise.results.against_file import misses

AGED = Toy(age_samples=((1, 150.0), (3, 50.0)), cpue=True, ssb_cv=0.2, forecast_catch="rule")
SURVEYED = (YEARS > 2005) & (YEARS != 2012)
AS_THE_FILE = {"assessment": {"h": 0.7}, "rule": {"name": "constant_f"}}


@pytest.fixture
def study(tmp_path):
    def make(toy=AGED, **settings):
        (tmp_path / "Report.sso").write_text(toy_report(toy))
        usual = {"stock": {"ss3": tmp_path}, "replicates": 2, "years": 1}
        return steepwise.Scenario.from_dict(usual | {"procedures": {"p": PERFECT}} | settings)

    return make


def notes(results):
    return " ".join(json.loads(results.attrs["notes"]))


def seen_in(scenario, changes=None):
    """The results, and what a rule was last shown."""
    emptied = {"truth": None, "history": None, "observation": None}
    results, shown = watched(emptied, scenario.to_dict(), changes or {})
    return results, shown[-1]


def test_the_past_answers_to_h_unless_its_trend_is_held(study):
    def depletion(**more):
        results = run(base=study(replicates=100, truth={"h": [0.4, 0.7, 0.95]}, **more))
        last = results.ssb.sel(year=2020, procedure="p")
        assert last.sel(h=0.7).median() == pytest.approx(AGED.series("ssb")[-1], rel=0.1)
        assert np.allclose(results.catch.sel(year=YEARS), AGED.series("totals", 0), rtol=1e-5)
        return (last / results.ssb0).median("replicate").to_numpy(), notes(results)

    (free, said), (held, warned) = depletion(), depletion(history={"trend_cv": 0.05})
    assert (np.diff(free) > 0).all() and np.ptp(free) > 2 * np.ptp(held)
    assert "depletion is then held" in warned and "held" not in said


def test_depletion_that_only_a_robustness_test_holds_is_not_said_of_the_reference_set(study):
    held = {"set": "robustness", "history": {"trend_cv": 0.1}}
    results = steepwise.run(study(operating_models={"base": {}, "held": held}), jobs=1)
    for models, is_said in ((["base", "held"], False), (["held"], True)):
        said = summary_of(find(results.sel(operating_model=models))).opening
        assert any("is held" in sentence for sentence in said) == is_said


def test_a_report_with_no_data_says_that_depletion_is_held(study):
    results = run(base=study(Toy(lambdas=(("Surv", 3, 0.0),))))
    assert "too few to refit its past" in notes(results)
    assert "made-up indices, and not the file's, because the file has none" in notes(results)
    assert "depletion is held near the file's" in " ".join(summary_of(find(results)).opening)


def test_past_data_are_simulated_on_the_files_plan_and_go_on_at_the_recent_rate(study):
    toy = Toy(age_samples=((1, 40.0), (3, 25.0)), sample_years=range(2008, 2021, 2))
    _, data = seen_in(study(toy, replicates=100, years=6))
    (survey,), future = data.surveys, np.arange(2021, 2026)
    assert (np.isfinite(survey.index) == np.append(SURVEYED, future > 0)).all()
    assert survey.log_sd[np.isfinite(survey.index[0])] == pytest.approx(0.25)
    assert list(data.ages.sizes) == [65 * (y >= 2008 and y % 2 == 0) for y in data.years]
    assert data.ages.bins[-1] == OLDEST_BIN
    # Each replicate has errors of its own: real values would be the same in all.
    assert np.log(survey.index[:, 10] / survey.index[:, 9]).std() == pytest.approx(
        0.25 * np.sqrt(2), rel=0.2
    )


def test_keys_that_are_given_keep_their_meaning(study):
    _, data = seen_in(study(observation={"age_samples": 30, "index_cv": 0.1}))
    assert [survey.name for survey in data.surveys] == ["index"]
    assert np.isfinite(data.index).all() and (data.ages.sizes == 30).all()
    _, real = seen_in(study(history={"real_indices": True}))
    assert np.array_equal(*real.surveys[0].index, equal_nan=True)
    _, own = seen_in(study(history={"indices": {"Survey": {"cv": 0.05}}}))
    errors = {survey.name: survey.log_sd for survey in own.surveys}
    assert set(errors) == {"Survey", "Line"}
    assert errors["Survey"][SURVEYED] == pytest.approx(0.05, rel=0.01)


def test_an_operating_model_may_describe_the_index(study):
    models = {"base": {}, "noisy": {"observation": {"index_cv": 0.4}}}
    results = run(base=study(operating_models=models, procedures={"p": AS_THE_FILE}))
    assert "the scenario describes its own" in notes(results) and not results.failed.any()


def test_a_fixed_q_is_not_told_of_an_index_that_goes_as_a_power(study):
    models = {"power": {"observation": {"hyperstability": 0.5}}}
    assert seen_in(study(Toy(q="fixed")))[1].surveys[0].q_prior.sd == 0
    assert seen_in(study(Toy(q="fixed"), operating_models=models))[1].surveys[0].q_prior is None


def test_lengths_become_ages_only_where_a_fit_needs_them(study):
    lengths = {"length_samples": ((1, 800.0),)}
    results, data = seen_in(study(Toy(q="fixed", **lengths)))
    assert data.ages is None and "stand in" not in notes(results)
    results, data = seen_in(study(Toy(lambdas=(("Surv", 3, 0.0),), **lengths)))
    assert data.ages.sizes.max() == 80 and "every 10 of its lengths stand in" in notes(results)


def test_the_more_is_known_of_q_the_less_another_m_moves_the_stocks_size(study):
    toy = Toy()
    mass = toy.selected(2020, 2) * toy.body_weight(2020, 0, 2)
    file = np.mean([(toy.history[year]["numbers"][0] * mass).sum() for year in YEARS[SURVEYED]])

    def miss(q):
        """In what the survey selects. SSB is older, and so falls with M whatever q is."""
        aged = Toy(q=q, age_samples=((1, 100.0),))
        results = run(base=study(aged, replicates=40, numbers_at_age=True, truth={"M": 0.4}))
        seen = (results.numbers.sel(year=YEARS[SURVEYED]) * mass).sum(["sex", "age"])
        return abs(np.log(seen.mean().item() / file))

    fixed, loose, floated = map(miss, ("fixed", 0.2, "floated"))
    assert fixed < loose < floated


def test_new_names_whatever_is_dropped(cli, tmp_path):
    toy = Toy(cpue=True, lambdas=(("Surv", 2, 0.0),), error_type=4, also_fitted=("Discard",))
    (tmp_path / "Report.sso").write_text(toy_report(toy))
    outcome = cli("new", tmp_path / "study", "--from", tmp_path / "Report.sso")
    said = " ".join(outcome.err.split())
    assert "Left out 'Line', because the file gives it no weight" in said
    assert "Student's t with 4 degrees" in said and "discard" in said.split("Not used:")[1]


@pytest.mark.slow
def test_the_first_assessment_is_held_against_the_file(study, cli, tmp_path):
    scenario = study(replicates=30, procedures={"free": ESTIMATED, "same": AS_THE_FILE})
    path = write_toml(tmp_path / "s.toml", scenario.replace({"truth.h": [0.5, 0.7]}))
    assert (
        "Against the file"
        in cli("run", path, "--out", tmp_path / "out", "--jobs", 1, "--details").out
    )
    assert "The past, against the file" in (tmp_path / "out" / "report.html").read_text("utf-8")
    results = steepwise.open_results(tmp_path / "out").load()
    check = findings_record(find(results))["against_file"]
    last = AGED.series("ssb")[-1]
    assert check["procedure"] == "same"
    assert check["file"] == pytest.approx(
        {"ssb": last, "depletion": last / AGED.results["ssb0"], "cv": 0.2, "limit": AGED.limit},
        rel=1e-4,
    )
    assert check["first_assessment"]["ssb"] == pytest.approx(last, rel=0.2)
    assert not [text for text in misses(results) if "SSB" in text]
    doubled = results.assign(first_ssb_hat=2 * results.ssb, file_ssb=results.file_ssb / 2)
    said = " ".join(summary_of(find(doubled)).warnings)
    assert "puts the last SSB 100% above the truth" in said and "true last SSB is" in said


def test_an_assessment_starts_off_equilibrium_where_the_file_did(study):
    """The toy's first year has fewer old fish than an unfished stock."""
    procedures = {
        "usual": AS_THE_FILE,
        "told": AS_THE_FILE | {"assessment": {"h": 0.7, "initial_deviations": True}},
        "unfished": AS_THE_FILE | {"assessment": {"h": 0.7, "initial_deviations": False}},
    }
    usual, told, unfished = run(base=study(procedures=procedures)).ssb0_hat.sel(year=2021)
    assert np.allclose(usual, told) and not np.allclose(usual, unfished, rtol=0.01)


def test_fleets_share_the_catch_as_in_the_file(study, cli, tmp_path):
    path = write_toml(tmp_path / "s.toml", study(replicates=40, years=4))
    assert (
        "Catch by fleet"
        in cli("run", path, "--out", tmp_path / "out", "--jobs", 1, "--details").out
    )
    results = steepwise.open_results(tmp_path / "out").load()
    rows, results = findings_record(find(results))["fleets"], results.squeeze()
    assert list(results.fleet) == ["Trawl", "Line"]
    assert np.allclose(results.fleet_catch.sum("fleet"), results.catch, rtol=1e-6)
    in_file = np.array([AGED.history[year]["totals"][0][:, 0] for year in YEARS])
    drawn = results.fleet_catch.sel(year=YEARS).median("replicate").transpose("year", "fleet")
    assert drawn.to_numpy() == pytest.approx(in_file, rel=0.05)
    assert [row["past"] for row in rows] == pytest.approx(in_file[-5:].mean(axis=0), rel=0.05)


def test_the_reports_of_a_profile_are_true_states_labelled_by_h(study, tmp_path):
    for name, h in (("low", "0.69"), ("high", "0.71")):  # near enough to pass the import's check
        (tmp_path / name).mkdir()
        text = toy_report(AGED).replace("SR_p0 0.7 ", f"SR_p0 {h} ")
        (tmp_path / name / "Report.sso").write_text(text)
    models = {
        name: {"stock": {"ss3": tmp_path / name, "accept_mismatch": True}}
        for name in ("low", "high")
    }
    results = run(base=study(operating_models=models))
    assert results.h.to_numpy() == pytest.approx([0.69, 0.71]) and not results.failed.any()
    prior = {"prior": "uniform", "lower": 0.6, "upper": 1.0}  # a quarter of it is nearer to 0.69
    weights = steepwise.cell_weights(results, priors={"h": prior})
    assert weights.squeeze().to_numpy() == pytest.approx([0.25, 0.75], abs=1e-3)
