"""What risk is measured against, over what, and when it means nothing."""

import re

import numpy as np
import pytest
import xarray as xr
from cases import FIXED, PERFECT, SMALL, managed, run

import steepwise
from steepwise import InputError, SteepwiseWarning
from steepwise.analysis.findings import find
from steepwise.report.csv_files import summary_table
from steepwise.report.records import findings_record
from steepwise.report.text.sentences import summary_of

TWO = {"a": {"rule": {"name": "constant_catch"}}, "b": PERFECT}


@pytest.fixture(scope="module")
def results():
    changes = {"replicates": 12, "years": 18, "truth.h": [0.4, 0.6, 0.9], "stock.sigma_r": 0.7}
    return run(changes, {"procedures": TWO, "metrics": {"limit": 0.9}})


def late(results):
    return results.isel(year=slice(-12, None))


@pytest.mark.parametrize("seed", range(5))
def test_the_true_states_are_pooled_before_the_worst_year_is_taken(results, seed):
    weights = xr.DataArray(np.random.default_rng(seed).exponential(size=3), {"h": results.h})
    chance = (late(results).ssb < 0.9 * results.ssb_msy).mean("replicate")
    pooled = chance.weighted(weights).mean("h").max("year")
    assert (pooled < chance.max("year").weighted(weights).mean("h")).any()
    assert steepwise.metrics(results, weights=weights).risk3.values == pytest.approx(pooled.values)
    gap = steepwise.compare(results, "a", "b", weights=weights).risk3.item()
    assert gap == pytest.approx(pooled[0].item() - pooled[1].item())
    assert find(results, weights=weights).overall.risk3.values == pytest.approx(pooled.values)
    assert steepwise.metrics(results).risk3.values == pytest.approx(chance.max("year").values)


def test_a_limit_can_be_in_tonnes_or_each_replicates_lowest_past_ssb(results):
    lowest = results.ssb.isel(procedure=0, year=slice(15), drop=True).min("year")
    tonnes = float(lowest.median())
    for settings, limit in (
        ({"limit_of": "lowest_ssb"}, lowest),
        ({"limit_of": "lowest_ssb", "limit": 0.8}, 0.8 * lowest),
        ({"limit_of": "absolute", "limit": tonnes}, tonnes),
    ):
        expected = (late(results).ssb < limit).mean("replicate").max("year").values
        assert 0 < expected.mean() < 1
        for given in (results, results.drop_vars("lowest_ssb"), managed(results)):
            assert steepwise.metrics(given, **settings).risk3.values == pytest.approx(expected)
    assert "below its lowest past value" in " ".join(
        summary_of(find(results, limit_of="lowest_ssb")).every
    )
    with pytest.raises(InputError, match="Give a limit"):
        steepwise.metrics(results, limit_of="absolute")
    with pytest.raises(InputError, match="needs a limit"):
        SMALL.replace({"metrics.limit_of": "absolute"})
    assert steepwise.metrics(run({"metrics.limit_of": "lowest_ssb"})).attrs["limit"] == 1


def test_a_rule_measures_itself_against_the_lowest_ssb_of_the_history():
    rule = {"name": "ices", "relative_to": "lowest_ssb", "trigger": 1.1, "multiple": 1.5}
    changes = {"years": 25, "stock.sigma_r": 0.7, "procedures": {"p": {**PERFECT, "rule": rule}}}
    results = run(changes).isel(procedure=0)
    own = managed(results)
    status = own.ssb / results.ssb.isel(year=slice(15)).min("year")
    assert (status < 1).any() and (status > 1.1).any()
    xr.testing.assert_allclose(own.f, 1.5 * own.f_msy * np.minimum(status / 1.1, 1))

    seen = []

    def spy(now):
        seen.append((now.estimate.past_ssb, now.estimate.ssb0))
        return now.last_limit

    procedure = {"assessment": {"h": 0.6, "M": 0.2}, "rule": {"name": "spy"}}
    run({"procedures": {"p": procedure}, "years": 1}, plugins=[steepwise.HarvestRule("spy", spy)])
    past, ssb0 = seen[-1]
    assert past.shape == (4, 15) and past[:, 0] == pytest.approx(ssb0)
    with pytest.warns(SteepwiseWarning, match="rule.trigger is left at 0.3"):
        run({"procedures.perfect.rule": {"name": "ices", "relative_to": "lowest_ssb"}})


def test_interim_catches_count_towards_the_risk_with_no_fishing():
    closed = {"rule": {"name": "constant_catch", "multiple": 0}}
    results = run({"implementation.interim_catches": [300.0, 300.0], "procedures": {"p": closed}})
    assert (managed(results).catch.isel(year=0) > 0).all()
    xr.testing.assert_allclose(results.ssb_no_fishing, results.ssb.isel(procedure=0, drop=True))


def test_no_interval_passes_its_possible_range(results):
    few = results.isel(replicate=slice(3))
    table = summary_table(find(few))
    ends = table.filter(regex="^(risk.|closure|kobe_green)_diff_(lower|upper)").to_numpy()
    assert np.abs(ends).max() == 1
    paired = steepwise.compare(few, "a", "b")
    assert paired.risk3_upper.max() <= 1 and paired.risk3_lower.min() >= -1
    for bars in steepwise.plot.against_true_h(few, limit=0.5).axes[1].collections:
        assert all(0 <= round(y, 9) <= 100 for bar in bars.get_segments() for _, y in bar)


def test_a_stock_that_was_always_low_is_judged_in_tonnes(tmp_path):
    (tmp_path / "low.csv").write_text(
        "year,catch,index\n" + "".join(f"{2000 + y},100,{1 + 0.1 * (y % 3)}\n" for y in range(15))
    )
    history = {"data": tmp_path / "low.csv", "initial_f": 0.9}
    changes = {"units": "t", "history": history, "years": 20, "replicates": 10, "procedures": TWO}
    results = run(changes, {"equal_risk.values": [0.3, 0.6, 1], "metrics.limit_of": "lowest_ssb"})
    ratio = results.ssb_msy / results.ssb.isel(procedure=0, year=slice(15)).max("year")
    assert ratio.median() > 2
    record = findings_record(find(results, at_risk=0.5))
    stated = float(re.search(r"SSBMSY is about ([\d.]+) times", " ".join(record["warnings"]))[1])
    assert stated == pytest.approx(float(ratio.where(ratio > 2).median()), abs=0.05)
    assert "% of MSY" not in " ".join(record["findings"] + record["details"])
    answer = record["at_equal_risk"]
    a, b = (each["mean_catch"] for each in answer["procedures"])
    assert answer["mean_catch"] == pytest.approx(a - b) and " t a year" in answer["message"]
    assert answer["relative_yield"] == pytest.approx(a / b - 1)
    assert f"That is {100 * abs(a / b - 1):.1f}% (95% interval" in answer["message"]
    steepwise.write_report(results, tmp_path / "report.html")
    assert "Yield (% of MSY)" not in (tmp_path / "report.html").read_text("utf-8")


def test_missed_histories_are_said_first_and_failed_ones_are_in_no_mean(results):
    out_of_reach = run({"history": {"years": 3, "depletion": 0.001}, "procedures": TWO})
    assert summary_of(find(out_of_reach)).opening[0].startswith("4 of the 4 histories were missed")
    with pytest.warns(SteepwiseWarning, match="4 of the 4 histories were missed"):
        steepwise.compare(out_of_reach, "a", "b")

    is_bad = (results.replicate < 5) & (results.h == 0.6)
    spoilt = results.assign(
        history_missed=results.history_missed + is_bad, catch=results.catch * (1 + 99 * is_bad)
    ).assign_attrs(history="real")
    own = (managed(results).catch / results.msy).mean("year").where(~is_bad).mean("replicate")
    assert steepwise.metrics(spoilt)["yield"].values == pytest.approx(own.values)
    for found in (steepwise.metrics(spoilt, weights="equal"), find(spoilt).overall):
        assert found["yield"].values == pytest.approx(own.mean("h").values)
    assert "5 of the 36 histories were missed" in summary_of(find(spoilt)).every[0]


def test_a_robustness_test_is_weighted_as_the_reference_set_is(cli, tmp_path):
    models = {"base": {}, "identical": {"set": "robustness"}}
    changes = {"truth.h": [0.3, 0.6, 0.9], "operating_models": models, "procedures": TWO}
    steepwise.run(SMALL.replace(changes), out=tmp_path, jobs=1, report=False).close()
    equal, by_prior = (
        cli("compare", tmp_path, "a", "b", "--json", *flags).json()
        for flags in ([], ["--prior", "h=demersal"])
    )
    gap, (test,) = by_prior["difference"]["overall"]["yield"], by_prior["robustness"]
    assert test["difference"]["overall"]["yield"] == pytest.approx(gap)
    assert abs(gap - equal["difference"]["overall"]["yield"]) > 0.01
    assert "Its 3 true states are weighted by the prior 'demersal' on h." in test["findings"]


def test_the_opening_names_its_terms_and_uses_no_signs(results):
    said = summary_of(find(results)).every
    assert not [text for text in said if re.search(r"[\s(][+-]\d|;", text)]
    opening = summary_of(find(run({"procedures.fixed": FIXED}))).opening
    assert "For 'fixed', the harvest rule is 'ices'." in opening
    assert (
        "Risk is the worst year's chance that SSB is below 0.4 of SSBMSY, from 18 to 21." in opening
    )
    assert "Those are catches, 1 index and up to 50 ages a year." in opening
