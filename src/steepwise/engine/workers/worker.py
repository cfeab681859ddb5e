"""What runs in a worker. It imports no more than a simulation needs, so that workers start fast."""

import gc
import os
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache, lru_cache
from typing import Any

import cloudpickle
import numpy as np
import psutil  # type: ignore[import-untyped]
from threadpoolctl import ThreadpoolController

from steepwise.engine.fingerprint import source_digest
from steepwise.errors import SteepwiseError

AGAIN = "Finished work is kept: run the same command again to go on."


@cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401 (the kernels use SciPy's BLAS, which must be loaded to be found)

    return ThreadpoolController()


@cache
def _reuse_freed_memory() -> None:
    """Linux's allocator gives back what is freed, unless it has seen a larger block come and go.

    A fit frees and takes the same arrays at every step, and each fresh page costs a fault. The
    block here is never written to, and is near the largest that counts (see `man mallopt`).
    """
    np.empty(32_000_000, dtype=np.uint8)


def on_one_thread(function: Callable[..., Any], *arguments: Any) -> Any:
    """Threads in BLAS gain nothing at this size, and could change the order of its sums."""
    _reuse_freed_memory()
    with _thread_pools().limit(limits=1):
        return function(*arguments)


@lru_cache(maxsize=2)
def _unpack(payload: bytes, code: str) -> Any:
    if code != source_digest():
        raise SteepwiseError("A worker has a different steepwise. Install the same one on all.")
    try:
        return cloudpickle.loads(payload)
    except ImportError as error:
        raise SteepwiseError(
            f"A worker could not load the plugins ({error}). Install that package on every worker."
        ) from error


@cache
def _follow(parent: int) -> None:
    """Set up a local worker: leave Ctrl-C to the parent, and end if the parent is killed."""
    gc.set_threshold(200_000)  # the imports to come make many objects, and little garbage
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, signal.SIG_IGN)

    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    """On Windows `os.getppid` goes on naming a dead parent, whose number may also be reused."""
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    os._exit(1)


def work(payload: bytes, code: str, task: Any, parent: int | None) -> tuple[Any, Any]:
    if parent not in (None, os.getpid()):
        _follow(parent)
    function, shared = _unpack(payload, code)
    return task, on_one_thread(function, shared, task)
