import subprocess
import sys

import pytest
from cases import SCENARIOS, SMALL, slow, write_toml

import steepwise
from steepwise.plugins import hookspecs
from steepwise.plugins.registry import KINDS

ALBACORE = SCENARIOS / "albacore.toml"
EXAMPLES = sorted(path.stem for path in SCENARIOS.glob("*.toml") if "." not in path.stem)


@pytest.mark.parametrize("example", EXAMPLES)
@pytest.mark.slow
def test_every_example_can_be_copied_and_run(example, cli, tmp_path):
    assert cli("new", tmp_path, "--example", example).status == 0
    path = tmp_path / f"{example}.toml"
    assert cli("check", path, "--json").json()["fits"] > 0
    quick = {"years": 15 if example == "drift" else 2, "replicates": 2} | (
        {"history.chain_steps": 5, "truth.M": 0.3, "equal_risk.values": [0.5, 1]}
        if example == "albacore"
        else {}
    )
    results = steepwise.run(steepwise.Scenario.load(path).replace(quick), jobs=1)
    assert (results.ssb.notnull() == results.feasible).all() and results.converged.mean() == 1


def test_new_never_replaces_a_users_edits(cli, tmp_path):
    (tmp_path / "albacore.csv").write_text("mine")
    assert cli("new", tmp_path).status == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    assert "Did you mean 'albacore'" in cli("new", tmp_path, "--example", "albacor").err


@pytest.mark.parametrize(
    ("arguments", "keys", "text"),
    [
        (
            ["refpoints", SCENARIOS / "shepherd.toml"],
            "srr h M n ssb0 ssb_msy f_msy msy spr_msy f_spr40 f_01 f_max",
            "SPRMSY",
        ),
        (["implies", "--h", 0.8, "--M", 0.15], "f_msy_over_m depletion_msy spr_msy", "3 times M"),
        (["implies", ALBACORE], "f_msy_over_m", "Proxy agrees"),
        (
            ["fit", ALBACORE, "--procedure", "estimated_h"],
            "converged h M ssb0 msy f_msy depletion mohn_rho",
            "Mohn's rho",
        ),
        (
            ["profile", ALBACORE, "--procedure", "fixed_h", "--h", "0.3:0.9:0.3"],
            "stock h nll",
            "nll - least",
        ),
        (["advise", ALBACORE], "procedure catch year", "Advice for 1990"),
        slow(["plugins", "--check"], "kind name origin status", "beverton_holt"),
        (["prior", "show", "rockfish"], "mean sd mode implies", "mean 0.7200, sd 0.1580"),
        (
            ["prior", "show", "beta", "mean=0.5", "sd=0.1", "--n", 1.5],
            "mean sd",
            "truncated to 0.2 < h < 0.5848",
        ),
        (["prior", "show", "longevity", "max_age=27"], "mean sd", "median 0.2,"),
        (["prior", "fit", "sedar", "--family", "Gadidae"], "mean sd fits", "47 estimates"),
        (
            ["prior", "life-history", "bluefin"],
            "mean sd point_estimate",
            "larval mortality is 10.40",
        ),
        (
            ["prior", "product", SCENARIOS / "bluefin.prior.json", "persistence"],
            "mean sd",
            "x persistence",
        ),
        (["prior", "mortality", "--k", 0.2], "k", "Jensen"),
    ],
)
def test_each_command_prints_text_or_json(arguments, keys, text, cli):
    found = cli(*arguments, "--json").json()
    assert set(keys.split()) <= set(found[0] if isinstance(found, list) else found)
    assert text in cli(*arguments).out


@pytest.mark.slow
def test_run_compare_tune_and_estimability_from_the_command_line(cli, tmp_path):
    small = SMALL.replace(
        {
            "procedures.slope.rule.name": "index_slope",
            "estimability": {"years": [10], "index_cv": [0.2], "age_samples": [20]},
        }
    )
    scenario = write_toml(tmp_path / "s.toml", small)
    ran = cli("run", scenario, "--out", tmp_path, "--no-report", "--replicates", 3, "--json").json()
    assert (
        cli("compare", tmp_path, "slope", "perfect", "--json").json()["difference"]
        == ran["difference"]
    )
    printed = cli("compare", tmp_path, "slope", "perfect", "--details").out.splitlines()
    row = next(line.split() for line in printed if line.startswith("yield "))
    assert float(row[3]) == pytest.approx(ran["difference"]["overall"]["yield"], rel=1e-3)
    assert "Did you mean 'slope'" in cli("compare", tmp_path, "slop", "perfect").err
    assert "On fresh replicates" in cli("tune", scenario, "--procedure", "perfect").out
    assert cli("estimability", scenario, "--out", tmp_path).status == 0
    assert cli("fit", ALBACORE, "--procedure", "fixed_h", "--out", tmp_path).status == 0
    assert {
        "estimability.png",
        "estimability.csv",
        "fit.png",
        "retrospective.png",
        "series.csv",
    } <= {p.name for p in tmp_path.iterdir()}


def test_help_imports_none_of_the_numerical_stack():
    heavy = {"numpy", "pydantic", "numba"}
    code = f"import sys, steepwise.cli.main; print({heavy} & set(sys.modules))"
    assert (
        subprocess.run(
            [sys.executable, "-c", code], capture_output=True, text=True, check=True
        ).stdout.strip()
        == "set()"
    )


@pytest.mark.slow
def test_every_hook_is_documented_and_has_built_ins_that_pass_their_checks():
    manual, rows = (
        (SCENARIOS.parent / "docs" / "plugins.md").read_text("utf-8"),
        steepwise.list_plugins(check=True),
    )
    assert {kind.hook for kind in KINDS.values()} == {
        name for name in vars(hookspecs) if name.startswith("steepwise_")
    }
    for name, kind in KINDS.items():
        assert f"def {kind.hook}(" in manual and getattr(hookspecs, kind.hook).__doc__
        assert any(
            row["kind"] == name and row["origin"] == "built in" and row["status"] == "ok"
            for row in rows
        )
    assert not [row for row in rows if row["status"] == "failed"]
