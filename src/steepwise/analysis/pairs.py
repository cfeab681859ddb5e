"""Which procedures are worth setting against each other, and whether that is fair."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from steepwise.analysis.pieces import procedures_of, scenario_of
from steepwise.arrays import Array
from steepwise.errors import InputError
from steepwise.management.settings import with_defaults
from steepwise.plugins.registry import as_registry
from steepwise.scenario.schema.values import is_number

_CENTRE_TOLERANCE = 0.02


def treatments(results: xr.Dataset) -> dict[str, str]:
    return dict(zip(procedures_of(results), map(str, results.h_treatment.to_numpy()), strict=True))


def settings_of(results: xr.Dataset, procedure: str) -> dict[str, Any]:
    """Return a procedure's table in the stored scenario."""
    procedures = scenario_of(results)["procedures"]
    if procedure not in procedures:
        raise InputError(
            f"The procedure '{procedure}' is not in the scenario that these results store, so it "
            "came from another run. To add a procedure to a run, use extend=True or --extend."
        )
    return dict(procedures[procedure])


def _as_resolved(results: xr.Dataset, procedure: str) -> dict[str, Any]:
    """Return something that stands for each setting's value, whether it was written or left out."""
    settings, scenario = settings_of(results, procedure), scenario_of(results)
    if "resolved" in results.attrs:
        return dict(json.loads(results.attrs["resolved"])[procedure])
    # Results from before 0.4 have only the scenario, so its usual defaults are filled in.
    assessment = settings.pop("assessment") or {}
    assessment["srr"] = assessment.get("srr") or ["beverton_holt"]
    assessment["M"] = assessment.get("M") or _usual_m(scenario)
    if rule := as_registry(()).components("rule").get(settings["rule"]["name"]):
        settings["rule"] = with_defaults(rule.advise, settings["rule"])
    return settings | {f"assessment.{key}": value for key, value in assessment.items()}


def differences(results: xr.Dataset, a: str, b: str, *apart_from: str) -> list[str]:
    """Return the keys in which two procedures differ, apart from these keys of the assessment.

    How deviations are treated follows by default from what is estimated. So that is no difference
    if M or h is set apart, and neither procedure has changed its own default.
    """
    one, other = _as_resolved(results, a), _as_resolved(results, b)
    ignored = [
        *apart_from,
        *["deviations"] * all(_has_usual_deviations(results, n) for n in (a, b)),
    ]
    keys = (key for key in one | other if key not in {f"assessment.{each}" for each in ignored})
    return [key for key in keys if one.get(key) != other.get(key)]


def _has_usual_deviations(results: xr.Dataset, procedure: str) -> bool:
    given = (settings_of(results, procedure)["assessment"] or {}).get("deviations")
    estimates_m = m_of(results, procedure)[0] == "estimated"
    return given in (None, "integrated" if estimates_m else "penalised")


def _usual_m(scenario: dict[str, Any]) -> float | None:
    """What an assessment takes if it is given none, where that is one number."""
    return next(filter(is_number, (scenario["stock"]["M"], scenario["truth"]["M"])), None)


def m_of(results: xr.Dataset, procedure: str) -> tuple[str, Any]:
    """Whether its M is "fixed", "estimated" or "other", and the value or the prior."""
    M = (settings_of(results, procedure)["assessment"] or {}).get("M")
    M = M or _usual_m(scenario_of(results))
    if M == "estimate" or isinstance(M, dict):
        return "estimated", M
    return "fixed" if M is None or is_number(M) else "other", M


def _gap(results: xr.Dataset, a: str, b: str) -> float:
    assumed = results.h_assumed.sel(procedure=[a, b]).to_numpy()
    return float(abs(assumed[0] - assumed[1]))


def main_pair(results: xr.Dataset, traced: Sequence[str] = ()) -> tuple[str, str] | None:
    """The fixed-h and estimated-h procedures that are most alike; or else the first two.

    If two or more were `traced`, the pair is of those.
    """
    how = treatments(results)
    how = {name: how[name] for name in traced} if len(traced) > 1 else how
    pairs = [(a, b) for a in how for b in how if (how[a], how[b]) == ("fixed", "estimated")]
    if pairs:
        return min(
            pairs,
            key=lambda p: (
                bool(differences(results, *p, "h")),
                np.nan_to_num(_gap(results, *p), nan=9),
            ),
        )
    names = sorted(how, key=lambda name: how[name] == "perfect")
    return (names[0], names[1]) if len(names) > 1 else None


def shortcut_caution(results: xr.Dataset) -> str:
    names = [name for name, how in treatments(results).items() if how == "shortcut"]
    return shortcut_sentence(names) if names else ""


def shortcut_sentence(procedures: Sequence[str]) -> str:
    names = [f"'{name}'" for name in procedures]
    return (
        f"The shortcut assessment of {', '.join(names)} is the truth with error, and fits "
        "nothing, so it can screen rules but cannot judge estimating h."
    )


def true_h_twins(results: xr.Dataset) -> dict[str, str]:
    """For each procedure that has one, the procedure that differs only in knowing h."""
    how = treatments(results)
    return {
        name: twin
        for name in how
        for twin in reversed(how)
        if how[twin] == "true" and how[name] != "true" and not differences(results, name, twin, "h")
    }


def first_estimates(results: xr.Dataset, procedure: str, name: str) -> Array:
    """Those of the parameter `name` at the procedure's first assessment, in a few replicates."""
    own = results[f"{name}_hat"].sel(procedure=procedure).isel(replicate=slice(10))
    values = own.transpose("year", ...).to_numpy()
    return next((each[np.isfinite(each)] for each in values if np.isfinite(each).any()), values[:0])


def unfairness(results: xr.Dataset, a: str, b: str) -> str:
    """A warning if fixing is set against estimating, and something else differs too."""
    how = treatments(results)
    if {how[a], how[b]} != {"fixed", "estimated"}:
        return ""
    if others := differences(results, a, b, "h"):
        return (
            f"'{a}' and '{b}' differ in {', '.join(others)} as well as in h, so the difference "
            "between them is not the effect of fixing h."
        )
    if not _gap(results, a, b) > _CENTRE_TOLERANCE:
        return ""
    fixed, estimated = (a, b) if how[a] == "fixed" else (b, a)
    h, centre = (float(results.h_assumed.sel(procedure=name)) for name in (fixed, estimated))
    first = first_estimates(results, estimated, "h")
    if first.size > 1 and abs(first - h).max() <= _CENTRE_TOLERANCE:
        return ""  # it freezes today's estimate, so both start from one guess
    return (
        f"'{fixed}' fixes h at {h:.3g}, but the prior of '{estimated}' is centred on {centre:.3g}. "
        "Weak data return the prior, so this compares two guesses at h as well as two methods."
    )
