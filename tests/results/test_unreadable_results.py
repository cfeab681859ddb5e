"""A result file that cannot be opened is called damaged only if it is not NetCDF at all."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from cases import ROOT, SMALL

import steepwise
from steepwise import files

HOLD = "import netCDF4, sys; file = netCDF4.Dataset(sys.argv[1], 'a'); print(flush=True); input()"


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "PAUSES", ())
    return Path(shutil.copy(ROOT / "tests/data/format-1/results.nc", tmp_path))


def as_assessment_error(path):
    changes = {
        "observation.assessment_error": {"run": str(path)},
        "procedures.perfect.assessment.model": "shortcut",
    }
    steepwise.check(SMALL.replace(changes))


@pytest.mark.parametrize("read", [steepwise.open_results, as_assessment_error])
def test_a_file_that_another_program_is_writing_is_to_be_closed(read, path):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLD, path], **pipes) as holder:
        holder.stdout.readline()
        with pytest.raises(steepwise.InputError, match=r"[Cc]lose it") as refusal:
            read(path)
        holder.communicate(b"\n")
    assert "damaged" not in str(refusal.value)
    steepwise.open_results(path).close()


def test_a_refused_permission_is_passed_on(path, monkeypatch):
    def refuse(*arguments):  # real permissions do not bind root
        raise PermissionError(13, "Permission denied")

    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", refuse)
        with pytest.raises(steepwise.InputError, match=r"\(Permission denied\)"):
            steepwise.open_results(path)


def test_a_file_that_was_cut_short_gets_the_error_of_the_library(path):
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(steepwise.InputError, match=r"\(NetCDF: HDF error\).*incomplete"):
        steepwise.open_results(path)


@pytest.mark.parametrize("text", ["", "year,catch\n" * 100], ids=["empty", "table"])
def test_another_kind_of_file_is_not_netcdf(text, path):
    path.write_text(text)
    with pytest.raises(steepwise.InputError, match="not a NetCDF file"):
        steepwise.open_results(path)
