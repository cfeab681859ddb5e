"""A scenario, loaded from a file or a dict."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from steepwise.errors import InputError
from steepwise.formats.text import read_toml
from steepwise.limits import require_manageable, within_limit
from steepwise.priors.prior import Prior
from steepwise.scenario.schema.file import FORMAT_VERSION, ScenarioFile
from steepwise.scenario.schema.operating import overlaid
from steepwise.scenario.validation import validate
from steepwise.scenario.varying import expand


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
        require_manageable(settings, "The scenario")
        return _checked(_copy(settings), Path(folder).absolute(), "The scenario")

    def to_dict(self) -> dict[str, Any]:
        """The settings as they were given."""
        return dict(_copy(self._given))

    def replace(self, changes: Mapping[str | tuple[str, ...], Any]) -> "Scenario":
        """A copy with keys such as "truth.h" or ("truth", "h") set, or removed if None."""
        require_manageable(changes, self._label)
        settings = self.to_dict()
        for key, value in changes.items():
            *tables, last = key.split(".") if isinstance(key, str) else key
            place = settings
            for name in tables:
                # Even an empty table can have a meaning, so a removal must not add one.
                place = place.get(name, {}) if value is None else place.setdefault(name, {})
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


def _checked(settings: Mapping[str, Any], folder: Path, label: str) -> Scenario:
    require_manageable(settings, label)
    version = settings.get("format_version", FORMAT_VERSION)
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{label} is in format version {version}, but this steepwise reads up to version "
            f"{FORMAT_VERSION}. Upgrade steepwise."
        )
    _count_tables(settings, label)
    flat, _ = expand(settings, label)
    scenario = Scenario(settings, validate(ScenarioFile, flat, label), folder, label)
    for name, model in scenario._spec.operating_models.items():
        overridden(scenario, model.overrides, name)
    return scenario


def _count_tables(settings: Mapping[str, Any], label: str) -> None:
    """Before they are checked one by one, which for very many would take long."""
    history = settings.get("history")
    for key, what, tables in (
        ("operating_models", "operating models", settings.get("operating_models")),
        ("procedures", "procedures", settings.get("procedures")),
        ("history.indices", "indices", isinstance(history, Mapping) and history.get("indices")),
    ):
        if isinstance(tables, Mapping):
            within_limit(what, len(tables), f"{label}: {key}")


def overridden(scenario: Scenario, overrides: Mapping[str, Any], model: str = "") -> Scenario:
    """A plain scenario, with these tables laid over its own. Its mistakes name the `model`."""
    settings = {key: value for key, value in scenario._given.items() if key != "operating_models"}
    label = f"{scenario._label}: operating_models.{model}" if model else scenario._label
    return _checked(overlaid(settings, overrides), scenario._folder, label)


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
