"""Runs the program for one fit."""

import hashlib
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import steepwise
from steepwise_outside.outputs import FailedFit

if sys.platform == "win32":
    from steepwise_outside.job_objects import contained
else:
    from steepwise_outside.process_groups import contained

#: Windows sees Ctrl-C only between waits, so each is short.
_SECONDS_TO_WAIT = 0.25


def run_script(
    command: list[str], script: steepwise.InputFile, folder: Path, timeout: float
) -> None:
    """Run the script in `folder`, and raise `FailedFit` if it does not end well."""
    _require_unchanged(script)
    with (
        (folder / "log.txt").open("wb") as log,
        contained(
            [*command, str(script.path)],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=subprocess.STDOUT,
            close_fds=True,  # on Windows too, it then inherits only those three streams
        ) as process,
    ):
        status = _wait(process, timeout)
    _require_unchanged(script)
    if status is None:
        raise FailedFit(f"it was stopped after {timeout:g} s")
    if status:
        printed = (folder / "log.txt").read_text("utf-8", "replace").strip().splitlines()
        raise FailedFit(f"it ended with status {status}: {' '.join(printed[-2:])[-200:]}")


def _wait(process: subprocess.Popen[bytes], timeout: float) -> int | None:
    """Return the program's status, or None if time runs out. `timeout` may be infinite."""
    start = time.monotonic()
    while (elapsed := time.monotonic() - start) < timeout:
        with suppress(subprocess.TimeoutExpired):
            return process.wait(min(timeout - elapsed, _SECONDS_TO_WAIT))
    return process.poll()


def _require_unchanged(script: steepwise.InputFile) -> None:
    """Refuse the answer of an edited script, even if the edit is soon undone."""
    if script.digest and hashlib.sha256(script.path.read_bytes()).hexdigest() != script.digest:
        raise steepwise.InputError(f"{script.path} has changed since the run began.")
