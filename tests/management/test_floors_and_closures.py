"""A floor on F, a cap on the catch, and what counts as a closure."""

import numpy as np
import pandas as pd
import pytest
from cases import EXACT, PERFECT, PRODUCTION, managed, run

import steepwise
from steepwise.default_study.councils import COUNCILS


def first_year(depletion, procedure):
    changes = {"years": 1, "truth.h": 0.8, "history": {"years": 30, "depletion": depletion}}
    procedures = {"p": {**PERFECT, **procedure}}
    return run(PRODUCTION, EXACT, changes, {"procedures": procedures}).isel(year=-1).squeeze()


@pytest.mark.parametrize("status", [0.3, 0.45, 0.7, 1.3])
def test_the_iccat_rule_is_iccats_line(status):
    """ICCAT's hcrAlb goes from 0.1 FMSY at 0.4 BMSY to 0.8 FMSY at BMSY. BMSY is 0.2 B0 here."""
    last = first_year(0.2 * status, {"rule": COUNCILS["iccat"].rule})
    expected = np.interp(last.ssb / last.ssb_msy, [0.4, 1.0], [0.1, 0.8])
    assert float(last.f / last.f_msy) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("depletion", "multiple", "expected"), [(0.05, 1.0, 0.3), (0.2, 1.0, 0.5), (0.05, 0.2, 0.2)]
)
def test_the_ices_rule_fishes_at_its_floor_or_more(depletion, multiple, expected):
    rule = {"name": "ices", "trigger": 0.4, "limit": 0.1, "floor": 0.3, "multiple": multiple}
    last = first_year(depletion, {"rule": rule})
    assert float(last.f / last.f_msy) == pytest.approx(expected, rel=1e-4)


def test_a_cap_on_the_catch_overrides_the_limit_on_a_fall():
    procedure = {**PERFECT, "max_catch": 3.0, "max_decrease": 0.1}
    assert (managed(run({"procedures": {"p": procedure}})).tac == 3.0).all()


def advice(last_catches, procedure, tmp_path, **options):
    """For a stock whose catches were once in the thousands, and whose index has risen by 10%."""
    catches = [9000, 8000, 7000, 5000, 3000, 1500, *last_catches]
    index = [*[10] * (len(catches) - 2), 11, 11]
    table = pd.DataFrame({"year": 2000 + np.arange(len(catches)), "catch": catches, "index": index})
    table.to_csv(tmp_path / "data.csv", index=False)
    scenario = {
        "stock": {"model": "production", "M": 0.2},
        "history": {"data": str(tmp_path / "data.csv")},
        "procedures": {"p": procedure},
    }
    return steepwise.advise(scenario, **options).catch.item()


@pytest.mark.parametrize("last", [100, 0.5])
def test_a_small_catch_is_what_an_index_rule_multiplies(last, tmp_path):
    procedure = {"rule": {"name": "index_ratio"}, "max_change": 0.2}
    assert advice([160, 130, last], procedure, tmp_path) == pytest.approx(1.1 * last)


def test_a_small_catch_keeps_its_limit_on_change(tmp_path):
    procedure = {"rule": {"name": "constant_catch", "catch": 2000}, "max_change": 0.2}
    assert advice([160, 130, 45], procedure, tmp_path) == pytest.approx(54)
    assert advice([160, 130, 45], procedure, tmp_path, last_limit=1) == pytest.approx(1.2)


def test_a_closed_fishery_restarts_from_its_last_catch(tmp_path):
    procedure = {"rule": {"name": "index_ratio"}, "max_change": 0.2}
    assert advice([160, 130, 0], procedure, tmp_path) == pytest.approx(1.1 * 130)


def test_a_limit_that_fell_step_by_step_rises_step_by_step():
    def down_then_up(now):
        return np.full(len(now.data), 0.0 if now.year < now.first_year + 8 else 1e6)

    rule = steepwise.HarvestRule("down_then_up", down_then_up, needs_assessment=False)
    procedure = {"rule": {"name": "down_then_up"}, "max_change": 0.5}
    results = run(EXACT, {"years": 10, "procedures": {"p": procedure}}, plugins=[rule])
    limits = managed(results).tac.to_numpy().ravel()
    assert limits[1:] / limits[:-1] == pytest.approx([0.5] * 7 + [1.5] * 2)
