"""Turns a procedure's assessment table into what each of its models assumes."""

import inspect
import itertools
import math
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from steepwise.biology.contract import check_srr
from steepwise.biology.srr import SRR, shape_limits, why_impossible
from steepwise.biology.stock import Stock
from steepwise.errors import InputError
from steepwise.limits import within_limit
from steepwise.management.procedure import Member, Procedure
from steepwise.operating.world import Fishery
from steepwise.scenario.components import settings_for
from steepwise.scenario.context import Context
from steepwise.scenario.priors import is_on_f_msy, note_use, resolve_use, with_transfer
from steepwise.scenario.procedures.assumptions import common_assumptions
from steepwise.scenario.schema.procedures import AssessmentSection
from steepwise.scenario.schema.values import assumed, is_number
from steepwise.scenario.stock.recruitment import breakpoints, unseen_years
from steepwise.scenario.truth.grid import H_ONE, check_m, is_constant
from steepwise.stages.assessment import Assessment, Assumptions, Estimated
from steepwise.stages.history import FittedHistory
from steepwise.stages.observations import Observations

#: Of the prior on M when none is given.
M_LOG_SD = 0.31


def with_assessment(
    context: Context,
    fishery: Fishery,
    procedure: Procedure,
    section: AssessmentSection,
    data: Observations,
) -> Procedure:
    assessment: Assessment = context.registry.get("assessment", section.model)
    forms = [context.registry.get("srr", name) for name in section.srr or ["beverton_holt"]]
    shapes = {name for form in forms for name in form.shape}
    settings = {key: value for key, value in section.extras.items() if key not in shapes}
    points, own_keys = None, inspect.signature(assessment.assess).parameters
    if "breakpoint" in settings and "breakpoint" not in own_keys:
        points = breakpoints(settings.pop("breakpoint"), forms, {"h": section.h, **section.extras})
    if settings.get("n") == 1:
        del settings["n"]
    if "n" in settings and "n" not in own_keys:
        raise InputError(f"'{forms[0].name}' has no n. To use n, set srr = \"shepherd\".")
    owner = f"The assessment '{assessment.name}'"
    usual = [*AssessmentSection.model_fields, *shapes, "breakpoint"]
    settings = settings_for(context, assessment.assess, settings, owner, skip=3, also=usual)
    procedure = replace(
        procedure, assessment=assessment, assessment_settings=settings, weights=section.weights
    )
    if assessment.sees_truth:
        if stray := section.model_fields_set - {"model", "unseen_recruits", *settings}:
            raise InputError(f"'{assessment.name}' knows the truth, so remove '{min(stray)}'.")
        if section.unseen_recruits is not None and not procedure.lag:
            raise InputError("With no lag it sees every year class, so remove unseen_recruits.")
        fitted = fishery.history.settings if isinstance(fishery.history, FittedHistory) else {}
        years = fitted.get("recruitment_years")
        unseen = unseen_years(section.unseen_recruits, years, fishery.stock, data)
        blank = Assumptions(stock=None, srr=forms[0], h=np.nan, M=np.nan, unseen_recruits=unseen)
        return replace(procedure, members=(Member("", blank),))

    if "assumptions" in (assessment.reads or ()):
        _require_evidence(data.available(len(data.years), procedure.lag), assessment)
    common = common_assumptions(context, fishery, section, assessment, data, forms[0])
    grids = [_grid(context, fishery, section, form, common.stock) for form in forms]
    if points is not None:  # h then follows the estimate of SSB0
        grids[0] |= {"h": [Estimated(None)], "breakpoint": points}
    within_limit("models to average", sum(math.prod(map(len, grid.values())) for grid in grids))
    members, reasons = [], []
    for form, grid in zip(forms, grids, strict=True):
        check_srr(form)
        for choice in itertools.product(*grid.values()):
            values = dict(zip(grid, choice, strict=True))
            if is_on_f_msy(values["h"]):
                values["h"] = resolve_use(
                    context, values["h"], "h", form, stock=common.stock, beside=values
                )
            known = tuple(name for name, value in values.items() if isinstance(value, str))
            values = _with_true_shape(context, form, values)
            if points is None and isinstance(values["h"], Estimated):
                table = section.h if isinstance(section.h, dict) else {}
                values["h"] = with_transfer(context, values["h"], table, form, values)
            if points is None and (reason := _why_unusable(context, form, values)):
                reasons.append(reason)
                continue
            varied = [f"{name} = {values[name]:g}" for name in grid if len(grid[name]) > 1]
            label = ", ".join([form.name] * (len(forms) > 1) + varied)
            values |= {name: np.nan for name in known if values[name] == "true"}
            h, M, point = values.pop("h"), values.pop("M"), values.pop("breakpoint", None)
            how = section.deviations or _usual_deviations(M, *values.values())
            own = replace(
                common, srr=form, h=h, M=M, shape=values, deviations=how, breakpoint=point
            )
            members.append(Member(label, own, known))
    if len(members) > 1 and section.weights == "laplace":
        members = [
            replace(m, assumptions=replace(m.assumptions, needs_evidence=True)) for m in members
        ]
    if not members:
        raise InputError(f"{reasons[0]}.")
    for reason in reasons:
        context.note(
            f"The procedure '{procedure.name}' leaves a model out of its average: {reason}."
        )
    may_lack_h = assessment.has_h is None and section.h is None and points is None
    return replace(procedure, members=tuple(members), may_lack_h=may_lack_h)


def _require_evidence(data: Observations, assessment: Assessment) -> None:
    if not data.shows_a_trend(assessment.needs_ages):
        raise InputError(
            "Its first fit would have only catches to go on. It needs two or more years of an "
            "index, after any lag: raise observation.index_years."
        )


def _usual_deviations(*given: Any) -> Literal["penalised", "integrated"]:
    """Given M and the shape. Without ages, a penalised fit drags them far from their priors."""
    has_prior = any(isinstance(each, Estimated) and each.prior is not None for each in given)
    return "integrated" if has_prior else "penalised"


def _grid(
    context: Context, fishery: Fishery, section: AssessmentSection, form: SRR, stock: Stock | None
) -> dict[str, list[Any]]:
    """Each parameter's alternatives: numbers, "true", one `Estimated`, or a prior on FMSY."""
    only_m = context.spec.truth.M if is_number(context.spec.truth.M) else None
    usual: dict[str, Any] = {"M": fishery.M or only_m, **form.shape}
    # M is a mean over an assessment's own schedules, so only theirs leaves M at age as given.
    if stock is not None and stock is not fishery.schedules and (fishery.M or (stock.m != 1).any()):
        usual["M"] = stock.M
    given: dict[str, Any] = {"h": "estimate" if section.h is None else section.h}
    given["M"] = usual["M"] if section.M is None else section.M
    for name, default in form.shape.items():
        try:
            given[name] = assumed(section.extras.get(name, default))
        except ValueError as error:
            raise InputError(f"{name} = {section.extras[name]!r}: {error}.") from None
    if given["M"] is None or (given["M"] == "estimate" and usual["M"] is None):
        raise InputError(
            'M is missing, and the stock has no single M. Give a number, a prior or "true".'
        )
    grid: dict[str, list[Any]] = {}
    for name, value in given.items():
        if value == "estimate" and name == "h":
            value = {"prior": "diffuse"}
        elif value == "estimate" and usual[name] <= 0:
            value = {"prior": "normal", "mean": usual[name], "sd": 0.5}
        elif value == "estimate":
            value = {
                "prior": "lognormal",
                "median": usual[name],
                "log_sd": M_LOG_SD if name == "M" else 0.5,
            }
        if isinstance(value, dict) and not (name == "h" and is_on_f_msy(value)):
            value = resolve_use(context, value, name, form)
        grid[name] = [
            float(v) if is_number(v) else v for v in (value if isinstance(value, list) else [value])
        ]
    for value in filter(is_number, grid["M"]):
        check_m(value)
    return grid


def _with_true_shape(context: Context, form: SRR, values: dict[str, Any]) -> dict[str, Any]:
    """Give a prior on h the number behind each "true" shape, where all true states share one."""
    truth = context.spec.truth
    if not isinstance(values["h"], Estimated):
        return values
    if any(context.all_overrides) or truth.srr != [form.name]:
        return values
    true = {**({} if context.imported else form.shape), **truth.extras}
    return values | {
        name: float(true[name])
        for name in form.shape
        if values[name] == "true" and is_number(true.get(name))
    }


def _why_unusable(context: Context, form: SRR, values: dict[str, Any]) -> str:
    h = values["h"]
    shape = {name: values[name] for name in form.shape if is_number(values[name])}
    if isinstance(h, Estimated):
        return note_use(context, h, form, values)
    if not is_number(h):
        return ""
    for name in form.shape:
        if isinstance(values[name], Estimated) and callable(form.h_range):
            low, high = shape_limits(form, name, np.array([h]))
            shape[name] = float(np.sqrt(low * high)[0]) if low > 0 else form.shape[name]
    reason = why_impossible(form, h, **shape)
    if not reason:
        check_srr(form, h, **shape)
        context.note(H_ONE if is_constant(form, h, shape) else "")
    return reason
