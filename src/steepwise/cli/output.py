"""How commands print. Users' text is never read as markup."""

import json
import math
from collections.abc import Iterable, Sequence
from typing import Any

import typer


def say(text: str = "", *, err: bool = False) -> None:
    """Print a paragraph. It is left for the terminal to wrap, so that it can be searched."""
    typer.echo(_printable(text), err=err)


def print_json(value: Any) -> None:
    """Strict JSON: a number that does not exist is null."""
    typer.echo(json.dumps(_plain(value), indent=2, allow_nan=False))


def print_table(
    headers: Sequence[str], rows: Iterable[Sequence[Any]], title: str | None = None
) -> None:
    """Text to the left and numbers to the right. A wide table is never cut short."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    rows = [list(row) for row in rows]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column, header in enumerate(headers):
        is_text = any(isinstance(row[column], str) and row[column][:1].isalpha() for row in rows)
        table.add_column(Text(_printable(header)), justify="left" if is_text else "right")
    for row in rows:
        table.add_row(*(Text(_printable(format_value(value))) for value in row))
    if title:
        say(title)
    Console(width=1000, highlight=False).print(table)


def print_records(
    records: list[dict[str, Any]], headers: dict[str, str], title: str | None = None
) -> None:
    """The columns `headers` of these records, each under its heading."""
    print_table(
        list(headers.values()), ([row.get(key) for key in headers] for row in records), title
    )


def records_of(dataset: Any, dims: Sequence[str]) -> list[dict[str, Any]]:
    from steepwise.report import records  # slow to import

    return records.records_of(dataset, dims)


def format_value(value: Any) -> str:
    """Four significant digits, and a dash for a number that does not exist."""
    value = _plain(value)
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.4g}"
    return str(value)


def _printable(text: str) -> str:
    """Control characters in a name could otherwise drive the terminal."""
    return "".join(c if c >= " " or c in "\n\t" else repr(c)[1:-1] for c in text)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value if isinstance(value, str | int | float | None) else str(value)


def duration(seconds: float) -> str:
    if seconds < 300:
        return f"{math.ceil(seconds)} s"
    return f"{seconds / 60:.0f} min" if seconds < 10_000 else f"{seconds / 3600:.1f} hours"
