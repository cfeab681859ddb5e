"""Loads a scenario, and words what is wrong with one."""

import json
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from steepwise.errors import InputError, suggest
from steepwise.priors.prior import Prior
from steepwise.scenario.schema import FORMAT_VERSION, ScenarioFile, UnknownKey
from steepwise.scenario.text import read_text

Model = TypeVar("Model", bound=BaseModel)


@dataclass(frozen=True, eq=False)
class Scenario:
    """A checked scenario. Make one with `Scenario.load` or `Scenario.from_dict`."""

    _given: Mapping[str, Any]
    _spec: ScenarioFile
    _folder: Path
    _label: str

    @classmethod
    def load(cls, path: str | Path) -> "Scenario":
        path = Path(path)
        return _checked(read_toml(path), path.absolute().parent, str(path))

    @classmethod
    def from_dict(cls, settings: Mapping[str, Any], folder: str | Path = ".") -> "Scenario":
        """From what a scenario file would hold, with paths relative to `folder`.

        A DataFrame serves wherever a table's file does, and a `Prior` wherever a prior does.
        """
        return _checked(_copy(settings), Path(folder).absolute(), "The scenario")

    def to_dict(self) -> dict[str, Any]:
        """The settings as they were given."""
        return dict(_copy(self._given))

    def replace(self, changes: Mapping[str | tuple[str, ...], Any]) -> "Scenario":
        """A copy with keys such as "truth.h" or ("truth", "h") set, or removed if None."""
        settings = self.to_dict()
        for key, value in changes.items():
            *tables, last = key.split(".") if isinstance(key, str) else key
            place = settings
            for name in tables:
                place = place.setdefault(name, {})
                if not isinstance(place, dict):
                    raise InputError(f"'{key}' cannot be set, because '{name}' is not a table.")
            if value is None:
                place.pop(last, None)
            else:
                place[last] = _copy(value)
        return _checked(settings, self._folder, self._label)


ScenarioLike = Scenario | str | Path | Mapping[str, Any]


def as_scenario(given: ScenarioLike) -> Scenario:
    if isinstance(given, Scenario):
        return given
    return Scenario.from_dict(given) if isinstance(given, Mapping) else Scenario.load(given)


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        number = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1].strip() if number else ""
        raise InputError(f"{path} is not valid TOML: {error}. {_toml_hint(line)}".strip()) from None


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


def _checked(settings: Mapping[str, Any], folder: Path, label: str) -> Scenario:
    version = settings.get("format_version", FORMAT_VERSION)
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{label} is in format version {version}, but this steepwise reads up to version "
            f"{FORMAT_VERSION}. Upgrade steepwise."
        )
    return Scenario(settings, validate(ScenarioFile, settings, label), folder, label)


def validate(schema: type[Model], settings: Mapping[str, Any], label: str) -> Model:
    try:
        return schema.model_validate(settings)
    except ValidationError as error:
        raise InputError(f"{label}: {_explain(error.errors(), settings)}") from None


def _explain(errors: list[Any], settings: Mapping[str, Any]) -> str:
    """One sentence. A key that may take several types fails once for each; those are merged."""

    def keys_of(error: Any) -> list[str]:
        place, keys = settings, list[str]()
        for step in error["loc"]:
            if isinstance(place, Mapping) and step in place:
                place, keys = place[step], [*keys, step]
        return [*keys, error["loc"][-1]] if error["type"] == "missing" else keys

    first = keys_of(errors[0])
    related = [e for e in errors if keys_of(e)[: len(first)] == first]
    wrong_type = [e for e in related if e["type"].endswith("_type")]
    error = next((e for e in related if e not in wrong_type and e["type"] != "literal_error"), None)
    if error is None:
        value, wanted = related[0]["input"], [_wanted(e) for e in related]
        words = re.findall(r"'(\w+)'", " ".join(wanted))
        guess = (
            suggest(value, words).split("The choices")[0]
            if isinstance(value, str) and words
            else ""
        )
        choices = " or ".join(dict.fromkeys(wanted))
        return f"{'.'.join(first)} = {_shown(value)} must be {choices}. {guess}".strip()
    key, cause = ".".join(keys_of(error)), error.get("ctx", {}).get("error")
    if error["type"] == "missing":
        return f"{key} is missing. Add it."
    if isinstance(cause, UnknownKey):
        return f"{key}: {cause}" if key else str(cause)
    if cause is not None:
        return f"{key} = {_shown(error['input'])}: {cause}."
    return f"{key} = {_shown(error['input'])} must be {_wanted(error)}."


def _wanted(error: Any) -> str:
    plain = {
        "model_type": "a table",
        "dict_type": "a table",
        "list_type": "a list",
        "float_type": "a number without quotes",
        "int_type": "a whole number",
        "string_type": "text in quotes",
        "bool_type": "true or false",
        "too_short": "a list of one or more values",
    }
    return plain.get(error["type"], str(error["msg"]).removeprefix("Input should be "))


def _shown(value: Any) -> str:
    return json.dumps(value, default=str, ensure_ascii=False)[:120]


def _copy(value: Any) -> Any:
    return (
        {key: _copy(item) for key, item in value.items()} if isinstance(value, Mapping) else value
    )


def to_json(settings: Any) -> str:
    """Settings as JSON. Tables and priors that were given as objects are written out."""

    def plain(value: Any) -> Any:
        if isinstance(value, Prior):
            return {"name": value.name, "mean": value.mean, "sd": value.sd}
        if hasattr(value, "itertuples"):
            return json.loads(value.to_json(orient="split", double_precision=15))
        return value.tolist() if hasattr(value, "tolist") else str(value)

    return json.dumps(settings, default=plain, ensure_ascii=False)
