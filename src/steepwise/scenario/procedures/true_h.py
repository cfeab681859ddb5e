"""Warns of a procedure whose prior on h rules out a true h that its form could have had."""

import numpy as np

from steepwise.arrays import Array
from steepwise.biology.srr import h_limits
from steepwise.management.procedure import Member, Procedure
from steepwise.operating.grid import Truth
from steepwise.priors.transfer import ROUNDING, shapes_in_use
from steepwise.scenario.context import Context
from steepwise.scenario.priors import split_shape
from steepwise.stages.assessment import Estimated

#: A drawn h is judged by the middle 95% of its prior.
_SHARES = np.array([0.025, 0.5, 0.975])


def note_forbidden_h(context: Context, procedures: tuple[Procedure, ...], truth: Truth) -> None:
    """Note each procedure whose estimate of h is kept from the truth by its prior."""
    true_h = _true_h(truth)
    for procedure in procedures:
        for member in procedure.members:
            if reason := _why_forbidden(member, true_h):
                context.note(f"In the procedure '{procedure.name}', {reason}")


def _true_h(truth: Truth) -> Array:
    """List the values that the true h takes. One that a breakpoint sets is not known yet."""
    values = []
    for cell in truth.feasible:
        if "h" in cell.drawn:
            shares = {name: _SHARES if name == "h" else np.full(3, 0.5) for name in cell.drawn}
            values += cell.parameters(shares, 3, paired=False)["h"].tolist()
        elif "h" in cell.values:
            values.append(cell.values["h"])
    if truth.change and truth.change.h is not None:
        values.append(truth.change.h)
    return np.unique(values)


def _why_forbidden(member: Member, true_h: Array) -> str:
    how, srr = member.assumptions.h, member.assumptions.srr
    if not isinstance(how, Estimated) or how.prior is None:
        return ""
    shapes = shapes_in_use(srr, *split_shape(srr, member.assumptions.shape))
    floors, ceilings = np.transpose([h_limits(srr, **shape) for shape in shapes])
    with np.errstate(all="ignore"):
        ends = np.array([how.for_form(srr).reach(**shape) for shape in shapes])
    lowest, highest = ends.min(), ends.max()
    allowed = true_h[(true_h > floors.min()) & (true_h < ceilings.max())]
    above, below = allowed[allowed > highest + ROUNDING], allowed[allowed < lowest - ROUNDING]
    if above.size:
        true, side, end, bias = above.max(), "above", highest, "low"
    elif below.size:
        true, side, end, bias = below.min(), "below", lowest, "high"
    else:
        return ""
    return (
        f"the true h can be {true:.4g}, and '{srr.name}' allows that, but the prior "
        f"'{how.prior.name}' forbids h {side} {end:.4g}. Its estimate of h will be too {bias} "
        "there, whatever the data say. Unless that is what you mean to test, widen the prior."
    )
