"""Starts a project from an example scenario, from a user's assessment, or as a plugin."""

import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from steepwise.errors import InputError, suggest
from steepwise.files import example_folder, whole_file


def _mentioned(settings: Any) -> Iterator[str]:
    if isinstance(settings, dict | list):
        for item in settings.values() if isinstance(settings, dict) else settings:
            yield from _mentioned(item)
    elif isinstance(settings, str):
        yield settings


def new(
    folder: str | Path,
    example: str = "albacore",
    *,
    from_file: str | Path | None = None,
    rules: str | None = None,
    plugin: str | None = None,
) -> Path:
    """Copy an example scenario, with the files that it uses, into `folder`. Returns its path.

    With `from_file`, a Stock Synthesis report, a folder of Lowestoft files or an ASAP file, write
    the default study for that stock instead: what fixing h, M or both costs at an equal risk.
    `rules` then chooses a council's rule, limit and risk: "ices", "pacific-rockfish",
    "pacific-flatfish", "pacific", "north-pacific", "gulf" or "iccat".

    With `plugin`, write an installable package instead, and return the path of its code. It has one
    working component, named after the folder, and its test. The kinds are "srr", "prior", "rule",
    "assessment", "observation", "implementation" and "metric".
    """
    folder = Path(folder)
    if folder.is_file():
        raise InputError(f"{folder} is a file. Name a folder.")
    if from_file is None and rules is not None:
        raise InputError("Rules are for a study of your own stock. Name its file with --from.")
    if plugin is not None:
        if from_file is not None or example != "albacore":
            raise InputError("Ask for a plugin or for a scenario, not both.")
        from steepwise.plugins.package import package_files

        name, files = package_files(plugin, folder.resolve().name)
    elif from_file is None:
        name, files = _example(example)
    elif example != "albacore":
        raise InputError("Give an example or a file to start from, not both.")
    else:
        from steepwise.default_study.writing import scenario_for
        from steepwise.formats.other_formats import naming_other_formats

        name, source = "scenario.toml", Path(from_file).expanduser()
        with naming_other_formats(source, "ss3", "lowestoft", "asap"):
            files = {name: scenario_for(source, folder, rules).encode()}
    for each, content in files.items():
        if (folder / each).exists() and (folder / each).read_bytes() != content:
            raise InputError(
                f"{folder / each} already exists. Choose another folder, or move that file."
            )
    for each, content in files.items():
        with whole_file(folder / each) as scratch:
            scratch.write_bytes(content)
    return folder / name


def _example(example: str) -> tuple[str, dict[str, bytes]]:
    """The name of its scenario, and each of its files by name."""
    shipped = {path.name: path for path in example_folder().iterdir() if path.is_file()}
    names = [n.removesuffix(".toml") for n in shipped if n.endswith(".toml") and n.count(".") == 1]
    wanted = example.removesuffix(".toml").replace("_", "-")
    if wanted not in names:
        raise InputError(f"There is no example '{example}'. {suggest(example, names)}")
    used = set(_mentioned(tomllib.loads(shipped[f"{wanted}.toml"].read_text(encoding="utf-8"))))
    files = [name for name in shipped if name in used or name.startswith(f"{wanted}.")]
    return f"{wanted}.toml", {name: shipped[name].read_bytes() for name in files}
