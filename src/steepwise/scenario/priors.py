"""Turns a scenario's `{ prior = ... }` table into a prior."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from steepwise.priors.prior import Prior
from steepwise.registry import Registry


def resolve_prior(
    table: Mapping[str, Any], parameter: str, registry: Registry, folder: Path
) -> Prior:
    """The prior on `parameter` that `table` names. Paths are relative to `folder`."""
    settings = dict(table)
    name = settings.pop("prior")
    return name if isinstance(name, Prior) else registry.get("prior", name)(**settings)
