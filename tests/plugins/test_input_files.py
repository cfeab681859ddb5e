"""A file that a setting names counts by its contents, and a study uses one version of it."""

import numpy as np
from cases import SMALL

import steepwise
from steepwise.engine.plans import build_plans
from steepwise.engine.workers.fingerprint import fingerprint
from steepwise.scenario.context import Context


def advise(now, table: steepwise.InputFile):
    return np.loadtxt(table.path)


def study_in(folder, limit):
    folder.mkdir(exist_ok=True)
    (folder / "limit.txt").write_text(limit)
    changes = {"truth.h": [0.5, 0.8], "procedures.perfect.rule": {"name": "mine"}}
    settings = SMALL.replace(changes).replace({"procedures.perfect.rule.table": "limit.txt"})
    return steepwise.Scenario.from_dict(settings.to_dict(), folder)


def test_the_fingerprint_follows_a_file_s_contents_and_not_its_folder(tmp_path):
    rule = steepwise.HarvestRule("mine", advise)
    first, moved, edited = (
        fingerprint(build_plans(Context(study_in(tmp_path / name, limit), [rule])))
        for name, limit in [("first", "0.01"), ("moved", "0.01"), ("edited", "0.02")]
    )
    assert moved == first
    assert edited != first
