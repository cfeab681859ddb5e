"""What a report shows of how its model was run: its phases, version, forecast and measure of F."""

import re
import warnings

import pytest
from toy_report import Toy, toy_report

import steepwise
from steepwise import SteepwiseWarning
from steepwise.formats.ss3.model import import_ss3
from steepwise.plugins.registry import Registry

SUM_OF_FLEETS, EXPLOITATION = "_with_F=sum(full_Fs)", "_with_F=Exploit(bio)"
NO_LENGTH_TABLE = (r"\nFIT_LEN_COMPS.*\n(.+\n)*", "")


@pytest.fixture
def write(tmp_path):
    def write(toy, *edits):
        text = toy_report(toy)
        for pattern, replacement in edits:
            text, count = re.subn(pattern, replacement, text)
            assert count
        (tmp_path / "Report.sso").write_text(text)
        return tmp_path / "Report.sso"

    return write


def read(path):
    return import_ss3(path, Registry())


def q_row(rest, *more):
    """Return an edit that ends the Survey's row of q with `rest`, and adds lines under it."""
    return r"(LnQ_base_Survey\(3\)) .*", "\n".join([rf"\1 {rest}", *more])


def derived(*rows):
    return "DERIVED_QUANTITIES", "\n".join(["DERIVED_QUANTITIES", *rows])


AT_START, MOVED = "-4 _ -1 -15 15 -4 NA _ No_prior", "-4.6 _ -1 -15 15 -4 NA _ No_prior"


@pytest.mark.parametrize(
    ("edit", "log_sd"),
    [
        (q_row(AT_START, "Active_count: 0"), None),
        (q_row(AT_START, "Active_count 0"), None),
        (q_row("-4 _ -1 -15 15 -4 NA _ Normal -4 0.3 0", "Active_count: 0"), 0.3),
        (q_row(AT_START, "21 Size_peak 50 1 1 0 90 50 OK 1", "Active_count: 1"), None),
        (q_row(MOVED, "Active_count: 30", "Max_phase: 2"), None),
        (q_row(AT_START, "Active_count: 30", "Max_phase: 2"), 0),
        (q_row(MOVED, "Active_count: 80", "Max_phase: 5"), 0),
        (q_row("-4 _ -3 -15 15 -4 NA _ No_prior", "Active_count: 0"), 0),
    ],
)
def test_q_is_fixed_only_if_no_early_stop_can_have_written_its_phase(edit, log_sd, write):
    (survey,) = read(write(Toy(q="fixed"), edit)).indices
    assert survey.log_q_sd == log_sd


def test_a_run_with_estimation_off_says_why_its_q_is_free(write):
    (survey,) = read(write(Toy(q="fixed"), q_row(MOVED, "Active_count: 0"))).indices
    assert "estimation off" in survey.caveats[0]


def test_changes_in_a_fixed_q_free_it_in_a_run_with_estimation_off(write):
    deviation = "21 LnQ_base_Survey(3)_DEVadd_2010 0.2 _ _ _ _ _ NA _ dev"
    edit = q_row("-4 _ -3 -15 15 -4 NA _ No_prior", deviation, "Active_count: 0")
    (survey,) = read(write(Toy(q="fixed"), edit)).indices
    assert survey.log_q_sd is None


@pytest.mark.parametrize(
    ("version", "kind"),
    [
        ("3.30.9", "Student's t"),
        ("3.30.22.00", "Student's t"),
        ("3.30.22.1", "bias correction"),
        ("3.30.23", "bias correction"),
        ("3.30.100", "bias correction"),
    ],
)
def test_error_type_1_changed_its_meaning_in_3_30_22_1(version, kind, write):
    (survey,) = read(write(Toy(error_type=1), (r"V3\.30\.20\.00", f"V{version}"))).indices
    assert kind in survey.caveats[0]


@pytest.mark.parametrize(
    ("basis", "f", "catch", "is_limit"),
    [
        (f"_abs_F;{SUM_OF_FLEETS}", 0.09, 100, False),
        (f"_abs_F;{SUM_OF_FLEETS}", 0.43, 100, False),
        (f"_abs_F;{SUM_OF_FLEETS}", 0.48, 100, True),
        (f"_abs_F;{SUM_OF_FLEETS}", 0.30, 100, True),
        (f"_abs_F;{EXPLOITATION}", 0.43, 100, True),
        (f"_abs_F;{EXPLOITATION}", 0.09, 100, False),
        (f"_abs_F;{EXPLOITATION}", 0.09, 30.123, True),
        (f"_abs_F;{EXPLOITATION}", 0.03, 30.123, False),
        (f"(F)/(Fmsy);{SUM_OF_FLEETS}", 1.0, 100, True),
        (f"(F)/(Fmsy);{SUM_OF_FLEETS}", 0.48, 100, False),
        (f"(F)/(F40%SPR);{SUM_OF_FLEETS}", 1.6, 100, True),
        (f"(F)/(F_at_B40%);{SUM_OF_FLEETS}", 1.2, 100, True),
    ],
)
def test_a_forecast_is_a_limit_only_at_a_reference_f(basis, f, catch, is_limit, write):
    references = ("annF_MSY 0.48 0", "annF_SPR 0.3 0", "annF_Btgt 0.25 0")
    edits = (
        derived(f"F_report_basis: {basis}", f"F_2021 {f} 0", *references),
        (r"ForeCatch_2021 .*", f"ForeCatch_2021 {catch} {0.2 * catch}"),
        (r"OFLCatch_2021 .*", "OFLCatch_2021 100 20"),
    )
    forecast = read(write(Toy(ssb_cv=0.2, forecast_catch="rule"), *edits)).results.forecast
    assert forecast.limit == (100 if is_limit else None)


@pytest.mark.parametrize(
    ("report", "limit"),
    [
        ("ss3-more/flathead_sole", None),
        ("ss3/shortfin_mako", None),
        ("ss3/pacific_hake_end2019", 467705),
        ("ss3-more/sardine", 219753),
    ],
)
@pytest.mark.slow
def test_real_forecasts_at_a_recent_f_give_no_limit(report, limit, outside_data):
    imported = import_ss3(outside_data / report, Registry(), collapse=True)
    assert imported.results.forecast.limit == limit


@pytest.mark.parametrize(
    ("measure", "said"),
    [
        ("_with_F=Z-M;_for_ages_2_6", "weighted by numbers"),
        ("_with_F=Z-M;_for_ages_unweighted_3_5", "ages 3 to 5"),
        (EXPLOITATION, "catch over the biomass"),
        ("_with_F=Z-M;_for_ages_unweighted_2_6", None),
    ],
)
@pytest.mark.parametrize("label", ["F_report_basis", "F_std_report_basis"])
def test_an_fbar_that_is_not_the_files_f_is_named(label, measure, said, write):
    stock = {"ss3": write(Toy(), derived(f"{label}: _abs_F;{measure}")), "fbar_ages": [2, 6]}
    procedures = {"p": {"rule": {"name": "constant_catch"}}}
    with warnings.catch_warnings(record=True, action="always") as caught:
        steepwise.check({"stock": stock, "history": {"years": 10}, "procedures": procedures})
    notes = [str(each.message) for each in caught if "Fbar" in str(each.message)]
    assert [said in note for note in notes] == ([True] if said else [])


def test_new_says_how_to_get_the_samples_that_a_report_lacks(write, tmp_path, capsys):
    path = write(Toy(length_samples=((1, 80.0),)), NO_LENGTH_TABLE)
    with pytest.warns(SteepwiseWarning, match="too little data.*detailed output to 1"):
        steepwise.new(tmp_path / "study", from_file=path)
    assert "Left out its length samples, because" in capsys.readouterr().err


def test_a_report_with_its_ages_needs_no_lengths(write, tmp_path):
    path = write(Toy(length_samples=((1, 80.0),), age_samples=((1, 40.0),)), NO_LENGTH_TABLE)
    with warnings.catch_warnings(record=True, action="always") as caught:
        steepwise.new(tmp_path / "study", from_file=path)
    assert [each for each in caught if "too little data" in str(each.message)] == []
