"""Reports that Stock Synthesis itself wrote, against the results that they print."""

import numpy as np
import pandas as pd
import pytest
from cases import ESTIMATED, FIXED, PERFECT, run, write_toml

from steepwise import Scenario
from steepwise.biology.refpoints import maximum_yield
from steepwise.formats.ss3.check import check_import
from steepwise.formats.ss3.contents import Contents
from steepwise.formats.ss3.lengths import gear_from_lengths
from steepwise.formats.ss3.model import import_ss3
from steepwise.formats.ss3.report import Report
from steepwise.plugins.registry import Registry
from steepwise.scenario.stock.imported import deviation_prior

#: By folder and name: how far MSY and the SSB at MSY may be from the file's; None for a proxy.
EXACT, POPE, COLLAPSED = (0.001, 0.001), (0.001, 0.02), (0.01, 0.1)
REPORTS = {
    "ss3/albacore_IO_4season": COLLAPSED,
    "ss3/black_rockfish_WA_2023": EXACT,
    "ss3/pacific_hake_end2019": EXACT,
    "ss3/simple_small": EXACT,
    "ss3/widow_rockfish_2015": POPE,
    "ss3-more/adriatic_hake": EXACT,
    "ss3-more/chilean_hake_ricker_power": EXACT,
    "ss3-more/flathead_sole": None,
    "ss3-more/lingcod_north_2017": EXACT,
    "ss3-more/northern_hake": COLLAPSED,
    "ss3-more/pacific_hake_2018": EXACT,
    "ss3-more/petrale_one_sex": EXACT,
    "ss3-more/sardine": None,
    "ss3-more/sedar84_st_croix": None,
    "ss3-more/varying_growth": None,
    "ss3-more/vendace": None,
    "ss3-more/western_baltic_cod": COLLAPSED,
}


@pytest.mark.parametrize(("report", "allowed"), REPORTS.items(), ids=REPORTS)
def test_a_real_report_gives_its_own_results(report, allowed, outside_data):
    path = outside_data / report
    expected = pd.read_csv(path.parent / "expected.csv", index_col=0).loc[path.name]
    imported = import_ss3(path, Registry(), collapse=True)
    check, msy = check_import(imported), maximum_yield(imported.model)
    assert not check.failed
    assert imported.model.ssb0.item() == pytest.approx(expected.SSB_unfished, rel=1e-5)
    assert ("proxy" in check.text) == (allowed is None)
    if allowed:
        assert msy.catch.item() == pytest.approx(expected.MSY, rel=allowed[0])
        assert msy.ssb.item() == pytest.approx(expected.SSB_MSY, rel=allowed[1])
    assert imported.indices


def test_a_report_whose_tables_disagree_fails_the_check(outside_data):
    imported = import_ss3(outside_data / "ss3-more" / "chilean_hake_inconsistent", Registry())
    assert check_import(imported).failed == ["yearly scaling of fecundity"]


def test_the_faulty_msy_of_option_7_is_set_aside_with_a_warning(outside_data):
    check = check_import(import_ss3(outside_data / "ss3" / "shortfin_mako", Registry()))
    assert not check.failed and "solved option 7 wrongly" in check.warnings[0]


def test_the_surveys_of_version_3_24_are_worked_out_from_lengths(outside_data):
    imported = import_ss3(outside_data / "ss3" / "widow_rockfish_2015", Registry())
    indices = {index.name: index for index in imported.indices}
    assert indices["JuvSurvey"].units == "recruits"
    assert len(indices) == 6 and not imported.indices_left_out
    # For a fishery the file prints the answer.
    contents = Contents(Report(outside_data / "ss3" / "widow_rockfish_2015"))
    selectivity, weight = gear_from_lengths(contents, fleet=1, season=1)
    assert selectivity == pytest.approx(contents.schedule("Asel2", [1])[:-1, 0, 0], abs=1e-5)
    assert weight[:, :, 1:] == pytest.approx(contents.body_weight([1])[:-1, 0, 0, :, 1:], rel=1e-4)


def test_hakes_last_cohorts_have_the_files_errors_and_average_the_curve(outside_data):
    mean, sd = deviation_prior(
        import_ss3(outside_data / "ss3" / "pacific_hake_end2019", Registry())
    )
    assert sd[-2:] == pytest.approx([1.17, 1.40], abs=0.04)
    assert np.exp(mean[-1] + sd[-1] ** 2 / 2) == pytest.approx(1, abs=1e-4)


@pytest.mark.slow
def test_black_rockfish_runs_to_a_report(outside_data, cli, tmp_path):
    stock = {"ss3": outside_data / "ss3" / "black_rockfish_WA_2023" / "Report.sso.gz"}
    settings = {
        "replicates": 3,
        "years": 3,
        "stock": stock,
        "truth": {"h": [0.5, 0.72]},
        "observation": {"age_samples": 100},
    }
    scenario = write_toml(
        tmp_path / "s.toml", settings | {"procedures": {"fixed": FIXED, "estimated": ESTIMATED}}
    )
    outcome = cli("run", scenario, "--out", tmp_path, "--jobs", 1, "--details")
    assert outcome.status == 0 and "0 of 6" in outcome.out
    assert "instead of estimating h" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("report", "truth", "ssb0", "depletion"),
    [
        # Read from the figures of Cope et al. 2023.
        (
            "ss3/black_rockfish_WA_2023",
            {"h": [0.4, 0.525, 0.72, 0.868]},
            [1399, 1126, 944, 879],
            [0.09, 0.22, 0.45, 0.56],
        ),
        # The runs G_50-M_25 and G_50-M_75 beside it.
        ("albacore-grid/S05", {"M": [0.29867, 0.45315]}, [170_300, 83_300], [0.19, 0.20]),
    ],
)
def test_the_past_answers_to_h_and_m_as_stock_synthesis_does(
    report, truth, ssb0, depletion, outside_data
):
    settings = {"replicates": 100, "years": 1, "truth": truth, "procedures": {"p": PERFECT}}
    results = run(base=Scenario.from_dict({"stock": {"ss3": outside_data / report}, **settings}))
    last = (results.ssb / results.ssb0).isel(procedure=0, year=-2)
    assert results.ssb0.median("replicate").to_numpy() == pytest.approx(ssb0, rel=0.15)
    assert last.median("replicate").to_numpy() == pytest.approx(depletion, abs=0.07)
