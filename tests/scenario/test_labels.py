"""A fitted model is well specified only where it can be the truth."""

import pytest
from cases import FIXED, PERFECT, SMALL

from steepwise.engine.planning import build_plan
from steepwise.results.labels import is_right
from steepwise.scenario.context import Context


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, True),
        ({"truth.change.h": 0.5}, True),
        ({"truth.recruitment.regimes": {"multiples": [1, 0.5], "mean_years": 5}}, False),
        ({"truth.change.weight_multiple": 0.8}, False),
        ({"truth.change.selectivity_shift": 1.0}, False),
    ],
)
def test_no_fitted_model_has_regimes_or_schedules_that_move(changes, expected):
    procedures = {"procedures": {"fixed": FIXED, "perfect": PERFECT}}
    plan = build_plan(Context(SMALL.replace(procedures | changes)))
    (cell,) = plan.world.truth.cells
    assert [is_right(plan, each, cell) for each in plan.procedures] == [expected, True]
