"""A run's folder: its lock, and the finished chunks that let it be resumed."""

import shutil
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout

from steepwise.engine.plan import Chunk
from steepwise.errors import InputError
from steepwise.files import refuse_to_replace, whole_file

OUTPUTS = ("results.nc", "summary.csv", "report.html")


class Store:
    """`unfinished/` holds the run's fingerprint and its chunks, until every output is written."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.work = folder, folder / "unfinished"
        self.results = folder / OUTPUTS[0]
        self._stamp, self._writing = self.work / "fingerprint", self.work / "writing-outputs"

    def begin(self, fingerprint: str, overwrite: bool) -> None:
        earlier = self._stamp.read_text("utf-8") if self._stamp.exists() else None
        if not (earlier == fingerprint and self._writing.exists()):
            for name in OUTPUTS:
                refuse_to_replace(self.folder / name, overwrite)
        if earlier == fingerprint:
            return
        if any(self.work.glob("*.npz")) and earlier is not None and not overwrite:
            raise InputError(
                f"{self.folder} holds an unfinished run, and the scenario, its data, a plugin or "
                "steepwise has changed since. Undo the change to resume it, choose another --out, "
                "or start afresh with --overwrite."
            )
        self.clear()
        with whole_file(self._stamp) as scratch:
            scratch.write_text(fingerprint, encoding="utf-8")

    def _path(self, chunk: Chunk) -> Path:
        return self.work / f"chunk-{chunk.name}.npz"

    def has(self, chunk: Chunk) -> bool:
        try:
            with zipfile.ZipFile(self._path(chunk)) as archive:
                return archive.testzip() is None
        except (OSError, zipfile.BadZipFile):
            return False

    def save(self, chunk: Chunk, arrays: dict[str, Any]) -> None:
        with whole_file(self._path(chunk)) as scratch:
            np.savez(scratch, **arrays)

    def load(self, chunk: Chunk) -> dict[str, Any]:
        with np.load(self._path(chunk)) as arrays:
            return dict(arrays)

    def bytes_used(self) -> int:
        return sum(path.stat().st_size for path in self.work.glob("*.npz"))

    def start_writing_outputs(self) -> None:
        """From here on, the folder's outputs are this run's, and a resumed run may redo them."""
        with whole_file(self._writing) as scratch:
            scratch.write_text("")

    def clear(self) -> None:
        """Remove only our own files, the fingerprint first so that no leftover is trusted."""
        for pattern in ("fingerprint", "writing-outputs", "chunk-*.npz", ".*.partial*"):
            for path in self.work.glob(pattern):
                path.unlink()
        with suppress(OSError):
            self.work.rmdir()


@contextmanager
def open_store(folder: Path) -> Iterator[Store]:
    """The system releases the lock when its holder dies, so there are no stale locks."""
    lock = FileLock(folder / ".lock", timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(
            f"Another run is writing to {folder}. Wait for it, or choose another --out."
        ) from None
    except OSError as error:
        raise InputError(
            f"{folder} cannot be written to ({error.strerror}). Choose another --out."
        ) from error
    try:
        yield Store(folder)
    finally:
        lock.release()


def free_bytes(folder: Path) -> int:
    existing = next(
        path for path in (folder.absolute(), *folder.absolute().parents) if path.exists()
    )
    return shutil.disk_usage(existing).free
