"""Index rules on stocks whose surveys come from Lowestoft or ASAP files."""

import numpy as np
import pytest
import toy_stock as toy

import steepwise
from steepwise import InputError
from steepwise.engine.planning import build_plan
from steepwise.scenario.context import Context

STOCK = toy.simulate()
RULES = {
    "index_slope": {},
    "index_target": {},
    "index_ratio": {},
    "index_rate": {},
    "index_steps": {"thresholds": [0.5, 1.0], "catches": [0, 3000, 6000]},
}


def survey(name, last_year, ages):
    values = STOCK.survey[: last_year - 1990, :ages]
    rows = toy.rows_of(np.column_stack([np.ones(len(values)), values]))
    return f"{name}\n1991 {last_year}\n1 1 0.1 0.3\n1 {ages}\n{rows}"


@pytest.fixture
def three_surveys(tmp_path):
    text = survey("Old", 2004, 3) + survey("Spring", 2015, 5) + survey("Autumn", 2015, 2)
    toy.write(tmp_path, toy.lowestoft_files(STOCK) | {"survey.dat": f"Surveys\n103\n{text}"})

    def scenario(history=None, **rule):
        return {
            "years": 3,
            "stock": {"lowestoft": tmp_path},
            "history": history or {},
            "truth": {"h": 0.7},
            "procedures": {"p": {"rule": {"name": "index_slope", **rule}}},
        }

    return scenario


@pytest.mark.parametrize("source", ["lowestoft", "asap"])
def test_every_index_rule_manages_the_stock_and_can_name_its_survey(source, tmp_path):
    toy.write(tmp_path / "lowestoft", toy.lowestoft_files(STOCK))
    (tmp_path / "asap").write_text(toy.asap_text(STOCK))
    procedures = {
        f"{name}{suffix}": {"rule": {"name": name, **settings, **naming}}
        for name, settings in RULES.items()
        for suffix, naming in (("", {}), (" named", {"index": "Spring trawl"}))
    }
    scenario = {
        "replicates": 2,
        "years": 3,
        "stock": {source: tmp_path / source},
        "truth": {"h": 0.7},
        "procedures": procedures,
    }
    catch = steepwise.run(scenario, jobs=1, progress=False).catch.sel(year=slice(2016, None))
    last = STOCK.catch[-1] @ toy.WEIGHT
    assert ((catch > last / 4) & (catch < last * 4)).all()
    for name in RULES:
        assert np.array_equal(catch.sel(procedure=name), catch.sel(procedure=f"{name} named"))


def test_a_rule_follows_whole_surveys_and_none_that_the_files_show_as_ended(three_surveys):
    context = Context(three_surveys())
    (procedure,) = build_plan(context).procedures
    assert procedure.rule_settings["index"] == ["Autumn", "Spring"]
    assert any("follows 'Autumn' and 'Spring' equally" in note for note in context.notes)


@pytest.mark.parametrize("index", ["Old", "Old age 2", {"Old": 1, "Spring": 2}])
def test_naming_a_survey_that_has_ended_is_refused(index, three_surveys):
    with pytest.raises(InputError, match="'Old', which ends with the history"):
        build_plan(Context(three_surveys(index=index)))


def test_an_interval_revives_it_with_a_note_on_its_age(three_surveys):
    context = Context(three_surveys({"indices": {"Old": {"interval": 1}}}, index="Old"))
    build_plan(context)
    assert any("'Old', whose last value is from 2004" in note for note in context.notes)
