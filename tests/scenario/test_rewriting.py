"""A scenario that is changed in Python, or by a command, is still the one that the user wrote."""

import pytest
from cases import SMALL

import steepwise
from steepwise import InputError

QUIET = {"replicates": 2, "jobs": 1, "progress": False}
DESIGN = {"years": [8], "age_samples": [0], "histories": {"light": [0.3]}}
OWN_CV = SMALL.replace({"history.indices.survey.cv": 0.2, "observation": None})


@pytest.mark.parametrize("key", ["equal_risk.values", "truth.change.h", "procedures.absent.lag"])
def test_removing_an_absent_key_changes_nothing(key):
    assert SMALL.replace({key: None}).to_dict() == SMALL.to_dict()


def warnings_of(study, *arguments, **options):
    with pytest.warns(steepwise.SteepwiseWarning) as said:
        study(*arguments, **QUIET, **options)
    return " ".join(str(each.message) for each in said)


def test_estimability_names_its_own_key_in_a_warning():
    scenario = OWN_CV.replace({"estimability": DESIGN | {"index_cv": [0.35]}})
    said = warnings_of(steepwise.estimability, scenario, "perfect")
    assert "estimability.index_cv has no effect" in said
    assert "observation.index_cv" not in said


def test_estimability_names_its_own_key_in_an_error():
    scenario = SMALL.replace({"estimability": DESIGN | {"index_cv": [50.0]}})
    with pytest.raises(InputError, match=r"estimability\.index_cv = 50"):
        steepwise.estimability(scenario, **QUIET)


def test_estimability_names_the_procedure_that_it_refits():
    changes = {"estimability": DESIGN, "procedures.mine.assessment.srr": "absent"}
    with pytest.raises(InputError, match=r"procedures\.mine\.assessment"):
        steepwise.estimability(SMALL.replace(changes), "mine", **QUIET)


def test_tune_names_the_procedure_and_not_its_trial():
    with pytest.raises(InputError, match=r"procedures\.perfect\.rule"):
        steepwise.tune(SMALL, "perfect", parameter="absent", bounds=(0.0, 1.0), **QUIET)
