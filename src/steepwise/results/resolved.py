"""Each procedure's settings as they were resolved, so that two can be compared however written."""

from dataclasses import fields
from typing import Any

from steepwise.engine.fingerprint import fingerprint
from steepwise.management.procedure import Procedure
from steepwise.management.settings import with_defaults
from steepwise.scenario.schema.values import is_number
from steepwise.stages.assessment import Assumptions

#: Fields of `Assumptions` that follow from the others, or from the run.
_DERIVED = ("random", "truth", "seen_ssb", "needs_evidence")
#: The keys that a user writes for some fields.
_KEYS = {"stock": "schedules", "estimates_sigma_r": "sigma_r"}


def resolved_settings(procedure: Procedure) -> dict[str, str]:
    """Return a short digest of each setting, by its key. Equal settings have equal digests."""
    rule, assessment = procedure.rule, procedure.assessment
    settings: dict[str, list[Any]] = {
        "rule": [rule.name, with_defaults(rule.advise, procedure.rule_settings)],
        "interval": [procedure.interval],
        "lag": [procedure.lag],
        "max_increase": [procedure.max_increase],
        "max_decrease": [procedure.max_decrease],
        "max_catch": [procedure.max_catch],
        "lift_below_trigger": [procedure.lifts_limits],
        "implementation": [
            [step.who, with_defaults(step.function, step.settings)]
            for step in procedure.implementation
        ],
    }
    if assessment is not None:
        own = with_defaults(assessment.assess, procedure.assessment_settings, skip=3)
        settings["assessment.model"] = [assessment.name]
        settings |= {f"assessment.{key}": [value] for key, value in own.items()}
        if len(procedure.members) > 1:
            settings["assessment.weights"] = [procedure.weights]
    for member in procedure.members:
        assumed = {
            each.name: getattr(member.assumptions, each.name) for each in fields(Assumptions)
        }
        assumed |= {"srr": member.assumptions.srr.name, **assumed.pop("shape")}
        for name, value in (assumed | dict.fromkeys(member.known, "true")).items():
            if name not in _DERIVED:
                settings.setdefault(f"assessment.{_KEYS.get(name, name)}", []).append(value)
    return {
        key: fingerprint(sorted({fingerprint(_plain(value)) for value in values}))[:8]
        for key, values in settings.items()
    }


def _plain(value: Any) -> Any:
    """Neither the order of keys, nor 1 in place of 1.0, makes a difference."""
    if isinstance(value, dict):
        return [(key, _plain(value[key])) for key in sorted(value, key=str)]
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    return float(value) if is_number(value) else value
