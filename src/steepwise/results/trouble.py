"""What went wrong in a run, in sentences."""

import json

import numpy as np
import xarray as xr

from steepwise.errors import warn
from steepwise.operating.grid import HISTORY_FAILED
from steepwise.results.against_file import misses
from steepwise.results.assumed_recruits import misjudged_recruits


def warn_of_trouble(results: xr.Dataset, said: str = "") -> None:
    """Warn of all that went wrong, but for what is `said` elsewhere."""
    failures = describe_failures(results)
    texts = [f"A plugin failed. {failure}" for failure in failures[:10]]
    if len(failures) > 10:
        texts.append(f"A plugin failed in {len(failures) - 10} more cases; the report lists them.")
    texts += [*failed_histories(results), *json.loads(results.attrs.get("doubts", "[]"))]
    texts += [*misses(results), *misjudged_recruits(results), *flag_notes(results)]
    for text in dict.fromkeys([*texts, *remarks_of(results)]):
        if text.rstrip(".") not in said:
            warn(text)


def remarks_of(results: xr.Dataset) -> list[str]:
    """What the assessments themselves had to say."""
    said = json.loads(results.attrs.get("remarks", "{}"))
    return [f"Procedure '{name}': {text}" for name, texts in said.items() for text in texts]


def failed_histories(results: xr.Dataset) -> list[str]:
    """A sentence for each cell that was left empty because its history cannot be trusted."""
    reasons, said = results.reason.compute(), []
    for place in np.argwhere(np.char.startswith(reasons.to_numpy().astype(str), HISTORY_FAILED)):
        cell = reasons[tuple(place)]
        where = ", ".join(f"{dim} = {cell[dim].item()}" for dim in reasons.dims)
        said.append(f"The true state ({where}) was left empty, because {cell.item()}.")
    return said


def flag_notes(results: xr.Dataset) -> list[str]:
    """What the reader must know about the true states themselves."""
    missed = {
        "made up": "the history could not reach its F or its depletion, and came as near as "
        "it could",
    }.get(
        results.attrs["history"],
        "the history's own fit or chain failed, though its true state's trial passed; try a "
        "larger history.chain_steps",
    )
    about = {
        "msy_is_proxy": "yield has no maximum, so the metrics use F0.1 (or where that is past the "
        "search limit, F40%) and its equilibrium in place of MSY",
        "history_missed": missed,
        "cannot_persist": "the change leaves a stock that dies out even unfished, so those years "
        "are judged against the first reference points",
    }
    return [
        f"In {count} of {int(results[name].count())} true stocks, {text} (see the variable {name})."
        for name, text in about.items()
        if name in results and (count := int(results[name].sum()))
    ]


def describe_failures(results: xr.Dataset) -> list[str]:
    """A sentence for each procedure and cell in which a plugin failed."""
    return [
        f"Procedure '{each['procedure']}', true state ({each['cell']}), "
        f"{'in the history' if each['year'] is None else 'year ' + str(each['year'])}: "
        f"{each['error']}"
        for each in json.loads(results.attrs.get("failures", "[]"))
    ]
