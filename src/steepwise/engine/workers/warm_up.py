"""Compiles every kernel, or loads it from the cache, by running a toy scenario."""

from functools import cache
from typing import Any

from steepwise.compiled import announcing_compilation
from steepwise.engine.chunk import simulate_chunks
from steepwise.engine.planning import build_plan
from steepwise.scenario.context import Context

_OGIVE = {"a50": 2}
TOY: dict[str, Any] = {
    "replicates": 2,
    "years": 1,
    "stock": {
        "max_age": 4,
        "growth": {"linf": 1, "k": 0.5},
        "weight": {"a": 1, "b": 3},
        "maturity": _OGIVE,
        "selectivity": _OGIVE,
        "M": 0.4,
    },
    "truth": {"h": 0.7},
    "history": {"years": 6, "f_over_fmsy": 1.0},
    "observation": {"age_samples": 50},
    "procedures": {
        model: {"assessment": {"model": model, "h": 0.7}}
        for model in ("catch_at_age", "production")
    },
}


@cache
def compile_kernels() -> None:
    plan = build_plan(Context(TOY))
    with announcing_compilation():
        simulate_chunks(plan, plan.chunks())
