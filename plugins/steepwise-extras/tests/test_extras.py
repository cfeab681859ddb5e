import numpy as np
import pytest

import steepwise

SCENARIO = {
    "replicates": 4,
    "years": 6,
    "stock": {"model": "production", "M": 0.2, "sigma_r": 0.3},
    "truth": {"h": {"prior": "triangular", "lower": 0.5, "mode": 0.6, "upper": 0.7}},
    "history": {"years": 10, "depletion": 0.5},
    "procedures": {
        "p": {"assessment": {"model": "perfect"}, "rule": {"name": "escapement", "reserve": 0.25}}
    },
}


def test_the_triangular_prior_has_the_mean_of_its_corners():
    assert steepwise.get_prior("triangular", mode=0.9).mean == pytest.approx(2.1 / 3, abs=1e-5)
    with pytest.raises(steepwise.InputError, match="lower <= mode"):
        steepwise.get_prior("triangular", mode=2.0)


def test_all_three_work_in_a_run():
    results = steepwise.run(SCENARIO)
    managed = results.sel(year=slice(11, None))
    assert ((results.h > 0.5) & (results.h < 0.7)).all()
    assert np.allclose(managed.catch, 0.3 * (managed.ssb - 0.25 * managed.ssb0))
    lowest = (managed.catch.min("year") / managed.msy).mean()
    assert steepwise.metrics(results).lowest_catch.item() == pytest.approx(float(lowest))
