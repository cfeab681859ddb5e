"""Builds each management procedure, and tries its rule before any long work."""

from dataclasses import replace
from typing import Any

import numpy as np

from steepwise.errors import InputError, suggest
from steepwise.management.procedure import Procedure
from steepwise.management.settings import with_defaults
from steepwise.operating.world import Fishery
from steepwise.scenario.components import settings_for, try_out
from steepwise.scenario.context import Context
from steepwise.scenario.idle_keys import note_idle_assessment_keys
from steepwise.scenario.procedures.assessments import with_assessment
from steepwise.scenario.procedures.implementation import own_steps
from steepwise.scenario.procedures.rule_notes import check_indices, needless_keys, with_index
from steepwise.scenario.schema.procedures import ProcedureSection
from steepwise.stages.assessment import Estimate
from steepwise.stages.observations import Observations
from steepwise.stages.rule import Situation
from steepwise.stages.streams import fixed_streams


def build_procedure(context: Context, fishery: Fishery, name: str, data: Observations) -> Procedure:
    """`data` shows what will be on hand at the first assessment."""
    sections = context.spec.procedures
    if name not in sections:
        choices = suggest(name, sections) if sections else "Add a [procedures.NAME] table."
        raise context.error("procedures", f"There is no procedure '{name}'. {choices}")
    section, key = sections[name], f"procedures.{name}"
    if section.lag >= len(data.years) - 1:
        raise context.error(
            f"{key}.lag", f"{section.lag} leaves too little of the history to go on."
        )
    with context.at(f"{key}.rule"):
        rule = context.registry.get("rule", section.rule.name)
        settings = settings_for(
            context, rule.advise, section.rule.extras, f"The rule '{rule.name}'"
        )
    if rule.needs_assessment and section.assessment is None:
        raise context.error(
            key,
            f"The rule '{rule.name}' needs an assessment. Add one, such as "
            'assessment = { model = "catch_at_age", h = 0.7 }.',
        )
    both = section.max_change
    if both is not None and both > 5:
        raise context.error(f"{key}.max_change", f"{both:g} must be a share, such as 0.2 for 20%.")
    procedure = Procedure(
        name,
        rule,
        settings,
        interval=section.interval,
        lag=section.lag,
        max_increase=both if section.max_increase is None else section.max_increase,
        max_decrease=both if section.max_decrease is None else section.max_decrease,
        max_catch=section.max_catch,
    )
    if section.assessment is not None:
        with context.at(f"{key}.assessment"):
            procedure = with_assessment(context, fishery, procedure, section.assessment, data)
        note_idle_assessment_keys(context, procedure, data)
    with context.at(f"{key}.rule"):
        # Advice on the real data is given once. A run brings its own calendar.
        projected = data is not fishery.data and context.spec.years > section.interval
        now = _made_up_situation(procedure, data, _gives_fbar(procedure, fishery))
        procedure = with_index(context, procedure, data, now, projected=projected)
        try_out("", rule.advise, now, procedure.rule_settings)
        check_indices(context, procedure, data, projected=projected)
    procedure = replace(procedure, has_trigger=_has_trigger(procedure, now))
    if section.lift_below_trigger:
        with context.at(f"{key}.lift_below_trigger"):
            procedure = _lifting_limits(context, procedure, section)
    with context.at(f"{key}.implementation"):
        steps = own_steps(context, procedure, section.implementation, now.year)
    with context.at(key):
        for remark in needless_keys(section, procedure, data):
            context.note(f"In the procedure '{name}', {remark}.")
    return replace(procedure, implementation=steps)


def _has_trigger(procedure: Procedure, now: Situation) -> bool:
    rule = procedure.rule
    if rule.below_trigger is None:
        return False
    try:
        try_out("", rule.below_trigger, now, with_defaults(rule.advise, procedure.rule_settings))
    except InputError:
        return False
    return True


def _lifting_limits(context: Context, procedure: Procedure, section: ProcedureSection) -> Procedure:
    if not section.limits_change:
        raise InputError("There is no limit on change to lift. Add max_change, or remove this.")
    if not procedure.has_trigger:
        rules = context.registry.components("rule")
        raise InputError(
            f"The rule '{procedure.rule.name}' has no trigger. Remove this, or give a trigger to "
            f"one of: {', '.join(name for name, rule in rules.items() if rule.below_trigger)}."
        )
    return replace(procedure, lifts_limits=True)


def _gives_fbar(procedure: Procedure, fishery: Fishery) -> bool:
    if procedure.assessment is None:
        return False
    own = procedure.members[0].assumptions.stock
    stock = fishery.stock if procedure.assessment.sees_truth else own
    return stock is not None and stock.fbar_ages is not None


def _made_up_situation(procedure: Procedure, data: Observations, gives_fbar: bool) -> Situation:
    one, years = np.ones(len(data)), len(data.years)
    names = ("ssb", "ssb0", "f_msy", "ssb_msy", "msy", "h", "M", "mean_recruitment")
    beliefs: dict[str, Any] = dict.fromkeys(names, one)
    estimate = Estimate(
        **beliefs,
        recruits=np.ones((len(data), years)),
        past_ssb=np.ones((len(data), years)),
        fbar_selectivity=one if gives_fbar else None,
        catch_at=lambda f: f * one,
        f_at_spr=lambda spr: one,
        ssb_per_recruit=lambda f: one,
    )
    year = int(data.years[-1]) + 1
    data = data.available(years, procedure.lag)
    return Situation(
        year=year,
        first_year=year,
        data=data,
        last_limit=one,
        assessed=estimate,
        random=fixed_streams(len(data)),
    )
