"""The likelihood of the real data over a grid of h, M or the curve's shape."""

import itertools
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from steepwise.assessment.search.fitting import Fit
from steepwise.biology.srr import h_limits, why_impossible
from steepwise.compiled import announcing_compilation
from steepwise.errors import InputError, suggest, warn
from steepwise.inference.real_stock import RealStock, real_stock, warn_of_doubts
from steepwise.limits import within_limit
from steepwise.management.procedure import assess
from steepwise.scenario.loading import ScenarioLike
from steepwise.scenario.priors import split_shape
from steepwise.scenario.truth.grid import check_m
from steepwise.stages.assessment import Assumptions, Estimated

_AT_ONCE = 100


def profile(
    scenario: ScenarioLike,
    procedure: str | None = None,
    *,
    h: ArrayLike | None = None,
    M: ArrayLike | None = None,
    n: ArrayLike | None = None,
    plugins: Iterable[Any] = (),
    **shape: ArrayLike,
) -> pd.DataFrame:
    """A row a grid point, as `meta_analyse` reads it.

    `n`, or any other shape parameter of the procedure's form, is given by its name. Unless one is
    given, h has a default grid.

    `nll` integrates the recruitment deviations out, by Laplace's method. `nll_penalised` holds
    them at their best values instead, as Stock Synthesis does, which favours high h. Both leave
    out the prior on whatever is profiled. They are NaN where a fit failed.
    """
    axes = {"h": h, "M": M, "n": n, **shape}
    table = profile_of(real_stock(scenario, plugins, "profile"), procedure, warns=True, **axes)
    if failed := int((~table.converged).sum()):
        warn(f"{failed} of the {len(table)} fits failed. Their nll is left empty.")
    return table


def profile_of(
    stock: RealStock, procedure: str | None = None, *, warns: bool = True, **given: ArrayLike | None
) -> pd.DataFrame:
    chosen = stock.with_assessment(procedure)
    if len(chosen.members) > 1:
        raise InputError(
            f"'{chosen.name}' averages several models. Profile a procedure that has one."
        )
    member = chosen.members[0]
    grid = _grid(member.assumptions, given)
    member = replace(member, assumptions=_with_one_prior(member.assumptions, grid))
    parts = []
    for first in range(0, len(grid), _AT_ONCE):
        part = grid.iloc[first : first + _AT_ONCE].copy()
        values: dict[str, Any] = {name: np.array(part[name]) for name in part}
        shape = {name: values.pop(name, own) for name, own in member.assumptions.shape.items()}
        if "h" in values and member.assumptions.breakpoint is not None:
            raise InputError(f"The breakpoint of '{chosen.name}' sets its h, so profile M alone.")
        fixed = replace(member, assumptions=replace(member.assumptions, shape=shape, **values))
        with announcing_compilation():
            estimate = assess(chosen, fixed, stock.data.repeated(len(part)))
        found = estimate.memory
        if not isinstance(found, Fit):
            raise InputError(f"The assessment of '{chosen.name}' gives no likelihood to profile.")
        if warns:
            warn_of_doubts("some fits of the profile", [estimate])
        penalised = found
        if found.correction is not None:
            held = replace(fixed, assumptions=replace(fixed.assumptions, deviations="penalised"))
            penalised = assess(chosen, held, stock.data.repeated(len(part))).memory
        columns = {
            "nll": found.marginal_nll() + found.trial.path.structure.penalty,
            "nll_penalised": np.where(penalised.solution.converged, penalised.objective(), np.nan),
            **{name: getattr(estimate, name) for name in ("ssb0", "msy", "f_msy")},
            "depletion": found.trial.path.ssb[:, -2] / estimate.ssb0,
        }
        good = found.solution.converged
        parts.append(
            part.assign(
                **{k: np.where(good, v, np.nan) for k, v in columns.items()},
                converged=good,
                on_bound=estimate.on_bound & good,
            )
        )
    table = pd.concat(parts)
    table.insert(0, "stock", stock.context.spec.name or Path(stock.context.label).stem)
    return table.reset_index(drop=True)


def _with_one_prior(assumptions: Assumptions, grid: pd.DataFrame) -> Assumptions:
    """Truncate a carried prior on h instead, if it cannot be carried to every shape of the grid."""
    how, srr = assumptions.h, assumptions.srr
    names = [name for name in srr.shape if name in grid]
    if "h" in grid or not names or not isinstance(how, Estimated) or how.carried_from is None:
        return assumptions
    fixed, centres = split_shape(srr, assumptions.shape)
    for point in grid[names].drop_duplicates().to_dict("records"):
        if how.for_form(srr).why_not_carried(**centres | fixed | point):
            truncated = replace(how, carried_from=None)
            note = truncated.for_form(srr).note(centres, **fixed | point)
            warn(f"The prior on h cannot be carried to every point of this profile. {note}")
            return replace(assumptions, h=truncated)
    return assumptions


def _grid(assumptions: Assumptions, given: dict[str, ArrayLike | None]) -> pd.DataFrame:
    srr = assumptions.srr
    axes = {
        name: np.unique(np.asarray(v, dtype=float)) for name, v in given.items() if v is not None
    }
    shape = {k: v for k, v in assumptions.shape.items() if isinstance(v, float)}
    for name in sorted(axes.keys() - {"h", "M", *srr.shape}):
        hint = 'Profile a procedure with srr = "shepherd".'
        if name != "n":
            hint = suggest(name, ["h", "M", *srr.shape])
        raise InputError(f"'{srr.name}' has no {name}. {hint}")
    if not axes.keys() - {"M"}:
        low, high = h_limits(srr, **shape)
        spaced = low + (min(float(high), 1.0) - low) * np.linspace(0.025, 0.975, 20)
        axes = {"h": np.round(spaced, 4), **axes}
    for value in axes.get("M", []):
        check_m(value)
    within_limit("true states", int(np.prod([len(values) for values in axes.values()])))
    points, reasons = [], []
    for values in itertools.product(*axes.values()):
        point = dict(zip(axes, values, strict=True))
        h = point.get("h", assumptions.h)
        at = shape | {name: point[name] for name in srr.shape if name in point}
        if isinstance(h, Estimated):  # any h that the shape allows will do
            h = h_limits(srr, **at)[0] + 1e-4
        reason = why_impossible(srr, float(h), **at)
        if reason:
            reasons.append(reason)
        else:
            points.append(point)
    if not points:
        raise InputError(f"{reasons[0] if reasons else 'The grid is empty'}.")
    if reasons:
        warn(f"{len(reasons)} points of the grid were left out; for one, {reasons[0]}.")
    return pd.DataFrame(points)
