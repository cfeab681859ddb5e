"""Keeps a rule running that was written for the one made-up index that imports had until 0.3."""

import copy
import io
import warnings
from collections.abc import Callable
from contextlib import redirect_stderr

from steepwise.errors import InputError
from steepwise.scenario.context import Context
from steepwise.scenario.observation.calendar import DEFAULT_INDEX_CV
from steepwise.scenario.stock.surveys import uses_file_indices
from steepwise.scenario.truth.operating_models import base_of, operating_models


def with_usable_indices(context: Context, build: Callable[[Context], object]) -> Context:
    """Return the scenario, with a made-up index if its rules can follow that but not the file's."""
    rules = context.registry.components("rule")
    used = {section.rule.name for section in context.spec.procedures.values()} & set(rules)
    if not any(rules[name].follows_index for name in used):
        return context
    stocks = [base_of(context), *(model.context(context) for model in operating_models(context))]
    # This imports every report now, so that no silent trial swallows what an import says.
    imported = [stock for stock in stocks if uses_file_indices(stock)]
    if not imported or not (refusal := _refusal(context, build)):
        return context
    made_up = context.replace({"observation.index_cv": DEFAULT_INDEX_CV})
    if _refusal(made_up, build):
        return context
    context.note(
        "Procedures see one made-up index, as they did in version 0.2, because the file's indices "
        f"will not do for {refusal.removeprefix(f'{context.label}: ')}"
    )
    return made_up


def _refusal(context: Context, build: Callable[[Context], object]) -> str:
    """Build in silence, and return why the scenario is refused, or ""."""
    trial = copy.copy(context)
    trial.notes, trial.facts = list(context.notes), set(context.facts)
    try:
        with warnings.catch_warnings(action="ignore"), redirect_stderr(io.StringIO()):
            build(trial)
    except InputError as error:
        return str(error)
    return ""
