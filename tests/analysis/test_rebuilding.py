"""Rebuilding, periods, and the metrics that only some runs have."""

import numpy as np
import pytest
import xarray as xr
from cases import PERFECT, SMALL, managed

import steepwise
from steepwise import InputError
from steepwise.analysis import rebuilding as recovery
from steepwise.analysis.findings import find
from steepwise.report.text.sentences import summary_of

CLOSED = {**PERFECT, "rule": {"name": "constant_f", "multiple": 0.0}}


@pytest.fixture(scope="module")
def results():
    changes = {
        "replicates": 20,
        "years": 9,
        "truth.h": [0.5, 0.8],
        "history.depletion": 0.15,
        "procedures": {"closed": CLOSED, "fished": PERFECT},
    }
    return steepwise.run(SMALL.replace(changes), jobs=1, progress=False)


def test_the_year_is_the_first_in_which_enough_replicates_have_rebuilt(results):
    made = results.copy(deep=True)
    # From the first projected year, 16, two more of the 20 replicates rebuild each year.
    is_up = made.replicate < 2 * (made.year - 15)
    is_up = is_up & ((made.procedure == "closed") | (made.year < 23))
    made["ssb"] = (made.ssb_msy * xr.where(is_up, 1.0, 0.99)).transpose(*made.ssb.dims)
    for weights in (None, "equal"):
        found = steepwise.rebuilding(made, chance=0.5, weights=weights)
        assert (found.rebuilt_year == 20).all()
        assert (found.stays_rebuilt == (found.procedure == "closed")).all()
        # With t = 2.09, 0.3 + 0.22 is the first upper limit over 0.5, and 0.8 - 0.19 the lower.
        closed = found.sel(procedure="closed")
        assert (closed.rebuilt_year_lower == 18).all() and (closed.rebuilt_year_upper == 23).all()
        assert steepwise.rebuilding(made, chance=0.95, weights=weights).rebuilt_year.isnull().all()
    with pytest.raises(InputError, match="chance = 50"):
        steepwise.rebuilding(made, chance=50)


def test_the_error_of_a_weighted_chance_allows_for_shared_random_numbers(results, monkeypatch):
    monkeypatch.setattr(recovery, "_REPLICATES_AT_ONCE", 7)
    weights = xr.DataArray([0.2, 0.8], {"h": [0.5, 0.8]})
    found = steepwise.rebuilding(results, target=0.4, target_of="ssb_unfished", weights=weights)
    own = managed(results)
    each = ((own.ssb >= 0.4 * own.ssb_unfished) * weights).sum(["srr", "h", "M", "n"])
    np.testing.assert_allclose(found.rebuilt_chance, each.mean("replicate"))
    np.testing.assert_allclose(
        found.rebuilt_chance_se, each.std("replicate", ddof=1) / 20**0.5, atol=1e-7
    )


def test_the_terms_are_the_thirds_of_the_projection(results):
    found = steepwise.metrics_by_period(results)
    assert found.period.values.tolist() == ["short", "medium", "long"]
    for period, first in zip(found.period.values, (16, 19, 22), strict=True):
        own = results.sel(year=slice(first, first + 2))
        for metric, ratio in {
            "yield": own.catch / own.msy,
            "dynamic_depletion": own.ssb / own.ssb_unfished,
        }.items():
            expected = ratio.mean(["replicate", "year"])
            np.testing.assert_allclose(found[metric].sel(period=period), expected)


def test_a_period_past_the_projection_is_cut_with_a_warning():
    scenario = SMALL.replace({"metrics.periods": {"long": [5, 7], "later": [8, 9]}})
    with pytest.warns(steepwise.SteepwiseWarning, match="only 6, so it is (cut short|left out)"):
        found = steepwise.metrics_by_period(steepwise.run(scenario, jobs=1, progress=False))
    assert (found.period.item(), found.first_year.item(), found.last_year.item()) == (
        "long",
        20,
        21,
    )


def test_a_metric_is_quietly_absent_without_its_variable(results, recwarn):
    found = find(results.drop_vars("ssb_unfished"))
    assert not {"dynamic_depletion", "mean_landings", "mean_discards"} & set(found.overall)
    assert not found.metric_failures and not recwarn.list


def test_discards_are_the_dead_catch_that_is_not_landed(results):
    found = find(results.assign(landings=0.75 * results.catch))
    np.testing.assert_allclose(3 * found.overall.mean_discards, found.overall.mean_landings)
    assert any("discards are 25% under 'fished'" in each for each in summary_of(found).every)


def test_a_shortcut_is_neither_perfect_nor_usable():
    changes = {
        "observation.assessment_error": {"cv": 0.2},
        "procedures": {"quick": {**CLOSED, "assessment": {"model": "shortcut"}}, "best": PERFECT},
    }
    found = find(steepwise.run(SMALL.replace(changes), jobs=1, progress=False))
    assert any("cannot judge estimating h" in each for each in summary_of(found).every[:5])
    assert (found.regret.attrs["against"], found.regret.best.item()) == ("best", "")
    assert not found.fits.made.any()
