"""The one table reader: takes the rows of data, and checks every value."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from steepwise.errors import InputError, warn
from steepwise.formats import numerals
from steepwise.formats.headers import Column, find_header, header_key, match_columns, mention_unused
from steepwise.formats.other_formats import naming_other_formats
from steepwise.formats.sheets import Sheet, locate, readings

_MARKERS = {9, 99, 999, 9999, 99999, 999999, 9.99, 99.9, 99.99, 999.9, 999.99}
_TOTALS = {"total", "totals", "sum", "mean", "average", "grand_total"}

#: Beside a column of ages, a table has this one: whether each is written as, say, 4+.
PLUS = "plus mark"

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

    def prefer(self, used: str, *others: str) -> None:
        """Warns of those `others` that it has, since the column `used` takes their place."""
        if passed := [f"'{self.headers[name]}'" for name in others if name in self]:
            warn(
                f"{self.label}: the column '{self.headers[used]}' was used, and not "
                f"{_some(passed)}."
            )

    def require_no_gaps(self, key: str, fix: str) -> None:
        values = self[key]
        for row in np.flatnonzero(np.diff(values) > 1)[:1]:
            first, last = values[row] + 1, values[row + 1] - 1
            absent = f"{first} is" if first == last else f"{first} to {last} are"
            raise self.error(row + 1, key, f"there is a gap in the {key}s: {absent} missing. {fix}")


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
    is_file = isinstance(source, str | Path)
    with naming_other_formats(locate(source, folder), "table") if is_file else nullcontext():
        sheet, header_row = find_header(readings(source, folder), columns)
    header = sheet.rows[header_row][1]
    places, rivals = match_columns(sheet.label, header, columns, more)
    body = _body(sheet, header_row, places)
    if not body:
        raise InputError(f"{sheet.label} has a header but no rows of data.")
    cells = {
        column: [row[place] if place < len(row) else None for _, row in body]
        for column, place in places.items()
    }
    headers = {column.name: numerals.tidy(header[place]) for column, place in places.items()}
    table = Table(sheet.label, {}, headers, [number for number, _ in body])
    _check_formulas(sheet, table, cells, places)
    marks = numerals.marks_in(c for column in cells if not column.text for c in cells[column])
    for column, values in cells.items():
        table.columns[column.name] = _convert(table, column, values, marks, sheet.delimiter)
        if column.name == "age":
            table.columns[PLUS] = np.array([numerals.tidy(c).endswith("+") for c in values])
    for name, rival in rivals.items():
        _settle_rivals(table, name, rival)
    absent = [column.name for column in columns if column not in places and column.decisive]
    absent += [more_noun] * bool(set(places) - set(columns))
    width = max(len(row) for _, row in body)
    unused = {
        numerals.tidy(cell) or f"column {place + 1} (no header)": any(
            place < len(row) and numerals.looks_numeric(row[place]) for _, row in body
        )
        for place, cell in enumerate(header + [""] * (width - len(header)))
        if place not in places.values()
        and (place > 0 or header_key(cell))  # or it holds row names
        and header_key(cell) not in ("unnamed_0", *_TOTALS)
        and numerals.tidy(cell) not in rivals.values()
    }
    mention_unused(sheet.label, unused, absent, [c.name for c in columns if c not in places])
    return table


def _check_formulas(
    sheet: Sheet, table: Table, cells: dict[Column, list[Any]], places: dict[Column, int]
) -> None:
    """Only the cells that are read matter."""
    fix = "Open the workbook in a spreadsheet, recalculate it and save it"
    for column, values in cells.items():
        rows = [row for row, cell in enumerate(values) if isinstance(cell, numerals.Uncalculated)]
        if rows:
            others = f" So are those in rows {_some([table.rows[row] for row in rows[1:]])}."
            raise table.error(
                rows[0],
                column.name,
                f"'{values[rows[0]]}' is a formula with no stored value: it has never been "
                f"calculated.{others * (len(rows) > 1)} {fix}.",
            )
    read = itertools.product(table.rows, places.values()) if sheet.doubtful else []
    if doubtful := [sheet.doubtful[cell] for cell in read if cell in sheet.doubtful]:
        warn(
            f"{sheet.label}: the formulas in {_some(doubtful)} may never have been calculated, and "
            f"their stored results were used. {fix}, if those look wrong."
        )


def _some(names: list[Any]) -> str:
    return ", ".join(map(str, names[:8])) + (f" and {len(names) - 8} more" if names[8:] else "")


def _settle_rivals(table: Table, name: str, rival: str) -> None:
    """A column of the very name outranks a synonym, unless it is only a label that shares it."""
    is_index = name == "index" and table[name].dtype == float
    if is_index and len(table) > 2 and set(np.diff(table[name])) in ({0.0}, {1.0}):
        raise InputError(
            f"{table.label}: the column '{table.headers[name]}' looks like a fleet or row number, "
            f"and '{rival}' could be the index. Rename or remove the one that is not."
        )
    warn(f"{table.label}: the column '{table.headers[name]}' was used, and not '{rival}'.")


def _body(sheet: Sheet, header_row: int, places: dict[Column, int]) -> list[tuple[Any, list[Any]]]:
    """The rows of data, without blanks, comments, a row of units, totals or closing notes."""
    header = sheet.rows[header_row][1]
    numeric = [place for column, place in places.items() if not column.text]
    commas = sheet.delimiter is not None

    def texts(cells: list[Any]) -> list[str]:
        return [text for text in map(numerals.tidy, cells) if text]

    def has_numbers(cells: list[Any]) -> bool:
        return any(
            isinstance(cells[p], numerals.Uncalculated) or numerals.looks_numeric(cells[p])
            for p in numeric
            if p < len(cells)
        )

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
    named = max(place for place, cell in enumerate(header) if numerals.tidy(cell)) + 1
    if short_rows := [number for number, cells in body if len(cells) < named]:
        warn(
            f"{sheet.label}: the header has {named} cells, but rows {_some(short_rows)} have "
            "fewer. Their last cells were read as missing. Write NA in the place of each gap."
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
    for row in np.flatnonzero(np.isin(np.abs(values), [999, 9999, 99999, 999999]))[:1]:
        rest = np.abs(values[np.isfinite(values) & (values != values[row])])
        if len(rest) >= 3 and abs(values[row]) > 10 * rest.max():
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
