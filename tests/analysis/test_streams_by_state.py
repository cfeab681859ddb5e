"""Each true state can have its own random numbers, and the intervals then still hold."""

import numpy as np
import pytest
import xarray as xr
from cases import PERFECT, SMALL, managed, run

import steepwise
from steepwise.analysis.means import Interval
from steepwise.analysis.settling import replicates_to_settle

CLOSED = {"rule": {"name": "constant_catch", "catch": 0}}
BY_STATE = SMALL.replace({"random_numbers": "by_state", "truth.h": [0.98, 0.99]})


def test_true_states_meet_unrelated_recruitment_and_procedures_the_same():
    changes = {"replicates": 200, "procedures": {"closed": CLOSED, "fished": PERFECT}}
    recruits = np.log(managed(run(changes, base=BY_STATE)).recruits)
    assert abs(xr.corr(*recruits.sel(procedure="closed").transpose("h", ...))) < 0.1
    assert xr.corr(*recruits.isel(h=0).transpose("procedure", ...)) > 0.99


def test_a_states_numbers_follow_from_its_labels_and_not_from_its_place():
    alone, last = run({"truth.h": 0.99}, base=BY_STATE), run(base=BY_STATE).sel(h=0.99)
    np.testing.assert_array_equal(alone.ssb, last.ssb)


def test_operating_models_with_the_same_labels_have_their_own_numbers():
    results = run({"operating_models": {"a": {}, "b": {}}}, base=BY_STATE)
    first, second = managed(results).recruits.transpose("operating_model", ...)
    assert (first != second).all()


def test_the_replicates_that_would_settle_a_gap_give_it_a_power_of_four_in_five():
    """A gap of one standard error must become 2.8 of them, which takes 2.8^2 times as many."""
    assert replicates_to_settle(Interval(1.0, -0.96, 2.96), 100) == 790
    assert replicates_to_settle(Interval(0.01, -1.95, 1.97), 100) is None


@pytest.mark.slow
def test_the_intervals_hold_the_value_of_a_long_run_34_times_in_40():
    changes = {
        "replicates": 2 * 40 * 24,
        "years": 15,
        "truth": {"h": [0.4, 0.6, 0.8], "M": [0.2, 0.3, 0.4]},
        "history": {"years": 10},
        "stock.sigma_r": 0.6,
        "metrics": {"limit": 0.25, "limit_of": "ssb0", "acceptable_risk": 0.1},
        "procedures": {"a": PERFECT, "b": PERFECT | {"interval": 5}},
        "equal_risk.values": [0.3, 0.55, 0.75, 1.0],
    }
    results = run(changes, base=BY_STATE)

    def answers(some):
        paired = steepwise.compare(some, "a", "b", weights="equal")
        equal = steepwise.at_equal_risk(some, "a", "b")
        records = [(paired, "yield"), (paired, "risk3"), (equal, "yield")]
        return [Interval.of(record, name) for record, name in records]

    long = answers(results.isel(replicate=slice(40 * 24, None)))
    blocks = [answers(results.isel(replicate=slice(24 * k, 24 * (k + 1)))) for k in range(40)]
    for place, value in enumerate(long):
        held = sum(each[place].lower <= value.mean <= each[place].upper for each in blocks)
        assert held >= 34
