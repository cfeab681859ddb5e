"""Finds the tables of a Stock Synthesis Report.sso, whose labels vary by version."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np

from steepwise.arrays import Array
from steepwise.errors import InputError
from steepwise.formats.text import decode, read_bytes

_RENAMED = {
    "year": "yr",
    "gender": "sex",
    "spawn_bio": "spawnbio",
    "yr.s": "time",
    "yr.frac": "time",
    "fleet_name": "name",
    "supr_per": "suprper",
}
#: Marks that stand where there is no value, and the ways in which compilers print NaN.
_NO_VALUE = re.compile(r"_+|-+|NA|-?(nan\(\w*\)|1\.#\w+)")
_NUMBER = re.compile(r"-?\d*\.?\d+(e[-+]?\d+)?", re.IGNORECASE)
#: What reading a table may raise, if it is cut short or laid out in some other way.
UNREADABLE = (InputError, ValueError, IndexError, KeyError, ZeroDivisionError)


def number(word: str) -> float:
    return np.nan if _NO_VALUE.fullmatch(word) else float(word)


def number_or_nan(word: str) -> float:
    """For a value that an import can do without."""
    return float(word) if _NUMBER.fullmatch(word) else np.nan


@dataclass(frozen=True)
class Block:
    """Rows of words under a header, which is in small letters."""

    header: list[str]
    rows: list[list[str]]

    def words(self, name: str) -> list[str]:
        place = self.header.index(name)
        return [row[place] for row in self.rows]

    def numbers(self, name: str) -> Array:
        return np.array([number(word) for word in self.words(name)])

    def where(self, name: str, *values: object) -> "Block":
        place, wanted = self.header.index(name), set(map(str, values))
        return Block(self.header, [row for row in self.rows if row[place] in wanted])

    def split(self, *names: str) -> dict[tuple[str, ...], "Block"]:
        """The rows that have each combination of words in these columns."""
        parts: dict[tuple[str, ...], Block] = {}
        for row, *key in zip(self.rows, *map(self.words, names), strict=True):
            parts.setdefault(tuple(key), Block(self.header, [])).rows.append(row)
        return parts

    def at_age(self) -> Array:
        """[row, age]. Counted from the row's end, since some rows carry a second label."""
        ages = len(self.header) - self.header.index("0")
        if any(len(row) < len(self.header) for row in self.rows):
            raise ValueError("a row lacks some of its ages")
        return np.array([row[-ages:] for row in self.rows], dtype=float).reshape(-1, ages)

    def grid(self, column: str | None = None, /, **axes: Iterable[int]) -> Array:
        """A column, or else the values at age, laid out along these axes. NaN where no row is.

        The values are repeated along an axis that the table has no column for.
        """
        if "morph" not in self.header and "sex" not in axes:
            axes = {"sex" if name == "morph" else name: labels for name, labels in axes.items()}
        places = {
            name: {str(label): place for place, label in enumerate(labels)}
            for name, labels in axes.items()
        }
        named = [name for name in places if name in self.header]
        some = self
        for name in named:
            some = some.where(name, *places[name])
        values = some.at_age() if column is None else some.numbers(column)
        sizes = [len(places[name]) if name in named else 1 for name in places]
        index = [
            [places[name][word] for word in some.words(name)]
            if name in named
            else [0] * len(values)
            for name in places
        ]
        found = np.full((*sizes, *values.shape[1:]), np.nan)
        found[tuple(index)] = values
        return np.broadcast_to(found, (*map(len, places.values()), *values.shape[1:])).copy()


def _file_in(path: Path) -> Path:
    """A model's folder stands for the report in it."""
    if not path.is_dir():
        return path
    found = (path / name for name in ("Report.sso", "Report.sso.gz") if (path / name).exists())
    return next(found, path / "Report.sso")


def _lines_of(path: Path) -> list[str]:
    content = read_bytes(path, "MB in a Stock Synthesis report, unzipped")
    return decode(content, path, quiet=True).split("\n")


def _version_in(lines: list[str]) -> re.Match[str] | None:
    return re.search(r"V(3\.\d\d[\w.]*)", "\n".join(lines[:20]))


def is_report(path: Path) -> bool:
    """Whether Stock Synthesis wrote this file, or a report in this folder."""
    return _file_in(path).exists() if path.is_dir() else bool(_version_in(_lines_of(path)))


class Report:
    def __init__(self, path: Path) -> None:
        self.path = path = _file_in(path)
        self.lines = _lines_of(path)
        version = _version_in(self.lines)
        if version is None:
            raise InputError(f"{path} is not a Stock Synthesis report. Name a model's Report.sso.")
        self.version = version[1]
        if not self.version.startswith(("3.24", "3.30")):
            raise InputError(
                f"{path} is from Stock Synthesis {self.version}; only 3.24 and 3.30 can be read."
            )
        # A list of contents repeats the headings, so the last of each name is the real one.
        self._starts = {
            word[1].lower(): place
            for place, line in enumerate(self.lines)
            if (word := re.match(r"\s*([A-Za-z]\S{6,})", line))
        }

    def is_before(self, *version: int) -> bool:
        """Compare versions as numbers: as text, "3.30.9" would come after "3.30.22"."""
        return tuple(map(int, re.findall(r"\d+", self.version))) < version

    def has(self, heading: str) -> bool:
        return heading.lower() in self._starts

    def under(self, heading: str) -> Iterator[list[str]]:
        """The words of each line, from the heading on."""
        if not self.has(heading):
            raise self.incomplete(heading)
        return (
            self.lines[n].split() for n in range(self._starts[heading.lower()], len(self.lines))
        )

    def block(self, heading: str, column: str) -> Block:
        """The table under `heading` that has this column."""
        found = self.optional_block(heading, column)
        if found is None:
            raise self.incomplete(heading)
        return found

    def optional_block(self, heading: str, column: str, within: int = 200) -> Block | None:
        """None if there is no such table. One that the file's end cuts short is an error.

        Its header must be `within` so many lines, counting the heading's.
        """
        lines = self.under(heading) if self.has(heading) else iter([])
        for words in islice(lines, within):
            header = [_RENAMED.get(word.lower(), word.lower()) for word in words]
            if column in header and len(header) > 2 and header[0] != "#":
                rows: list[list[str]] = []
                for row in lines:
                    if not row or row[0] == "#":
                        return Block(
                            header, [row for row in rows if len(row) >= min(len(header), 6)]
                        )
                    rows.append(row)
                raise self.incomplete(heading)
        return None

    @cached_property
    def parameters(self) -> dict[str, float]:
        """Each parameter's value, by label in small letters, in the file's order."""
        return {label: number(row[0]) for label, row in self.labelled("PARAMETERS", 1).items()}

    @cached_property
    def derived(self) -> dict[str, list[str]]:
        return self.labelled("DERIVED_QUANTITIES", 0)

    def quantity(self, *labels: str) -> float | None:
        """The first of these derived quantities that the file gives, as a number above 0."""
        values = (number(self.derived[label][0]) for label in labels if label in self.derived)
        return next((value for value in values if 0 < value < np.inf), None)

    def cv(self, *labels: str) -> float:
        """The standard error of the first of these derived quantities, over its value; or NaN."""
        for row in (self.derived[label] for label in labels if label in self.derived):
            if len(row) > 1 and (value := number(row[0])) > 0:
                return number_or_nan(row[1]) / value
        return np.nan

    def labelled(self, heading: str, label_column: int) -> dict[str, list[str]]:
        """The rows of a list of named values, by label in small letters."""
        found: dict[str, list[str]] = {}
        for words in self.under(heading):
            if len(words) > label_column + 1 and _NUMBER.fullmatch(words[label_column + 1]):
                found.setdefault(words[label_column].lower(), words[label_column + 1 :])
            elif not words and len(found) > 3:
                break
        return found

    def setting(self, pattern: str) -> list[str] | None:
        """The groups of the first line that matches."""
        wanted = re.compile(pattern)
        return next((list(m.groups()) for line in self.lines if (m := wanted.match(line))), None)

    def incomplete(self, what: str) -> InputError:
        return InputError(
            f"{self.path} has no complete {what} table. The file may be cut short, or written "
            "with reduced detail: set detailed output to 1 in starter.ss and run the model again."
        )

    def refusal(self, reason: str) -> InputError:
        return InputError(
            f"{self.path} cannot be imported: the model {reason}. If an approximation will do, "
            "make it yourself, as an at_age table and a history."
        )
