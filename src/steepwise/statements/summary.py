"""All of a run's findings, by level. Each part is worked out only when it is first asked for."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from steepwise.analysis.findings import Findings
from steepwise.statements import terms
from steepwise.statements.answer import answer_of, compared_in
from steepwise.statements.details import details_of
from steepwise.statements.record import ANSWER, DETAIL, FINE_PRINT, SUPPORT, TERM, WARNING, Finding
from steepwise.statements.robustness import robustness_of
from steepwise.statements.support import support_of, turning


@dataclass(frozen=True, eq=False)
class Statements:
    found: Findings

    def _at(self, level: str, records: Iterable[Finding], scope: str = "") -> list[Finding]:
        basis = (self.found.tests[scope] if scope else self.found).basis
        return [replace(each, basis=basis, level=level, scope=scope) for each in records]

    @cached_property
    def warnings(self) -> list[Finding]:
        """They undermine all that follows."""
        return self._at(WARNING, terms.warnings_of(self.found))

    @cached_property
    def _comparison(self) -> list[Finding]:
        return list(answer_of(self.found))

    @cached_property
    def answer(self) -> list[Finding]:
        """If the sign of the gap turns on some choice, that comes first."""
        return self._at(ANSWER, [*turning(self.support), *self._comparison, *self._shortcuts(True)])

    @property
    def short_answer(self) -> list[Finding]:
        """It leaves out a parameter whose estimation alone makes no clear difference."""
        return [r for r in self.answer if r.code != "won back" or r.numbers["gap"].sign]

    @cached_property
    def support(self) -> list[Finding]:
        return self._at(SUPPORT, support_of(self.found))

    def _shortcuts(self, are_compared: bool) -> list[Finding]:
        compared = set(compared_in(self.found))
        return [
            each
            for each in terms.shortcuts_in(self.found)
            if are_compared == bool(compared & set(each.numbers["procedures"]))
        ]

    @cached_property
    def terms(self) -> list[Finding]:
        if not self._comparison:
            return []
        stated = terms.terms_of(self.found, compared_in(self.found))
        return self._at(TERM, [*stated, *self._shortcuts(False)])

    @cached_property
    def fine_print(self) -> list[Finding]:
        if not self._comparison:
            return []
        return self._at(FINE_PRINT, terms.fine_print_of(self.found, compared_in(self.found)))

    @cached_property
    def details(self) -> list[Finding]:
        return self._at(DETAIL, details_of(self.found))

    @cached_property
    def test_warnings(self) -> dict[str, list[Finding]]:
        tests = self.found.tests
        return {
            name: self._at(WARNING, terms.warnings_of(own), name) for name, own in tests.items()
        }

    @cached_property
    def robustness(self) -> dict[str, list[Finding]]:
        """By test. Whatever undermines one comes first."""
        return {
            name: [*warnings, *self._at(DETAIL, robustness_of(self.found, name), name)]
            for name, warnings in self.test_warnings.items()
        }

    @property
    def opening(self) -> list[Finding]:
        return [*self.warnings, *self.answer, *self.support, *self.terms, *self.fine_print]

    @property
    def every(self) -> list[Finding]:
        tests = [each for records in self.robustness.values() for each in records]
        return [*self.opening, *self.details, *tests]


def statements_of(found: Findings) -> Statements:
    """A run's report and its terminal both ask for them, and they take many resamplings."""
    if "statements" not in found.kept:
        found.kept["statements"] = Statements(found)
    return found.kept["statements"]
