"""Writes, moves and removes files safely, whatever other programs are doing with them."""

import errno
import os
import shutil
import stat
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from steepwise.errors import InputError, SteepwiseError

#: Seconds between tries. They add up to about 5, a choice: a file held for longer is reported.
PAUSES: tuple[float, ...] = (0.01, 0.03, 0.1, 0.3, 0.6, 1, 1, 1, 1)
#: A folder counts as not empty until the last holder of a deleted file lets go of it.
_MAY_PASS = (errno.EACCES, errno.EBUSY, errno.ENOTEMPTY)
#: The limit of Microsoft's C library, which has no way to list those that are open.
_MOST_DESCRIPTORS = 8192


def with_retries(action: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """Call `action`, and call it again for a few seconds while the system refuses it.

    Virus scanners and OneDrive hold a new file for a moment, and Windows will not rename or delete
    it meanwhile. Every rename and deletion goes through here.
    """
    for pause in PAUSES:
        try:
            return action(*arguments, **options)
        except OSError as error:
            if error.errno not in _MAY_PASS:
                raise
        time.sleep(pause)
    return action(*arguments, **options)


def remove_file(path: Path) -> None:
    """Delete a file if it is there, or say why that cannot be done."""
    try:
        with_retries(path.unlink, missing_ok=True)
    except OSError as error:
        raise SteepwiseError(
            f"Could not remove {path}: {error.strerror or error}. Close any program that has it "
            "open."
        ) from error


def discard_folder(folder: Path) -> None:
    """Delete a temporary folder. One that stays held is left, since no result depends on it."""
    with suppress(OSError):
        with_retries(shutil.rmtree, folder)


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """Give a new temporary folder, and discard it afterwards."""
    folder = Path(tempfile.mkdtemp(prefix="steepwise-"))
    try:
        yield folder
    finally:
        discard_folder(folder)


def keep_open_files_from_children() -> None:
    """Stop the processes that start from now on from inheriting the files that are open now.

    Python's own files are never inherited, but those of C libraries such as NetCDF are. A child
    that has one keeps it locked for as long as it lives, and on Windows loky's resource tracker
    takes them all. Standard input, output and error are left as they are.
    """
    for descriptor in _descriptors():
        with suppress(OSError):  # it is not open
            may_pass_on = descriptor > 2 and os.get_inheritable(descriptor)
            if may_pass_on and stat.S_ISREG(os.fstat(descriptor).st_mode):
                os.set_inheritable(descriptor, False)


def _descriptors() -> list[int]:
    """List the file descriptors that may be open."""
    if sys.platform != "win32":
        with suppress(OSError):
            return [int(path.name) for path in Path("/dev/fd").iterdir()]
    return list(range(_MOST_DESCRIPTORS))


def refuse_to_replace(path: Path, overwrite: bool) -> None:
    if path.exists() and not overwrite:
        raise InputError(
            f"{path} already exists. Choose another place with --out, or replace it with "
            "--overwrite."
        )
    if reason := why_held(path):
        raise InputError(reason)


def why_held(path: Path) -> str:
    """Why an existing file could not be replaced now; empty if it could.

    Windows refuses to move or delete a file that is open, even in this process. Moving it onto
    itself puts the same question, and changes nothing.
    """
    try:
        if path.is_file():
            with_retries(path.replace, path)
    except OSError as error:
        return (
            f"{path} cannot be replaced ({error.strerror or error}), probably because it is open. "
            "Close it in Excel, R or any other program, or in Python with results.close(), and run "
            "the command again."
        )
    return ""


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Give a scratch path to write to, and move it onto `path` once it is safely on disk."""
    scratch = path.with_name(f".{path.stem}.partial{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            with with_retries(scratch.open, "rb+") as written:
                os.fsync(written.fileno())
            with_retries(scratch.replace, path)
        finally:
            with suppress(OSError):  # which would hide the error that stopped the writing
                with_retries(scratch.unlink, missing_ok=True)
    except OSError as error:
        raise SteepwiseError(
            f"Could not write {path}: {error.strerror or error}. Check that the disk has room "
            "and that the file is writable and not open elsewhere, then run the command again."
        ) from error


def shipped_folder(in_wheel: str, in_checkout: str) -> Path:
    """In a wheel it sits inside the package; in a checkout, at its top."""
    package = Path(__file__).parent
    packed = package / in_wheel
    return packed if packed.is_dir() else package.parents[1] / in_checkout


def example_folder() -> Path:
    return shipped_folder("examples", "scenarios")
