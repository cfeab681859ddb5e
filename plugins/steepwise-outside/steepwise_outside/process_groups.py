"""Ends a program with all that it started, on Linux and macOS.

A program leads its own process group, and has a mark in its environment. Its children inherit
both, so one that leaves the group is still known by the mark.

A process that is killed cannot clean up. So it tells a guard which fits are running, through a
pipe that the system closes however the process ends. The guard is this file, run as a script.
"""

import os
import signal
import subprocess
import sys
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

import psutil

_MARK = "STEEPWISE_OUTSIDE_FIT"
_ENDED = "ended"


@contextmanager
def contained(arguments: list[str], **options: Any) -> Iterator[subprocess.Popen[bytes]]:
    """Start a program. It and its children end with the block, or with this process."""
    mark, earlier = uuid.uuid4().hex, set(psutil.pids())
    process = None
    _tell_guard(mark, 0)
    try:
        environment = {**os.environ, _MARK: mark}
        process = subprocess.Popen(arguments, env=environment, start_new_session=True, **options)
        _tell_guard(mark, process.pid)
        yield process
    finally:
        _end(mark, process.pid if process else 0, earlier)
        if process:
            process.wait()
        _tell_guard(mark, _ENDED)


def _end(mark: str, group: int, earlier: set[int]) -> None:
    """Kill a fit's processes, and look again in case they started more. Group 0 is none."""
    killed: set[int] = set()
    while members := _members(mark, group, set(psutil.pids()) - earlier - killed):
        for pid in members:
            with suppress(OSError):
                os.kill(pid, signal.SIGKILL)
        killed |= members
    if group:
        with suppress(OSError):
            os.killpg(group, signal.SIGKILL)


def _members(mark: str, group: int, candidates: Iterable[int]) -> set[int]:
    """Return the candidates that are in the group or have the mark, and their descendants."""
    members = set()
    for pid in candidates:
        with suppress(psutil.Error, OSError):
            process = psutil.Process(pid)
            is_in_group = group != 0 and os.getpgid(pid) == group
            if is_in_group or process.environ().get(_MARK) == mark:
                members.add(pid)
                members.update(child.pid for child in process.children(recursive=True))
    return members


def _tell_guard(mark: str, state: int | str) -> None:
    line = f"{mark} {state}\n".encode()
    try:
        os.write(_pipe_to_guard(), line)
    except BrokenPipeError:  # the guard was killed, so start another
        _pipe_to_guard.cache_clear()
        os.write(_pipe_to_guard(), line)


@cache
def _pipe_to_guard() -> int:
    reading, writing = os.pipe()
    try:
        subprocess.run(
            [sys.executable, "-P", __file__],
            stdin=reading,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
            check=True,
        )
    finally:
        os.close(reading)
    return writing


def _guard() -> None:
    """Wait for the pipe to close, and then end the fits that were still running."""
    if os.fork():  # joblib kills a worker with its descendants, so the guard must not be one
        return
    os.chdir("/")
    groups: dict[str, int] = {}
    for line in sys.stdin:
        mark, state = line.split()
        if state == _ENDED:
            groups.pop(mark, None)
        else:
            groups[mark] = int(state)
    for mark, group in groups.items():
        _end(mark, group, set())


def _forget_guard() -> None:
    """Close a forked child's copy of the pipe, which would hide the end of its parent."""
    if _pipe_to_guard.cache_info().currsize:
        os.close(_pipe_to_guard())
        _pipe_to_guard.cache_clear()


if __name__ == "__main__":
    _guard()
else:
    os.register_at_fork(after_in_child=_forget_guard)
