"""A file that a setting names counts by its contents, and a study uses one version of it."""

import numpy as np
import pytest
from cases import SMALL

import steepwise
from steepwise.engine.fingerprint import fingerprint
from steepwise.engine.planning import build_plan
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
        fingerprint(build_plan(Context(study_in(tmp_path / name, limit), [rule])))
        for name, limit in [("first", "0.01"), ("moved", "0.01"), ("edited", "0.02")]
    )
    assert moved == first
    assert edited != first


def test_a_run_stops_when_its_file_is_edited_and_resumes_when_that_is_undone(tmp_path):
    def edit_and_advise(now, table: steepwise.InputFile):
        if now.estimate.h[0] == 0.8 and (tmp_path / "edit").exists():
            table.path.write_text("0.02")
        return advise(now, table)

    rule = steepwise.HarvestRule("mine", edit_and_advise)
    options = {"plugins": [rule], "out": tmp_path / "out", "jobs": 1, "report": False}
    (tmp_path / "edit").touch()
    with pytest.raises(steepwise.InputError, match="has changed since the run began"):
        steepwise.run(study_in(tmp_path, "0.01"), **options)
    (tmp_path / "edit").unlink()
    with steepwise.run(study_in(tmp_path, "0.01"), **options) as results:
        assert np.allclose(results.tac.isel(year=-1), 0.01)
