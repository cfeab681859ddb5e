"""`steepwise new --from` turns a Stock Synthesis report into the default study."""

import tomllib

import numpy as np
import pytest
from scipy import stats
from toy_report import Toy, toy_report

import steepwise
from steepwise.engine.planning import build_plan
from steepwise.scenario.context import Context


def study_of(text, folder):
    (folder / "my 'model'").mkdir()
    (folder / "my 'model'" / "Report.sso").write_text(text)
    path = steepwise.new(folder / "study", from_file=folder / "my 'model'")
    return path, tomllib.loads(path.read_text("utf-8"))


def centres(settings):
    """The fixed h, and the mean of the prior that it is compared with."""
    fixed, estimated = (settings["procedures"][k]["assessment"] for k in ("fixed_h", "estimated_h"))
    table = dict(estimated["h"])
    return fixed["h"], steepwise.get_prior(table.pop("prior"), **table).mean


@pytest.mark.parametrize(
    ("toy", "h"),
    [
        (Toy(), 0.7),
        (Toy(areas=2), 0.7),
        (Toy(option=2, proxy_spr=0.4), 0.664023),
        (Toy(option=9, proxy_spr=0.4), 0.8),
    ],
)
def test_the_study_is_centred_on_the_files_h(toy, h, tmp_path, recwarn):
    path, settings = study_of(toy_report(toy), tmp_path)
    grid = build_plan(Context(path)).grid.axes
    prior = settings["procedures"]["estimated_h"]["assessment"]["h"]
    share = (prior["mean"] - prior["lower"]) / (width := prior["upper"] - prior["lower"])
    total = share * (1 - share) / (prior["sd"] / width) ** 2 - 1
    beta = stats.beta(share * total, (1 - share) * total, prior["lower"], width)
    assert grid["h"] == pytest.approx([beta.ppf(1 / 6), h, beta.ppf(5 / 6)], rel=5e-3)
    assert np.divide(grid["M"], grid["M"][1]) == pytest.approx([0.74, 1, 1.35], abs=0.002)
    assert centres(settings) == pytest.approx((h, h), rel=1e-4)
    assert settings["stock"].get("collapse", False) == (toy.areas > 1)
    assert settings["procedures"]["fixed_h"]["assessment"].get("gamma", 1.4) == 1.4


@pytest.mark.parametrize(("option", "h"), [(4, 1.0), (5, 5 / 6)])
def test_an_h_at_its_limit_is_fixed_and_tested_but_is_not_the_centre(option, h, tmp_path):
    with pytest.warns(steepwise.SteepwiseWarning, match="at or near its limit"):
        path, settings = study_of(toy_report(Toy(option=option, proxy_spr=0.4)), tmp_path)
    fixed, mean = centres(settings)
    assert fixed == pytest.approx(h) and mean < h - 0.05
    plans = build_plan(Context(path))
    base, own = (plan.world.truth for plan in plans.each)
    assert len(base.feasible) == 9 and base.axes["h"][1] == pytest.approx(mean, rel=1e-4)
    assert plans.models[1].set == "robustness" and own.axes["h"] == [pytest.approx(h)]


@pytest.mark.parametrize(
    ("row", "cv"),
    [
        ("0.2 1 2 0.05 0.4 0.2 OK 0.02 Normal", 0.1),  # as in version 3.24
        ("0.2 1 2 0.05 0.4 0.2 0.2 OK 0.03 0.0001", 0.15),
        ("0.2 _ -2 0.05 0.4 0.2 0.2 NA _ _", None),
        ("0.2 1 2 0.05 0.4 0.2 0.2 OK 0 0.0001", None),  # run without a Hessian
    ],
)
def test_an_estimated_m_is_spread_by_its_own_error(row, cv, tmp_path):
    text = toy_report().replace("\nPARAMETERS\n", f"\nPARAMETERS\n1 NatM_p_1_Fem_GP_1 {row}\n")
    low, middle, high = study_of(text, tmp_path)[1]["truth"]["M"]
    spread = stats.lognorm(0.31 if cv is None else np.sqrt(np.log(1 + cv**2)), scale=middle)
    assert [low, high] == pytest.approx(spread.ppf([1 / 6, 5 / 6]), rel=1e-3)


@pytest.mark.parametrize(
    ("rules", "rule", "judged"),
    [
        (None, {"name": "ices"}, (0.2, "ssb0", 0.05)),
        ("ICES", {"trigger": 1.4, "relative_to": "lowest_ssb"}, (1, "lowest_ssb", 0.05)),
        ("pacific rockfish", {"name": "forty_ten", "spr": 0.5}, (0.25, "ssb0", 0.05)),
        ("pacific-flatfish", {"name": "twenty_five_five", "spr": 0.3}, (0.125, "ssb0", 0.05)),
        ("pacific", {"name": "forty_ten", "spr": 0.45, "p_star": 0.45}, (0.25, "ssb0", 0.05)),
        ("north_pacific", {"name": "tier3", "spr": 0.4}, (0.175, "ssb0", 0.05)),
        ("gulf", {"name": "constant_f", "spr": 0.3}, (0.5, "ssb_msy", 0.05)),
        (
            "iccat",
            {"multiple": 0.8, "trigger": 1, "limit": 0.4},
            (
                0.4,
                "ssb_msy",
                [{"metric": "risk2", "at_most": 0.15}, {"metric": "kobe_green", "at_least": 0.6}],
            ),
        ),
    ],
)
def test_rules_choose_a_councils_rule_limit_and_risk(rules, rule, judged, tmp_path):
    (tmp_path / "Report.sso").write_text(toy_report())
    path = steepwise.new(tmp_path, from_file=tmp_path / "Report.sso", rules=rules)
    settings = tomllib.loads(path.read_text("utf-8"))
    assert tuple(settings["metrics"].values()) == judged
    assert all(rule.items() <= each["rule"].items() for each in settings["procedures"].values())
    plan = build_plan(context := Context(path))
    assert list(plan.traces) == list(settings["procedures"])
    assert not [note for note in context.notes if "no effect" in note]


def test_rules_that_cannot_be_used_are_refused(tmp_path, cli):
    (report := tmp_path / "Report.sso").write_text(toy_report())
    outcome = cli("new", tmp_path / "a", "--from", report, "--rules", "icez")
    assert outcome.status == 2 and "Did you mean 'ices'" in outcome.err
    assert "--from" in cli("new", tmp_path / "a", "--rules", "ices").err
    assert not (tmp_path / "a").exists()


def test_nothing_is_written_from_a_bad_import_or_over_a_users_edits(tmp_path, cli):
    report, study = tmp_path / "Report.sso", tmp_path / "study"
    report.write_text(toy_report().replace("SR_p0 0.7", "SR_p0 0.8"))
    outcome = cli("new", study, "--from", report)
    assert outcome.status == 2 and "does not reproduce" in outcome.err and not study.exists()
    report.write_text(toy_report())
    assert "not both" in cli("new", study, "--from", report, "--example", "drift").err
    assert cli("new", study, "--from", report).status == 0
    (study / "scenario.toml").write_text("# mine")
    assert "already exists" in cli("new", study, "--from", report).err
    assert (study / "scenario.toml").read_text() == "# mine"


def test_a_file_of_no_known_kind_is_told_what_it_was_taken_for(tmp_path):
    (tmp_path / "notes.txt").write_text("Some notes\n")
    with pytest.raises(steepwise.InputError, match="read as an ASAP file, since it is neither"):
        steepwise.new(tmp_path / "study", from_file=tmp_path / "notes.txt")
