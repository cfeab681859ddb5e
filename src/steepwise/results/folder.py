"""A run's folder: its lock, and the finished chunks that let it be resumed."""

import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout

from steepwise.engine.plan import Chunk
from steepwise.errors import InputError, SteepwiseError, warn
from steepwise.files import refuse_to_replace, remove_file, whole_file, why_held, with_retries

OUTPUTS = ("results.nc", "summary.csv", "report.html")


class Store:
    """`unfinished/` holds the run's fingerprint and its chunks, until every output is written."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.work = folder, folder / "unfinished"
        self.results = folder / OUTPUTS[0]
        self._stamp, self._writing = self.work / "fingerprint", self.work / "writing-outputs"
        self._undo, self._old_results = ExitStack(), _identity(self.results)

    def begin(self, fingerprint: str, overwrite: bool) -> None:
        earlier = self._stamp.read_text("utf-8") if self._stamp.exists() else None
        are_ours = earlier == fingerprint and self._writing.exists()
        for name in OUTPUTS:
            refuse_to_replace(self.folder / name, overwrite or are_ours)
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
        with with_retries(np.load, self._path(chunk)) as arrays:
            return dict(arrays)

    def bytes_used(self) -> int:
        return sum(path.stat().st_size for path in self.work.glob("*.npz"))

    def start_writing_outputs(self) -> None:
        """From here on, the folder's outputs are this run's, and a resumed run may redo them.

        An old report must never sit beside new results, nor be lost if they cannot be put in
        place. So the old summary and report are set aside, for `put_back`.
        """
        for name in OUTPUTS:  # one may have been opened while the run went on
            if reason := why_held(self.folder / name):
                raise SteepwiseError(f"{reason} Finished work is kept, and nothing was replaced.")
        for old in filter(Path.exists, (self.folder / name for name in OUTPUTS[1:])):
            aside = self.work / f"earlier-{old.name}"
            try:
                with_retries(old.replace, aside)
            except OSError as error:
                raise SteepwiseError(
                    f"Could not replace {old}: {error.strerror or error}. Close it, and run the "
                    "command again. Finished work is kept."
                ) from error
            self._undo.callback(with_retries, aside.replace, old)
        if not self._writing.exists():
            with whole_file(self._writing) as scratch:
                scratch.write_text("")
            self._undo.callback(with_retries, self._writing.unlink)

    def put_back(self) -> None:
        """After a failure that left the old results in place, return what was set aside."""
        if _identity(self.results) == self._old_results:
            with suppress(OSError):
                self._undo.close()

    def clear(self) -> None:
        """Remove only our own files, the fingerprint first so that no leftover is trusted."""
        ours = ("fingerprint", "writing-outputs", "chunk-*.npz", ".*.partial*")
        for pattern in (*ours, *(f"earlier-{name}" for name in OUTPUTS)):
            for path in self.work.glob(pattern):
                remove_file(path)
        with suppress(OSError):
            with_retries(self.work.rmdir)

    def finish(self) -> None:
        """Clear up after a complete run, which a file that stays held must not make a failure."""
        try:
            self.clear()
        except SteepwiseError as error:
            warn(f"{error} The run is complete, and {self.work} is no longer needed.")


def _identity(path: Path) -> tuple[int, int] | None:
    return (path.stat().st_ino, path.stat().st_mtime_ns) if path.exists() else None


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
    store = Store(folder)
    try:
        yield store
    except BaseException:
        store.put_back()
        raise
    finally:
        lock.release()
