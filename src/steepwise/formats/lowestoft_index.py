"""Reads the index file of a Lowestoft set, which lists the set's other files."""

import re
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from steepwise.errors import InputError
from steepwise.formats.lowestoft_names import KINDS, names_of
from steepwise.formats.text import opening_lines

#: What the format lists first, in order. Any further files are known by their headers.
_ORDER = ("la", "cn", "cw", "sw", "nm", "mo", "pf", "pm")
_BY_CODE = dict(zip("12345678", _ORDER, strict=True)) | {"22": "dn", "24": "ct"}
#: Where the whole catch is listed under its own code, the file in its usual place is the landings.
_WHOLE_CATCH = {"25": ("cn", "ln"), "26": ("cw", "lw")}
#: A kind by name, and another in whose place it may stand.
_STAND_INS = {("ct", "la"), ("ln", "cn"), ("lw", "cw")}
_SURVEYS = "surveys"


@dataclass(frozen=True)
class Listing:
    #: By kind. One file may serve as two kinds.
    files: dict[str, Path]
    #: The names that it lists, but that no file has.
    absent: list[str]


def is_index(path: Path) -> bool:
    """Whether this file has a title, one digit, and then names of files."""
    return bool(_entries(path))


def read_index_file(path: Path) -> Listing:
    """Files are known by their content codes if no two share one, or else by their places."""
    entries = _entries(path)
    paths = [_file_named(entry, path.parent) for entry in entries]
    absent = [entry for entry, file in zip(entries, paths, strict=True) if entry and not file]
    codes = {file: _code_of(file) for file in paths if file}
    of_tables = [codes[file] for file in paths if file and codes[file] != _SURVEYS]
    if len(set(of_tables)) == len(of_tables) and set(of_tables) >= set("23456"):
        files = {}
    else:
        placed = zip(_ORDER, paths, strict=False)
        files = {kind: file for kind, file in placed if file and codes[file] != _SURVEYS}
        _check_places(path, files)
    rest = {file: code for file, code in codes.items() if file not in files.values()}
    for file, code in rest.items():
        if kind := "survey" if code == _SURVEYS else _BY_CODE.get(code):
            files.setdefault(kind, file)
    for file, code in rest.items():
        if code in _WHOLE_CATCH:
            caught, landed = _WHOLE_CATCH[code]
            if caught in files:
                files[landed] = files[caught]
            files[caught] = file
    for kind, entry in zip(_ORDER[1:], entries[1:], strict=False):
        if entry in absent and kind not in files:
            raise InputError(
                f"{path} lists {entry} for {KINDS[kind].holds}, but there is no such file. "
                "Correct the name, or write **** in its place."
            )
    return Listing(files, absent)


def _entries(path: Path) -> list[str]:
    """The names that it lists, with "" for a place left empty. Empty if it is not an index file."""
    lines = [line.split("#")[0].strip(" \t,;\u00a0\"'") for line in opening_lines(path)]
    filled = [k for k, line in enumerate(lines) if line]
    start = next((k for k in filled[:2] if re.fullmatch(r"\d", lines[k])), None)
    if start is None:
        return []
    lines = lines[start + 1 : filled[-1] + 1]
    if not any(lines[::2]):  # double spacing
        lines = lines[1::2]
    entries = [line if re.search(r"\w", line) and line != "NA" else "" for line in lines]
    named = [entry for entry in entries if entry]
    is_list = len(named) >= 5 and all(re.search(r"[A-Za-z]", entry) for entry in named[:5])
    return entries if is_list else []


def _file_named(entry: str, folder: Path) -> Path | None:
    """Letter case, a remark after the name, and the folders of another machine do not matter."""
    if not entry:
        return None
    beside = {path.name.lower(): path for path in folder.iterdir() if path.is_file()}
    for name in map(PureWindowsPath, (entry, entry.split()[0])):
        if len(name.as_posix().encode()) < 256 and (folder / name.as_posix()).is_file():
            listed = folder / name.as_posix()
            return next((path for path in beside.values() if path.samefile(listed)), listed)
        if name.name.lower() in beside:
            return beside[name.name.lower()]
    return None


def _code_of(path: Path) -> str:
    """The content code of a table. A file of surveys has 100 or more on that line instead."""
    for line in opening_lines(path)[:8]:
        if re.fullmatch(r"\s*\d{3}[\s,;]*(#.*)?", line):
            return _SURVEYS
        if code := re.match(r"\s*\d[\s,;]+(\d\d?)\b", line):
            return code[1]
    return ""


def _check_places(index: Path, files: dict[str, Path]) -> None:
    """A lost line would shift every later file into the place of another."""
    for path, name in names_of(list(files.values())).items():
        kinds = [kind for kind, file in files.items() if file == path]
        if name.kind not in kinds and (name.kind, kinds[0]) not in _STAND_INS:
            raise InputError(
                f"{index} lists {path.name} in the place of {KINDS[kinds[0]].holds}, but by its "
                f"name it holds {KINDS[name.kind].holds}. The order is: "
                f"{', '.join(KINDS[kind].holds for kind in _ORDER)}. Write **** for an absent file."
            )
