"""The warning on year classes that are misjudged is true, and its advice can be followed."""

import json

import numpy as np
import pytest
import xarray as xr

from steepwise.results.assumed_recruits import misjudged_recruits

#: Recruits are lognormal, with a geometric mean of 1 and a log-sd of 1.2.
MEAN = np.exp(1.2**2 / 2)


def results_with(assumed, assessment=None, history=None):
    came = np.random.default_rng(1).lognormal(0, 1.2, (1, 200, 40))
    dims = ("procedure", "replicate", "year")
    scenario = {"procedures": {"p": {"assessment": assessment}}, "history": history or {}}
    return xr.Dataset(
        {
            "recruits": (dims, came),
            "recruits_assumed": (dims, np.full_like(came, assumed)),
            "feasible": True,
        },
        coords={"procedure": ["p"], "year": range(40)},
        attrs={"first_projected_year": 0, "scenario": json.dumps(scenario)},
    )


@pytest.mark.parametrize("assumed", [1.0, MEAN])
def test_a_fill_at_the_mean_or_the_geometric_mean_is_not_misjudged(assumed):
    assert not misjudged_recruits(results_with(assumed))


@pytest.mark.parametrize(("assumed", "ratio"), [(0.5, 0.5), (2 * MEAN, 2)])
def test_a_fill_that_is_far_from_both_is_given_its_ratio_to_the_nearer(assumed, ratio):
    (said,) = misjudged_recruits(results_with(assumed))
    assert float(said.split("taken to be ")[1].split()[0]) == pytest.approx(ratio, rel=0.08)


@pytest.mark.parametrize(
    ("assessment", "history", "advised"),
    [
        ({}, {}, {"set unseen_recruits", "history.recruitment_years"}),
        ({}, {"recruitment_years": [1, 9]}, {"set unseen_recruits"}),
        ({"recruitment_years": [1, 9]}, {}, {"set unseen_recruits"}),
        ({"unseen_recruits": [1, 9]}, {"recruitment_years": [1, 9]}, set()),
        ({"unseen_recruits": "curve"}, {}, set()),
    ],
)
def test_no_key_is_advised_that_is_already_set(assessment, history, advised):
    (said,) = misjudged_recruits(results_with(0.2, assessment, history))
    keys = ("set unseen_recruits", "history.recruitment_years")
    assert {key for key in keys if key in said} == advised
