"""How findings are shown in a terminal."""

from steepwise.analysis.findings import Findings
from steepwise.cli.output import print_table, say
from steepwise.report.text import main_tables
from steepwise.report.text.sentences import paragraph, paragraphs, summary_of
from steepwise.report.text.tables import Table, equal_risk_table, extra_tables, robustness_table
from steepwise.statements.summary import statements_of

_MOST_CELLS_SHOWN = 40


def warnings_shown(found: Findings, details: bool) -> str:
    """Return those of the sentences to be printed that may also be warnings of the run."""
    return " ".join(summary_of(found).every if details else summary_of(found).warnings)


def print_findings(found: Findings, details: bool) -> None:
    """Print the short answer, and then the rest if it is asked for."""
    records, title = statements_of(found), found.results.attrs["name"] or "Results"
    if found.leads_with_four:
        title += ": what fixing steepness (h) and natural mortality (M) costs"
    say(title)
    for text in paragraphs(records.warnings):
        say(text)
    if table := main_tables.answer_table(found):
        say()
        print_table(table.headers, table.rows)
    if answer := records.answer if details else records.short_answer:
        say("\n".join(["", *paragraphs(answer)]))
    if records.support:
        say(
            "\n  ".join(["\nWhat that rests on:", *(paragraph([each]) for each in records.support)])
        )
    if records.terms:
        say(f"\n{paragraph([*records.terms, *(records.fine_print if details else ())])}")
    if details:
        _print_details(found)


def _print_details(found: Findings) -> None:
    records = statements_of(found)
    own = main_tables.metric_table if found.pair_was_named else main_tables.procedure_table
    _print(equal_risk_table(found), own(found))
    if found.tuned is not None:
        _print(main_tables.procedure_table(found.tuned))
    if found.cells <= _MOST_CELLS_SHOWN:
        _print(main_tables.state_table(found))
    else:
        say(
            f"\nThe {found.cells} true states are too many to list; see summary.csv, or use --json."
        )
    _print(*extra_tables(found))
    if records.details:
        say("\n".join(["", *paragraphs(records.details)]))
    _print(robustness_table(found))
    for test in records.robustness.values():
        say("\n".join(["", *paragraphs(test)]))


def _print(*tables: Table | None) -> None:
    for table in filter(None, tables):
        print_table(table.headers, table.rows, f"\n{table.title}:")
