"""Checks a scenario without running anything long."""

import math
from collections.abc import Iterable
from typing import Any

from steepwise.engine.forecast import cpu_seconds
from steepwise.engine.planning import build_plan
from steepwise.results.frame import check_judging
from steepwise.results.size import disk_bytes, memory_bytes, writing_seconds
from steepwise.scenario.context import Context
from steepwise.scenario.loading import ScenarioLike


def check(scenario: ScenarioLike, *, plugins: Iterable[Any] = ()) -> dict[str, Any]:
    """Raise on any mistake that `run` would find first, and say what it would do.

    To forecast `cpu_seconds`, it times a few years of a few replicates.
    """
    context = Context(scenario, plugins)
    plan = build_plan(context)
    check_judging(plan, context)
    cells = plan.cells()
    context.registry.components("metric")
    return {
        "name": context.spec.name,
        "grid": plan.grid.axes,
        "operating_models": [
            {
                "name": model.name,
                "set": model.set,
                "weight": model.weight,
                "grid": model.world.truth.axes,
                "cells": len(model.world.truth.feasible),
                "sigma_r": model.world.stated_sigma_r,
            }
            for model in plan.models
            if plan.has_models
        ],
        "drawn": list(plan.world.truth.drawn),
        "cells": sum(not cell.reason for _, cell in cells),
        "impossible": [
            {"cell": label, "reason": c.reason} for label, c in cells if c.is_impossible
        ],
        "procedures": [procedure.name for procedure in plan.procedures],
        "replicates": plan.replicates,
        "history": [int(plan.years[0]), int(plan.years[plan.past - 1])],
        "projection": [int(plan.years[plan.past]), int(plan.years[-1])],
        "sigma_r": plan.world.stated_sigma_r,
        "fits": sum(own.fits for own in plan.each),
        "cpu_seconds": math.ceil(cpu_seconds(plan) + writing_seconds(plan)),
        "disk_bytes": int(disk_bytes(plan)),
        "memory_bytes": int(memory_bytes(plan)),
        "notes": context.notes,
    }
