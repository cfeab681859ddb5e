"""Files that are really held open, which only Windows then refuses to rename or delete."""

import sys
import time

import pytest
from cases import SMALL

import steepwise
from steepwise import files

pytestmark = pytest.mark.skipif(sys.platform != "win32", reason="only Windows holds open files")


def run_into(folder):
    return steepwise.run(SMALL, out=folder, overwrite=True, report=False, jobs=1)


@pytest.fixture
def briefly_held(tmp_path, monkeypatch):
    """A file that is open until somebody first waits for it."""
    with (path := tmp_path / "held.csv").open("w") as holder:
        monkeypatch.setattr(time, "sleep", lambda seconds: holder.close())
        yield path


def test_a_file_is_replaced_once_it_is_let_go(briefly_held):
    with files.whole_file(briefly_held) as scratch:
        scratch.write_text("new")
    assert briefly_held.read_text() == "new"


def test_a_file_is_removed_once_it_is_let_go(briefly_held):
    files.remove_file(briefly_held)
    assert not briefly_held.exists()


def test_a_folder_is_discarded_once_its_file_is_let_go(briefly_held):
    files.discard_folder(briefly_held.parent)
    assert not briefly_held.parent.exists()


@pytest.mark.parametrize("name", ["plain", "Plön 鱈"], ids=["ascii", "other letters"])
def test_results_are_replaced_only_once_they_are_closed(name, tmp_path, monkeypatch):
    monkeypatch.setattr(files, "PAUSES", ())
    with run_into(tmp_path / name), pytest.raises(steepwise.InputError, match=r"results\.close"):
        run_into(tmp_path / name)
    run_into(tmp_path / name).close()


@pytest.mark.parametrize("name", ["plain", "Plön 鱈"], ids=["ascii", "other letters"])
def test_results_that_were_read_by_their_path_can_be_replaced(name, tmp_path):
    """The caller has nothing to close."""
    run_into(tmp_path / name).close()
    steepwise.metrics(tmp_path / name).load()
    run_into(tmp_path / name).close()
