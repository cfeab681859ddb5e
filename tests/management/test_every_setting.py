"""Every setting of every rule, and every key of a procedure, changes the limit or says why not."""

import numpy as np
import pytest
from cases import PERFECT, SMALL, managed, run

import steepwise
from steepwise import InputError
from steepwise.management.settings import with_defaults
from steepwise.plugins.registry import BUILT_IN, Registry
from steepwise.scenario.schema.procedures import ProcedureSection

REGISTRY = Registry()
RULES = {
    name: rule
    for name, rule in REGISTRY.components("rule").items()
    if REGISTRY.origin("rule", name) == BUILT_IN
}
BASE = SMALL.replace(
    {
        "history.depletion": 0.17,
        "history.indices": {"index": {}, "survey": {}},
        "observation.age_samples": 0,
        "years": 4,
        "stock.fbar_ages": [3, 6],
    }
)
REQUIRED = {"index_steps": {"thresholds": list(np.linspace(0.1, 3, 99)), "catches": [*range(100)]}}
#: For each setting, a value that is not its default.
SETTINGS = {
    "multiple": 0.7,
    "target": "M",
    "spr": 0.3,
    "fbar": 0.05,
    "trigger": 0.9,
    "limit": 0.19,
    "relative_to": "ssb_msy",
    "floor": 0.95,
    "top": 0.5,
    "bottom": 0.02,
    "p_star": 0.3,
    "sigma": 1.0,
    "alpha": 0.2,
    "recruitment_years": [3, 6],
    "catch": 100.0,
    "years": 4,
    "gain": 0.2,
    "aim": 0.05,
    "index": "survey",
    "target_multiple": 1.3,
    "reference_years": [3, 6],
    "recent": 1,
    "earlier": 5,
    "cap": 0.01,
    "buffer": 0.2,
    "buffer_interval": 2,
    "rate": 0.1,
    "thresholds": list(np.linspace(0.2, 2, 99)),
    "catches": [*range(1, 101)],
}
FOR_INDICES = {"target": 900.0, "relative_to": "lowest", "trigger": 3.0}
KEYS = {
    "interval": 2,
    "lag": 2,
    "max_change": 1e-3,
    "max_increase": 0.0,
    "max_decrease": 0.0,
    "max_catch": 1.0,
    "lift_below_trigger": True,
}


def procedure(name, settings=(), **keys):
    rule = {"name": name, **REQUIRED.get(name, {}), **dict(settings)}
    return {**(PERFECT if RULES[name].needs_assessment else {}), "rule": rule, **keys}


def remarks(table):
    """The refusal, or the notes of a needless key."""
    try:
        notes = steepwise.check(BASE.replace({"procedures": {"p": table}}))["notes"]
    except InputError as error:
        return str(error)
    return " ".join(note for note in notes if note.startswith("In the procedure"))


@pytest.mark.parametrize("name", RULES)
def test_each_setting_changes_the_limit_or_is_refused_or_noted(name):
    # The implementation comes after the limit.
    assert {*KEYS, "assessment", "rule", "implementation"} == set(ProcedureSection.model_fields)
    values = SETTINGS | (FOR_INDICES if name.startswith("index_") else {})
    varied = {
        key: procedure(name, {key: values[key]}) for key in with_defaults(RULES[name].advise, {})
    }
    # A limit on change binds only if the rule wants to move that way.
    varied |= {
        key: procedure(name, **{key: value})
        for key, value in KEYS.items()
        if key not in ("max_increase", "max_decrease")
    }
    said = {key: remarks(table) for key, table in varied.items()}
    assert all(key in text for key, text in said.items() if text)
    silent = {key: varied[key] for key, text in said.items() if not text}
    ways = {key: procedure(name, **{key: KEYS[key]}) for key in ("max_increase", "max_decrease")}
    limits = managed(run({"procedures": {"usual": procedure(name), **silent, **ways}}, base=BASE))
    changed = (limits.tac != limits.tac.sel(procedure="usual")).any(["replicate", "year"])
    assert [key for key in silent if not changed.sel(procedure=key)] == []
    assert changed.sel(procedure=list(ways)).any()


@pytest.mark.parametrize(
    ("table", "said"),
    [
        (procedure("constant_catch", {"catch": 5, "years": 2}), "years has no effect"),
        (procedure("constant_catch", {"years": 99}), "cut to the 15 years"),
        (procedure("forty_ten", {"sigma": 1.0}), "sigma has no effect"),
        (procedure("p_star", {"p_star": 0.5, "sigma": 1.0}), "sigma has no effect"),
        (procedure("p_star", {"p_star": 0.4, "sigma": 0}), "p_star has no effect"),
        (procedure("ices", {"spr": 0.4, "target": "f_msy"}), "target has no effect"),
        (procedure("index_slope", {"gain": 0, "aim": 0.1}), "aim has no effect"),
        (procedure("ices", max_change=0.1, max_increase=0.2, max_decrease=0.3), "max_change has"),
        (procedure("ices", max_decrease=1.0), "max_decrease = 1 has no effect"),
        (procedure("ices", max_increase=20.0), "for 20% write 0.2"),
    ],
)
def test_a_key_that_release_1_allowed_in_vain_is_noted_and_still_runs(table, said):
    notes = steepwise.check(BASE.replace({"procedures": {"p": table}}))["notes"]
    assert said in " ".join(notes)


@pytest.mark.parametrize(
    ("table", "said"),
    [
        (procedure("constant_f", max_change=0.2, lift_below_trigger=True), "has no trigger"),
        (procedure("index_rate", max_change=0.2, lift_below_trigger=True), "has no trigger"),
        (procedure("index_rate", {"rate": 1, "reference_years": [3, 6]}), "must be left out"),
        (procedure("index_target", {"target": 1, "reference_years": [3, 6]}), "must be left out"),
        (procedure("index_ratio", {"buffer": 0.2, "buffer_interval": 3}, interval=2), "multiple"),
        (procedure("tier3", {"recruitment_years": [10, 15]}, lag=1), "1 to 14"),
    ],
)
def test_a_newer_key_that_cannot_work_is_refused(table, said):
    with pytest.raises(InputError, match=said):
        steepwise.check(BASE.replace({"procedures": {"p": table}}))
