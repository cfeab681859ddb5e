"""The keys that by design leave a run's simulated numbers alone, each with what it does change."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import steepwise


@dataclass(frozen=True)
class Effect:
    value: Any
    #: From a scenario to what the key should change.
    seen_in: Callable[[steepwise.Scenario], Any]
    beside: dict[str, Any] = field(default_factory=dict)


def run(scenario):
    return steepwise.run(scenario, jobs=1, progress=False)


def scores(scenario):
    return steepwise.metrics(run(scenario))


def rebuilding(scenario):
    return steepwise.rebuilding(run(scenario))


def designs(scenario):
    return steepwise.estimability(scenario, jobs=1, progress=False)


def ssb(scenario):
    return run(scenario).ssb


NEAR_THE_LIMIT = {"replicates": 20, "metrics.limit": 1.0}
SLOW_TO_REBUILD = {
    "replicates": 20,
    "history.f_over_fmsy": [2.0],
    "procedures.p.rule.multiple": 0.1,
    "years": 8,
}
ONE_DESIGN = {
    "estimability": {
        "histories": {"heavy": [2.0]},
        "years": [10],
        "index_cv": [0.1],
        "age_samples": [20],
    }
}
REAL = {
    "history": {"data": "catches.csv", "ages": "ages.csv"},
    "procedures.p.assessment": {"h": 0.7},
}
OTHER_KEYS = {
    # It has one value, and any other is refused.
    "format_version": None,
    # Labels.
    "name": Effect("Cod", lambda scenario: run(scenario).attrs["name"]),
    "units": Effect("t", lambda scenario: run(scenario).catch.attrs["units"]),
    # What `fit` reports.
    "stock.fbar_ages": Effect([1, 2], lambda scenario: steepwise.fit(scenario, peels=0).fbar, REAL),
    # It acts through the trial of a history, which the other keys' trials skip.
    "history.chain_steps": Effect(700, ssb, {"history": REAL["history"]}),
    # How finished results are judged.
    "metrics.limit": Effect(2.0, scores),
    "metrics.limit_of": Effect("ssb0", scores, NEAR_THE_LIMIT),
    "metrics.reference": Effect("initial", scores, {"truth.change.recruitment_multiple": 0.5}),
    "metrics.acceptable_risk": Effect(
        1.0,
        lambda scenario: steepwise.regret(run(scenario)).meets_risk,
        NEAR_THE_LIMIT,
    ),
    # These are in a list of tables, and tests/analysis/test_objectives.py tries each.
    **{f"metrics.constraints.{key}": None for key in ("metric", "at_most", "at_least", "years")},
    "metrics.periods": Effect(
        {"first": [1, 2]},
        lambda scenario: steepwise.metrics_by_period(run(scenario)),
        {"metrics.periods": {"first": [1, 1]}},
    ),
    "metrics.rebuilding.target": Effect(1.5, rebuilding, SLOW_TO_REBUILD),
    "metrics.rebuilding.target_of": Effect("ssb0", rebuilding, SLOW_TO_REBUILD),
    "metrics.rebuilding.chance": Effect(1.0, rebuilding, SLOW_TO_REBUILD),
    # The designs of another command.
    "estimability.histories": Effect({"heavy": [1.0]}, designs, ONE_DESIGN),
    "estimability.years": Effect([12], designs, ONE_DESIGN),
    "estimability.index_cv": Effect([0.3], designs, ONE_DESIGN),
    "estimability.age_samples": Effect([0], designs, ONE_DESIGN),
}
