"""Reads a file as text or as TOML, however it was saved."""

import codecs
import gzip
import io
import re
import tomllib
import zlib
from pathlib import Path
from typing import Any

from steepwise.errors import InputError, suggest, warn
from steepwise.limits import LIMITS, require_manageable, too_deep, within_limit

SMALL_FILE = "MB in a table or scenario, unzipped"
_OPENING = 8192
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _unzipped(file: io.BufferedReader) -> io.BufferedIOBase:
    return gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file


def read_bytes(path: Path, limit: str = SMALL_FILE) -> bytes:
    """The file's content, unzipped if it is gzipped."""
    try:
        with path.open("rb") as file:
            content = _unzipped(file).read(LIMITS[limit] * 10**6 + 1)
    except FileNotFoundError:
        beside = [each.name for each in path.parent.glob(f"*{path.suffix}")][:12]
        hint = suggest(path.name, beside) if beside else "Check the name and the folder."
        raise InputError(f"There is no file {path}. {hint}") from None
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{path} is a damaged gzip file ({error}). Copy it again.") from error
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}. Name a readable file."
        ) from error
    within_limit(limit, len(content) / 1e6, str(path))
    return content


def decode(content: bytes, path: Path, *, quiet: bool = False) -> str:
    """Text with plain line ends. `quiet` is for files whose accents cannot reach a result."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    start = content[:200]
    if encoding == "utf-8" and start.count(0) > len(start) / 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
        if not quiet and "\0" not in text:
            warn(f"{path} is not UTF-8, and was read as Windows-1252. Only accents can suffer.")
    text = text.replace("\ufeff", "").rstrip("\x1a\0").replace("\r\r\n", "\n")
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as plain text, or a table as xlsx.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def opening_bytes(path: Path) -> bytes:
    """Enough of a file to tell its format, unzipped if it is gzipped. Empty if it is unreadable."""
    try:
        if not path.is_file():
            return b""
        with path.open("rb") as file:
            return _unzipped(file).read(_OPENING)
    except (OSError, EOFError, zlib.error):
        return b""


def opening_lines(path: Path) -> list[str]:
    """The first lines of a file. There are none if it is not text."""
    content = opening_bytes(path)
    try:
        return decode(content, path, quiet=True).splitlines()
    except InputError:
        return []


def read_text(path: Path) -> str:
    return decode(read_bytes(path), path)


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        settings = tomllib.loads(text)
    except RecursionError:
        raise too_deep(str(path)) from None
    except tomllib.TOMLDecodeError as error:
        number = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1].strip() if number else ""
        raise InputError(f"{path} is not valid TOML: {error}. {_toml_hint(line)}".strip()) from None
    except ValueError:
        raise InputError(f"{path} has a number of thousands of digits. Check it.") from None
    require_manageable(settings, str(path))
    return settings


def _toml_hint(line: str) -> str:
    hints = {
        "[\u201c\u201d\u2018\u2019]": 'Use straight quotes (").',
        "\u00a0": "It has a non-breaking space; type that space again.",
        r'"[^"]*\\': "Write paths with forward slashes.",
        r"=\s*\d+,\d": "Write decimals with a point.",
        r"[=\[,]\s*\.\d": "Write a 0 before the decimal point.",
        r"=\s*(True|False|TRUE|FALSE)": "Write true and false in small letters.",
        r"=\s*c\(": "Write a list as [1, 2].",
        r"=\s*[A-Za-z]": "Put text in quotes.",
    }
    hint = next((text for pattern, text in hints.items() if re.search(pattern, line)), "")
    return f"The line is: {line}  {hint}" if line else ""
