"""A run's folder: its lock, its outputs, and the pieces that let it be resumed or extended."""

import json
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from steepwise.errors import InputError, SteepwiseError, warn
from steepwise.files import refuse_to_replace, remove_file, whole_file, why_held, with_retries
from steepwise.results.extending import require_only_additions
from steepwise.results.pieces import PATTERN

OUTPUTS = ("results.nc", "summary.csv", "report.html", "overall.csv", "equal_risk.csv")
_KEPT, _DESCRIPTION = "pieces", "run.json"


class Store:
    """`unfinished/` holds the run's fingerprint and its new pieces, until every output is written.

    Those then move to `pieces/`, beside a description of the run, for any extension of it.
    """

    def __init__(self, folder: Path) -> None:
        self.folder, self.work, self.kept = folder, folder / "unfinished", folder / _KEPT
        self.results = folder / OUTPUTS[0]
        self._stamp, self._writing = self.work / "fingerprint", self.work / "writing-outputs"
        self._undo, self._old_results = ExitStack(), _identity(self.results)
        self._extends = False

    def begin(
        self, fingerprint: str, description: dict[str, Any], overwrite: bool, extend: bool
    ) -> list[Path]:
        """Return the folders whose pieces this run may use."""
        earlier = self._stamp.read_text("utf-8") if self._stamp.exists() else None
        are_ours = earlier == fingerprint and self._writing.exists()
        self._extends = extend and self.results.exists()
        if self._extends and not are_ours:
            require_only_additions(self._finished_run(), description, self.folder)
        if self.results.exists() and not (overwrite or extend or are_ours):
            raise InputError(
                f"{self.results} already exists. Add to that run with --extend, choose another "
                "place with --out, or replace it with --overwrite."
            )
        for name in OUTPUTS:
            refuse_to_replace(self.folder / name, overwrite or self._extends or are_ours)
        if earlier != fingerprint:
            if earlier is None or overwrite:
                self.clear()
            elif any(self.work.glob(PATTERN)) and not extend:
                raise InputError(
                    f"{self.folder} holds an unfinished run, and the scenario, its data, a plugin "
                    "or steepwise has changed since. Undo the change to resume it, keep what "
                    "still holds with --extend, choose another --out, or start afresh with "
                    "--overwrite."
                )
            with whole_file(self._stamp) as scratch:
                scratch.write_text(fingerprint, encoding="utf-8")
        return [self.work, self.kept] if self._extends else [self.work]

    def _finished_run(self) -> dict[str, Any]:
        if (description := description_in(self.folder)) is None:
            raise InputError(
                f"The run in {self.folder} cannot be extended, since {self.kept / _DESCRIPTION} is "
                "missing or damaged. Versions before 0.4 did not write it. Choose another --out, "
                "or start afresh with --overwrite."
            )
        return description

    def bytes_used(self, extend: bool) -> int:
        folders = (self.work, self.kept) if extend else (self.work,)
        return sum(path.stat().st_size for folder in folders for path in folder.glob(PATTERN))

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
        ours = ("fingerprint", "writing-outputs", PATTERN, ".*.partial*")
        for pattern in (*ours, *(f"earlier-{name}" for name in OUTPUTS)):
            for path in self.work.glob(pattern):
                remove_file(path)
        with suppress(OSError):
            with_retries(self.work.rmdir)

    def finish(self, description: dict[str, Any]) -> None:
        """Clear up after a complete run, which a file that stays held must not make a failure."""
        try:
            for path in () if self._extends else self.kept.glob(PATTERN):
                if not (self.work / path.name).exists():
                    remove_file(path)
            with whole_file(self.kept / _DESCRIPTION) as scratch:
                scratch.write_text(json.dumps(description), encoding="utf-8")
            for path in self.work.glob(PATTERN):
                with_retries(path.replace, self.kept / path.name)
            self.clear()
        except (SteepwiseError, OSError) as error:
            warn(f"{error} The run is complete, and {self.work} is no longer needed.")


def description_in(folder: Path) -> dict[str, Any] | None:
    """Return the description of the folder's finished run, if it has a sound one."""
    try:
        description = json.loads((folder / _KEPT / _DESCRIPTION).read_text("utf-8"))
    except (OSError, ValueError):
        return None
    return description if isinstance(description, dict) and "states" in description else None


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
