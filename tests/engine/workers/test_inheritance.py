"""No process that a run starts holds on to a file that was open at the time."""

import subprocess
import sys
from contextlib import contextmanager

import netCDF4
from cases import ROOT, SMALL

import steepwise

#: It needs a new process, since loky starts its resource tracker only once in each.
WORKERS_BESIDE_AN_OPEN_FILE = """
import operator, os, netCDF4
from steepwise.engine.workers.dispatch import Workers

with netCDF4.Dataset("mine.nc", "w"):
    assert dict(Workers(2).map(operator.mul, 10, [1, 2])) == {1: 10, 2: 20}
os.remove("mine.nc")
"""


@contextmanager
def greedy_children():
    """Give a function that starts a child with all that it can inherit, as `os.system` does."""
    children = []

    def start():
        command = [sys.executable, "-c", "import time; time.sleep(600)"]
        children.append(subprocess.Popen(command, close_fds=False))

    try:
        yield start
    finally:
        for child in children:
            child.kill()
            child.wait()


def can_be_changed(path):
    """A child that has the file keeps its lock on Linux, and stops its renaming on Windows."""
    try:
        netCDF4.Dataset(path.rename(path.with_name("renamed.nc")), "a").close()
    except OSError:
        return False
    return True


def test_a_users_file_can_be_deleted_while_the_workers_live(tmp_path):
    command = [sys.executable, "-c", WORKERS_BESIDE_AN_OPEN_FILE]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_a_plugins_child_holds_neither_the_results_nor_the_lock_nor_a_users_file(tmp_path):
    scenario = SMALL.replace({"years": 1, "procedures.perfect.rule.name": "mine"})
    options = {"out": tmp_path / "out", "jobs": 1, "report": False}
    with greedy_children() as start:

        def rule(now):
            start()
            return now.last_limit

        with netCDF4.Dataset(tmp_path / "mine.nc", "w"):
            plugins = [steepwise.HarvestRule("mine", rule)]
            steepwise.run(scenario, plugins=plugins, **options).close()
        assert can_be_changed(tmp_path / "mine.nc")
        assert can_be_changed(tmp_path / "out" / "results.nc")
        steepwise.run(SMALL, overwrite=True, **options).close()  # refused if the lock is held


def test_a_users_child_does_not_hold_results_that_were_open(tmp_path):
    path = tmp_path / "results.nc"
    path.write_bytes((ROOT / "tests/data/format-1/results.nc").read_bytes())
    with greedy_children() as start:
        with steepwise.open_results(path):
            start()
        assert can_be_changed(path)
