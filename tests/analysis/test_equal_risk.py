"""Yields at equal risk, from one traced run."""

import numpy as np
import pytest
import xarray as xr
from cases import PERFECT, SMALL, run
from scipy.interpolate import PchipInterpolator

import steepwise
from steepwise.analysis.curves import Curve, gaps_between, read, yields_of
from steepwise.analysis.findings import find
from steepwise.report.text.sentences import summary_of
from steepwise.report.text.tuning import once_tuned

VALUES = [0.2, 0.4, 0.6, 0.8, 1.0, 1.3]
CATCH = {"rule": {"name": "constant_catch"}}
CHEAP = SMALL.replace(
    {
        "replicates": 100,
        "years": 12,
        "stock.sigma_r": 0.6,
        "metrics": {"limit": 0.2, "limit_of": "ssb0", "acceptable_risk": 0.1},
        "procedures": {"catch": CATCH, "f": {**PERFECT, "interval": 4}},
        "equal_risk.values": VALUES,
    }
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("traced")
    changes = {"truth.h": [0.5, 0.8], "truth.M": [0.29, 0.3], "procedures.copy": CATCH}
    steepwise.run(CHEAP.replace(changes), out=folder, report=False, jobs=1).close()
    return folder


def straight(slope, values=(0.0, 1.0, 2.0), safest_first=True):
    """Risk is a tenth of the setting, and yield is `slope` times the risk, in every draw."""
    risks = np.tile(np.array(values)[:: 1 if safest_first else -1] / 10, (5, 1))
    return Curve("p", "x", np.array(values), yields=slope * risks, risks=risks, replicates=50)


@pytest.mark.parametrize("safest_first", [True, False])
def test_straight_lines_are_read_exactly_and_never_past_their_ends(safest_first):
    risks = [0.0, 0.037, 0.2, 0.2001]
    a, b = read(straight(5, safest_first=safest_first), risks), read(straight(2), risks)
    assert a.values[0, 1] == pytest.approx(0.37 if safest_first else 1.63)
    assert [gap.mean for gap in gaps_between(a, b)] == pytest.approx([0, 0.111, 0.6, 0.6])
    assert a.at_end[0].tolist() == [False, False, False, True]
    assert np.isnan(yields_of(read(straight(5, (1.0, 2.0)), [0.0999]))[0]).all()


def test_a_curve_passes_through_the_metrics_of_separate_procedures():
    drawn = {"replicates": 270, "truth": {"h": {"prior": "diffuse"}, "M": [0.2, 0.4]}}
    apart = {f"{v}": {"rule": {**CATCH["rule"], "multiple": v}} for v in (0.4, 0.8)}
    both = {"procedures": {"catch": CATCH, **apart}, "equal_risk.values": [0.4, 0.8]}
    results = run(drawn, both, base=CHEAP)
    random = np.random.default_rng(1).exponential(size=(2, 270))
    for weights in ("equal", xr.DataArray(random, dims=("M", "replicate"))):
        curve = find(results, weights=weights, years=(18, 25)).curves["catch"]
        expected = steepwise.metrics(results, weights=weights, years=(18, 25)).isel(
            procedure=[1, 2]
        )
        assert curve.risks[0] == pytest.approx(expected.risk3.to_numpy())
        assert curve.yields[0] == pytest.approx(expected["yield"].to_numpy())
        assert curve.yields[1:].std(axis=0) == pytest.approx(expected.yield_se.to_numpy(), rel=0.2)


def test_the_answer_does_not_depend_on_how_much_is_read_at_once(folder, monkeypatch):
    whole = steepwise.at_equal_risk(folder, "catch", "f")
    monkeypatch.setattr("steepwise.analysis.pieces._VALUES_AT_ONCE", 12_000)
    pieces = steepwise.at_equal_risk(folder, "catch", "f")
    for key in ("yield", "yield_lower", "yield_upper"):
        assert pieces[key] == pytest.approx(whole[key], rel=1e-9)


def test_a_procedure_and_its_copy_differ_by_exactly_zero(folder):
    for risk in (0.01, 0.1, 0.5):
        found = steepwise.at_equal_risk(folder, "catch", "copy", risk)
        assert (found["yield"], found["yield_lower"], found["yield_upper"]) == (0, 0, 0)


def test_compare_leads_with_the_answer_and_needs_no_new_run(folder, cli):
    found = cli("compare", folder, "catch", "f", "--at-risk", 0.11, "--json").json()
    answer, opening = found["at_equal_risk"], found["findings"]
    assert answer == steepwise.at_equal_risk(folder, "catch", "f", 0.11)
    a, b = answer["procedures"]
    assert answer["yield_lower"] < answer["yield"] < answer["yield_upper"] < 0
    assert answer["yield"] == pytest.approx(a["yield"] - b["yield"])
    assert opening[0].startswith("With the rule as written, 'catch' instead")
    assert opening[1].startswith("At an equal risk of 11%, 'catch' instead")
    assert f"less yield, by {-100 * answer['yield']:.1f}% of MSY" in opening[1]
    assert "If the true states are weighted by the prior 'diffuse'" in " ".join(opening)
    assert "Of h and M, the gap in yield depends most on h." in found["details"]
    assert "Monte Carlo error for this grid" in opening[-1]
    assert opening[1] in cli("compare", folder, "catch", "f", "--at-risk", 0.11).out
    assert "must be a share" in cli("compare", folder, "catch", "f", "--at-risk", 11).err


def test_a_risk_that_is_never_reached_has_a_yield_and_one_that_is_always_passed_has_none(
    folder, cli
):
    found = cli("compare", folder, "catch", "f", "--at-risk", 0.6, "--json").json()
    _, never_so_risky = found["at_equal_risk"]["procedures"]
    points = [each for each in found["trade_off"] if each["procedure"] == "f"]
    assert never_so_risky["risk"] <= max(each["risk3"] for each in points) < 0.6
    assert never_so_risky["yield"] == pytest.approx(max(each["yield"] for each in points))
    with steepwise.open_results(folder) as results:
        bold = steepwise.at_equal_risk(results.isel(setting=slice(3, None)), "catch", "f", 0.07)
        assert np.isnan(bold["yield"]) and "'catch' cannot reach it" in bold["message"]
        with pytest.raises(steepwise.InputError, match=r"not traced.*\[equal_risk\]"):
            steepwise.at_equal_risk(results.drop_dims("setting"), "catch", "f")


def test_an_answer_that_other_weights_overturn_says_so(folder):
    results = steepwise.open_results(folder).load()
    gain = xr.where(results.h == 0.5, 1.0, 2.5)
    is_copy = results.procedure == "copy"
    results["traced_catch"] = results.traced_catch * xr.where(is_copy, gain / 2, 1.0)
    only_low = xr.DataArray([1.0, 0.0], coords={"h": [0.5, 0.8]})
    only_high = 1 - only_low
    low, high = (
        summary_of(find(results, pair=("copy", "catch"), weights=weights)).opening
        for weights in (only_low, only_high)
    )
    assert "less yield" in low[1] and "turns on" not in low[0]
    assert high[0] == "Whether 'copy' gains or loses yield turns on the weights."
    assert "more yield" in high[2]


@pytest.mark.slow
def test_the_interval_covers_the_value_from_2000_other_replicates():
    results = run({"replicates": 4000}, base=CHEAP)

    def answer(first, count):
        some = results.isel(replicate=slice(first, first + count))
        return steepwise.at_equal_risk(some, "catch", "f", 0.15)

    truth = answer(2000, 2000)["yield"]
    found = [answer(first, 50) for first in range(0, 2000, 50)]
    covered = sum(each["yield_lower"] <= truth <= each["yield_upper"] for each in found)
    assert covered >= 34  # at 95%, fewer has a chance of 0.3%
    width = np.mean([each["yield_upper"] - each["yield_lower"] for each in found])
    assert width < 1.5 * 4 * np.std([each["yield"] for each in found])


@pytest.mark.slow
def test_the_answer_agrees_with_tune_on_fresh_replicates():
    scenario = CHEAP.replace({"replicates": 400})
    found = steepwise.at_equal_risk(run(base=scenario), "catch", "f")
    tuned = [steepwise.tune(scenario, name, jobs=1, progress=False) for name in ("catch", "f")]
    for traced, each in zip(found["procedures"], tuned, strict=True):
        assert traced["value"] == pytest.approx(each.value, abs=0.03)
    fresh = np.subtract(*(each.fresh_yields for each in tuned))
    error = np.hypot(fresh.std() / 20, (found["yield_upper"] - found["yield_lower"]) / 4)
    assert abs(found["yield"] - fresh.mean()) < 2 * error
    assert "includes the error of the tuning" in once_tuned(*tuned)


def by_hand(results, name, risk, added=False):
    """From the stored series: the risks and yields at each setting, and the best within `risk`."""
    own = results.sel(procedure=name)
    managed = own.sel(year=slice(results.attrs["first_projected_year"], None))
    late = managed.isel(year=slice(managed.sizes["year"] // 3, None))
    pooled = [*results.feasible.dims, "replicate"]
    below = 1.0 * (late.traced_ssb < 0.2 * late.ssb0)
    below = below - (late.ssb_no_fishing < 0.2 * late.ssb0) if added else below
    risks = below.mean(pooled).max("year").to_numpy()
    yields = (managed.traced_catch / managed.msy).mean([*pooled, "year"]).to_numpy()
    values = own.traced_value.to_numpy()
    dense = np.linspace(values[0], values[-1], 20_001)
    allowed = PchipInterpolator(values, risks)(dense) <= risk
    return risks, yields, PchipInterpolator(values, yields)(dense)[allowed].max()


def test_risk_and_best_yield_agree_with_a_calculation_from_the_stored_series(folder):
    results = steepwise.open_results(folder).load()
    curves = find(results).curves
    for risk in (0.03, 0.1, 0.3, 0.9):
        found = steepwise.at_equal_risk(results, "catch", "f", risk)
        for each in found["procedures"]:
            risks, yields, best = by_hand(results, each["procedure"], risk)
            assert curves[each["procedure"]].risks[0] == pytest.approx(risks)
            assert curves[each["procedure"]].yields[0] == pytest.approx(yields)
            assert each["yield"] == pytest.approx(best, abs=2e-3)


def test_where_no_fishing_is_too_risky_the_comparison_is_of_the_risk_that_fishing_adds():
    depleted = {"history.depletion": 0.04, "truth.h": [0.4, 0.8], "replicates": 40}
    results = run(depleted, {"equal_risk.values": [0, 0.1, 0.3, 0.6, 1]}, base=CHEAP)
    closed = results.traced_ssb.sel(procedure="f", setting=0, drop=True)
    xr.testing.assert_allclose(results.ssb_no_fishing, closed)
    with pytest.warns(steepwise.SteepwiseWarning, match="With no fishing at all the risk is"):
        found = steepwise.at_equal_risk(results, "catch", "f")
    assert found["risk_metric"] == "risk3_added" and "equal added risk of 10%" in found["message"]
    assert found["no_fishing_risk"] == pytest.approx(by_hand(results, "f", 1)[0][0])
    for each in found["procedures"]:
        best = by_hand(results, each["procedure"], 0.1, added=True)[2]
        assert each["yield"] == pytest.approx(best, abs=2e-3)
    assert "With no fishing at all" in summary_of(find(results)).opening[0]


@pytest.mark.parametrize("seed", range(20))
def test_a_curve_that_is_nowhere_worse_never_yields_less_and_more_risk_never_costs(seed):
    random, values = np.random.default_rng(seed), np.arange(6.0)
    yields = np.tile(1 - ((values - random.uniform(1, 6)) / 6) ** 2, (3, 1))
    risks = np.tile(np.sort(random.uniform(size=6)), (3, 1))
    worse = Curve("worse", "x", values, yields, risks, 50)
    better = Curve("better", "x", values, 1.01 * yields, random.uniform(0.1, 1) * risks, 50)
    wanted = np.linspace(risks.min(), 1, 30).tolist()
    a, b = read(better, wanted), read(worse, wanted)
    assert (a.yields >= b.yields).all() and (np.diff(b.yields) >= -1e-12).all()
    assert (b.risks_run <= np.array(wanted) + 1e-9).all()
    assert b.yields[0, -1] == pytest.approx(yields.max())


@pytest.mark.slow
def test_blocks_of_32_give_the_setting_of_640_once_their_stated_bias_is_allowed_for():
    changes = {"replicates": 640, "years": 30, "truth.h": [0.5, 0.8], "stock.sigma_r": 0.5}
    changes |= {"history": {"years": 10}, "metrics.acceptable_risk": 0.05}
    results = run(changes, {"equal_risk.values": [0.1, 0.5, 0.7, 0.85, 1, 1.3]}, base=CHEAP)

    def setting(some):
        return steepwise.at_equal_risk(some, "f", "catch")["procedures"][0]["debiased_value"]

    blocks = [results.isel(replicate=slice(first, first + 32)) for first in range(0, 640, 32)]
    found = np.array([setting(block) for block in blocks])
    assert abs(found.mean() - setting(results)) < 2 * found.std(ddof=1) / np.sqrt(20)
    assert "which biases the settings" in " ".join(summary_of(find(blocks[0])).details)
