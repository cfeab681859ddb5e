"""Saves a prior to a small JSON file, and loads it again."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from steepwise.errors import InputError
from steepwise.files import refuse_to_replace, whole_file
from steepwise.formats.text import read_text
from steepwise.limits import require_manageable, too_deep
from steepwise.priors.distributions import OnScale, Tabulated, tabulate_product
from steepwise.priors.families import CLOSED_FORMS
from steepwise.priors.prior import Prior

FORMAT_VERSION = 1
_LABELS = ("name", "parameter", "form", "form_shape", "citation")


def save_prior(prior: Prior, path: str | Path, *, overwrite: bool = False) -> Path:
    """A built-in family is saved by its settings, and any other prior as a table of its density."""
    path = Path(path)
    if not path.suffix:
        raise InputError(f"Give {path} an ending, such as .json, to tell it from a prior's name.")
    refuse_to_replace(path, overwrite)
    content: dict[str, Any] = {"format": "steepwise prior", "format_version": FORMAT_VERSION}
    content |= {label: getattr(prior, label) for label in _LABELS}
    content |= {"mean": prior.mean, "sd": prior.sd}
    if prior._recipe is not None and prior._recipe[0] in CLOSED_FORMS:
        settings = {
            k: float(v) for k, v in prior._recipe[1].items() if v is not None and np.isfinite(v)
        }
        content |= {"family": prior._recipe[0], "settings": settings}
    else:
        table = prior.distribution
        if not (isinstance(table, OnScale) and isinstance(table.inner, Tabulated)):
            table = tabulate_product([prior])
        assert isinstance(table.inner, Tabulated)
        content["table"] = {
            "limits": [float(end) if np.isfinite(end) else None for end in (table.low, table.high)],
            "nodes": table.inner.nodes.round(9).tolist(),
            "log_density": table.inner.log_density.round(7).tolist(),
        }
    if prior.joint is not None:
        content["joint"] = {name: values.round(8).tolist() for name, values in prior.joint.items()}
    lines = [f"  {json.dumps(k)}: {json.dumps(v, ensure_ascii=False)}" for k, v in content.items()]
    with whole_file(path) as scratch:
        scratch.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
    return path


def load_prior(path: Path) -> Prior:
    text = read_text(path)
    try:
        content = json.loads(text)
        require_manageable(content, str(path))
        if content["format"] != "steepwise prior":
            raise KeyError("format")
        if content["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{path} is in format version {content['format_version']}, but this steepwise "
                f"reads up to version {FORMAT_VERSION}. Upgrade steepwise."
            )
        if "family" in content:
            recipe = content["family"], content["settings"]
            prior = replace(CLOSED_FORMS[recipe[0]](**recipe[1]), _recipe=recipe)
        else:
            table = content["table"]
            low, high = (
                way * np.inf if end is None else float(end)
                for way, end in zip((-1, 1), table["limits"], strict=True)
            )
            prior = Prior(OnScale(Tabulated(table["nodes"], table["log_density"]), low, high))
        joint = {name: np.array(v, dtype=float) for name, v in content.get("joint", {}).items()}
        if joint and (len(joint["h"]) != len(joint["M"]) or not (joint["M"] > 0).all()):
            raise ValueError("its draws of h and M must be pairs of positive numbers")
        return replace(prior, joint=joint or None, **{label: content[label] for label in _LABELS})
    except InputError:
        raise
    except RecursionError:
        raise too_deep(str(path)) from None
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{path} is not a saved prior, or is damaged ({error!r}). Make one with "
            "`steepwise prior ... --out FILE`."
        ) from error
