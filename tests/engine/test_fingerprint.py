"""A run resumes only from chunks that the same code and scenario made."""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cases import PERFECT, SMALL

from steepwise.engine.fingerprint import fingerprint, source_digest
from steepwise.engine.planning import build_plan
from steepwise.scenario.context import Context


@pytest.mark.parametrize("changed", ["biology/model.py", "engine/loop.py", "simulation.py"])
def test_a_change_anywhere_in_the_source_changes_its_digest(changed, monkeypatch):
    before, read = source_digest.__wrapped__(), Path.read_text

    def edited(path, *given):
        return read(path, *given) + "#" * path.as_posix().endswith(f"steepwise/{changed}")

    monkeypatch.setattr(Path, "read_text", edited)
    assert source_digest.__wrapped__() != before


def stamp(changes):
    return fingerprint(build_plan(Context(SMALL.replace(changes))))


def test_a_change_to_something_that_the_plan_already_holds_changes_the_fingerprint():
    def assuming(srr, rule):
        other = {"rule": {"name": "ices"}, **PERFECT}
        own = {"assessment": {"srr": srr, "h": 0.6}, "rule": {"name": rule}}
        procedures = {"a": other, "b": PERFECT, "c": own}
        return stamp({"truth.srr": ["beverton_holt", "ricker"], "procedures": procedures})

    stamps = [
        assuming(*each) for each in product(["beverton_holt", "ricker"], ["ices", "constant_f"])
    ]
    assert len(set(stamps)) == 4 and stamps[0] == assuming("beverton_holt", "ices")


def test_it_depends_on_what_is_held_and_not_on_what_is_shared():
    one, circle = np.arange(3.0), []
    circle.append(circle)
    assert fingerprint([one, one]) == fingerprint([one, one.copy()]) != fingerprint([one, one + 1])
    assert fingerprint(circle) != fingerprint([[]])
    assert fingerprint(pd.DataFrame({"a": one})) != fingerprint(pd.DataFrame({"b": one}))
