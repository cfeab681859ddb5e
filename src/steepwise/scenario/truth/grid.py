"""Turns [truth] into the grid of true states."""

import itertools
import math
from dataclasses import replace
from typing import Any

import numpy as np

from steepwise.biology.contract import check_srr
from steepwise.biology.model import make_model
from steepwise.biology.srr import SRR, h_exists, h_limits, shape_limits, why_impossible
from steepwise.biology.start import equilibrium_start
from steepwise.errors import InputError, suggest
from steepwise.limits import within_limit
from steepwise.operating.grid import NOT_RUN, Cell, Truth, room_for_h
from steepwise.operating.world import Fishery
from steepwise.scenario.context import Context
from steepwise.scenario.priors import is_on_f_msy, note_use, resolve_use, with_transfer
from steepwise.scenario.schema.operating import TruthSection
from steepwise.scenario.schema.values import parameter
from steepwise.scenario.stock.recruitment import breakpoints
from steepwise.scenario.truth.future import build_future
from steepwise.stages.assessment import Estimated
from steepwise.stages.history import FittedHistory

H_ONE = (
    "h = 1 means that recruitment stays at its unfished level however few spawners are left. No "
    "stock is like that, and it gives the highest FMSY that the model can (Mangel et al. 2013)."
)


def build_truth(context: Context, fishery: Fishery) -> Truth:
    section, imported = context.spec.truth, context.imported
    with context.at("truth.srr"):
        names = section.srr or [imported.model.srr.name if imported else "beverton_holt"]
        forms = [context.registry.get("srr", name) for name in names]
    if "breakpoint" in section.extras:
        return _with_breakpoints(context, fishery, forms)
    shapes = dict.fromkeys(name for form in forms for name in form.shape)
    defaults = {"n": [1.0]} | {
        name: sorted({form.shape[name] for form in forms if name in form.shape}) for name in shapes
    }
    M = fishery.M if section.M is None else section.M
    given: dict[str, Any] = {"h": section.h, "M": M, **dict.fromkeys(defaults)}
    if imported:
        own = {"h": imported.model.h, **imported.model.shape}
        given.update({k: float(v[0]) for k, v in own.items() if k in given and given[k] is None})
    for name, value in section.extras.items():
        if name not in shapes and not (name == "n" and value in (1, [1])):
            hint = ' To vary n, use srr = "shepherd".' if name == "n" else ""
            known = [*TruthSection.model_fields, *shapes, "breakpoint"]
            raise context.error(
                "truth", f"'{name}' is not a key here. {suggest(name, known)}{hint}"
            )
        try:
            given[name] = parameter(value)
        except ValueError as error:
            raise context.error(f"truth.{name}", f"{value!r}: {error}.") from None
    for name in ("h", "M"):
        if given[name] is None:
            raise context.error(f"truth.{name}", "It is missing. Give a number, a list or a prior.")

    drawn = {name: value for name, value in given.items() if isinstance(value, dict)}
    asked = {
        name: [float(v) for v in np.atleast_1d(defaults[name] if value is None else value)]
        for name, value in given.items()
        if name not in drawn
    }
    with context.at("truth"):
        within_limit("true states", len(forms) * math.prod(map(len, asked.values())))
    with context.at("truth.M"):
        for value in asked.get("M", []):
            check_m(value)
    axes: dict[str, list[Any]] = {"srr": names, **{name: list(v) for name, v in asked.items()}}
    if "n" in axes and 1 not in axes["n"] and any("n" not in form.shape for form in forms):
        axes["n"] = sorted([*axes["n"], 1.0])

    def use(name: str, form: SRR, beside: dict[str, Any]) -> Estimated:
        with context.at(f"truth.{name}"):
            return resolve_use(
                context, drawn[name], name, form, stock=fishery.stock, beside=beside, drawing=True
            )

    cells = []
    for place, form in enumerate(forms):
        check_srr(form)
        tables = {name: table for name, table in drawn.items() if name in ("h", "M", *form.shape)}
        by_cell = is_on_f_msy(tables.get("h"))
        uses = {k: use(k, form, {}) for k in tables if k != "h" or not by_cell}
        # A shape that was not given is at the form's own default, whatever the other forms' are.
        wanted = asked | {k: [v] for k, v in form.shape.items() if given[k] is None}
        for rest in itertools.product(*(range(len(axes[name])) for name in asked)):
            at = {name: axes[name][i] for name, i in zip(asked, rest, strict=True)}
            values = {k: v for k, v in at.items() if k in ("h", "M", *form.shape)}
            reason = _why_absent(form, at, wanted)
            if by_cell and not reason:
                uses = uses | {"h": use("h", form, tables | values)}
            if "h" in uses and not reason:
                with context.at("truth.h"):
                    h = with_transfer(context, uses["h"], tables["h"], form, values | uses)
                uses = uses | {"h": h}
            reason = reason or _why_infeasible(context, form, values, uses)
            cell = Cell((place, *rest), form, values, uses, reason)
            cells.append(replace(cell, reason=reason or _why_no_start(fishery, cell)))
    truth = Truth(axes, tuple(drawn), tuple(cells), build_future(context, fishery, cells))
    _announce(context, truth, forms)
    return truth


def _with_breakpoints(context: Context, fishery: Fishery, forms: list[SRR]) -> Truth:
    """The grid is of M and the breakpoint alone."""
    section, is_fitted = context.spec.truth, isinstance(fishery.history, FittedHistory)
    with context.at("truth"):
        points = breakpoints(
            section.extras["breakpoint"], forms, {"h": section.h, **section.extras}
        )
        if stray := set(section.extras) - {"breakpoint"}:
            raise InputError(
                f"'{min(stray)}' is not a key of a curve with a breakpoint. Remove it."
            )
        if section.change and section.change.h is not None:
            raise InputError("The breakpoint sets h, so remove change.h.")
        if isinstance(points[0], Estimated) and not is_fitted:
            raise InputError("A made-up history has no data for a breakpoint. Give it in SSB.")
    M, form = fishery.M if section.M is None else section.M, forms[0]
    axes: dict[str, list[Any]] = {"srr": [form.name]}
    drawn: dict[str, Estimated] = {}
    with context.at("truth.M"):
        if M is None:
            raise InputError("It is missing. Give a number, a list or a prior.")
        if isinstance(M, dict):
            drawn["M"] = resolve_use(context, M, "M", form, stock=fishery.stock, drawing=True)
        else:
            axes["M"] = [float(value) for value in np.atleast_1d(M)]
        for value in axes.get("M", []):
            check_m(value)
    axes |= {"n": [1.0]} | ({} if isinstance(points[0], Estimated) else {"breakpoint": points})
    with context.at("truth"):
        within_limit("true states", math.prod(map(len, axes.values())))
    cells = []
    for index in itertools.product(*(range(len(values)) for values in axes.values())):
        at = {name: axes[name][i] for name, i in zip(axes, index, strict=True)}
        values = {name: value for name, value in at.items() if name in ("M", "breakpoint")}
        cells.append(Cell(index, form, values, drawn, breakpoint=at.get("breakpoint", points[0])))
    return Truth(axes, tuple(drawn), tuple(cells), build_future(context, fishery, cells))


def check_m(value: float) -> None:
    if not 0 < value <= 10:
        raise InputError(f"M = {value:g} must be a yearly rate above 0 and at most 10.")


def _why_absent(form: SRR, at: dict[str, float], asked: dict[str, list[float]]) -> str:
    """A form is stored once along the dimensions of parameters that it does not have."""
    for name, value in at.items():
        if name in form.shape and value not in asked[name]:
            return f"{NOT_RUN}: {name} = {value:g} was not asked for"
        home = 1.0 if name == "n" else asked[name][0]
        if name not in ("h", "M", *form.shape) and value != home:
            return f"{NOT_RUN}: '{form.name}' has no {name}, and is stored at {name} = {home:g}"
    return ""


def _why_infeasible(
    context: Context, form: SRR, values: dict[str, float], drawn: dict[str, Estimated]
) -> str:
    shape = {name: value for name, value in values.items() if name in form.shape}
    if "h" in drawn and drawn["h"].carried_from is None and callable(form.h_range):
        for name in sorted(set(drawn) & set(form.shape)):
            kept = float(room_for_h(form, values, drawn, name).mean())
            if kept < 1e-3:
                return f"the priors on h and {name} give no pair that '{form.name}' allows"
            if kept < 0.999:
                context.note(
                    f"'{form.name}' does not allow every pair of h and {name}, so their priors "
                    f"were truncated together, which drops {1 - kept:.1%} of the pairs."
                )
            return ""
    if "h" in drawn:
        with context.at("truth.h"):
            return note_use(context, drawn["h"], form, values | drawn)
    for name in set(drawn) & set(form.shape):
        prior, h = drawn[name].prior, np.array([values["h"]])
        low, high = shape_limits(form, name, h, **{k: np.array([v]) for k, v in shape.items()})
        assert prior is not None
        kept = float((prior.cdf(high) - prior.cdf(low))[0])
        shape[name] = float(prior.ppf(prior.cdf(low) + kept / 2)[0])
        if kept < 0.999:
            context.note(
                f"h = {h[0]:g} exists only for {low[0]:.3g} < {name} < {high[0]:.3g}, so the prior "
                f"on {name} was truncated to that, which drops {1 - kept:.1%} of it."
            )
    reason = why_impossible(form, values["h"], **shape)
    if not reason:
        check_srr(form, values["h"], **shape)
    return reason


def _why_no_start(fishery: Fishery, cell: Cell) -> str:
    """With any drawn parameter at its median."""
    history = fishery.history
    f = history.initial_f
    if isinstance(history, FittedHistory) and (
        history.process.first_numbers is not None
        or history.settings.get("estimates_initial_numbers")
    ):
        return ""
    f = 0.0 if isinstance(f, str) else f
    if not f and not (fishery.stock and fishery.stock.varies):
        return ""
    values = cell.parameters({name: np.array([0.5]) for name in cell.drawn}, 1, paired=False)
    model = make_model(fishery.stock, cell.srr, **values)
    if equilibrium_start(model, np.array([f])).ssb_before[0] > 0:
        return ""
    if not f:
        return f"at ({cell.label}) the stock dies out, even unfished, on its first year's biology"
    return f"at ({cell.label}) no stock can bear initial_f = {f:g}, which is above its Fcrash"


def _announce(context: Context, truth: Truth, forms: list[SRR]) -> None:
    impossible = [cell for cell in truth.cells if cell.is_impossible]
    possible = {cell.values.get("h") for cell in truth.feasible}
    for cell in impossible:
        h = cell.values.get("h")
        # An h that fails only because of the shape beside it is an empty cell, not a mistake.
        beyond_any = (
            h is not None
            and not h_exists(cell.srr, h)
            and all(not callable(form.h_range) or not h_limits(form)[0] < h < 20 for form in forms)
        )
        if not possible or (beyond_any and h not in possible):
            raise context.error("truth.h", f"{cell.reason}.")
    for reason in dict.fromkeys(cell.reason for cell in impossible):
        count = sum(cell.reason == reason for cell in impossible)
        context.note(f"{count} of the true states cannot exist, and will hold NaN: {reason}.")
    for cell in truth.feasible:
        shape = {name: value for name, value in cell.values.items() if name in cell.srr.shape}
        context.note(H_ONE if is_constant(cell.srr, cell.values.get("h"), shape) else "")
    varies = "h" in truth.drawn or len(truth.axes["h"]) > 1
    if context.spec.stock.noise == "spawners" and varies and context.sigma_r > 0:
        context.note(
            "With noise on the spawners, recruitment varies less as h rises. So the true states "
            "differ in their variability as well as in h."
        )


def is_constant(form: SRR, h: Any, shape: dict[str, float]) -> bool:
    """Whether this is h = 1 in the sense of recruitment that needs no spawners."""
    return isinstance(h, int | float) and h == 1 and bool(form(1e-6, h, **shape) > 0.99)
