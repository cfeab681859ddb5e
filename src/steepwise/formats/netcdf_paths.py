"""Gives the NetCDF library a path that it can open.

On Windows it misreads any letter outside ASCII (netcdf4-python issues 941 and 1482). A hard link
is another name for the same file, so it costs no space; across drives a copy has to serve.
"""

import atexit
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from steepwise.errors import InputError
from steepwise.files import discard_folder, with_retries

NEEDS_ASCII = sys.platform == "win32"


def _is_usable(path: Path) -> bool:
    return not NEEDS_ASCII or str(path.absolute()).isascii()


def _plain_folder(path: Path) -> Path:
    """A new folder with an ASCII name. A user's own temporary folder may not have one."""
    shared = [os.environ.get(name) for name in ("PUBLIC", "PROGRAMDATA")]
    for parent in filter(None, [tempfile.gettempdir(), *shared, *path.absolute().parents]):
        if str(parent).isascii():
            with suppress(OSError):
                return Path(tempfile.mkdtemp(prefix="steepwise-", dir=parent))
    raise InputError(
        f"NetCDF cannot use {path} on Windows, because of its letters outside ASCII. Choose a "
        "folder without them, or set TEMP to one."
    )


@contextmanager
def path_to_write(path: Path) -> Iterator[Path]:
    """What is written to the path given ends up at `path`."""
    if _is_usable(path):
        yield path
        return
    folder = _plain_folder(path)
    try:
        yield folder / "results.nc"
        with_retries(shutil.move, folder / "results.nc", path)
    finally:
        discard_folder(folder)


def path_to_read(path: Path) -> tuple[Path, Callable[[], None]]:
    """A path with the contents of `path`, and what to call once that has been closed."""
    if _is_usable(path):
        return path, lambda: None
    folder = _plain_folder(path)

    def remove() -> None:
        discard_folder(folder)

    atexit.register(remove)
    try:
        os.link(path, folder / "results.nc")
    except OSError:
        shutil.copyfile(path, folder / "results.nc")
    return folder / "results.nc", remove
