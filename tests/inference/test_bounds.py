"""Lengths given as ages are named, and an estimate that a bound holds is not called fixed."""

import warnings

import numpy as np
import pandas as pd
import pytest

import steepwise
from steepwise.formats.ages import read_ages

YEARS, AGES = np.arange(2001, 2021), np.arange(26)


def counts(bins, mean, sd):
    row = np.round(100 * np.exp(-(((bins - mean) / sd) ** 2) / 2))
    return pd.DataFrame([row] * len(YEARS), columns=list(map(str, bins))).assign(year=YEARS)


@pytest.mark.parametrize(
    ("table", "is_lengths"),
    [
        (counts(np.arange(10, 91, 2), 40, 10), True),
        (counts(np.arange(10, 61), 35, 8), True),
        (counts(np.arange(10, 35, 2), 20, 5), True),
        (counts(np.arange(100, 900, 50), 400, 100).melt("year", None, "age", "count"), True),
        (counts(np.arange(1, 61), 10, 15), False),
    ],
    ids=["wide bins", "bins of 1", "small fish", "long, in mm", "old fish"],
)
def test_lengths_are_told_from_ages(tmp_path, table, is_lengths):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        read_ages(table, tmp_path, YEARS, AGES)
    assert any("look like lengths" in str(each.message) for each in said) == is_lengths


@pytest.fixture
def unbounded(tmp_path):
    """A scenario whose index rises with the catch, so that no stock is too large."""
    rows = "".join(f"{year},{10 * k + 10},{1 + 0.02 * k}\n" for k, year in enumerate(YEARS))
    (tmp_path / "data.csv").write_text(f"year,catch,index\n{rows}")
    (tmp_path / "s.toml").write_text(
        '[stock]\nmodel = "production"\nM = 0.2\n[history]\ndata = "data.csv"\n'
        "[procedures.p]\nassessment = { model = 'production', h = 0.7 }\n"
    )
    return tmp_path / "s.toml"


def test_an_estimate_on_a_bound_has_no_standard_error(unbounded):
    found = steepwise.fit(unbounded, peels=0)
    assert found.on_bound
    assert np.isnan([found.ssb0_se, found.msy_se]).all()
    assert found.h_se == 0


def test_the_table_tells_a_bound_from_a_fixed_value(unbounded, cli):
    rows = {line.split()[0]: line for line in cli("fit", unbounded, "--peels", 0).out.splitlines()}
    assert "on a bound" in rows["ssb0"]
    assert "fixed" in rows["h"]
