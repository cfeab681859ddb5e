"""Traced values that are found, and not given."""

import numpy as np
import pytest
import xarray as xr
from cases import FIXED, PERFECT, SMALL, run

import steepwise
from steepwise.analysis.curves import Curve, read
from steepwise.results import rounds
from steepwise.studies.tracing import values_to_add
from steepwise.studies.tuning import closing_in

FIND = {
    "replicates": 30,
    "years": 12,
    "truth.h": [0.5, 0.8],
    "metrics": {"limit": 0.25, "limit_of": "ssb0", "acceptable_risk": 0.1},
    "equal_risk.values": "find",
}


def searched(yield_at, risk_at):
    """With no Monte Carlo error, and the three further rounds that a run allows."""
    values = [0.5, 1.0]
    for number in range(4):
        at = np.array(values)
        curve = Curve(
            "a", "multiple", at, *(np.tile(f(at), (3, 1)) for f in (yield_at, risk_at)), 30
        )
        values = sorted(values + values_to_add(curve, 0.05, values, 4.0) * (number < 3))
    return read(curve, [0.05]), values


@pytest.mark.parametrize("seed", range(20))
def test_the_search_ends_near_the_best_yield_within_the_risk(seed):
    """Yield is x exp(-x / peak) and risk is 0.05 (x / edge)^2, so the best x is the lesser."""
    peak, edge = np.exp(np.random.default_rng(seed).uniform(np.log(0.06), np.log(2.2), 2))

    def yield_at(x):
        return x * np.exp(-x / peak)

    reading, values = searched(yield_at, lambda x: 0.05 * (x / edge) ** 2)
    assert reading.reached[0] and len(values) <= 9
    assert reading.yields[0, 0] == pytest.approx(yield_at(min(peak, edge)), rel=0.02)


def test_a_peak_between_two_values_of_like_yield_is_looked_for_however_the_draws_fall():
    """Half of the draws prefer each, which makes the answer's standard error large."""
    values = [0.5, 1.0, 1.6, 2.6]
    yields = np.array([[455, 600, 601, 458], [455, 602, 600, 458]] * 20, dtype=float)
    curve = Curve("a", "multiple", np.array(values), yields, np.zeros(yields.shape), 24)
    assert values_to_add(curve, 0.05, values, 4.0) == [1.3]


def test_the_search_stops_at_its_ceiling_and_at_no_fishing():
    assert searched(lambda x: x, lambda x: 0 * x)[1] == [0.5, 1, 1.6, 2.6, 4]
    assert searched(lambda x: x, lambda x: 0.5 + x / 100)[1] == [0, 0.08, 0.2, 0.5, 1]


@pytest.mark.parametrize("guess", [0, 0.01, 0.3, 1])
def test_closing_in_always_tries_something_new_inside(guess):
    for near in (0.001, 0.2, 0.9):
        values = closing_in(0, 1, guess, near)
        assert values and min(values) > 0 and max(values) < 1


def test_found_values_give_what_a_dense_grid_gives_and_what_they_give_when_typed():
    procedures = {"procedures": {"a": PERFECT, "b": PERFECT | {"lag": 2, "interval": 4}}}
    found = run(FIND, procedures)
    values = {name: found.traced_value.sel(procedure=name).dropna("setting") for name in "ab"}
    typed = {"equal_risk.values": {name: own.values.tolist() for name, own in values.items()}}
    listed = run(FIND, procedures, typed)
    xr.testing.assert_equal(found[list(listed)], listed)
    dense = run(FIND, procedures, {"equal_risk.values": np.arange(0.1, 1.6, 0.05).round(2)})
    ours, theirs = (steepwise.at_equal_risk(each, "a", "b") for each in (found, dense))
    assert found.sizes["setting"] <= 6 and not ours["at_the_edge"]
    for own, other in zip(ours["procedures"], theirs["procedures"], strict=True):
        half_width = (other["yield_upper"] - other["yield_lower"]) / 2
        assert own["yield"] == pytest.approx(other["yield"], abs=half_width / 3)


def test_a_search_that_is_stopped_in_a_later_round_goes_on_to_the_same_result(
    tmp_path, monkeypatch
):
    whole, simulate, begun = run(FIND), rounds.simulate_chunks, []

    def stopping(plan, chunks):
        begun.extend((plan.traces["perfect"].values, chunk.cell) for chunk in chunks)
        if len(begun) == 4:
            raise KeyboardInterrupt
        return simulate(plan, chunks)

    monkeypatch.setattr(rounds, "simulate_chunks", stopping)
    with pytest.raises(KeyboardInterrupt):
        run(FIND, out=tmp_path, report=False)
    assert not (tmp_path / "results.nc").exists()
    with run(FIND, out=tmp_path, report=False) as resumed:
        xr.testing.assert_identical(resumed.load(), whole)
    assert begun[0][0] != begun[3][0]
    assert begun[4] == begun[3]
    assert len(set(begun)) == len(begun) - 1


def test_a_search_ends_on_a_run_at_the_tuned_setting_which_is_stored_in_full():
    found = run(FIND, {"procedures": {"a": PERFECT, "b": PERFECT | {"interval": 4}}})
    (answer, _) = steepwise.at_equal_risk(found, "a", "b")["procedures"]
    assert answer["value"] == found.tuned_value.sel(procedure="a")
    rule = {"rule": {"multiple": answer["value"]}}
    afresh = run(FIND, {"equal_risk": None, "procedures": {"a": PERFECT | rule}})
    for name in (name for name in afresh if afresh[name].dims == afresh.ssb.dims):
        np.testing.assert_array_equal(found[f"tuned_{name}"].sel(procedure=["a"]), afresh[name])
    means = steepwise.metrics(afresh, weights="equal")
    assert answer["yield"] == pytest.approx(means["yield"].item())
    assert answer["risk"] == pytest.approx(means.risk3.item())
    assert answer["risk"] == pytest.approx(0.1, abs=means.risk3_se.item())


def test_an_answer_that_is_far_from_every_listed_value_says_so():
    changes = {"procedures": {"a": PERFECT, "b": PERFECT | {"interval": 4}}}
    sparse, found = (run(FIND, changes, {"equal_risk.values": v}) for v in ([0.05, 3], "find"))
    for results, is_far in ((sparse, True), (found, False)):
        answer = steepwise.at_equal_risk(results, "a", "b")
        assert [each["far_from_values"] for each in answer["procedures"]] == [is_far] * 2


@pytest.mark.slow
def test_found_values_do_not_depend_on_the_workers():
    changes = {"replicates": 6, "truth.M": [0.2, 0.3, 0.4], "procedures": {"a": FIXED}}
    xr.testing.assert_identical(run(FIND, changes), run(FIND, changes, jobs=2))


def test_only_a_multiple_can_be_found():
    changes = {"procedures.perfect.rule.name": "ices", "equal_risk.parameter": "trigger"}
    with pytest.raises(steepwise.InputError, match="Give the values of 'trigger'"):
        steepwise.check(SMALL.replace(FIND).replace(changes))
