"""[equal_risk] runs each procedure at other settings, exactly as separate procedures would run."""

import os

import numpy as np
import pytest
import xarray as xr
from cases import ESTIMATED, FIXED, PERFECT, SMALL, run

import steepwise
from steepwise.assessment import estimating
from steepwise.engine.chunk import simulate_chunks
from steepwise.engine.planning import build_plan
from steepwise.formats import netcdf_paths
from steepwise.results.pieces import Pieces
from steepwise.scenario.context import Context

TARGET = {"rule": {"name": "index_target"}}


def test_a_traced_setting_gives_the_digits_of_a_run_of_its_own():
    averaged = {**FIXED, "assessment": {"h": [0.5, 0.8]}}
    procedures = {"estimated": ESTIMATED, "averaged": averaged, "late": {**averaged, "lag": 1}}
    base = SMALL.replace({"replicates": 2, "procedures": procedures | {"target": TARGET}})
    table = {
        "parameter": {"target": "target_multiple"},
        "values": {name: [1, 0.5] for name in procedures} | {"target": [2, 0.5, 1]},
    }
    traced = run({"equal_risk": table}, base=base)
    xr.testing.assert_equal(traced.traced_ssb.sel(setting=1, drop=True), traced.ssb)
    assert traced.traced_ssb.sel(setting=2, procedure="late").isnull().all()
    for name, settings in base.to_dict()["procedures"].items():
        own = traced.sel(procedure=name, setting=0, drop=True)
        rule = {**settings["rule"], own.traced_parameter.item(): own.traced_value.item()}
        alone = run({"procedures": {name: {**settings, "rule": rule}}}, base=base)
        for variable in ("ssb", "catch", "converged"):
            np.testing.assert_array_equal(own[f"traced_{variable}"], alone[variable][0])


def test_check_counts_the_fits_that_are_made(monkeypatch):
    scenario = SMALL.replace({"procedures": {"a": FIXED}, "equal_risk.values": [0.3, 0.6, 1]})
    plan, made, fit = build_plan(Context(scenario)), [], estimating.fit

    def counted(problem, previous):
        made.append(len({row.tobytes() for row in problem.data.catch}))
        return fit(problem, previous)

    monkeypatch.setattr(estimating, "fit", counted)
    simulate_chunks(plan, plan.chunks())
    assert made == [4, 4 * 3]
    assert steepwise.check(scenario)["fits"] == 4 * (1 + 3)


def test_an_interrupted_trace_goes_on_to_the_identical_result(tmp_path, monkeypatch, capsys):
    scenario = SMALL.replace({"truth.h": [0.5, 0.8], "equal_risk.values": [0.5, 1]})
    save = Pieces.save

    def save_and_stop(*given):
        save(*given)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Pieces, "save", save_and_stop)
        steepwise.run(scenario, out=tmp_path, report=False, jobs=1)
    with steepwise.run(scenario, out=tmp_path, report=False, jobs=1) as resumed:
        assert "Resuming: 1 of 2" in capsys.readouterr().err
        xr.testing.assert_identical(resumed, steepwise.run(scenario, jobs=1))


def test_by_default_every_rule_with_the_setting_is_traced_but_no_yardstick_that_fits():
    procedures = {"perfect": PERFECT, "true": {"assessment": {"h": "true"}}, "target": TARGET}
    results = run({"years": 1, "replicates": 1, "procedures": procedures, "equal_risk": {}})
    assert results.traced_parameter.to_numpy().tolist() == ["multiple", "", ""]
    assert "setting" not in run({"years": 1}).dims


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"procedures": ["perfet"]}, "Did you mean 'perfect'"),
        ({"values": [0.5]}, "two or more different"),
        ({"values": [0.5, 0.5, 1]}, "two or more different"),
        ({"values": [-1, 1]}, "cannot be traced at multiple = -1.*0 or more"),
        ({"values": {"target": [1, 2]}}, "'target' is not being traced"),
        ({"procedures": "target"}, "has no setting 'multiple'"),
        ({"parameter": "gain"}, "Give the values of 'gain'"),
    ],
)
def test_mistakes_are_found_before_any_work(table, message):
    with pytest.raises(steepwise.InputError, match=message):
        steepwise.check(SMALL.replace({"procedures.target": TARGET, "equal_risk": table}))


@pytest.mark.parametrize("can_link", [True, False])
def test_on_windows_netcdf_is_never_given_a_path_outside_ascii(can_link, tmp_path, monkeypatch):
    def on_windows(path):
        assert str(path).isascii()
        return path

    write, read = xr.Dataset.to_netcdf, xr.open_dataset

    def across_drives(*paths):
        raise OSError("not the same device")

    (temporary := tmp_path / "temporary").mkdir()
    monkeypatch.setattr(xr, "open_dataset", lambda path, **how: read(on_windows(path), **how))
    monkeypatch.setattr(
        xr.Dataset, "to_netcdf", lambda frame, path, **how: write(frame, on_windows(path), **how)
    )
    monkeypatch.setattr(netcdf_paths, "NEEDS_ASCII", True)
    monkeypatch.setattr("tempfile.tempdir", str(temporary))
    if not can_link:
        monkeypatch.setattr(os, "link", across_drives)
    with steepwise.run(SMALL, out=tmp_path / "Plön 鱈", report=False, jobs=1) as results:
        assert results.ssb.notnull().all()
    assert list(temporary.iterdir()) == [] and (tmp_path / "Plön 鱈" / "results.nc").exists()
