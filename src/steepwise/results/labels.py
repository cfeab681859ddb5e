"""What the results say of how each procedure comes by h, where it can be right, and its data."""

from typing import Any

import numpy as np

from steepwise.engine.plan import Plan
from steepwise.management.procedure import Member, Procedure
from steepwise.operating.grid import Cell
from steepwise.scenario.priors import split_shape
from steepwise.stages.assessment import Estimated

#: Where the quantiles of a prior on h are stored.
SHARES = np.round(np.arange(0.005, 1, 0.01), 3)
#: The treatment of an assessment that has no h.
NO_H = "no_h"


def treatment_of_h(procedure: Procedure) -> tuple[str, float, Any]:
    unknown = np.full(len(SHARES), np.nan)
    if procedure.assessment is None:
        return "none", np.nan, unknown
    if procedure.assessment.sees_truth:
        return "perfect" if procedure.assessment.yardstick else "shortcut", np.nan, unknown
    if procedure.assessment.has_h is False:
        return NO_H, np.nan, unknown
    first = procedure.members[0]
    h, srr = first.assumptions.h, first.assumptions.srr
    if "h" in first.known:
        return "true", np.nan, unknown
    if not isinstance(h, Estimated):
        values = {member.assumptions.h for member in procedure.members}
        return ("fixed", float(h), unknown) if len(values) == 1 else ("averaged", np.nan, unknown)
    if h.prior is None or len(procedure.members) > 1:
        return "estimated", np.nan, unknown
    fixed, centres = split_shape(srr, first.assumptions.shape)
    shape = fixed | centres
    prior = h.for_form(srr)
    return (
        "estimated",
        float(prior.ppf((np.arange(4000) + 0.5) / 4000, **shape).mean()),
        prior.ppf(SHARES, **shape),
    )


def is_right(plan: Plan, procedure: Procedure, cell: Cell) -> bool:
    """Whether some model of the procedure can be the truth, apart from its h."""
    if cell.reason or procedure.assessment is None or procedure.assessment.has_h is False:
        return False
    if procedure.assessment.sees_truth:
        return True
    future = plan.world.truth.future
    if future.regimes or future.alters_schedules:
        return False
    change = future.change
    knows_m = all("M" in member.known for member in procedure.members)
    if change and (change.recruitment_multiple != 1 or (change.m_multiple != 1 and not knows_m)):
        return False
    same_model = procedure.assessment.needs_ages == (plan.world.fishery.stock is not None)
    return same_model and any(_member_is_right(member, cell) for member in procedure.members)


def _member_is_right(member: Member, cell: Cell) -> bool:
    given = {"M": member.assumptions.M, **member.assumptions.shape}
    fixed = {
        k: v for k, v in given.items() if not isinstance(v, Estimated) and k not in member.known
    }
    if "M" in fixed and not np.isclose(fixed["M"], cell.values.get("M", np.nan), rtol=1e-3):
        return False
    if (point := member.assumptions.breakpoint) is not None or cell.breakpoint is not None:
        both = point is not None and cell.breakpoint is not None
        return both and (isinstance(point, Estimated) or point == cell.breakpoint)
    true = cell.parameters({name: np.array([0.3]) for name in cell.drawn}, 1)
    srr, s = member.assumptions.srr, np.array([0.05, 0.5, 1.5])
    shape = {name: fixed.get(name, true.get(name, default)) for name, default in srr.shape.items()}
    true_curve = cell.srr(s, true["h"], **{name: true[name] for name in cell.srr.shape})
    return bool(np.allclose(srr(s, true["h"], **shape), true_curve, rtol=1e-9))


def made_up_data(plan: Plan) -> dict[str, Any]:
    """How many indices are simulated, and the most fish aged in a year, in the past and future."""
    design, found = plan.observation, dict[str, Any]()
    surveys, year = design.calendar.surveys, np.arange(len(plan.years))
    aged = sum((ages.sizes for ages in design.calendar.all_ages), np.zeros(len(year)))
    for name, when in (("past", year < plan.past), ("future", year >= plan.past)):
        simulated = {
            survey.group or survey.name
            for survey, process in zip(surveys, design.indices, strict=True)
            if np.isfinite(survey.index[0, when & (year >= process.real_years)]).any()
        }
        most = aged[when & (year >= design.real_years)].max(initial=0)
        found[name] = {"indices": len(simulated), "ages": round(most)}
    at_age = any(survey.age is not None for survey in surveys)
    return found | {"has_real_ages": bool(aged[: design.real_years].any() or at_age)}
