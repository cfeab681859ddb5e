"""The operating models of one study may drop or add indices."""

import numpy as np
import pytest
from cases import SMALL, simulated_table
from toy_report import Toy, toy_report

import steepwise
from steepwise import InputError, SteepwiseWarning

FITTED = {"p": {"assessment": {"h": 0.75}}}


def run(scenario):
    return steepwise.run(scenario, jobs=1, progress=False)


@pytest.fixture
def study(tmp_path):
    """Its reports are "both", with the indices Line and Survey, and "survey", without Line."""
    for name, toy in {"both": Toy(cpue=True), "survey": Toy()}.items():
        (tmp_path / f"{name}.sso").write_text(toy_report(toy))

    def study(base, procedures, other=None):
        settings = {"replicates": 2, "years": 3, "stock": {"ss3": f"{base}.sso"}}
        if other:
            settings["operating_models"] = {"base": {}, "other": {"stock": {"ss3": f"{other}.sso"}}}
        return steepwise.Scenario.from_dict(settings | {"procedures": procedures}, tmp_path)

    return study


@pytest.mark.parametrize(("base", "other"), [("both", "survey"), ("survey", "both")])
def test_an_assessment_fits_the_indices_that_each_model_has(base, other, study):
    """The reports differ in nothing else, so each model must give what it gives alone."""
    together = run(study(base, FITTED, other)).ssb_hat
    for model, report in {"base": base, "other": other}.items():
        alone = run(study(report, FITTED)).ssb_hat
        assert alone.notnull().any()
        np.testing.assert_allclose(together.sel(operating_model=model), alone, rtol=1e-9)


def slope(**settings):
    return {"p": {"rule": {"name": "index_slope", **settings}}}


def test_a_rule_that_names_no_index_follows_what_each_model_has(study):
    traced = {"equal_risk": {"parameter": "gain", "values": [0.5, 2.0]}}
    with pytest.warns(SteepwiseWarning, match="'other'.*follows only what this model has"):
        together = run(study("both", slope(), "survey").replace(traced))
    alone = run(study("survey", slope()).replace(traced))
    other = together.sel(operating_model="other")
    np.testing.assert_array_equal(other.traced_catch, alone.traced_catch)


def test_an_added_index_does_not_change_what_a_rule_follows(study):
    together = run(study("survey", slope(), "both"))
    alone = run(study("both", slope(index="Survey")))
    np.testing.assert_array_equal(together.tac.sel(operating_model="other"), alone.tac)


def test_a_rule_that_names_a_dropped_index_is_refused(study):
    with pytest.raises(InputError, match=r"other: procedures.p.rule.*'Line', which this model"):
        run(study("both", slope(index="Line"), "survey"))


def test_the_table_of_a_dropped_index_does_not_make_one_up(study):
    scenario = study("both", slope(index="Survey"), "survey")
    together = run(scenario.replace({"history.indices.Line.cv": 0.1}))
    alone = run(study("survey", slope()))
    np.testing.assert_array_equal(together.tac.sel(operating_model="other"), alone.tac)


def test_real_indices_are_stored_under_their_own_names(tmp_path):
    table = simulated_table(1, years=20)
    small = table[["year", "index"]].assign(index=table["index"] / 1000)
    history = {"data": table, "indices": {"first": {"data": small}, "last": {"data": small}}}
    scenario = SMALL.replace({"history": history, "replicates": 2, "truth.h": 0.7})
    dropped = {"history": {"indices": {"first": {"use": False}}}}
    models = {"operating_models": {"dropped": dropped, "base": {}}}
    together = steepwise.run(scenario.replace(models), jobs=1, progress=False, out=tmp_path)
    with together:
        together.load()
    alone = {"base": scenario, "dropped": scenario.replace({"history.indices.first.use": False})}
    for model, plain in alone.items():
        expected = run(plain).reindex(survey=together.survey)
        for name in ("observed_index", "fitted_index"):
            np.testing.assert_array_equal(together[name].sel(operating_model=model), expected[name])
