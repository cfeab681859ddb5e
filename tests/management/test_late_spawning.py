"""For a stock that is fished before it spawns, a rule's SSB is that under the F being advised."""

from dataclasses import replace

import numpy as np
import pytest
from cases import EXACT, FIXED, PERFECT, SMALL, managed, run

import steepwise

LATE = SMALL.replace(
    {"stock.spawn_time": 0.67, "years": 10, "history": {"years": 25, "depletion": 0.2}}
)
STEEP = {"name": "hockey_stick", "multiple": 1.5, "trigger": 0.28, "limit": 0.2}


def future(procedure, *changes, **options):
    return managed(run(*changes, {"procedures": {"p": procedure}}, base=LATE, **options))


def line(depletion):
    return np.interp(depletion, [0.2, 0.28], [0, 1.5])


def test_the_true_f_is_the_rules_f_at_the_true_ssb():
    lived = future({**PERFECT, "rule": STEEP})
    share = (lived.f / lived.f_msy).to_numpy()
    assert share == pytest.approx(line(lived.ssb / lived.ssb0), abs=1e-6)


def test_a_plugins_rule_is_solved_too_and_remembers_one_call_a_year():
    counts = []

    def advise(now):
        now.memory["calls"] = now.memory.get("calls", 0) + 1
        counts.append(now.memory["calls"] - (now.year - now.first_year))
        return now.estimate.catch_at(line(now.estimate.depletion) * now.estimate.f_msy)

    rule = steepwise.HarvestRule("mine", advise)
    mine = future({**PERFECT, "rule": {"name": "mine"}}, plugins=[rule])
    assert mine.tac.to_numpy() == pytest.approx(future({**PERFECT, "rule": STEEP}).tac, rel=1e-6)
    assert set(counts) == {1}


@pytest.mark.parametrize("keys", [{}, {"max_change": 0.05}, {"max_catch": 20.0}])
def test_a_perfect_estimate_is_the_ssb_that_then_spawns(keys):
    lived = future({**PERFECT, "rule": {"name": "constant_f"}, **keys})
    assert lived.ssb_hat.to_numpy() == pytest.approx(lived.ssb.to_numpy(), rel=1e-7)


def test_a_rule_that_stops_below_a_limit_fishes_the_stock_down_to_it_and_no_further():
    rule = {"name": "ices", "multiple": 3, "trigger": 0.25, "limit": 0.25}
    last = future({**PERFECT, "rule": rule}, EXACT).isel(year=slice(-3, None))
    assert (last.ssb / last.ssb0).to_numpy() == pytest.approx(0.25, rel=1e-6)
    assert (last.ssb / last.ssb0 >= 0.25).all()
    assert (last.catch > 0).all()


def test_a_fitted_estimate_does_not_close_the_fishery_every_other_year():
    procedure = {"assessment": {"h": 0.7}, "rule": STEEP}
    precise = {"stock.sigma_r": 0.0, "observation": {"index_cv": 0.01, "age_samples": 5000}}
    limits = future(procedure, precise).tac.isel(year=slice(2, None))
    assert (limits > 0).all()


def test_an_assessment_that_scales_the_built_in_fit_keeps_its_scale():
    def halved(data, assumptions, previous):
        fit = steepwise.fit_model(data, assumptions)
        return replace(fit, ssb=fit.ssb / 2, catch_at=lambda f: fit.catch_at(f) / 2)

    plugin = steepwise.Assessment("halved", halved, needs_ages=True)
    plain = {"assessment": FIXED["assessment"]}
    mine = {"assessment": {**FIXED["assessment"], "model": "halved"}}
    half, whole = (future(each, {"years": 1}, plugins=[plugin]).ssb_hat for each in (mine, plain))
    assert half.to_numpy() == pytest.approx(whole.to_numpy() / 2, rel=1e-6)


def test_a_replicates_advice_does_not_depend_on_its_batch():
    procedure = {**PERFECT, "rule": {"name": "ices", "multiple": 2, "limit": 0.22}}
    few, more = (future(procedure, {"replicates": count}).tac for count in (2, 7))
    np.testing.assert_array_equal(few, more.isel(replicate=slice(2)))
