"""`steepwise new --from` turns Lowestoft or ASAP files into the default study."""

import tomllib

import numpy as np
import pytest
import toy_stock as toy
from cases import write_toml
from scipy import stats

import steepwise
from steepwise.analysis.findings import find
from steepwise.report.text.sentences import summary_of


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    toy.write(folder / "files", toy.lowestoft_files(toy.simulate(aged=200)))
    path = steepwise.new(folder, from_file=folder / "files")
    return path, tomllib.loads(path.read_text("utf-8"))


def test_each_m_has_the_thirds_of_its_own_posterior_of_h(study):
    """Against a plain sum over an even grid of h."""
    path, settings = study
    truths = [settings["operating_models"][name]["truth"] for name in ("low_M", "high_M")]
    assert [each["M"] for each in truths] == pytest.approx([0.74 * toy.M, 1.35 * toy.M], rel=2e-3)
    h = np.arange(0.205, 1, 0.01)
    for truth in truths:
        nll = steepwise.profile(path, "estimated_h", h=h, M=truth["M"]).nll.fillna(np.inf)
        density = np.exp(nll.min() - nll) * stats.beta(1.2, 1.2, 0.2, 0.8).pdf(h)
        thirds = np.interp([1 / 6, 1 / 2, 5 / 6], density.cumsum() / density.sum(), h + 0.005)
        assert truth["h"] == pytest.approx(thirds, abs=0.005)
    assert (
        truths[0]["h"][1] > truths[1]["h"][1]
    )  # the same recruits, from spawners that last longer


def test_the_fixed_h_is_todays_estimate_and_the_limit_is_the_lowest_ssb(study):
    path, settings = study
    estimate = float(steepwise.fit(path, "estimated_h", peels=0).h)
    assert settings["procedures"]["fixed_h"]["assessment"]["h"] == pytest.approx(estimate, abs=1e-3)
    assert settings["metrics"]["limit_of"] == "lowest_ssb"


def test_a_curve_that_is_extrapolated_far_gets_a_test_in_which_recruitment_levels_off(study):
    path, settings = study
    assert settings["operating_models"]["level_recruitment"]["set"] == "robustness"
    points = steepwise.refpoints(path)
    level, own = (points.sel(operating_model=name).ssb0 for name in ("level_recruitment", "own_M"))
    assert level.count() == 1 and level.max() < own.min()


def test_no_line_is_drawn_along_h_where_each_m_has_its_own(study, tmp_path):
    only = {"procedures": {"p": {"assessment": {"model": "perfect"}}}, "equal_risk": None}
    scenario = steepwise.Scenario.load(study[0]).replace({"years": 3, "replicates": 2, **only})
    steepwise.run(scenario, out=tmp_path, jobs=1).close()
    assert "against the true h" not in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.slow
def test_two_commands_give_the_four_way_answer(study, cli, tmp_path):
    smaller = {"years": 6, "operating_models.low_M": None, "operating_models.high_M": None}
    path = write_toml(
        study[0].with_name("small.toml"), steepwise.Scenario.load(study[0]).replace(smaller)
    )
    outcome = cli("run", path, "--replicates", 4, "--out", tmp_path, "--json")
    answer = outcome.json()["cost_of_fixing"]
    assert answer["reached"] and answer["risk"] == 0.05
    page = (tmp_path / "report.html").read_text("utf-8").split("<script")[0]
    assert "level_recruitment" in page
    assert "against the true h" in page
    assert "= nan" not in page and "two guesses" not in page


def test_an_asap_file_is_fitted_too_and_its_own_h_is_not_taken_on_trust(tmp_path):
    (tmp_path / "stock.dat").write_text(toy.asap_text(toy.simulate(aged=200)))
    path = steepwise.new(tmp_path, from_file=tmp_path / "stock.dat")
    settings = tomllib.loads(path.read_text("utf-8"))
    low, _, high = settings["operating_models"]["own_M"]["truth"]["h"]
    assert list(settings["stock"]) == ["asap"]
    assert low < settings["procedures"]["fixed_h"]["assessment"]["h"] < high


@pytest.mark.parametrize(("true_m", "is_said"), [(0.05, True), ([0.1, 0.4], False)])
@pytest.mark.slow
def test_the_findings_say_when_the_data_reject_every_true_m(study, true_m, is_said):
    changes = {"operating_models": None, "truth": {"M": true_m, "h": 0.8}, "years": 2}
    changes["equal_risk.values"] = [0, 1]
    scenario = steepwise.Scenario.load(study[0]).replace(changes)
    answer = summary_of(find(steepwise.run(scenario, replicates=2, jobs=1, progress=False))).answer
    assert (", above every true M" in " ".join(answer)) == is_said
