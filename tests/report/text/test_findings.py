"""The sentences and figures say no more than the numbers do."""

import numpy as np
import pytest
import xarray as xr
from cases import ESTIMATED, FIXED, PERFECT, SMALL, managed, run

import steepwise
from steepwise import InputError, SteepwiseWarning
from steepwise.analysis.findings import find
from steepwise.report.text.sentences import summary_of

CONSTANT = {"rule": {"name": "constant_catch"}}


def said(results, **settings):
    return " ".join(summary_of(find(results, **settings)).every)


def test_a_stock_that_cannot_persist_is_judged_against_its_first_reference_points(tmp_path):
    changes = {
        "years": 30,
        "truth": {"h": [0.3, 0.7], "change": {"recruitment_multiple": 0.5}},
        "procedures.constant": CONSTANT,
    }
    with pytest.warns(SteepwiseWarning, match="4 of 8 true stocks.*dies out even unfished"):
        results = run(changes)
    doomed = steepwise.metrics(results).sel(h=0.3)
    assert (doomed.risk3 == 1).all() and np.isfinite(doomed["yield"]).all()
    assert (managed(results).catch.sel(h=0.3, procedure="perfect") == 0).all()
    assert "plugin" not in " ".join(steepwise.write_report(results, tmp_path / "report.html"))


def test_h_is_not_credited_with_other_differences():
    procedures = {"fixed": FIXED, "estimated": {**ESTIMATED, "rule": {"multiple": 0.5}}}
    results = run({"procedures": procedures, "truth.change": {"m_multiple": 1.2}})
    assert "fixing h at" not in said(results).lower() and "differ in rule as well" in said(results)
    assert not results.well_specified.any()


@pytest.fixture(scope="module")
def drawn():
    truth = {"h": {"prior": "uniform", "lower": 0.2, "upper": 0.6}}
    procedures = {"perfect": PERFECT, "slope": {"rule": {"name": "index_slope", "gain": 3}}}
    limit = {"limit": 0.3, "limit_of": "ssb0"}
    return run(
        {"replicates": 40, "years": 24, "truth": truth, "procedures": procedures, "metrics": limit}
    )


def test_each_band_and_each_weighting_has_its_own_worst_year(drawn):
    below = (drawn.ssb < 0.3 * drawn.ssb0).sel(procedure="perfect", year=slice(24, None))
    bands = np.array_split(np.argsort(drawn.h.to_numpy()), 4)
    expected = [100 * below.isel(replicate=band).mean("replicate").max().item() for band in bands]
    assert steepwise.plot.against_true_h(drawn).axes[1].lines[0].get_ydata() == pytest.approx(
        expected
    )
    weights = xr.DataArray(np.arange(40) % 7 == 0, dims="replicate") * 1.0
    assert steepwise.metrics(drawn, weights=weights).risk3[0].item() == pytest.approx(
        below.weighted(weights).mean("replicate").max().item()
    )


def test_doubtful_settings_are_pointed_out_or_refused(drawn):
    with pytest.warns(SteepwiseWarning, match="before management"):
        assert "from 1 to 10" in said(drawn, years=(1, 10))
    assert "look at mean_catch" in said(drawn.assign(msy=drawn.msy.where(drawn.replicate > 0, 0.1)))
    for call in (
        lambda: steepwise.metrics(drawn, years=20),
        lambda: steepwise.metrics(drawn, weights=xr.zeros_like(drawn.replicate)),
        lambda: steepwise.metrics(drawn.where(drawn.h > 0.3)),
        lambda: steepwise.plot.kobe(drawn.sel(procedure="slope")),
        lambda: steepwise.tune(SMALL, "perfect", metric="collapse", target=5),
        lambda: run({"observation": {"index_years": 0}, "procedures.fixed": FIXED}),
    ):
        with pytest.raises(InputError):
            call()


def test_weights_that_were_altered_lose_their_description():
    results = run({"truth.h": [0.5, 0.8]})
    equal = steepwise.cell_weights(results)
    assert "weighted equally" in said(results, weights=equal)
    assert "under the weights given" in said(results, weights=equal * results.h)


def test_the_figures_use_the_limit_that_the_metrics_do(drawn):
    line = steepwise.plot.trajectories(drawn, limit=0.7, limit_of="ssb_msy").axes[0].lines[-1]
    assert line.get_ydata() == pytest.approx(0.7)


def test_an_index_rule_reopens_a_closed_fishery():
    rule = {"name": "index_target", "target_multiple": 3, "gain": 2}
    changes = {"years": 15, "history.depletion": 0.05, "procedures": {"p": {"rule": rule}}}
    limits = managed(run(changes)).tac
    assert (limits.isel(year=0) == 0).all() and (limits.max("year") > 0).all()
