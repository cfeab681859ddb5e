"""Metrics on a case small enough to work out by hand."""

import numpy as np
import pytest
import xarray as xr
from cases import ALBACORE, ESTIMATED, FIXED, PERFECT, SMALL, run

import steepwise
from steepwise.analysis import pieces
from steepwise.analysis.findings import find
from steepwise.report.text.sentences import summary_of

#: SSBMSY is 100, so the limit is 40. Risk is judged over the last four of these six years.
SSB = [
    [10, 100, 30, 30, 100, 100],
    [100, 100, 100, 30, 100, 100],
    [100, 100, 100, 100, 100, 39],
    [100, 30, 40, 100, 100, 200],
]
CATCH = [[10, 10, 0, 0, 10, 10], [10] * 6, [0] * 6, [5, 15, 5, 15, 5, 15]]


@pytest.fixture(scope="module")
def by_hand():
    """Procedure b is a with half the catch and a stock that is always safe."""
    results = run({"procedures": {"a": PERFECT, "b": PERFECT}}).copy(deep=True)
    for name, value in {"ssb_msy": 100, "ssb0": 400, "msy": 10, "f_msy": 0.2}.items():
        results[name][:] = value
    results.ssb[:, :, 15:] = [SSB, np.full((4, 6), 100)]
    results.catch[:, :, 15:] = [CATCH, np.array(CATCH) / 2]
    results.f[:, :, 15:] = results.catch[:, :, 15:] / 50
    return results


@pytest.mark.parametrize("values_at_once", [200_000, 13])
def test_each_metric(by_hand, values_at_once, monkeypatch):
    monkeypatch.setattr(pieces, "_VALUES_AT_ONCE", values_at_once)
    found = steepwise.metrics(by_hand).sel(procedure="a")
    expected = {
        "risk1": 4 / 16,
        "risk2": 3 / 4,
        "risk3": 2 / 4,
        "risk3_se": np.std([1, 1, 0, 0], ddof=1) / 2,
        "yield": (40 + 60 + 0 + 60) / 240,
        "closure": 8 / 24,
        "aav": (20 / 40 + 0 + 0 + 50 / 60) / 4,
        "overfishing": 3 / 24,
        "kobe_green": (3 + 5 + 5 + 2) / 24,
        "final_depletion": (100 + 100 + 39 + 200) / 1600,
    }
    assert {name: found[name].item() for name in expected} == pytest.approx(expected)


def test_the_window_and_the_limit_can_be_chosen(by_hand):
    assert steepwise.metrics(by_hand, years=(16, 17)).risk2[0] == 0.5
    assert steepwise.metrics(by_hand, limit=0.05, limit_of="ssb0", years=(16, 21)).risk1[
        0
    ] == pytest.approx(1 / 24)
    with pytest.raises(steepwise.InputError, match="within 1 to 21"):
        steepwise.metrics(by_hand, years=(2000, 2010))


def test_differences_are_paired(by_hand):
    found, halves = steepwise.compare(by_hand, "a", "b"), np.array([40, 60, 0, 60]) / 120
    se = halves.std(ddof=1) / 2
    assert [found[f"yield{end}"].item() for end in ("", "_se", "_upper")] == pytest.approx(
        [1 / 3, se, 1 / 3 + 3.182446 * se]
    )
    assert "no clear difference in yield" in summary_of(find(by_hand)).every[0]


def test_a_failing_plugin_metric_costs_only_itself(by_hand):
    good, bad = (
        steepwise.Metric("peak", lambda w: w.catch.max("year")),
        steepwise.Metric("bad", lambda w: w.absent),
    )
    with pytest.warns(steepwise.SteepwiseWarning, match="The metric 'bad' raised AttributeError"):
        found = steepwise.metrics(by_hand, plugins=[good, bad])
    assert found.peak[0] == 35 / 4 and found.bad.isnull().all()


@pytest.fixture(scope="module")
def real():
    procedures = {
        "perfect": {**FIXED, **PERFECT},
        "true": {**FIXED, "assessment": {"h": "true"}},
        "fixed": FIXED,
        "copy": FIXED,
        "estimated": ESTIMATED,
        "low": {**FIXED, "assessment": {"h": 0.3}},
    }
    scenario = ALBACORE.replace(
        {
            "years": 9,
            "replicates": 6,
            "history.chain_steps": 60,
            "stock.M": 0.3,
            "equal_risk": None,
            "procedures": procedures,
        }
    )
    return run({"truth": {"srr": "shepherd", "h": [0.4, 0.6, 0.8], "n": [1.0, 1.5]}}, base=scenario)


def test_a_procedure_and_its_copy_differ_by_exactly_zero(real):
    for weights in (None, "fit"):
        found = steepwise.compare(real, "fixed", "copy", weights=weights)
        assert all(
            (values.fillna(0) == 0).all() and values.notnull().any() for values in found.values()
        )


def test_weights_and_the_error_of_a_mean_over_cells(real):
    uniform = steepwise.cell_weights(real.sel(n=[1.0]), priors={"h": {"prior": "uniform"}})
    assert uniform.to_numpy().ravel() == pytest.approx([3 / 8, 2 / 8, 3 / 8], abs=1e-3)
    both = steepwise.cell_weights(real.sel(n=[1.0]), priors={"h": "uniform"}, fit=True)
    expected = uniform * np.exp(real.log_marginal_likelihood.isel(replicate=0).sel(n=[1.0]))
    assert np.allclose(both, expected / expected.sum())
    pooled = steepwise.replicate_metrics(real)["yield"].mean(["h", "n"])
    found = steepwise.metrics(real, weights="equal")
    assert np.allclose(found["yield"], pooled.mean("replicate"))
    assert np.allclose(found.yield_se, pooled.std("replicate", ddof=1) / np.sqrt(6))


def test_drawn_parameters_are_weighted_replicate_by_replicate():
    base = ALBACORE
    results = run(
        {
            "years": 1,
            "replicates": 5,
            "history.chain_steps": 20,
            "truth": {"h": {"prior": "diffuse"}, "M": 0.3},
            "procedures": {"p": PERFECT},
        },
        base=base,
    )
    expected = np.average(
        steepwise.replicate_metrics(results).mean_catch[0],
        weights=np.exp(results.log_marginal_likelihood),
    )
    assert steepwise.metrics(results, weights="fit").mean_catch.item() == pytest.approx(expected)


def test_regret_and_the_value_of_knowing_h(real):
    yields, found = steepwise.metrics(real)["yield"], steepwise.regret(real, acceptable_risk=1)
    worst = (yields.sel(procedure="perfect") - yields).max(["h", "n"])
    assert np.allclose(found.worst_regret, worst)
    assert (
        found.best.item()
        == worst.sel(procedure=["fixed", "copy", "estimated", "low"]).idxmin().item()
    )
    assert steepwise.regret(real, acceptable_risk=0.99, limit=9).best.item() == ""
    value = steepwise.value_of_knowing_h(real)["yield"]
    assert value.procedure.to_numpy().tolist() == ["fixed", "copy", "estimated", "low"]
    assert value.sel(procedure="fixed", h=0.6, n=1) == 0
    xr.testing.assert_allclose(
        value.sel(procedure="low", drop=True),
        yields.sel(procedure="true", drop=True) - yields.sel(procedure="low", drop=True),
    )


def test_an_unfair_comparison_is_pointed_out_and_right_cells_are_marked(real):
    with pytest.warns(
        steepwise.SteepwiseWarning, match="'low' fixes h at 0.3, but the prior .* centred on 0.6"
    ):
        steepwise.compare(real, "low", "estimated")
    assert find(real).pair == ("fixed", "estimated")
    assert real.well_specified.sel(h=0.4, procedure="fixed").to_numpy().tolist() == [True, False]


def test_skill(real):
    found, own = (
        steepwise.skill(real).sel(h=0.4, n=1, year=1996),
        real.sel(h=0.4, n=1, year=1996, procedure="estimated"),
    )
    estimated = found.sel(procedure="estimated")
    assert estimated.h_rmse.item() == pytest.approx(np.sqrt(((own.h_hat - 0.4) ** 2).mean()).item())
    assert estimated.ssb_bias.item() == pytest.approx(np.log(own.ssb_hat / own.ssb).mean().item())
    assert estimated.h_shift.item() == pytest.approx(abs(own.h_hat - 0.6).mean().item(), abs=1e-6)
    assert found.h_bias.sel(procedure="fixed").item() == pytest.approx(0.2)
    assert found.f_msy_coverage.sel(procedure=["true", "fixed"]).to_numpy().tolist() == [1, 0]


def test_medians_by_period_pool_the_true_states_by_their_weights():
    changes = {"truth.h": [0.5, 0.9], "replicates": 21, "stock.fbar_ages": [3, 6]}
    results = steepwise.run(SMALL.replace(changes), jobs=1, progress=False)
    weights = steepwise.cell_weights(results).copy(data=np.reshape([0.25, 0.75], (1, 2, 1, 1)))
    found = steepwise.metrics_by_period(results, {"late": (19, 21)}, weights=weights.drop_attrs())
    for name in ("catch", "ssb", "fbar"):
        low, high = results[name].sel(year=[19, 20, 21]).to_numpy().reshape(2, -1)
        expected = np.median(np.concatenate([low, high, high, high]))
        assert found[f"median_{name}"].item() == pytest.approx(expected, rel=0.01)
