"""Keeps each piece of work under the name of what it is.

A piece is the truth, or one procedure at one setting, for some replicates of one true state. Its
name is a digest of all that it depends on. So it is exactly right for any run that asks for it.
"""

import hashlib
import io
import json
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

import numpy as np

from steepwise.arrays import Array
from steepwise.engine.chunk import Outcome, Piece
from steepwise.engine.naming import Names
from steepwise.engine.plan import Chunk, Plan
from steepwise.errors import SteepwiseError
from steepwise.files import whole_file, with_retries
from steepwise.management.procedure import Procedure
from steepwise.stages.history import FittedHistory

PATTERN = "chunk-*.npz"
_TRUTH, _CONTENTS = "truth", "contents.json"
#: An array is compressed if so many of its first bytes shrink to this share of their size.
_SAMPLE, _WORTH_COMPRESSING = 4096, 0.7


@dataclass(frozen=True)
class _Stored:
    path: Path
    replicates: range
    has_failed: bool


class Pieces:
    """Those in the `folders`. New ones go into the first."""

    def __init__(self, names: Names, folders: list[Path]) -> None:
        self.names, self.folder = names, folders[0]
        self._stored: dict[tuple[str, str], list[_Stored]] = defaultdict(list)
        self._seconds: dict[Path, float] = {}
        self._used: set[Path] = set()
        self._latest: dict[Path, tuple[zipfile.ZipFile, dict]] = {}
        for path in (path for folder in folders for path in sorted(folder.glob(PATTERN))):
            try:
                with zipfile.ZipFile(path) as archive:
                    if archive.testzip() is None:
                        self._list(path, json.loads(archive.read(_CONTENTS)))
            except (OSError, zipfile.BadZipFile, zlib.error, KeyError, EOFError):
                continue  # a damaged one is simulated again

    def _list(self, path: Path, contents: dict) -> None:
        self._seconds[path] = contents["seconds"]
        for name, about in contents["pieces"].items():
            stored = _Stored(path, range(*contents["replicates"]), about["failure"] is not None)
            self._stored[contents["state"], name].append(stored)

    @property
    def seconds(self) -> float:
        """The CPU time that went into those which have been used."""
        return sum(self._seconds[path] for path in self._used)

    def _name(self, chunk: Chunk, projection: Procedure | None) -> tuple[str, str]:
        name = _TRUTH if projection is None else self.names.of_projection(chunk.model, projection)
        return self.names.of_state(chunk), name

    def _cover(self, name: tuple[str, str], wanted: range) -> list[tuple[range, _Stored | None]]:
        """Split the replicates into runs, each with a piece that has it, or else None.

        A plugin's failure stops its whole batch. So a piece that failed serves only the same
        replicates, and one that failed in a part of them has them all run together.
        """
        near = [
            each
            for each in self._stored.get(name, ())
            if each.replicates.start < wanted.stop and each.replicates.stop > wanted.start
        ]
        for each in near:
            if each.replicates == wanted:
                return [(wanted, each)]
        sound, runs, first = [each for each in near if not each.has_failed], [], wanted.start
        while first < wanted.stop:
            holder = next((each for each in sound if first in each.replicates), None)
            later = (each.replicates.start for each in sound if each.replicates.start > first)
            stop = holder.replicates.stop if holder else min(later, default=wanted.stop)
            runs.append((range(first, first := min(stop, wanted.stop)), holder))
        if len(sound) < len(near) and not all(holder for _, holder in runs):
            return [(wanted, None)]
        return runs

    def missing(self, plan: Plan, chunk: Chunk) -> list[Chunk]:
        """Return what must be simulated to complete a chunk."""
        places: dict[tuple[str, str], int | None] = {self._name(chunk, None): None}
        for place, projection in enumerate(plan.each[chunk.model].projections):
            places.setdefault(self._name(chunk, projection), place)  # twins are run once
        absent: dict[range, list[int | None]] = defaultdict(list)
        parts = self._by_history(plan, chunk)
        for name, wanted in places.items():
            has_failed = any(each.has_failed for each in self._stored.get(name, ()))
            for part in [chunk.replicates] if has_failed else parts:
                for run, holder in self._cover(name, part):
                    if holder is None:
                        absent[run].append(wanted)
        return [
            replace(
                chunk,
                replicates=run,
                wanted=tuple(place for place in wanted if place is not None),
                wants_truth=None in wanted,
            )
            for run, wanted in absent.items()
        ]

    def _by_history(self, plan: Plan, chunk: Chunk) -> list[range]:
        """Split a chunk's replicates into those whose fitted history is drawn, and the rest."""
        if not isinstance(plan.world.fishery.history, FittedHistory):
            return [chunk.replicates]
        runs = self._cover(self._name(chunk, None), chunk.replicates)
        alike = [[run for run, _ in some] for _, some in groupby(runs, lambda run: run[1] is None)]
        return [range(some[0].start, some[-1].stop) for some in alike]

    def with_history(self, chunk: Chunk) -> Chunk:
        """Give a chunk the draws of its fitted history, if they have been made."""
        runs = self._cover(name := self._name(chunk, None), chunk.replicates)
        parts = []
        for run, holder in runs:
            if holder is None:
                return chunk
            with with_retries(zipfile.ZipFile, holder.path) as archive:
                about = json.loads(archive.read(_CONTENTS))["pieces"][name[1]]
                drawn = [key for key in about["arrays"] if key.startswith("history/")]
                parts.append(_read(archive, name[1], about, drawn, run, holder))
        history = {k.removeprefix("history/"): v for k, v in _joined(parts).arrays.items()}
        return replace(chunk, history=history or None)

    def save(self, plan: Plan, chunk: Chunk, outcome: Outcome) -> None:
        own = plan.each[chunk.model]
        pieces = {} if outcome.truth is None else {_TRUTH: outcome.truth}
        for place, piece in outcome.projections.items():
            pieces[self._name(chunk, own.projections[place])[1]] = piece
        contents = {
            "state": self.names.of_state(chunk),
            "label": own.model.label(own.world.truth.cells[chunk.cell]),
            "replicates": [chunk.replicates.start, chunk.replicates.stop],
            "seconds": outcome.seconds,
            "pieces": {
                name: {"arrays": list(p.arrays), "failure": p.failure, "remarks": p.remarks}
                for name, p in pieces.items()
            },
        }
        what = json.dumps([contents["state"], contents["replicates"], list(pieces)])
        path = self.folder / PATTERN.replace("*", hashlib.sha256(what.encode()).hexdigest()[:24])
        with whole_file(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
            archive.writestr(_CONTENTS, json.dumps(contents))
            for name, piece in pieces.items():
                for key, values in piece.arrays.items():
                    _write(archive, f"{name}/{key}.npy", values)
        self._list(path, contents)

    def load(
        self, chunk: Chunk, projection: Procedure | None, only: Collection[str] | None = None
    ) -> Piece:
        """Return a projection's piece, or with None the truth's. It is never made up."""
        name, parts = self._name(chunk, projection), []
        runs = self._cover(name, chunk.replicates)
        for run, holder in runs:
            if holder is None:
                raise SteepwiseError(f"A piece of the run is missing from {self.folder}.")
            archive, contents = self._opened(holder.path)
            about = contents["pieces"][name[1]]
            keys = [key for key in about["arrays"] if only is None or key in only]
            parts.append(_read(archive, name[1], about, keys, run, holder))
        return _joined(parts)

    def _opened(self, path: Path) -> tuple[zipfile.ZipFile, dict]:
        """A file holds many pieces, so it stays open until `close`."""
        if path not in self._latest:
            archive = with_retries(zipfile.ZipFile, path)
            self._latest[path] = archive, json.loads(archive.read(_CONTENTS))
            self._used.add(path)
        return self._latest[path]

    def close(self) -> None:
        while self._latest:
            self._latest.popitem()[1][0].close()


def _write(archive: zipfile.ZipFile, name: str, values: Array) -> None:
    """Most estimates are missing between assessments, but other numbers scarcely compress."""
    np.save(buffer := io.BytesIO(), values, allow_pickle=False)
    sample = buffer.getbuffer()[:_SAMPLE]
    shrinks = len(zlib.compress(sample, 1)) < _WORTH_COMPRESSING * len(sample)
    archive.writestr(name, buffer.getbuffer(), zipfile.ZIP_DEFLATED if shrinks else None, 1)


def _read(
    archive: zipfile.ZipFile,
    name: str,
    about: dict,
    keys: Iterable[str],
    run: range,
    holder: _Stored,
) -> Piece:
    rows = slice(run.start - holder.replicates.start, run.stop - holder.replicates.start)
    arrays = {key: np.load(io.BytesIO(archive.read(f"{name}/{key}.npy")))[rows] for key in keys}
    failure = about["failure"] and tuple(about["failure"])
    return Piece(len(run), arrays, failure, tuple(about["remarks"]))


def _joined(parts: list[Piece]) -> Piece:
    """An assessment may give an output in some batches only. It is then missing in the rest."""
    if len(parts) == 1:
        return parts[0]
    shapes = {key: values.shape[1:] for part in parts for key, values in part.arrays.items()}
    arrays = {
        key: np.concatenate(
            [p.arrays[key] if key in p.arrays else np.full((p.size, *shape), np.nan) for p in parts]
        )
        for key, shape in shapes.items()
    }
    remarks = tuple(sorted({text for part in parts for text in part.remarks}))
    return Piece(sum(part.size for part in parts), arrays, None, remarks)
