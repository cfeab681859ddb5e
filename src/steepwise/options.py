"""Holds a scenario's settings against the signature of a plugin's function."""

import hashlib
import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from steepwise.errors import InputError, suggest


@dataclass(frozen=True)
class InputFile:
    """A setting of this type names a file, which is found as the scenario's own files are.

    Its `digest` is the SHA-256 of its contents. A run neither goes on nor resumes if they change.
    """

    path: Path
    digest: str = ""

    def __fspath__(self) -> str:
        return str(self.path)


def digest_of(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def require_unchanged(files: Iterable[InputFile]) -> None:
    """Stop a run whose results would otherwise come from two versions of a file."""
    for file in files:
        try:
            if digest_of(file.path) == file.digest:
                continue
            problem = "has changed since the run began"
        except OSError as error:
            problem = f"can no longer be read ({error.strerror})"
        raise InputError(
            f"{file.path} {problem}, so the run was stopped. Put it back as it was and run the "
            "same command again, or start afresh."
        )


def file_options(function: Callable[..., Any]) -> set[str]:
    parameters = inspect.signature(function).parameters
    return {name for name, each in parameters.items() if "InputFile" in str(each.annotation)}


def check_options(
    function: Callable[..., Any],
    options: Mapping[str, Any],
    owner: str,
    *,
    skip: int = 0,
    also: Iterable[str] = (),
) -> None:
    """Hold a scenario's options against a component's signature, after `skip` fixed arguments.

    `also` names keys that are handled elsewhere, for the sake of suggestions.
    """
    parameters = list(inspect.signature(function).parameters.values())[skip:]
    named = {p.name: p for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)}
    takes_any = any(p.kind is p.VAR_KEYWORD for p in parameters)
    for key, value in options.items():
        if key not in named:
            if not takes_any:
                choices = [name for name in (*named, *also) if not name.startswith("_")]
                raise InputError(f"{owner} has no setting '{key}'. {suggest(key, choices)}")
        elif (wanted := _wanted_type(named[key], value)) is not None:
            raise InputError(f"{owner} needs {wanted} for '{key}', but got {value!r}.")
    for name, parameter in named.items():
        if parameter.default is parameter.empty and name not in options:
            raise InputError(f"{owner} needs the setting '{name}'.")


def _wanted_type(parameter: inspect.Parameter, value: Any) -> str | None:
    """What the annotation, or else the default, asks for, if `value` is something else."""
    declared = parameter.annotation
    if declared is parameter.empty:
        declared = float if type(parameter.default) is int else type(parameter.default)
    name = getattr(declared, "__name__", str(declared)).removesuffix(" | None")
    is_number = isinstance(value, int | float) and not isinstance(value, bool) and value == value
    if name == "float" and not is_number:
        return "a number"
    if name == "int" and not (is_number and isinstance(value, int)):
        return "a whole number"
    if name == "bool" and not isinstance(value, bool):
        return "true or false"
    if name.endswith("InputFile") and not isinstance(value, str | Path):
        return "a file name in quotes"
    if name == "str" and not isinstance(value, str):
        return "text in quotes"
    return None
