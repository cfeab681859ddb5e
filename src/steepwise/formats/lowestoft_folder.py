"""Finds the files of a Lowestoft set, and accounts for all that is in its folder."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from steepwise.arrays import Array, Rows
from steepwise.errors import InputError
from steepwise.formats.assessment_files import in_words, without_gaps
from steepwise.formats.lowestoft_index import is_index, read_index_file
from steepwise.formats.lowestoft_lines import Lines
from steepwise.formats.lowestoft_names import KINDS, Name, has_usual_names, names_of
from steepwise.formats.lowestoft_tables import YearsByAges, read_years_by_ages

T = TypeVar("T")


class Folder:
    """Every file is read through `read`, so that `unused` can name all the others."""

    def __init__(self, source: Path) -> None:
        """`source` is a folder or an index file."""
        index = source if is_index(source) else None
        self.folder = folder = source.parent if index else source
        if not folder.is_dir():
            fix = "Name the folder that holds it." if folder.exists() else "Check the name."
            raise InputError(f"There is no folder {folder}. {fix}")
        try:
            self._unread = sorted(p for p in folder.iterdir() if not p.name.startswith("."))
        except OSError as error:
            raise InputError(f"{folder} cannot be read: {error.strerror}.") from error
        self.assumed, self.passed_over = list[str](), list[str]()
        #: The files that each remark on their years or ages applies to.
        self._beyond: dict[str, list[str]] = {}
        #: By kind, the files that an index file lists.
        self._listed: dict[str, Path] = {}
        self.names = names_of(self._unread)
        self._indexes = [path for path in self._unread if is_index(path)]
        if index is None and not has_usual_names(self._unread):
            index = self._only_index()
        if index is not None:
            self._follow(index)
        elif len(self._indexes) == 1:
            self._name_totals(self._indexes[0])

    def _name_totals(self, index: Path) -> None:
        """Totals have no settled name, so the index file shows them even where names suffice."""
        with suppress(InputError):
            listed = read_index_file(index).files
            totals = {listed[kind]: Name(kind) for kind in ("ct", "la") if kind in listed}
            self.names = totals | self.names

    def _only_index(self) -> Path | None:
        if len(self._indexes) > 1:
            names = ", ".join(path.name for path in self._indexes)
            raise InputError(
                f"{self.folder} has several index files: {names}. Give one of them in place of "
                "the folder."
            )
        return next(iter(self._indexes), None)

    def _follow(self, index: Path) -> None:
        """Names still count for the kinds that the index file does not list."""
        listing = read_index_file(index)
        for entry in listing.absent:
            self.passed_over.append(f"{index.name} lists {entry}, but there is no such file.")
        self._listed = listing.files
        self.names |= {path: Name(kind) for kind, path in listing.files.items()}
        self._unread = [path for path in self._unread if path != index]
        listed = "; ".join(f"{p.name}, {KINDS[kind].holds}" for kind, p in listing.files.items())
        self.assumed.append(f"By {index.name}, the files are: {listed}.")

    def unused(self) -> list[str]:
        lines = []
        for path in (path for path in self._unread if path in self.names):
            kind = KINDS[self.names[path].kind]
            lines.append(f"{path.name}, named as a file of {kind.holds}. {kind.advice}".strip())
        for path in (path for path in self._unread if path in self._indexes):
            lines.append(
                f"{path.name}, an index file. To follow it, give it in place of the folder."
            )
        known = {*self.names, *self._indexes}
        if unknown := [p.name + "/" * p.is_dir() for p in self._unread if p not in known]:
            lines.append(f"{', '.join(unknown)}: not among the usual names of Lowestoft files.")
        beyond = [
            f"{', '.join(dict.fromkeys(names))}: {text}" for text, names in self._beyond.items()
        ]
        return list(dict.fromkeys([*lines, *self.passed_over, *beyond]))

    def paths(self, kind: str) -> list[Path]:
        if kind in self._listed:
            return [self._listed[kind]]
        return [path for path, name in self.names.items() if name.kind == kind]

    def only(self, paths: list[Path]) -> Path | None:
        if len(paths) > 1:
            kind = KINDS[self.names[paths[0]].kind]
            raise InputError(
                f"{self.folder} has both {paths[0].name} and {paths[1].name} for {kind.holds}. "
                f"Keep one. {kind.advice}".strip()
            )
        return paths[0] if paths else None

    def choose(self, paths: list[Path]) -> Path | None:
        """The one without a suffix, or else the only one."""
        path = self.only([path for path in paths if not self.names[path].suffix] or paths)
        if path and (name := self.names[path]).suffix:
            self.assumed.append(f"{path.name} holds {KINDS[name.kind].holds}.")
        return path

    def needed(self, kind: str) -> Path:
        if path := self.choose(self.paths(kind)):
            return path
        raise InputError(
            f"{self.folder} has no file of {KINDS[kind].holds}. Name it {kind}.dat or "
            f"{KINDS[kind].other_names.split()[0]}.txt; a prefix such as cod_ may come first. "
            "Or list the files in an index file, and give that in place of the folder."
        )

    def read(self, path: Path, reader: Callable[[Lines], T]) -> T:
        found = reader(lines := Lines(path))
        assumed, unused = lines.remarks()
        self.assumed += assumed
        self.passed_over += unused
        self._unread = [other for other in self._unread if other != path]
        return found

    def table(self, path: Path) -> YearsByAges:
        table, kind = self.read(path, read_years_by_ages), KINDS[self.names[path].kind]
        # Many folders have the code 2 in every file.
        if (
            kind.codes
            and path not in self._listed.values()
            and table.code not in ("2", *kind.codes.split())
        ):
            self.passed_over.append(
                f"{path.name}: the content code {table.code}. By its name, it holds {kind.holds}."
            )
        return table

    def aligned(self, path: Path, years: Rows, ages: Rows) -> YearsByAges:
        """The table at the catch's years and ages, since files often differ in their span."""
        table = self.table(path)
        if not np.isin(ages, table.ages).all():
            raise InputError(
                f"{path} has ages {in_words(table.ages)}, but the catch has {in_words(ages)}. "
                "Add the others."
            )
        if not np.isin(years, table.years).any():
            raise InputError(
                f"{path} has {in_words(table.years)}, but the catch has {in_words(years)}."
            )
        if (lacking := np.setdiff1d(years, table.years)).size:
            self.assumed.append(
                f"{path.name} lacks {in_words(lacking)}, so its nearest year stands in."
            )
        if table.by_year and (outside := np.setdiff1d(table.years, years)).size:
            text = f"{in_words(outside)}, outside the years of the catch."
            self._beyond.setdefault(text, []).append(path.name)
        if table.by_age and (outside := np.setdiff1d(table.ages, ages)).size:
            text = f"ages {in_words(outside)}, outside the ages of the catch."
            if outside[-1] > ages[-1]:
                text += (
                    f" A plus group gets the value for age {ages[-1]} alone, so put the mean for "
                    "the whole group there."
                )
            self._beyond.setdefault(text, []).append(path.name)
        rows = np.clip(years - table.years[0], 0, len(table.years) - 1)
        values = table.values[rows][:, ages - table.ages[0]]
        return replace(table, years=years, ages=ages, values=values, lines=table.lines[rows])

    def filled(self, table: YearsByAges, *, zero_is_gap: bool = False) -> Array:
        """[year, age]. An age that has only zeros keeps them."""
        values, name = table.values, table.path.name
        for age in table.ages[np.isnan(values).all(axis=0)][:1]:
            raise InputError(f"{table.path} has no value at all for age {age}. Give it one.")
        is_zero = zero_is_gap & ~(values > 0).any(axis=0)
        if is_zero.any():
            self.assumed.append(f"In {name}, fish of age {in_words(table.ages[is_zero])} weigh 0.")
        absent = np.isnan(values) | (zero_is_gap & (values == 0) & ~is_zero)
        if absent.any():
            gaps = "gaps or zeros" if zero_is_gap else "gaps"
            self.assumed.append(
                f"{name} has {absent.sum()} {gaps}, and the mean for that age stands in."
            )
        return without_gaps(values, absent)

    def weights(self, path: Path, years: Rows, ages: Rows) -> Array:
        return self.filled(self.aligned(path, years, ages), zero_is_gap=True)
