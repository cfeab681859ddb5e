"""An index of only some of the pooled ages still tracks what its gear sees of the true stock."""

import numpy as np
import pandas as pd
import pytest
import toy_stock as toy

import steepwise
from steepwise.inference.real_stock import real_stock

TOY = toy.simulate()
#: The toy's fishery selects ages 4 to 7 alike, so the catch shows their shares exactly.
POOLED = np.column_stack([TOY.numbers[:, :3], TOY.numbers[:, 3:].sum(axis=1)])
PROCEDURES = {"p": {"assessment": {"h": 0.7}}}


def survey_of(stock, **history):
    """The last survey, and the stock's schedules."""
    scenario = {"stock": stock, "history": history, "procedures": PROCEDURES}
    real = real_stock(scenario, ())
    return real.data.surveys[-1], real.fishery.schedules


def catchability(survey, stock):
    """[year]: the index over what its gear sees of the true, pooled stock."""
    weight = survey.gear.weight(stock)[: len(POOLED)]
    return survey.index[0] / (POOLED * survey.gear.selectivity * weight).sum(axis=1)


def lowestoft(folder, first, last, mark="", catch=TOY.catch):
    values = np.column_stack([np.ones(25), TOY.numbers[:, first - 1 : last]])
    text = f"Title\n101\nA\n1991 2015\n1 1 0 0\n{first} {last}{mark}\n{toy.rows_of(values)}"
    files = toy.lowestoft_files(TOY) | {"survey.dat": text, "cn.dat": toy.table(catch)}
    return {"lowestoft": toy.write(folder, files), "max_age": 4}


@pytest.mark.parametrize("ages", [(4, 5), (1, 4), (2, 6), (5, 7), (6, 6)])
def test_a_lowestoft_survey_is_raised_to_the_whole_group(tmp_path, ages):
    with pytest.warns(steepwise.SteepwiseWarning, match="'A' covers only ages"):
        found = survey_of(lowestoft(tmp_path, *ages))
    assert catchability(*found) == pytest.approx(1, rel=1e-5)


def test_an_age_range_may_cut_into_the_group(tmp_path):
    found = survey_of(lowestoft(tmp_path, 1, 7), indices={"A": {"age_range": [2, 5]}})
    assert catchability(*found) == pytest.approx(1, rel=1e-5)


def test_a_survey_with_its_own_plus_group_is_left_as_it_is(tmp_path):
    survey, _ = survey_of(lowestoft(tmp_path, 4, 5, "+"))
    assert survey.index[0] == pytest.approx(TOY.numbers[:, 3:5].sum(axis=1))


def test_a_year_with_no_catch_at_age_is_named(tmp_path):
    catch = np.where(toy.YEARS[:, None] == 2000, -1, TOY.catch)
    with pytest.warns(steepwise.SteepwiseWarning, match="For 2000, the nearest"):
        survey, _ = survey_of(lowestoft(tmp_path, 4, 5, catch=catch))
    assert np.isfinite(survey.index).all()


def asap(path, first, units, uses_ages):
    """Its index covers ages `first` to 5. `units` is 1 for biomass, and 2 for numbers."""
    items = toy.random_asap(np.random.default_rng(1), years=25, ages=7)
    seen = TOY.numbers * ((first <= toy.AGES) & (toy.AGES <= 5))
    items["weights"][:] = toy.WEIGHT
    items["catch"] = np.column_stack([TOY.catch, TOY.catch @ toy.WEIGHT])
    items["indices"][:, 1] = seen @ (toy.WEIGHT if units == 1 else np.ones(7))
    items["indices"][:, 3:-1] = seen
    items["index selectivity"][:7, 0] = 1
    settings = {"first age": first, "last age": 5, "units": units, "uses ages": uses_ages}
    path.write_text(toy.asap_of(items | {key: [value] for key, value in settings.items()}))
    return {"asap": path, "max_age": 4}


@pytest.mark.parametrize("index", [(2, 2, 1), (2, 1, 1), (2, 1, 0), (4, 2, 0), (4, 2, 1)])
def test_an_asap_index_has_one_catchability_in_all_years(tmp_path, index):
    q = catchability(*survey_of(asap(tmp_path / "a.dat", *index)))
    assert q == pytest.approx(q[0], rel=1e-5)


def test_the_ages_of_an_asap_index_are_raised(tmp_path):
    survey, _ = survey_of(asap(tmp_path / "a.dat", 1, 2, 1))
    assert survey.ages.proportions[0] == pytest.approx(POOLED / POOLED.sum(axis=1)[:, None], 1e-5)


def test_numbers_of_unknown_ages_get_a_warning(tmp_path):
    with pytest.warns(steepwise.SteepwiseWarning, match="only the mean share"):
        survey_of(asap(tmp_path / "a.dat", 2, 2, 0))


SCHEDULES = {"age": toy.AGES, "weight": toy.WEIGHT, "maturity": toy.MATURITY}
STOCK = {"M": toy.M, "at_age": pd.DataFrame(SCHEDULES | {"selectivity": toy.SELECTIVITY})[:4]}
CATCHES = pd.DataFrame({"year": toy.YEARS, "catch": TOY.catch @ toy.WEIGHT})


def wide(values, ages):
    return pd.DataFrame(values, columns=list(map(str, ages))).assign(year=toy.YEARS)


AT_AGE = {"data": wide(TOY.numbers[:, 3:5], [4, 5])}
TOTAL = pd.DataFrame({"year": toy.YEARS, "index": TOY.numbers[:, 3:5].sum(axis=1)})


@pytest.mark.parametrize(
    "index",
    [AT_AGE, {"data": TOTAL, "selectivity": "all", "age_range": [4, 5], "units": "numbers"}],
)
def test_an_index_in_a_table_is_raised_by_the_ages_of_the_catch(index):
    ages = {"ages": wide(TOY.catch, toy.AGES), "age_sample_size": 100}
    found = survey_of(STOCK, data=CATCHES, indices={"A": index}, **ages)
    assert catchability(*found) == pytest.approx(1)


def test_an_index_in_a_table_is_named_if_the_catch_has_no_ages():
    with pytest.warns(steepwise.SteepwiseWarning, match="'A' ends at age 5"):
        survey_of(STOCK, data=CATCHES, indices={"A": AT_AGE})
