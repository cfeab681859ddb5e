"""Tells what format a file that could not be read is in, and what to do with it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from steepwise.errors import InputError
from steepwise.formats.lowestoft_index import is_index
from steepwise.formats.lowestoft_names import names_of
from steepwise.formats.text import opening_bytes, opening_lines

R_SCRIPT = Path(__file__).with_name("to_lowestoft.R")


class Format(NamedTuple):
    """The `key` of a format that we read is that of [stock], or "table"."""

    name: str
    advice: str
    key: str = ""


_READ = "a Stock Synthesis Report.sso, a folder of Lowestoft files or an ASAP3 .dat file"
_AS_TABLES = "write the catches and indices as CSV tables, and name them under [history]"
_INPUTS = f"Give {_READ}. For any other model, {_AS_TABLES}."
_RUN_SS3 = "Run the model if you have not, and give the Report.sso that it writes."
_GIVE = "Give it to `steepwise new --from`, or as stock.{} in a scenario."

_REPORT = Format("a Stock Synthesis report", _GIVE.format("ss3"), "ss3")
_SS3_INPUT = Format("an input file of Stock Synthesis", _RUN_SS3)
_SS3_OUTPUT = Format(
    "an output of Stock Synthesis other than its report", "Give the Report.sso of the same run."
)
_ASAP = Format("an ASAP3 data file", _GIVE.format("asap"), "asap")
_INDEX = Format("the index file of a Lowestoft set", _GIVE.format("lowestoft"), "lowestoft")
_LOWESTOFT = Format(
    "one file of a Lowestoft set",
    "Give the set's folder or its index file, to `steepwise new --from` or as stock.lowestoft.",
)
_TABLE = Format(
    "a table, and not an assessment's files",
    "Name it in a scenario: catches and an index go in history.data. `steepwise new DIR --example "
    "albacore` writes a scenario with such a table, for you to change.",
    "table",
)
_R_DATA = Format(
    "in R's own format",
    "If it holds a SAM fit, write Lowestoft files from it in R, and give their folder: "
    'source("{script}"); write_lowestoft("stock", "{path}"). An FLStock needs its FLIndices too, '
    "so add their file if it is another. Save a data frame with write.csv(x, row.names = FALSE).",
)
_RDAT = Format(
    "an output of ASAP or BAM, written for R",
    f"For ASAP, give the .dat file that was its input. For BAM, read it with dget(), {_AS_TABLES}.",
)
_ADMB = Format(
    "a file of an ADMB program, and not its data",
    "For ASAP, give the .dat file that was its input. For Stock Synthesis, give the Report.sso. "
    f"For any other model, {_AS_TABLES}.",
)
_ARCHIVE = Format("an archive", "Unpack it, and give the file or the folder that is inside.")
_DOCUMENT = Format("a document", _INPUTS)
_BY_ENDING = {
    ending: each
    for endings, each in {
        "ss ss_new ctl": _SS3_INPUT,
        "rdata rds rda": _R_DATA,
        "rdat": _RDAT,
        "rep par std cor pin bar psv tpl eva hes": _ADMB,
        "csv tsv xlsx xlsm": _TABLE,
        "xls xlsb ods numbers": Format(
            "a kind of spreadsheet that is not read",
            "Save it as xlsx or CSV, and name that in a scenario, under [history].",
        ),
        "zip tar tgz 7z rar bz2 xz zst": _ARCHIVE,
        "pdf doc docx odt rtf pptx html htm": _DOCUMENT,
        "r rmd qmd": Format("R code", _INPUTS),
        "toml": Format("a scenario", "Give it to `steepwise run` or `steepwise fit`."),
        "cfg": Format("a model's settings", _INPUTS),
        "json yaml yml xml nc h5 mat parquet feather sqlite mdb accdb sav dta sas7bdat": Format(
            "in a data format that is not read", _INPUTS
        ),
        "a7inp inp": Format("an input of ASPIC", f"To use its data, {_AS_TABLES}."),
        "csl csl2": Format("an input of CASAL", f"To use its data, {_AS_TABLES}."),
        "frq": Format("an input of MULTIFAN-CL", f"To use its data, {_AS_TABLES}."),
    }.items()
    for ending in endings.split()
}
_BY_FIRST_BYTES = {
    rb"RD[ABX][23]\n|[XB]\n\0|A\n[23]\n": _R_DATA,
    rb"PK\x03\x04|7z\xbc\xaf|Rar!|BZh\d1AY|\xfd7zXZ|.{257}ustar": _ARCHIVE,
    rb"%PDF": _DOCUMENT,
}
_SS3_OUTPUTS = r"(comp|cum|forecast.)report|covar|warning|echoinput|ss_summary|.*posterior"
#: A title; a table's codes, or the count of surveys and a name; the years; and two numbers more.
_LOWESTOFT_HEADER = r"\A(.*\n){1,3}(\d\s+\d\d?|\d{3}\n.*)\n\d{4}\s+\d{4}\n-?\d+\s+-?\d"
_BY_TEXT = {
    r"^Data_File:": _REPORT,
    r"^#\s*(ASAP VERSION|Number of Years)": _ASAP,
    r"^#.*V3\.\d\d|#_(StartYr|styr|N_Growth_Patterns)": _SS3_INPUT,
    r"^structure\(\s*list\(": _RDAT,
    r"^# Number of parameters|^Age Structured Assessment Program": _ADMB,
    _LOWESTOFT_HEADER: _LOWESTOFT,
    r"(?i)\A(.*[,;\t])?\W*(year|yr)\W*[,;\t ].*\n\W*\d": _TABLE,
}


@contextmanager
def naming_other_formats(path: Path, *keys: str) -> Iterator[None]:
    """Replaces an error inside, if `path` is in a format other than those of these `keys`."""
    try:
        yield
    except InputError as error:
        actual = _of_folder(path) if path.is_dir() else _of_file(path)
        if actual is None or actual.key in keys:
            raise
        raise InputError(_described(path, actual)) from error


def _described(path: Path, its: Format) -> str:
    advice = its.advice
    if its is _R_DATA:
        advice = advice.format(script=R_SCRIPT.as_posix(), path=path.resolve().as_posix())
    return f"{path} is {its.name}. {advice}"


def _of_file(path: Path) -> Format | None:
    if not (content := opening_bytes(path)):
        return None
    name = path.name.lower().removesuffix(".gz")
    ending = Path(name).suffix[1:]
    by_ending = _BY_ENDING.get(ending)
    for pattern, each in _BY_FIRST_BYTES.items():
        # Workbooks are archives too, and R may compress its files as archives are.
        if re.match(pattern, content, re.DOTALL) and not (by_ending and each is _ARCHIVE):
            return each
    if ending == "sso" and re.match(_SS3_OUTPUTS, name):
        return _SS3_OUTPUT
    if ending == "sso" and "report" in name:
        return _REPORT
    if is_index(path):
        return _INDEX
    text = "\n".join(line[:200].strip(" \t,;") for line in opening_lines(path) if line.strip())
    by_text = next((each for mark, each in _BY_TEXT.items() if re.search(mark, text, re.M)), None)
    if by_text in (_REPORT, _ASAP):
        return by_text
    if ending == "sso":
        return _SS3_OUTPUT if by_text else None
    if by_ending is None and not text:
        return Format("not a text file", _INPUTS)
    return by_ending or by_text


def _of_folder(folder: Path) -> Format | None:
    try:
        paths = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError:
        return None
    formats = {path: its for path in paths if (its := _of_file(path))}
    held = set(formats.values())
    if any(path.name in ("Report.sso", "Report.sso.gz") for path in paths):
        return _REPORT._replace(name="a Stock Synthesis folder")
    kinds = {name.kind for name in names_of(paths).values()}
    if held & {_INDEX, _LOWESTOFT} or kinds & {"cn", "cw", "sw", "nm", "mo"}:
        return _INDEX._replace(name="a folder of Lowestoft files")
    if held & {_SS3_INPUT, _SS3_OUTPUT} and _REPORT not in held:
        return Format("a Stock Synthesis folder with no Report.sso", _RUN_SS3)
    for its in (_REPORT, _ASAP, _R_DATA, _RDAT, _ADMB, _ARCHIVE, _TABLE):
        if path := next((path for path in formats if formats[path] is its), None):
            return Format("a folder with no Lowestoft files or Report.sso", _described(path, its))
    if inner := [path.name for path in paths if path.is_dir()]:
        return Format(
            "a folder with no Lowestoft files or Report.sso",
            f"If they are in one of its folders, give that one: {', '.join(inner[:12])}.",
        )
    return None
