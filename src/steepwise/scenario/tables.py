"""The one table reader: finds the header, matches the columns and checks every value."""

import difflib
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from steepwise.errors import InputError, warn
from steepwise.scenario import numerals
from steepwise.scenario.sheets import Sheet, readings

_UNITS = (
    r"_(in_)?(t|mt|kt|kg|g|tons?|tonnes?|metric_tons|1000s?(_?t)?|000_?t|thousands?(_t)?|millions)$"
)
#: Brackets usually hold units. These say instead that the column is something else.
_MEANINGFUL_BRACKETS = (
    r"[(\[](log|ln)(?: scale)?[)\]]"
    r"|(?:(?<=cv)|(?<=cv )|(?<=weight)|(?<=weight )|(?<=wt)|(?<=wt ))[(\[](catch|landings)[)\]]"
)
_MARKERS = {9, 99, 999, 9999, 99999, 999999, 9.99, 99.9, 99.99, 999.9, 999.99}
_TOTALS = {"total", "totals", "sum", "mean", "average", "grand_total"}


@dataclass(frozen=True)
class Column:
    name: str
    synonyms: tuple[str, ...] = ()
    required: bool = True
    text: bool = False
    whole: bool = False
    #: Whether a cell may be empty or NA.
    gaps: bool = False
    at_least: float = 0.0
    positive: bool = False
    at_most: float = np.inf
    #: For an optional column: whether results change, with no error, if it is missed.
    decisive: bool = False


YEAR = Column("year", ("yr", "years", "yrs", "season", "yyyy"), whole=True, at_most=9999)


@dataclass(frozen=True, eq=False)
class Table:
    label: str
    columns: dict[str, NDArray[Any]]
    headers: dict[str, str]
    rows: list[Any]

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.columns[name]

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __len__(self) -> int:
        return len(self.rows)

    def error(self, row: int, column: str, message: str) -> InputError:
        place = f"row {self.rows[row]}, column '{self.headers[column]}'"
        return InputError(f"{self.label}, {place}: {message}")

    def take(self, rows: NDArray[Any]) -> "Table":
        columns = {name: values[rows] for name, values in self.columns.items()}
        numbers = [self.rows[row] for row in np.arange(len(self))[rows]]
        return Table(self.label, columns, self.headers, numbers)

    def sorted_by(self, *keys: str) -> "Table":
        """In order of those `keys` that it has, refusing any two rows that share them all."""
        keys = tuple(key for key in keys if key in self)
        table = self.take(np.lexsort([self[key] for key in reversed(keys)]))
        same = np.all([table[key][1:] == table[key][:-1] for key in keys], axis=0)
        for row in np.flatnonzero(same)[:1]:
            which = ", ".join(f"{key} {table[key][row]}" for key in keys)
            message = f"{which} is a duplicate of row {table.rows[row]}. Keep one of the two."
            raise table.error(row + 1, keys[-1], message)
        return table

    def require_no_gaps(self, key: str, fix: str) -> None:
        values = self[key]
        for row in np.flatnonzero(np.diff(values) > 1)[:1]:
            first, last = values[row] + 1, values[row + 1] - 1
            absent = f"{first} is" if first == last else f"{first} to {last} are"
            raise self.error(row + 1, key, f"there is a gap in the {key}s: {absent} missing. {fix}")


def header_key(cell: Any) -> str:
    """'  Catch (t) ' and 'CATCH_T' both give 'catch'."""
    text = re.sub(_MEANINGFUL_BRACKETS, r" \1\2 ", numerals.tidy(cell).casefold())
    text = re.sub(r"\(.*?\)|\[.*?\]", "", text, flags=re.DOTALL)
    return re.sub(_UNITS, "", re.sub(r"[\W_]+", "_", text).strip("_"))


def read_table(
    source: Any,
    columns: Sequence[Column],
    folder: Path = Path(),
    more: Callable[[str], Column | None] = lambda key: None,
    more_noun: str = "",
) -> Table:
    """Read `columns` from a path or a DataFrame.

    `more` claims further columns by header key, and `more_noun` says what they are.
    """
    sheet, header_row = _find_header(readings(source, folder), columns)
    header = sheet.rows[header_row][1]
    places, rivals = _match(sheet.label, header, columns, more)
    body = _body(sheet, header_row, places)
    if not body:
        raise InputError(f"{sheet.label} has a header but no rows of data.")
    cells = {
        column: [row[place] if place < len(row) else None for _, row in body]
        for column, place in places.items()
    }
    headers = {column.name: numerals.tidy(header[place]) for column, place in places.items()}
    table = Table(sheet.label, {}, headers, [number for number, _ in body])
    marks = numerals.marks_in(c for column in cells if not column.text for c in cells[column])
    for column, values in cells.items():
        table.columns[column.name] = _convert(table, column, values, marks, sheet.delimiter)
    for name, rival in rivals.items():
        _settle_rivals(table, name, rival)
    absent = [column.name for column in columns if column not in places and column.decisive]
    absent += [more_noun] * bool(set(places) - set(columns))
    unused = [
        numerals.tidy(cell)
        for place, cell in enumerate(header)
        if place not in places.values()
        and header_key(cell) not in ("", "unnamed_0", *_TOTALS)
        and numerals.tidy(cell) not in rivals.values()
        and any(place < len(row) and numerals.looks_numeric(row[place]) for _, row in body)
    ]
    _mention_unused(sheet.label, unused, absent, [c.name for c in columns if c not in places])
    return table


def _settle_rivals(table: Table, name: str, rival: str) -> None:
    """A column of the very name outranks a synonym, unless it is only a label that shares it."""
    if name == "index" and len(table) > 2 and set(np.diff(table[name])) in ({0.0}, {1.0}):
        raise InputError(
            f"{table.label}: the column '{table.headers[name]}' looks like a fleet or row number, "
            f"and '{rival}' could be the index. Rename or remove the one that is not."
        )
    warn(f"{table.label}: the column '{table.headers[name]}' was used, and not '{rival}'.")


def _mention_unused(label: str, unused: list[str], decisive: list[str], absent: list[str]) -> None:
    """A default would otherwise take the place of numbers under a header that is not known."""
    for header in list(unused):
        if near := difflib.get_close_matches(header_key(header), absent, 1, 0.8):
            warn(f"{label}: the column '{header}' was ignored. Did you mean '{near[0]}'?")
            unused.remove(header)
    if unused and decisive:
        warn(
            f"{label}: these columns were ignored: {', '.join(unused[:12])}. If one of them is "
            f"{' or '.join(decisive)}, rename it."
        )


def _names(column: Column) -> set[str]:
    return {name.replace("_", "") for name in (column.name, *column.synonyms)}


def _find_header(sheets: list[Sheet], columns: Sequence[Column]) -> tuple[Sheet, int]:
    """In each sheet, the row that names the most columns; then the sheet that has all we need."""
    best = []
    for sheet in sheets:
        candidates = []
        for row, (_, cells) in enumerate(sheet.rows[:200]):
            keys = {header_key(cell).replace("_", "") for cell in cells}
            found = [column for column in columns if keys & _names(column)]
            absent = [column for column in columns if column.required and column not in found]
            below = next(
                (
                    c
                    for _, c in sheet.rows[row + 1 : row + 4]
                    if any(map(numerals.looks_numeric, c))
                ),
                None,
            )
            candidates.append(((-len(absent), len(found), below is not None), sheet, row, absent))
        best += [max(candidates, key=lambda candidate: candidate[0])] if candidates else []
    if not any(numerals.tidy(cell) for s in sheets for _, cells in s.rows for cell in cells):
        raise InputError(f"{sheets[0].label} is empty.")
    complete = [(sheet, row) for _, sheet, row, absent in best if not absent]
    if len(complete) > 1 and sheets[0].delimiter is None:
        raise InputError(
            f"Two sheets have the columns needed: {complete[0][0].label} and "
            f"{complete[1][0].label}. Pick one by adding #name after the file's name."
        )
    # Splitting at spaces is the last resort, as it finds words in any title.
    _, sheet, row, absent = max(best, key=lambda b: (b[0][0], b[1].delimiter != " ", b[0][1:]))
    if absent:
        shown = ", ".join(numerals.tidy(c) for c in sheet.rows[row][1] if numerals.tidy(c))[:200]
        others = f" (or {', '.join(absent[0].synonyms[:4])})" if absent[0].synonyms else ""
        raise InputError(
            f"{sheet.label} has no column '{absent[0].name}'{others}. Its row "
            f"{sheet.rows[row][0]} has: {shown}. Add the column, or rename one."
        )
    return sheet, row


def _match(
    label: str, header: list[Any], columns: Sequence[Column], more: Callable[[str], Column | None]
) -> tuple[dict[Column, int], dict[str, str]]:
    """Each column's place, and the header of any synonym that it was preferred to."""
    keys, rivals = [header_key(cell) for cell in header], {}
    found: dict[Column, list[int]] = {}
    for column in columns:
        exact = [place for place, key in enumerate(keys) if key == column.name]
        alike = [place for place, key in enumerate(keys) if key.replace("_", "") in _names(column)]
        if alike:
            found[column] = exact or alike
        if exact and (passed := [numerals.tidy(header[p]) for p in alike if p not in exact]):
            rivals[column.name] = passed[0]
    spare = [place for place in range(len(keys)) if not any(place in p for p in found.values())]
    for place in spare:
        if extra := more(keys[place]):
            found.setdefault(extra, []).append(place)
    for column, places in found.items():
        if len(places) > 1:
            first, second = (numerals.tidy(header[place]) for place in places[:2])
            raise InputError(
                f"{label}: the columns '{first}' and '{second}' could both be '{column.name}'. "
                "Rename or remove the one that is not."
            )
    return {column: places[0] for column, places in found.items()}, rivals


def _body(sheet: Sheet, header_row: int, places: dict[Column, int]) -> list[tuple[Any, list[Any]]]:
    """The rows of data, without blanks, comments, a row of units, totals or closing notes."""
    header = sheet.rows[header_row][1]
    numeric = [place for column, place in places.items() if not column.text]
    commas = sheet.delimiter is not None

    def texts(cells: list[Any]) -> list[str]:
        return [text for text in map(numerals.tidy, cells) if text]

    def has_numbers(cells: list[Any]) -> bool:
        return any(numerals.looks_numeric(cells[p]) for p in numeric if p < len(cells))

    def is_note(cells: list[Any]) -> bool:
        named = any(column.text and column.required for column in places)
        is_prose = not texts(cells)[0][0].isdigit() or len(texts(cells)) == 1
        return not has_numbers(cells) and is_prose and (not named or len(texts(cells)) == 1)

    body = []
    for number, cells in sheet.rows[header_row + 1 :]:
        words = texts(cells)
        is_comment = bool(words) and words[0].startswith("#") and not has_numbers(cells)
        if (
            not all(map(numerals.is_missing, words))
            and not is_comment
            and not re.match(r"#\s?\d", words[0])
            and words != texts(header)
        ):
            body.append((number, cells))
    if body and not has_numbers(body[0][1]) and not texts(body[0][1])[0][0].isdigit():
        body.pop(0)
    while body and (is_note(body[-1][1]) or header_key(texts(body[-1][1])[0]) in _TOTALS):
        number, cells = body.pop()
        if has_numbers(cells):
            warn(
                f"{sheet.label}: row {number} ('{texts(cells)[0]}') is a summary, and was left out."
            )
    if not commas or not body:
        return body
    if all(
        len(cells) == len(header) + 1 and cells[0] == str(k + 1)
        for k, (_, cells) in enumerate(body)
    ):
        return [(number, cells[1:]) for number, cells in body]  # R's row names
    usual = max(len(header), Counter(len(cells) for _, cells in body).most_common(1)[0][0])
    for number, cells in body:
        short = sheet.delimiter == " " and len(cells) < len(header)
        if texts(cells[len(header) :]) or (len(cells) > usual and sheet.delimiter == ",") or short:
            raise InputError(
                f"{sheet.label}, row {number}: it has {len(cells)} cells, but the header has "
                f"{len(header)}. Look for a comma inside a number, a missing NA, or R's row "
                "names (write the table with row.names = FALSE)."
            )
    return body


def _convert(
    table: Table, column: Column, cells: list[Any], marks: numerals.Marks, delimiter: str | None
) -> NDArray[Any]:
    if column.text:
        texts = [" ".join(numerals.tidy(cell).split()) for cell in cells]
        if "" in texts and not column.gaps:
            raise table.error(texts.index(""), column.name, "it is empty. Fill it in.")
        # "Cod", "COD" and "Cod." are one name, spelt as it first appears.
        first: dict[str, str] = {}
        return np.array([first.setdefault(text.casefold().rstrip(".,"), text) for text in texts])
    own, values = numerals.marks_in(cells), np.empty(len(cells))
    for row, cell in enumerate(cells):
        try:
            plain = numerals.tidy(cell).removesuffix("+") if column.name == "age" else cell
            values[row] = numerals.to_number(plain, own, marks, delimiter)
            _check(column, values[row])
        except ValueError as error:
            shown = f"'{numerals.tidy(cell)}'" if numerals.tidy(cell) else "the cell"
            raise table.error(row, column.name, f"{shown} {error}.") from None
    for row in np.flatnonzero(np.isin(values, [999, 9999, 99999, 999999]))[:1]:
        rest = values[np.isfinite(values) & (values != values[row])]
        if len(rest) >= 3 and values[row] > 10 * rest.max():
            message = f"{values[row]:g} looks like a marker for a missing value. Write NA for that."
            raise table.error(row, column.name, message)
    return values.astype(np.int64) if column.whole else values


def _check(column: Column, value: float) -> None:
    gap = "Write NA or leave it empty" if column.gaps else "Every row needs a real value"
    if np.isnan(value):
        if not column.gaps:
            raise ValueError("has no value, and this column needs one in every row")
    elif value < column.at_least and -value in _MARKERS:
        raise ValueError(f"is negative, and looks like a marker for a missing value. {gap}")
    elif value < column.at_least:
        problem = "is negative" if value < 0 else "is too small"
        raise ValueError(f"{problem}. It must be {column.at_least:g} or more")
    elif column.positive and value == 0:
        raise ValueError(f"must be above 0. {gap}{' if there is none' if column.gaps else ''}")
    elif value > column.at_most:
        hint = ". If it is a percentage, divide it by 100" if column.at_most <= 20 else ""
        raise ValueError(f"is too large: the most is {column.at_most:g}{hint}")
    elif column.whole and value != int(value):
        raise ValueError("must be a whole number")
