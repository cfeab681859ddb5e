"""Writes settings as TOML."""

import json
import math
import re
from collections.abc import Mapping
from typing import Any

_BY_NAME = ("procedures", "operating_models")


def toml_value(value: Any) -> str:
    """Write a value on one line. A table leaves out its keys that have none."""
    if isinstance(value, Mapping):
        pairs = [f"{_key(k)} = {toml_value(v)}" for k, v in value.items() if v is not None]
        return "{ " + ", ".join(pairs) + " }" if pairs else "{}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return str(math.nan if value is None else value)
    return json.dumps(value, ensure_ascii=False)


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else json.dumps(key, ensure_ascii=False)


def scenario_text(settings: Mapping[str, Any]) -> str:
    """Write a scenario, with a table for each section, procedure and operating model."""
    tables = {"": {key: value for key, value in settings.items() if not isinstance(value, dict)}}
    for key, value in settings.items():
        if key in _BY_NAME:
            tables |= {f"[{key}.{_key(name)}]\n": table for name, table in value.items()}
        elif isinstance(value, dict):
            tables[f"[{_key(key)}]\n"] = value
    return "\n".join(
        heading
        + "".join(f"{_key(k)} = {toml_value(v)}\n" for k, v in keys.items() if v is not None)
        for heading, keys in tables.items()
    )
