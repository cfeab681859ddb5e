"""Outputs that another program holds open, as Windows treats them: no move and no deletion."""

import os
from collections import Counter
from pathlib import Path

import netCDF4
import pytest
from cases import SMALL

import steepwise
from steepwise import files
from steepwise.results.folder import OUTPUTS

WITHOUT_REPORT = {"results.nc", "summary.csv", "overall.csv", "pieces"}


@pytest.fixture
def held(tmp_path, monkeypatch):
    """The names of the files that are open, in a folder that has an earlier run's outputs."""
    names = set()

    def refusing(function):
        def guarded(*paths, **options):
            if any(Path(path) == tmp_path / name for path in paths for name in names):
                raise PermissionError(13, "It is being used by another process")
            return function(*paths, **options)

        return guarded

    for function in ("replace", "rename", "unlink"):
        monkeypatch.setattr(os, function, refusing(getattr(os, function)))
    monkeypatch.setattr(files, "PAUSES", (0, 0))
    for name in OUTPUTS:
        (tmp_path / name).write_text("earlier")
    return names


def run_again(folder, during=lambda: None):
    def rule(now):
        if now.year > now.first_year:
            during()
        return now.last_limit

    steepwise.run(
        SMALL.replace({"procedures.perfect.rule.name": "mine"}),
        plugins=[steepwise.HarvestRule("mine", rule)],
        out=folder,
        overwrite=True,
        report=False,
        jobs=1,
    ).close()


def are_untouched(folder):
    return all((folder / name).read_text() == "earlier" for name in OUTPUTS)


@pytest.mark.parametrize("name", OUTPUTS)
def test_an_open_output_is_named_before_any_work(name, held, tmp_path):
    held.add(name)
    with pytest.raises(steepwise.InputError, match=f"{name} cannot be replaced"):
        run_again(tmp_path, lambda: pytest.fail("work began"))
    assert are_untouched(tmp_path)


@pytest.mark.parametrize("name", OUTPUTS)
def test_an_output_opened_during_the_run_loses_nothing(name, held, tmp_path):
    with pytest.raises(steepwise.SteepwiseError, match=f"{name} cannot be replaced"):
        run_again(tmp_path, lambda: held.add(name))
    assert are_untouched(tmp_path) and list(tmp_path.glob("unfinished/chunk*"))


def test_a_failure_at_the_last_move_puts_the_report_back(held, tmp_path, monkeypatch, capsys):
    usual = os.replace

    def failing(source, target):
        if Path(target).name == "results.nc" and source != target:
            raise PermissionError(13, "Access is denied")
        usual(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", failing)
        with pytest.raises(steepwise.SteepwiseError, match=r"results\.nc"):
            run_again(tmp_path)
    assert are_untouched(tmp_path)
    run_again(tmp_path)
    assert "Resuming: 1 of 1" in capsys.readouterr().err
    assert {path.name for path in tmp_path.iterdir()} - {".lock"} == WITHOUT_REPORT


def test_a_run_outlasts_a_scanner_that_holds_every_file_for_a_moment(held, tmp_path, monkeypatch):
    tries = Counter()

    def refusing_twice(function):
        def guarded(path, *others, **options):
            if Path(path).is_relative_to(tmp_path):
                tries[function, path] += 1
                if tries[function, path] % 3:
                    raise PermissionError(13, "It is being used by another process")
            return function(path, *others, **options)

        return guarded

    for function in ("replace", "rename", "unlink", "rmdir"):
        monkeypatch.setattr(os, function, refusing_twice(getattr(os, function)))
    run_again(tmp_path)
    assert {path.name for path in tmp_path.iterdir()} - {".lock"} == WITHOUT_REPORT


def test_a_leftover_that_stays_held_does_not_fail_a_complete_run(held, tmp_path):
    with pytest.warns(steepwise.SteepwiseWarning, match=r"Could not remove .*fingerprint"):
        run_again(tmp_path, lambda: held.add("unfinished/fingerprint"))
    assert "yield" in (tmp_path / "summary.csv").read_text("utf-8")


def test_an_old_chunk_that_stays_held_stops_a_fresh_run(held, tmp_path):
    """Under the new fingerprint it would pass for this run's work."""
    (tmp_path / "unfinished").mkdir()
    (tmp_path / "unfinished" / "chunk-old.npz").touch()
    held.add("unfinished/chunk-old.npz")
    with pytest.raises(steepwise.SteepwiseError, match=r"Could not remove .*chunk-old"):
        run_again(tmp_path, lambda: pytest.fail("work began"))


def test_a_run_whose_summary_fails_leaves_its_results_closed(tmp_path, monkeypatch):
    def fill_the_disk(table, path):
        raise steepwise.SteepwiseError("The disk is full.")

    monkeypatch.setattr("steepwise.running.write_csv", fill_the_disk)
    with pytest.raises(steepwise.SteepwiseError) as kept_as_a_notebook_would:
        run_again(tmp_path)
    netCDF4.Dataset(tmp_path / "results.nc", "a").close()  # refused while it is open to read
    assert kept_as_a_notebook_would.match("The disk is full")
