"""Ends a program with all that it started, on Windows.

The program runs in a job object, which its children cannot leave. Only this process holds the job,
and Windows ends a job's processes when its holder ends, however that happens.
"""

import ctypes
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes.wintypes import DWORD, HANDLE, LARGE_INTEGER
from typing import Any

import psutil

_KERNEL = ctypes.WinDLL("kernel32", use_last_error=True)
_KERNEL.CreateJobObjectW.restype = _KERNEL.OpenProcess.restype = HANDLE
#: Constants of the Windows API.
_CREATE_SUSPENDED, _KILL_ON_JOB_CLOSE = 0x4, 0x2000
_BASIC_ACCOUNTING, _EXTENDED_LIMITS = 1, 9
_PROCESS_TERMINATE, _PROCESS_SET_QUOTA = 0x1, 0x100
#: A choice: how long to wait for killed processes to let go of their files.
_SECONDS_TO_END = 5.0


class _BasicLimits(ctypes.Structure):
    """JOBOBJECT_BASIC_LIMIT_INFORMATION."""

    _fields_ = (
        ("time_limits", LARGE_INTEGER * 2),
        ("flags", DWORD),
        ("working_set_sizes", ctypes.c_size_t * 2),
        ("process_limit", DWORD),
        ("affinity", ctypes.c_size_t),
        ("classes", DWORD * 2),
    )


class _Limits(ctypes.Structure):
    """JOBOBJECT_EXTENDED_LIMIT_INFORMATION."""

    _fields_ = (
        ("basic", _BasicLimits),
        ("io_counters", ctypes.c_uint64 * 6),
        ("memory", ctypes.c_size_t * 4),
    )


class _Accounting(ctypes.Structure):
    """JOBOBJECT_BASIC_ACCOUNTING_INFORMATION."""

    _fields_ = (
        ("times", LARGE_INTEGER * 4),
        ("page_faults", DWORD),
        ("total_processes", DWORD),
        ("active_processes", DWORD),
        ("terminated_processes", DWORD),
    )


@contextmanager
def contained(arguments: list[str], **options: Any) -> Iterator[subprocess.Popen[bytes]]:
    """Start a program. It and its children end with the block, or with this process."""
    # Suspended, it can start nothing before it is in the job. In its own group it gets no Ctrl-C,
    # which would look like a failed fit.
    flags = _CREATE_SUSPENDED | subprocess.CREATE_NEW_PROCESS_GROUP
    with _job() as job, subprocess.Popen(arguments, creationflags=flags, **options) as process:
        try:
            rights = _PROCESS_TERMINATE | _PROCESS_SET_QUOTA
            with _handle(_KERNEL.OpenProcess(rights, False, process.pid)) as program:
                _require(_KERNEL.AssignProcessToJobObject(job, program))
            psutil.Process(process.pid).resume()
            yield process
        finally:
            process.kill()


@contextmanager
def _job() -> Iterator[HANDLE]:
    with _handle(_KERNEL.CreateJobObjectW(None, None)) as job:
        limits = _Limits(_BasicLimits(flags=_KILL_ON_JOB_CLOSE))
        size = ctypes.sizeof(limits)
        _require(_KERNEL.SetInformationJobObject(job, _EXTENDED_LIMITS, ctypes.byref(limits), size))
        try:
            yield job
        finally:
            _KERNEL.TerminateJobObject(job, 1)
            deadline = time.monotonic() + _SECONDS_TO_END
            while _active_processes(job) and time.monotonic() < deadline:
                time.sleep(0.01)


def _active_processes(job: HANDLE) -> int:
    counts = _Accounting()
    size = ctypes.sizeof(counts)
    _KERNEL.QueryInformationJobObject(job, _BASIC_ACCOUNTING, ctypes.byref(counts), size, None)
    return counts.active_processes


@contextmanager
def _handle(number: int | None) -> Iterator[HANDLE]:
    _require(number)
    try:
        yield HANDLE(number)
    finally:
        _KERNEL.CloseHandle(HANDLE(number))


def _require(success: int | None) -> None:
    if not success:
        raise ctypes.WinError(ctypes.get_last_error())
