"""Reads one ICES Lowestoft (VPA suite) file: a table by year and age, or the surveys."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from steepwise.arrays import Array, Rows
from steepwise.errors import InputError
from steepwise.formats.assessment_files import IndexRecord
from steepwise.formats.lowestoft_lines import Lines, is_row
from steepwise.limits import within_limit

_FULL, _BY_AGE, _ONE_NUMBER, _BY_YEAR = 1, 2, 3, 5


@dataclass(frozen=True, eq=False)
class YearsByAges:
    """`values` [year, age] are NaN where the file has NA or a negative number."""

    path: Path
    years: Rows
    ages: Rows
    values: Array
    #: The line of each year.
    lines: Rows
    by_year: bool
    by_age: bool
    #: The header's code for what the file holds.
    code: str

    def refuse(self, is_wrong: Array, fix: str) -> None:
        """Names the first value [year, age] that `is_wrong`, if any is."""
        for year, age in np.argwhere(is_wrong)[:1]:
            raise InputError(
                f"{self.path}, line {self.lines[year]}: age {self.ages[age]} has "
                f"{self.values[year, age]:g}. {fix}"
            )


def read_years_by_ages(lines: Lines) -> YearsByAges:
    code = lines.text("its header").split()[:2][-1]
    years, (ages, _), (layout,) = lines.span("years"), lines.ages(), lines.numbers(1, "the layout")
    if layout not in (_FULL, _BY_AGE, _ONE_NUMBER, _BY_YEAR):
        raise lines.error(f"the layout code is {layout:g}, but must be 1, 2, 3 or 5.")
    by_year, by_age = layout in (_FULL, _BY_YEAR), layout in (_FULL, _BY_AGE)
    labels = [f"the row for {year}" for year in years] if by_year else ["its row"]
    values, numbers = lines.rows(len(ages) if by_age else 1, labels, years)
    if lines.has_more():
        last_row, text = lines.number, lines.text("")
        if is_row(text, values.shape[1], is_apart=lines.number > last_row + 1):
            raise lines.error(
                f"there are more rows than the header's {years[0]} to {years[-1]} need. Correct "
                "one or the other."
            )
        last = lines.left[0][0] if lines.left else lines.number
        lines.pass_over("all that follows the table.", *range(lines.number, last + 1))
    values = np.broadcast_to(values, (len(years), len(ages))).copy()
    numbers = np.broadcast_to(numbers, len(years))
    return YearsByAges(lines.path, years, ages, values, numbers, by_year, by_age, code)


def read_surveys(lines: Lines) -> list[IndexRecord]:
    """To the end of the file, since the header's count of them is often wrong."""
    stated, header = lines.text("the number of surveys").split()[0], lines.number
    surveys, count = list[IndexRecord](), 0
    while lines.has_more():
        name, first, count = " ".join(lines.name().split()), lines.number, count + 1
        if re.fullmatch(r"([-\d.eE+]+|NA)( ([-\d.eE+]+|NA))+", name):
            raise lines.error("a survey's name was expected. Check the years of the one before.")
        within_limit("indices", count, f"{lines.path}, line {first}")
        survey = _survey(lines, name)
        last = lines.number
        lines.pass_over_notes()
        namesakes = [each for each in surveys if re.sub(r" \(\d+\)$", "", each.name) == name]
        if any(_is_copy(survey, each) for each in namesakes):
            lines.pass_over(f"a second copy of '{name}'.", *range(first, last + 1))
            continue
        if namesakes:
            survey = replace(survey, name=f"{name} ({len(namesakes) + 1})")
            lines.assume(f"'{name}' comes again, and is another survey: '{survey.name}'.", first)
        surveys.append(survey)
    if stated != str(100 + count):
        lines.pass_over(f"the code {stated}. The surveys found make it {100 + count}.", header)
    return surveys


def _survey(lines: Lines, name: str) -> IndexRecord:
    years = lines.span("years")
    start, end = lines.numbers(4, f"the timing of '{name}'")[2:]
    if not 0 <= start <= end <= 1:
        raise lines.error(f"the start and end of '{name}' must be shares of the year, in order.")
    ages, plus_group = lines.ages()
    at_age = bool(ages[0] >= 0)
    labels = [f"{year} in '{name}'" for year in years]
    rows, numbers = lines.rows(1 + (len(ages) if at_age else 1), labels, years)
    effort, values = np.where(rows[:, :1] > 0, rows[:, :1], np.nan), rows[:, 1:]
    if (no_effort := np.isnan(effort[:, 0])).any():
        lines.pass_over(f"the rows of '{name}' that have no effort.", *numbers[no_effort])
    if (has_gaps := np.isnan(values).any(axis=1) & ~no_effort).any():
        lines.assume(f"NA and negative numbers in '{name}' are gaps.", *numbers[has_gaps])
    return IndexRecord(
        name=name,
        years=years,
        values=values / effort if at_age else (values / effort)[:, 0],
        ages=ages if at_age else None,
        timing=(start + end) / 2,
        in_numbers=at_age,
        selectivity="all" if at_age else "spawning",
        plus_group=plus_group,
    )


def _is_copy(one: IndexRecord, other: IndexRecord) -> bool:
    same_times = one.timing == other.timing and np.array_equal(one.years, other.years)
    return same_times and np.array_equal(one.values, other.values, equal_nan=True)
