"""Reads the lines of one Lowestoft file as numbers, and keeps count of what is left over."""

import re
from itertools import takewhile
from pathlib import Path
from statistics import mode

import numpy as np

from steepwise.arrays import Array, Rows
from steepwise.errors import InputError
from steepwise.formats.assessment_files import in_words
from steepwise.formats.text import decode, read_bytes
from steepwise.limits import within_limit

#: The spaces that word processors and spreadsheets put between thousands.
_THIN_SPACES = "\u00a0\u2007\u2009\u202f"
_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([ed][-+]?\d+)?", re.IGNORECASE)
_GAP = re.compile(r"NA|N/A|[-+]?NAN", re.IGNORECASE)
_THOUSANDS = "Remove any spaces between thousands."
_LARGEST, _LAST_YEAR = 1e20, 9999


class Lines:
    """The lines after a file's title that have something on them, without their comments."""

    def __init__(self, path: Path) -> None:
        self.path, self.number = path, 1
        #: The numbers of the lines that each remark applies to.
        self._assumed, self._unused = dict[str, list[int]](), dict[str, list[int]]()
        lines = decode(read_bytes(path), path, quiet=True).replace("#N/A", "NA").split("\n")
        lines = [line.replace("\u2212", "-").strip(" \t,;\u00a0").strip() for line in lines]
        # The title may be blank or absent, and blank lines may come before it.
        title = next((k for k, line in enumerate(lines) if line), 0)
        title -= bool(title < len(lines) and re.fullmatch(r"\d\s+\d\d?|\d{3}", lines[title]))
        self.left = [(k + 1, line) for k, line in enumerate(lines) if line and k > title][::-1]
        if code := [number for number, line in self.left if re.match("#'.*(<-|=|@)", line)]:
            self.pass_over("R code for SAM.", *code)

    def error(self, message: str, number: int | None = None) -> InputError:
        return InputError(f"{self.path}, line {number or self.number}: {message}")

    def assume(self, remark: str, *numbers: int) -> None:
        self._assumed.setdefault(remark, []).extend(numbers or [self.number])

    def pass_over(self, remark: str, *numbers: int) -> None:
        self._unused.setdefault(remark, []).extend(numbers or [self.number])

    def remarks(self) -> tuple[list[str], list[str]]:
        """What was assumed, and what was not used."""

        def placed(remark: str, numbers: list[int]) -> str:
            lines = np.unique(numbers)
            return f"{self.path.name}, line{'s' * (len(lines) > 1)} {in_words(lines)}: {remark}"

        return (
            [placed(*each) for each in self._assumed.items()],
            [placed(*each) for each in self._unused.items()],
        )

    def has_more(self) -> bool:
        return any(not line.startswith("#") for _, line in self.left)

    def text(self, what: str) -> str:
        while self.left:
            self.number, line = self.left.pop()
            if line := line.split("#")[0].strip():
                return line
        raise InputError(f"{self.path} ends before {what}. Check the years in its header.")

    def name(self) -> str:
        """A survey's name may be written as a comment."""
        name = ""
        while self.left and self.left[-1][1].startswith("#"):
            name = self.left.pop()[1].lstrip("#' ")
        is_years = bool(self.left) and re.match(r"\d{4}\s+\d{4}\s*(#|$)", self.left[-1][1])
        return name if name and is_years else self.text("a survey's name")

    def pass_over_notes(self) -> None:
        """Drops the prose after a survey, but for the line that names the next one."""
        texts = [(number, line.split("#")[0]) for number, line in self.left[::-1] if line[0] != "#"]
        if all(_is_prose(text, 3) for _, text in texts):
            notes = [number for number, _ in texts]
        else:  # a survey's years may have a remark after them
            notes = [number for number, _ in takewhile(lambda x: _is_prose(x[1], 2), texts)][:-1]
        if notes:
            self.pass_over("the text after a survey.", *notes)
            self.left = [(number, line) for number, line in self.left if number > notes[-1]]

    def numbers(self, count: int, what: str, text: str | None = None) -> Array:
        """From a line of a header, which is the next unless its `text` is given."""
        words = self._words(text or self.text(what), count, what)
        if len(words) > count:
            self.pass_over(f"the numbers after {what}.")
        return np.array([self._number(word, what) for word in words[:count]])

    def span(self, what: str, text: str | None = None) -> Rows:
        """The "years" or the "ages"."""
        first, last = self.numbers(2, f"the first and last {what}", text)
        if not (first % 1 == last % 1 == 0 and first <= last):
            raise self.error(f"the first and last {what} must be whole numbers, in that order.")
        # A model holds every age from birth, so the oldest counts, however few there are.
        count = last - (first if what == "years" else min(first, 1)) + 1
        within_limit(what, int(count), f"{self.path}, line {self.number}")
        if first < -1 or last > _LAST_YEAR:
            raise self.error(f"{first:g} to {last:g} cannot be {what}. Correct them.")
        return np.arange(int(first), int(last) + 1)

    def ages(self) -> tuple[Rows, bool]:
        """And whether the last is marked as a plus group."""
        text, marks = re.subn(r"^(\S+\s+\d+)\+", r"\1", self.text("the first and last ages"))
        return self.span("ages", text), bool(marks)

    def rows(self, count: int, labels: list[str], years: Rows) -> tuple[Array, Rows]:
        """`count` numbers for each label, NaN if NA or negative; and the line of each row."""
        rows, values, numbers = [], [], []
        for label in labels:
            rows.append(self._words(self._without_thousands(self.text(label), count), count, label))
            values.append([self._number(word, label) for word in rows[-1]])
            numbers.append(self.number)
        width = mode(map(len, rows))
        for row, label, number in zip(rows, labels, numbers, strict=True):
            if len(row) != width:
                raise self.error(
                    f"{label} has {len(row)} numbers, but other rows have {width}, and the header "
                    f"needs {count}. Make the rows equally long. {_THOUSANDS}",
                    number,
                )
        table = np.array(values)
        start = int(self._starts_with_years(table[:, 0], years, width > count, numbers))
        if spare := width - start - count:
            if _may_be_thousands([row[start:] for row in rows], spare):
                raise self.error(
                    f"the rows have {width} numbers, but the header needs {count}. {_THOUSANDS} "
                    "If there are none, correct the header or remove the spare columns.",
                    numbers[0],
                )
            self.pass_over(
                f"the last {spare} of {width} columns, since the header needs only {count}. They "
                "are not added to a plus group.",
                *numbers,
            )
        table = table[:, start : start + count]
        for k in np.flatnonzero(np.isin(table, 10.0 ** np.arange(3, 10) - 1).any(axis=1)):
            self.assume("a number such as 999 is a value. Write NA if it is a gap.", numbers[k])
        return np.where(table < 0, np.nan, table), np.array(numbers)

    def _without_thousands(self, text: str, count: int) -> str:
        """A space is between thousands only if something else is between the numbers."""
        marks = _THIN_SPACES + " " * ("\t" in text)
        grouped = rf"(?<![\w.])[1-9]\d{{0,2}}([{marks}]\d{{3}})+(?!\d)"
        joined = re.sub(grouped, lambda number: "".join(number[0].split()), text)
        if joined == text or len(joined.split()) < count:
            return text
        self.assume("spaces within numbers are thousands marks.")
        return joined

    def _starts_with_years(
        self, column: Array, years: Rows, is_spare: bool, numbers: list[int]
    ) -> bool:
        if is_spare and any(np.array_equal(column, each) for each in (years, years % 100)):
            self.assume("the first column holds the years.", *numbers)
            return True
        steps = np.diff(column)
        counts_rows = len(steps) > 1 and max((steps == 1).mean(), (steps == -1).mean()) > 0.5
        if counts_rows and (is_spare or np.isin(column, years).mean() > 0.5):
            raise self.error(
                "the first column looks like years or row numbers. It must match the header's "
                f"{years[0]} to {years[-1]}, and come before a whole row. Correct or remove it.",
                numbers[int(np.argmax(column != years))],
            )
        return False

    def _words(self, text: str, count: int, what: str) -> list[str]:
        """The first `count`, and any numbers that follow them."""
        words = text.split()
        if len(words) < count:
            hint = " Separate them with spaces." if re.search("[,;]", text) else ""
            raise self.error(f"{what} needs {count} numbers, but this has {len(words)}.{hint}")
        for k in range(count, len(words)):
            if not re.match(r"[-+.]?\d", words[k]) and not _GAP.fullmatch(words[k]):
                self.pass_over("the text after the numbers.")
                return words[:k]
        return words

    def _number(self, word: str, what: str) -> float:
        if _GAP.fullmatch(word):
            return np.nan
        if not _NUMBER.fullmatch(word):
            hint = (
                "Write decimals with a point, and no thousands marks."
                if re.search(r"\d[,'.]\d", word)
                else "Write NA for a gap, and check the years in the header."
            )
            raise self.error(f"'{word}', in {what}, is not a number. {hint}")
        value = float(word.upper().replace("D", "E"))
        if abs(value) > _LARGEST:
            raise self.error(f"'{word}', in {what}, is too large. Write NA for a gap.")
        return value


def is_row(text: str, width: int, *, is_apart: bool) -> bool:
    """Whether a line after a table of that `width` is a row of it, and not a note.

    A note may start with a number. One that `is_apart` follows a blank line.
    """
    is_number = [_is_number(word) for word in text.split()]
    if width == 1 and not all(is_number):
        return is_number[0] and not is_apart and not re.match(r"((19|20)\d\d|NA)\s", text)
    leading = [*is_number, False].index(False)
    is_damaged_row = all(is_number) or (leading > 0 and sum(is_number) >= max(width - 1, 3))
    return leading >= width or (is_damaged_row and not is_apart)


def _is_number(word: str) -> bool:
    return bool(_NUMBER.fullmatch(re.sub(r"(?<=\d)[,;](?=\d)", "", word)) or _GAP.fullmatch(word))


def _is_prose(text: str, numbers: int) -> bool:
    """Whether a line has words or is a rule, and starts with fewer than so many `numbers`."""
    has_words = bool(re.search("[A-Za-z]{2}|^[-=*_]{3}", text))
    return has_words and not all(map(_is_number, text.split()[:numbers]))


def _may_be_thousands(rows: list[list[str]], spare: int) -> bool:
    """Whether spaces between thousands would explain the `spare` numbers in every row."""
    texts = [" ".join(row) for row in rows]
    if any(re.search(r"(?<![\d.])\d{4}", text) for text in texts):
        return False
    return all(len(re.findall(r"(?<!\S)\d{1,3}(?= \d{3})", text)) >= spare for text in texts)
