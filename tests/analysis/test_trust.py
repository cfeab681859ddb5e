"""Findings lead with whatever undermines them, and give no verdict where too many fits failed."""

import json
from dataclasses import replace

import numpy as np
import pytest
from cases import PERFECT, SMALL, run

import steepwise
from steepwise import SteepwiseWarning
from steepwise.analysis.findings import find
from steepwise.cli.findings import print_findings
from steepwise.report.records import findings_record
from steepwise.report.text.sentences import summary_of


class Flaky:
    """An assessment that fails in the first `failing` replicates of a batch."""

    @steepwise.hookimpl
    def steepwise_assessments(self):
        def assess(data, assumptions, previous, failing=0):
            catch, ones = data.catch[:, 0], np.ones(len(data))
            estimate = steepwise.Estimate(ssb=ones, f_msy=ones, catch_at=lambda f: f * catch)
            return replace(estimate, converged=np.arange(len(data)) >= failing)

        return [steepwise.Assessment("flaky", assess)]


def flaky(failing):
    return {"assessment": {"model": "flaky", "failing": failing}}


SCENARIO = SMALL.replace(
    {
        "replicates": 10,
        "truth.h": [0.5, 0.8],
        "procedures": {"bad": flaky(2), "poor": flaky(1), "perfect": PERFECT},
        "equal_risk.values": [0, 1, 3],
    }
)
NO_VERDICT = r"no verdict on 'bad' \(20.0% failed\)"


@pytest.fixture(scope="module")
def results():
    return run(base=SCENARIO, plugins=[Flaky()])


def test_the_terminal_json_and_report_give_no_verdict(results, capsys, tmp_path):
    found = find(results)
    content = findings_record(found)
    assert content["findings"][0].startswith("There is no verdict on 'bad' (20.0% failed), bec")
    assert content["no_verdict"] == ["bad"]
    assert np.isnan(
        [content["difference"]["overall"]["yield"], content["at_equal_risk"]["yield"]]
    ).all()
    assert [np.isnan(row["yield"]) for row in content["overall"]] == [True, False, False]
    print_findings(found, details=True)
    printed = capsys.readouterr().out
    opening = steepwise.write_report(results, tmp_path / "report.html")
    assert printed.splitlines()[1].startswith(opening[0]) and opening == content["findings"]
    assert "plugin" not in printed and " yield, by" not in " ".join(opening)
    assert "'bad' instead of 'poor'" not in (tmp_path / "report.html").read_text("utf-8")


def test_compare_and_regret_give_none_but_exactly_a_tenth_is_allowed(results):
    with pytest.warns(SteepwiseWarning, match=NO_VERDICT):
        paired = steepwise.compare(results, "bad", "poor", weights="equal")
    assert paired["yield"].isnull() and paired.failed_fits == pytest.approx(0.1)
    assert steepwise.compare(results, "poor", "perfect")["yield"].notnull().all()
    with pytest.warns(SteepwiseWarning, match=NO_VERDICT):
        regret = steepwise.regret(results, acceptable_risk=1)
    assert regret.best == "poor" and regret.worst_regret.sel(procedure="bad").isnull()
    with pytest.warns(SteepwiseWarning, match=NO_VERDICT):
        assert not steepwise.at_equal_risk(results, "bad", "poor", 0)["reached"]


def test_weights_that_favour_the_states_where_fits_fail_withhold_the_verdict(results):
    fine = results.converged.where((results.h == 0.5) | results.converged.isnull(), 1.0)
    mended = results.assign(converged=fine)
    assert find(mended).untrusted == {}
    assert "In 1 of the true states more than 10%" in " ".join(summary_of(find(mended)).every)
    assert find(mended, weights=1.0 * (results.h == 0.5)).untrusted == {"bad": pytest.approx(0.2)}


def test_a_curve_stops_short_of_a_setting_whose_fits_fail(results):
    flags = results.traced_converged
    broken = results.assign(traced_converged=flags.where(results.setting < 2, 0 * flags))
    assert find(broken).curves["poor"].values.tolist() == [0, 1]


def test_tune_gives_none():
    found = steepwise.tune(SCENARIO, "bad", jobs=1, plugins=[Flaky()], progress=False)
    assert (found.status, found.value) == ("no verdict", None)
    assert found.message.startswith("There is no verdict on 'bad', because 20.0%")


@pytest.mark.parametrize("lost", [[0.5], [0.5, 0.8]])
def test_failed_histories_and_doubts_come_first(results, lost, tmp_path, capsys):
    kept, some = ~results.h.isin(lost), results.sel(procedure=["poor", "perfect"])
    emptied = some.assign({k: v.where(kept) for k, v in some.items() if "replicate" in v.dims})
    emptied = emptied.assign(
        feasible=some.feasible & kept,
        reason=some.reason.astype(object).where(kept, "the history failed to mix"),
    ).assign_attrs(doubts=json.dumps(["The index fits badly.", "SSB0 is huge."]))
    summary = summary_of(find(emptied))
    first = "1 of the 2 true states had to be left out" if kept.any() else "There are no findings"
    assert summary.opening[0].startswith(first) and "failed to mix" in summary.opening[0]
    assert summary.opening[1].startswith("The index fits badly")
    assert "SSB0 is huge." in summary.details
    assert steepwise.write_report(emptied, tmp_path / "report.html") == summary.opening
    print_findings(find(emptied), details=True)
    assert capsys.readouterr().out.splitlines()[1].startswith(first)
    with pytest.warns(SteepwiseWarning, match=first):
        steepwise.compare(emptied, "poor", "perfect")
