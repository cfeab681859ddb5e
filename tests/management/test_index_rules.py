"""The rules that follow indices, on two short series, with values worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from cases import SMALL, managed, run

import steepwise
from steepwise import InputError, Situation, SteepwiseWarning
from steepwise.biology.gear import Gear
from steepwise.plugins.registry import Registry
from steepwise.stages.observations import Observations, Survey

RULES = Registry().components("rule")
SERIES = {
    "a": [20, 10, 8, 10, 12, 10, 12, 10],
    "b": [400, np.nan, 100, 200, np.nan, 300, 100, 100],
}
STEPS = {"thresholds": [0.5, 0.9], "catches": [0, 30, 70]}


def situation(names="ab", scale=1.0, **changes):
    surveys = [Survey(n, scale * np.array([SERIES[n]]), np.ones(8), Gear()) for n in names]
    data = Observations(np.arange(2000, 2008), np.full((1, 8), 60.0), tuple(surveys))
    now = Situation(year=2008, first_year=2005, data=data, last_limit=np.array([50.0]))
    return replace(now, **changes)


@pytest.mark.parametrize(
    ("name", "settings", "expected"),
    [
        ("index_ratio", {"index": "a"}, 50 * 11 / (32 / 3)),
        ("index_ratio", {"index": "a", "recent": 1, "earlier": 2, "multiple": 0.5}, 25 * 10 / 11),
        ("index_ratio", {"index": "b"}, 40),
        ("index_ratio", {"index": "b", "cap": np.inf}, 50 * 100 / 250),
        ("index_ratio", {"index": "a", "cap": 0.01}, 50.5),
        ("index_ratio", {"index": "b", "buffer": 0.2}, 40),
        ("index_ratio", {"index": "b", "buffer": 0.2, "buffer_interval": 3}, 32),
        ("index_ratio", {"index": "b", "buffer": 0.2, "buffer_interval": 2}, 40),
        ("index_ratio", {"cap": 0.5}, 50 * (33 / 32 * 0.4) ** 0.5),
        ("index_ratio", {"index": {"a": 3, "b": 1}}, 50 * (33 / 32) ** 0.75 * 0.4**0.25),
        ("index_rate", {"index": "a"}, 10 * (3 + 6 + 7.5 + 6 + 5) / 5),
        ("index_rate", {"index": "a", "rate": 2, "years": 2, "multiple": 0.5}, 11),
        ("index_rate", {"reference_years": [2000, 2000]}, (30 * 15) ** 0.5),
        ("index_rate", {"index": "a", "rate": 2, "trigger": 1, "limit": 0.5}, 20 * 2 / 3),
        ("index_rate", {"index": "a", "rate": 2, "trigger": 1.4, "relative_to": "lowest"}, 125 / 7),
        ("index_rate", {"index": "a", "rate": 2, "trigger": 40, "relative_to": "absolute"}, 5),
        ("index_steps", {**STEPS, "index": "a"}, 30),
        ("index_steps", {**STEPS, "index": "a", "reference_years": [2001, 2003]}, 70),
        ("index_steps", {**STEPS, "index": "b", "years": 1}, 0),
        ("index_steps", {**STEPS, "years": 1, "multiple": 2}, 60),
        (
            "index_steps",
            {**STEPS, "thresholds": [10, 11], "index": "a", "years": 1, "relative_to": "absolute"},
            30,
        ),
        ("index_slope", {"years": 2}, 50 * (1 + np.log(10 / 12) / 2)),
        (
            "index_slope",
            {"years": 4, "index": "b", "aim": -0.1},
            50 * (1.1 + np.polyfit([5, 6, 7], np.log([300, 100, 100]), 1)[0]),
        ),
        ("index_target", {"years": 1, "gain": 1}, 50 * (10 / 12 * 3 / 7) ** 0.5),
        ("index_target", {"index": "b", "reference_years": [2002, 2004]}, 50 * (1 + 1 / 18)),
    ],
)
def test_index_rules(name, settings, expected):
    assert RULES[name].advise(situation(), **settings) == pytest.approx([expected])


def test_the_buffer_is_taken_after_the_cap_in_the_first_year():
    now = situation(first_year=2008)
    assert RULES["index_ratio"].advise(now, index="b", buffer=0.2) == pytest.approx(50 * 0.8 * 0.8)


@pytest.mark.parametrize("name", [name for name in RULES if name.startswith("index_")])
def test_neither_the_order_nor_the_units_of_the_indices_matter(name):
    settings = STEPS if name == "index_steps" else {}
    usual = RULES[name].advise(situation(), **settings)
    assert RULES[name].advise(situation("ba"), **settings) == usual
    assert RULES[name].advise(situation(scale=1e-3), **settings) == pytest.approx(usual)


@pytest.mark.parametrize(("last", "aim", "base"), [(0, 0.5, 60), (0.01, -0.5, 60), (1, 0.5, 1)])
def test_an_index_rule_reopens_from_the_last_real_catch_but_can_go_on_cutting(last, aim, base):
    now = situation(last_limit=np.array([last]))
    now.data.catch[:, -1] = last
    found = RULES["index_slope"].advise(now, index="b", years=2, aim=aim)
    assert found == pytest.approx(base * (1 - aim))


def with_indices(rule, **indices):
    return {"history.indices": indices, "procedures": {"p": {"rule": rule}}}


def test_a_rule_follows_the_index_that_goes_on_whatever_the_order_of_tables():
    rule, old, new = {"name": "index_slope"}, {"interval": 0}, {"interval": 1}
    alone = managed(run(with_indices(rule, new=new))).tac
    for indices in ({"old": old, "new": new}, {"new": new, "old": old}):
        with pytest.warns(SteepwiseWarning, match="follows 'new'"):
            xr.testing.assert_equal(managed(run(with_indices(rule, **indices))).tac, alone)


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ({"name": "index_slope", "index": "old"}, "'old', which ends with the history"),
        ({"name": "index_slope", "index": "nwe"}, "Did you mean 'new'"),
        ({"name": "index_slope", "index": {"new": 0}}, "numbers above 0"),
        ({"name": "index_slope", "index": 1}, "a name in quotes"),
        ({"name": "index_target", "target": 5, "index": ["new", "other"]}, "units of one index"),
        ({"name": "index_rate", "reference_years": [10, 16]}, "1 to 15"),
        ({"name": "index_rate", "reference_years": 10}, "a first and a last year"),
        ({"name": "index_steps", **STEPS, "catches": [1, 2]}, "a list of 3 catches"),
        ({"name": "index_steps", **STEPS, "thresholds": [1, 0.5]}, "rising"),
        ({"name": "index_ratio", "earlier": 20}, "22 or more years of the index"),
        ({"name": "index_ratio", "cap": 20}, "a share"),
    ],
)
def test_a_mistake_in_an_index_rule_is_found_before_the_run(rule, message):
    scenario = SMALL.replace(with_indices(rule, old={"interval": 0}, new={}, other={}))
    with pytest.raises(InputError, match=message):
        steepwise.check(scenario)


def test_a_plugin_rule_is_told_that_the_first_index_has_ended():
    rule = steepwise.HarvestRule("mine", lambda now: now.last_limit, needs_assessment=False)
    scenario = SMALL.replace(with_indices({"name": "mine"}, old={"interval": 0}, new={}))
    assert "'old', has ended" in steepwise.check(scenario, plugins=[rule])["notes"][0]


def test_advice_on_real_data_passes_over_an_index_that_has_lapsed(tmp_path):
    years = range(2000, 2012)
    (tmp_path / "data.csv").write_text(
        "year,catch,index\n" + "".join(f"{y},50,{2020 - y if y < 2005 else ''}\n" for y in years)
    )
    (tmp_path / "new.csv").write_text("year,index\n2010,10\n2011,11\n")
    history = {
        "data": str(tmp_path / "data.csv"),
        "indices": {"new": {"data": str(tmp_path / "new.csv"), "interval": 0}},
    }
    procedures = {
        "usual": {"rule": {"name": "index_slope"}},
        "named": {"rule": {"name": "index_slope", "index": "index"}},
    }
    with pytest.warns(SteepwiseWarning, match="last value is from 2004"):
        advice = steepwise.advise(SMALL.replace({"history": history, "procedures": procedures}))
    assert advice.catch.sel(procedure="usual") == pytest.approx(50 * (1 + np.log(1.1)))
