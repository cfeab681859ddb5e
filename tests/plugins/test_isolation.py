"""Nothing that a component is handed can change the truth, another procedure or a later call.

Each test spoils all that a component can reach, after it has worked out its answer. The run must
equal one in which the same component spoils nothing.
"""

from dataclasses import is_dataclass

import numpy as np
import pytest
import xarray as xr
from cases import FIXED, PERFECT, PRODUCTION, SMALL, run

import steepwise
from steepwise.biology.population import Population
from steepwise.biology.srr import SRR
from steepwise.stages.streams import Streams

LOWEST = {"name": "ices", "relative_to": "lowest_ssb", "trigger": 1.4}
BYSTANDERS = {
    "fitted": {**FIXED, "rule": LOWEST, "interval": 2},
    "batched": {**FIXED, "rule": {"name": "tier3", "recruitment_years": [3, 9]}},
    "perfect": PERFECT,
}


def spoil(thing, seen=None):
    """Change every array, list and dictionary that can be reached by public names."""
    seen = set() if seen is None else seen
    if id(thing) in seen or isinstance(thing, SRR | Streams | steepwise.Prior):
        return
    seen.add(id(thing))
    if isinstance(thing, np.ndarray):
        thing[...] = ~thing if thing.dtype == bool else thing * 2 + 1
    elif isinstance(thing, list | tuple | dict):
        for part in list(thing.values() if isinstance(thing, dict) else thing):
            spoil(part, seen)
        if not isinstance(thing, tuple):
            thing.clear()
    elif is_dataclass(thing) or isinstance(thing, Population):
        for name, part in vars(thing).items():
            if name != "memory" and not name.startswith("_"):
                spoil(part, seen)


def assert_harmless(component, *changes):
    """`component(spoil)` makes the plugin."""
    clean, spoilt = (run(*changes, plugins=[component(way)]) for way in (lambda *_: None, spoil))
    assert not clean.failed.any()
    xr.testing.assert_equal(spoilt, clean)


@pytest.mark.parametrize("stock", [{}, PRODUCTION], ids=["by_age", "production"])
def test_an_assessment_that_sees_the_truth_cannot_change_it(stock):
    def component(spoil):
        def assess(data, assumptions, previous, parts=()):
            truth = assumptions.truth
            ssb = truth.population.ssb[truth.year] * sum(parts)
            spoil((data, assumptions, parts))
            return steepwise.Estimate(ssb=ssb, catch_at=lambda f: f * ssb, f_msy=0.1)

        return steepwise.Assessment("mine", assess, sees_truth=True)

    mine = {"assessment": {"model": "mine", "parts": [0.5, 1.0]}}
    assert_harmless(component, stock, {"procedures": {"mine": mine, "perfect": PERFECT}})


def test_a_repeatable_assessment_cannot_change_the_fit_that_it_shares():
    def component(spoil):
        def assess(data, assumptions, previous):
            ssb = data.index[:, -1] + (previous.memory["ssb"] if previous else 0.0)
            spoil((data, assumptions, previous, previous and previous.memory))
            return steepwise.Estimate(
                ssb=ssb, catch_at=lambda f: f * ssb, f_msy=0.1, memory={"ssb": 0.1 * ssb}
            )

        return steepwise.Assessment("mine", assess, repeatable=True)

    procedures = {f"every_{k}": {"assessment": {"model": "mine"}, "interval": k} for k in (1, 2)}
    assert_harmless(component, {"procedures": procedures})


@pytest.mark.parametrize("assessment", [FIXED["assessment"], PERFECT["assessment"]])
@pytest.mark.parametrize("spawn_time", [0.0, 0.5])
def test_a_rule_cannot_change_an_estimate_or_its_settings(assessment, spawn_time):
    def component(spoil):
        def advise(now, shares=()):
            estimate = now.estimate
            catch = sum(shares) * estimate.ssb * estimate.past_ssb[:, -1] / estimate.past_ssb[:, 0]
            spoil((now, shares, estimate.f_at_spr(0.4)))
            return catch

        def below_trigger(now, shares):
            is_below = now.estimate.depletion < 4 * sum(shares)
            spoil((now, shares))
            return is_below

        return steepwise.HarvestRule("mine", advise, below_trigger=below_trigger)

    mine = {"assessment": assessment, "rule": {"name": "mine", "shares": [0.05, 0.05]}}
    mine |= {"interval": 3, "max_change": 0.1, "lift_below_trigger": True}
    changes = {"stock.spawn_time": spawn_time, "procedures": {"mine": mine, **BYSTANDERS}}
    assert_harmless(component, changes)


def test_an_estimate_that_is_kept_from_an_earlier_year_cannot_rewrite_that_year():
    def advise(now, looks_back=False):
        first = now.memory.setdefault("first", now.estimate)
        if looks_back:
            first.catch_at(2.0)
        return 0.1 * now.estimate.past_ssb[:, -2:].mean(axis=1)

    procedures = {
        str(way): {**PERFECT, "rule": {"name": "mine", "looks_back": way}} for way in (True, False)
    }
    results = run({"procedures": procedures}, plugins=[steepwise.HarvestRule("mine", advise)])
    np.testing.assert_array_equal(*results.tac.transpose("procedure", ...))


def test_an_implementation_model_cannot_change_what_the_next_is_handed():
    def component(spoil):
        def attempt(quota, shares=()):
            catch = quota.attempted + sum(shares) * (quota.last_ssb + quota.last_catch)
            spoil((quota, shares))
            return catch

        return steepwise.ImplementationModel("mine", attempt)

    twice = [{"name": "mine", "shares": [0.01]}] * 2
    assert_harmless(component, {"implementation.models": twice, "procedures": BYSTANDERS})


def test_an_observation_model_cannot_change_a_later_sample():
    def component(spoil):
        def observe(sample, shares=()):
            sample.catch *= sum(shares) + sample.catchability["index"].log_q
            spoil((sample.catchability, sample.limit, shares))

        return steepwise.ObservationModel("mine", observe)

    models = ["index_error", {"name": "mine", "shares": [0.5, 0.4]}]
    assert_harmless(component, {"observation.models": models, "procedures": BYSTANDERS})


def test_a_curve_cannot_change_the_true_steepness_or_shape():
    def component(spoil):
        def curve(s, h, d):
            k = h * (5**d - 1) / (1 - h)
            recruits = k * s**d / (1 + (k - 1) * s**d)
            if len(s) == SMALL.to_dict()["replicates"]:  # so that no check beforehand sees it
                spoil((s, h, d))
            return recruits

        return steepwise.SRR("mine", curve, shape={"d": 1.2})

    assert_harmless(component, {"truth.srr": "mine"})


def test_a_forms_defaults_cannot_be_changed():
    def assess(data, assumptions, previous):
        assumptions.srr.shape["n"] = 2.0

    mine = {"assessment": {"model": "mine", "srr": "shepherd"}}
    results = run({"procedures": {"mine": mine}}, plugins=[steepwise.Assessment("mine", assess)])
    assert "shape cannot be changed" in results.attrs["failures"]


def test_an_index_called_fishery_is_aged_apart_from_the_catch():
    samples = []

    def look(now):
        samples[:] = now.data.ages.proportions, now.data.surveys[0].ages.proportions
        return now.last_limit

    changes = {
        "replicates": 30,
        "history.indices": {"fishery": {"age_samples": 50, "timing": 0.5}},
        "procedures": {"p": {"rule": {"name": "look"}}},
        "stock.sigma_r": 0.0,
    }
    run(changes, plugins=[steepwise.HarvestRule("look", look, needs_assessment=False)])
    catch, survey = ((each - each.mean(axis=0))[:, 1:].ravel() for each in samples)
    assert abs(np.corrcoef(catch, survey)[0, 1]) < 0.1
