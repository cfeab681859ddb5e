"""An extended run equals a fresh one, and simulates only what is new."""

import json
import shutil
import subprocess
import sys
import time
from collections import Counter

import pytest
import xarray as xr
from cases import ALBACORE, FIXED, PERFECT, SMALL, write_toml

import steepwise
from steepwise.assessment.history import drawing
from steepwise.results import rounds

BASE = SMALL.replace(
    {
        "random_numbers": "by_state",
        "truth.h": [0.5, 0.8],
        "procedures.fixed": FIXED,
        "equal_risk.values": [0.5, 1],
    }
)
FIND = BASE.replace(
    {
        "replicates": 84,
        "years": 9,
        "procedures.fixed": None,
        "metrics": {"limit": 0.25, "limit_of": "ssb0", "acceptable_risk": 0.1},
        "equal_risk.values": "find",
    }
)
TEST = {"set": "robustness", "truth": {"change": {"start": 2, "recruitment_multiple": 0.7}}}


@pytest.fixture
def simulated(monkeypatch):
    """How often each replicate of each true state was run under each procedure and multiple."""
    counts, simulate = Counter(), rounds.simulate_chunks

    def counting(plan, chunks):
        for chunk in chunks:
            own = plan.each[chunk.model]
            state = own.model.state_name(own.world.truth.cells[chunk.cell])
            for each in own.wanted_of(chunk):
                multiple = each.rule_settings.get("multiple", 1)
                counts.update((state, each.name, multiple, r) for r in chunk.replicates)
        return simulate(plan, chunks)

    monkeypatch.setattr(rounds, "simulate_chunks", counting)
    return counts


def run_into(folder, scenario, **options):
    options = {"jobs": 1, "report": False, "progress": False, **options}
    with steepwise.run(scenario, out=folder, **options) as results:
        return results.load()


def fresh(scenario, **options):
    return steepwise.run(scenario, jobs=1, progress=False, **options)


ADDITIONS = {
    "nothing": {},
    "replicates": {"replicates": 7},
    "a procedure that is late": {"procedures.late": {**FIXED, "lag": 1}},
    "a traced value": {"equal_risk.values": [0.25, 0.5, 1]},
    "a true state": {"truth.h": [0.5, 0.6, 0.8]},
    "operating models": {"operating_models": {"base": {}, "poor": TEST}},
    "metrics": {"metrics.acceptable_risk": 0.3, "name": "renamed"},
}
ADDITIONS["all at once"] = {key: v for each in ADDITIONS.values() for key, v in each.items()}


@pytest.mark.parametrize("addition", ADDITIONS)
def test_an_extended_run_is_a_fresh_one_and_repeats_no_work(addition, tmp_path, simulated):
    run_into(tmp_path, BASE)
    extended = run_into(tmp_path, BASE.replace(ADDITIONS[addition]), extend=True)
    assert set(simulated.values()) == {1}
    xr.testing.assert_identical(extended, fresh(BASE.replace(ADDITIONS[addition])))


def test_a_procedure_that_needs_ages_can_be_added_to_a_run_that_sampled_none(tmp_path, simulated):
    run_into(tmp_path, SMALL)
    both = SMALL.replace({"procedures": {"fixed": FIXED, "perfect": PERFECT}})
    extended = run_into(tmp_path, both, extend=True)
    assert set(simulated.values()) == {1}
    xr.testing.assert_identical(extended, fresh(both))


@pytest.mark.parametrize("change", [{"replicates": 100}, {"metrics.acceptable_risk": 0.3}])
def test_found_values_are_those_of_a_fresh_run(change, tmp_path, simulated):
    run_into(tmp_path, FIND)
    extended = run_into(tmp_path, FIND.replace(change), extend=True)
    assert set(simulated.values()) == {1}
    xr.testing.assert_identical(extended, fresh(FIND.replace(change)))


def test_a_search_that_is_stopped_and_given_another_risk_ends_as_a_fresh_one(tmp_path, monkeypatch):
    simulate, calls = rounds.simulate_chunks, []

    def stopping(plan, chunks):
        calls.append(chunks)
        if len(calls) == 6:
            raise KeyboardInterrupt
        return simulate(plan, chunks)

    monkeypatch.setattr(rounds, "simulate_chunks", stopping)
    with pytest.raises(KeyboardInterrupt):
        run_into(tmp_path, FIND)
    changed = FIND.replace({"metrics.acceptable_risk": 0.4})
    xr.testing.assert_identical(run_into(tmp_path, changed), fresh(changed))


def test_a_real_history_is_drawn_once(tmp_path, monkeypatch):
    drawn, draw = [], drawing._drawn
    monkeypatch.setattr(drawing, "_drawn", lambda *a: drawn.append(len(a[1])) or draw(*a))
    truth = {"srr": "beverton_holt", "h": {"prior": "diffuse"}, "M": 0.3}
    changes = {"replicates": 2, "years": 2, "truth": truth, "procedures": {"a": PERFECT}}
    first = ALBACORE.replace(changes | {"equal_risk": None})
    more = first.replace({"replicates": 3, "procedures.b": {"rule": {"name": "constant_catch"}}})
    run_into(tmp_path, first)
    extended = run_into(tmp_path, more, extend=True)
    assert sum(drawn) == 3
    xr.testing.assert_identical(extended, fresh(more))


def test_a_plugin_that_fails_in_a_new_replicate_stops_the_batch_that_a_fresh_run_has(tmp_path):
    def choosy(now):
        if (now.random.uniform("luck") < 0.02).any():
            raise ValueError("no luck")
        return now.last_limit

    plugins = [steepwise.HarvestRule("choosy", choosy, needs_assessment=False)]
    few = SMALL.replace({"replicates": 1, "procedures.choosy": {"rule": {"name": "choosy"}}})
    assert not run_into(tmp_path, few, plugins=plugins).failed.any()
    extended = run_into(tmp_path, few, plugins=plugins, replicates=24, extend=True)
    assert extended.failed.any()
    xr.testing.assert_identical(extended, fresh(few, plugins=plugins, replicates=24))


def test_the_old_results_are_safe_until_the_new_ones_are_whole(tmp_path, monkeypatch, simulated):
    run_into(tmp_path, BASE)
    before, simulate = (tmp_path / "results.nc").read_bytes(), rounds.simulate_chunks

    def stopping(plan, chunks):
        if chunks[0].cell == 1:
            raise KeyboardInterrupt
        return simulate(plan, chunks)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(rounds, "simulate_chunks", stopping)
        run_into(tmp_path, BASE, replicates=6, extend=True)
    assert (tmp_path / "results.nc").read_bytes() == before
    extended = run_into(tmp_path, BASE, replicates=6, extend=True)
    assert set(simulated.values()) == {1}
    xr.testing.assert_identical(extended, fresh(BASE, replicates=6))


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    run_into(folder := tmp_path_factory.mktemp("finished"), BASE)
    return folder


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"seed": 2}, "seed has changed"),
        ({"random_numbers": None}, "random_numbers has changed"),
        ({"years": 7}, "years has changed"),
        ({"stock.M": 0.31}, "stock.M has changed"),
        ({"truth.h": 0.5}, "truth.h has changed"),
        ({"replicates": 3}, "it has 4 replicates"),
        ({"procedures.fixed.assessment.h": 0.7}, "procedures.fixed.assessment.h has changed"),
        ({"procedures.fixed": None}, "'fixed' is gone"),
        ({"equal_risk.values": [0.4, 1]}, "no longer has 0.5"),
        ({"equal_risk": None}, "no longer traced"),
        ({"operating_models": {"mine": {}}}, r"\[operating_models.base\]"),
    ],
)
def test_any_other_change_is_named_and_nothing_is_lost(change, named, finished):
    before = (finished / "results.nc").read_bytes()
    with pytest.raises(steepwise.InputError, match=named):
        run_into(finished, BASE.replace(change), extend=True)
    assert (finished / "results.nc").read_bytes() == before


def test_an_edited_plugin_is_named(tmp_path):
    def scenario_with(share):
        rule = steepwise.HarvestRule("mine", lambda now: share * now.estimate.ssb)
        return {
            "scenario": SMALL.replace({"procedures.perfect.rule.name": "mine"}),
            "plugins": rule,
        }

    run_into(tmp_path, **scenario_with(0.1))
    with pytest.raises(steepwise.InputError, match="a plugin or a file that 'perfect' uses"):
        run_into(tmp_path, **scenario_with(0.2), extend=True)


def test_a_damaged_piece_is_simulated_again(finished, tmp_path):
    shutil.copytree(finished, tmp_path, dirs_exist_ok=True)
    piece = min(tmp_path.glob("pieces/chunk-*"))
    piece.write_bytes(piece.read_bytes()[:-100])
    xr.testing.assert_identical(run_into(tmp_path, BASE, extend=True), fresh(BASE))


def test_a_run_without_its_pieces_says_that_it_cannot_be_extended(finished, tmp_path):
    shutil.copy(finished / "results.nc", tmp_path)
    with pytest.raises(steepwise.InputError, match="cannot be extended"):
        run_into(tmp_path, BASE, extend=True)


def test_overwriting_uses_and_keeps_no_old_piece(finished, tmp_path, simulated):
    shutil.copytree(finished, tmp_path, dirs_exist_ok=True)
    run_into(tmp_path, BASE.replace({"truth.h": 0.5}), overwrite=True)
    assert len(simulated) == 4 * 2 * 2
    assert len(list(tmp_path.glob("pieces/chunk-*"))) == 1


def test_an_unclear_answer_gives_a_command_that_extends_the_run(cli, tmp_path):
    procedures = {"a": PERFECT, "b": {**PERFECT, "interval": 2}}
    scenario = write_toml(tmp_path / "s.toml", SMALL.replace({"procedures": procedures}))
    said = cli("run", scenario, "--out", tmp_path / "out", "--no-report", "--jobs", 1).out
    command = " ".join(said.split()).split(": steepwise ")[1].replace('"', "").split()[:7]
    outcome = cli(*command, "--no-report", "--jobs", 1, "--json")
    assert outcome.status == 0
    assert json.loads(outcome.out)["failures"] == []
    with steepwise.open_results(tmp_path / "out") as results:
        assert results.sizes["replicate"] == int(command[-1]) > 4


@pytest.mark.slow
def test_an_extension_does_not_depend_on_the_workers(tmp_path):
    more = BASE.replace(ADDITIONS["all at once"])
    run_into(tmp_path, BASE, jobs=2)
    xr.testing.assert_identical(run_into(tmp_path, more, extend=True, jobs=2), fresh(more))


@pytest.mark.slow
def test_an_extension_that_is_killed_ends_as_a_fresh_run(tmp_path):
    out, more = tmp_path / "out", BASE.replace({**ADDITIONS["all at once"], "replicates": 150})
    before = run_into(out, BASE)
    path = write_toml(tmp_path / "more.toml", more)
    command = [sys.executable, "-m", "steepwise", "run", path, "--out", out, "--extend"]
    with subprocess.Popen([*command, "--jobs", "1"]) as process:
        while process.poll() is None and not any((out / "unfinished").glob("chunk-*.npz")):
            time.sleep(0.01)
        process.kill()
    with steepwise.open_results(out) as results:
        xr.testing.assert_identical(results.load(), before)
    xr.testing.assert_identical(run_into(out, path, extend=True), fresh(path))
