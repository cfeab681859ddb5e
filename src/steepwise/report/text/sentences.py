"""Puts findings into words."""

from collections.abc import Iterable
from dataclasses import dataclass

from steepwise.analysis.basis import Basis
from steepwise.analysis.findings import Findings
from steepwise.report.text import of_answer, of_details, of_support, of_terms  # noqa: F401 (they register)
from steepwise.report.text.templates import TEMPLATES
from steepwise.statements.record import WARNING, Finding
from steepwise.statements.summary import Statements, statements_of


def worded(findings: Iterable[Finding], basis: Basis | None = None) -> list[str]:
    """Return the sentences of these findings. `basis` is for any that have yet to be given one."""
    said = []
    for each in findings:
        text = TEMPLATES[each.code](basis or each.basis, **each.numbers)
        is_of_a_test = each.scope and each.level == WARNING
        opening = f"In the robustness test '{each.scope}': " if is_of_a_test else ""
        said += [opening + sentence for sentence in ([text] if isinstance(text, str) else text)]
    return said


def paragraph(findings: Iterable[Finding], basis: Basis | None = None) -> str:
    return " ".join(worded(findings, basis))


#: Each of these codes goes on from the finding before it, and so shares its paragraph.
_FOLLOWING = {
    "riskier alone",
    "in own units",
    "share of other",
    "risks",
    "no curve",
    "cannot reach",
    "blame",
    "rests on curve",
    "extrapolated",
    "nothing binds",
    "trace the pair",
}


def paragraphs(findings: Iterable[Finding]) -> list[str]:
    groups: list[list[Finding]] = []
    for each in findings:
        last = groups[-1][-1].code if groups else ""
        if last and (each.code in _FOLLOWING or each.code == last in ("won back", "spread")):
            groups[-1].append(each)
        else:
            groups.append([each])
    return list(map(paragraph, groups))


@dataclass(frozen=True)
class Summary:
    """A run's findings as sentences. Each part is worked out when it is asked for."""

    records: Statements

    @property
    def warnings(self) -> list[str]:
        return worded(self.records.warnings)

    @property
    def answer(self) -> list[str]:
        return worded([*self.records.answer, *self.records.support])

    @property
    def opening(self) -> list[str]:
        return worded(self.records.opening)

    @property
    def details(self) -> list[str]:
        return worded(self.records.details)

    @property
    def robustness(self) -> dict[str, list[str]]:
        return {test: worded(records) for test, records in self.records.robustness.items()}

    @property
    def every(self) -> list[str]:
        return worded(self.records.every)


def summary_of(found: Findings) -> Summary:
    return Summary(statements_of(found))
