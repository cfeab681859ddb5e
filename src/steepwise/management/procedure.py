"""A management procedure: assess, apply the rule, and limit the change in catch."""

from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import zip_longest
from typing import Any

import numpy as np
from scipy.special import softmax

from steepwise.arrays import Array, Flags, filled
from steepwise.biology.srr import SRR
from steepwise.errors import InputError, PluginError, warn
from steepwise.management.closure import is_closed, open_limit_after
from steepwise.management.late_spawning import settled, under_limit
from steepwise.management.settings import with_defaults
from steepwise.stages.assessment import (
    Assessment,
    Assumptions,
    Estimate,
    TrueState,
    tidied,
    why_no_curve,
)
from steepwise.stages.calling import Step, blaming, require_amounts
from steepwise.stages.copies import own_copy
from steepwise.stages.implementation_model import no_trigger
from steepwise.stages.observations import Observations
from steepwise.stages.rule import HarvestRule, Situation
from steepwise.stages.streams import Streams, fixed_streams


@dataclass(frozen=True, eq=False)
class Member:
    """One model of those that a procedure averages. `known` names parameters set to "true"."""

    label: str
    assumptions: Assumptions
    known: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Procedure:
    name: str
    rule: HarvestRule
    rule_settings: Mapping[str, Any] = field(default_factory=dict)
    assessment: Assessment | None = None
    assessment_settings: Mapping[str, Any] = field(default_factory=dict)
    members: tuple[Member, ...] = ()
    weights: str = "laplace"
    interval: int = 1
    lag: int = 0
    max_increase: float | None = None
    max_decrease: float | None = None
    max_catch: float | None = None
    has_trigger: bool = False
    #: Whether the limits on change give way below the rule's trigger.
    lifts_limits: bool = False
    #: Its own implementation models, which come before those that every procedure meets.
    implementation: tuple[Step, ...] = ()
    #: Whether only its estimates can show if its assessment has an h.
    may_lack_h: bool = False

    @property
    def fits(self) -> int:
        """How many models it fits each time."""
        return 0 if self.assessment is None or self.assessment.sees_truth else len(self.members)


@dataclass(frozen=True, eq=False)
class Advice:
    """`weights` is [member, replicate]. Where nothing `converged`, `limit` is the last one."""

    limit: Array
    converged: Flags
    estimates: tuple[Estimate, ...]
    weights: Array
    #: What the rule remembers, for each estimate.
    memories: tuple[dict[str, Any], ...] = ()
    below_trigger: Callable[[], Flags] = no_trigger
    open_limit: Array | None = None

    def belief(self, values: list[Any]) -> Array:
        """The weighted mean of one value from each estimate; NaN where one is missing."""
        total = np.zeros(len(self.limit))
        for weight, value in zip(self.weights, values, strict=True):
            total += weight * np.where(weight > 0, np.nan if value is None else value, 0.0)
        return np.where(self.converged, total, np.nan)


def standing_limit(limit: Array) -> Advice:
    """A catch limit that was set before the procedure started."""
    return Advice(limit, np.ones(len(limit), dtype=bool), (), np.ones((1, len(limit))))


def advise(
    procedure: Procedure,
    data: Observations,
    first_year: int,
    last: Advice | None = None,
    truth: TrueState | None = None,
) -> Advice:
    """The catch limit for the year after the data, by the two steps that the closed loop takes."""
    truths = [] if truth is None else [truth]
    estimates = assess_all(procedure, data, last.estimates if last else (), *truths)
    return decide(procedure, data, first_year, last, estimates, fixed_streams(len(data)))


def assess_all(
    procedure: Procedure,
    data: Observations,
    earlier: tuple[Estimate, ...],
    *truths: TrueState,
    random: Streams | None = None,
) -> tuple[Estimate, ...]:
    """With each of the procedure's models."""
    return tuple(
        assess(procedure, member, data, previous, *truths, random=random)
        for member, previous in zip_longest(procedure.members, earlier)
    )


def decide(
    procedure: Procedure,
    data: Observations,
    first_year: int,
    last: Advice | None,
    estimates: tuple[Estimate, ...],
    random: Streams,
) -> Advice:
    """Apply the rule to each estimate, average its advice, and limit the change."""
    last_limit = data.catch[:, -1].copy() if last is None else last.limit
    now = Situation(
        year=int(data.years[-1]) + 1,
        first_year=first_year,
        data=data,
        last_limit=last_limit,
        random=random.of(f"rule {procedure.rule.name}"),
        open_limit=last.open_limit if last else None,
    )
    weights = _weights(procedure, estimates, len(data))
    memories = last.memories if last and last.memories else tuple({} for _ in weights)
    beliefs, wanted = [], np.zeros(len(data))
    for estimate, memory, weight in zip(estimates or [None], memories, weights, strict=True):
        believed, catch = _advised(
            procedure, replace(now, assessed=estimate, memory=memory), weight > 0
        )
        beliefs.append(believed)
        wanted += weight * np.where(weight > 0, catch, 0.0)
    below = partial(_below_trigger, procedure, beliefs, weights)
    converged = weights.sum(axis=0) > 0
    is_free = below() if procedure.lifts_limits else False
    limit = np.where(is_free, wanted, _limit_change(procedure, wanted, now))
    limit = np.where(converged, limit, last_limit)
    if procedure.max_catch is not None:
        limit = np.minimum(limit, procedure.max_catch)
    with blaming("The assessment's catch_at"):
        estimates = tuple(under_limit(estimate, limit) for estimate in estimates)
    return Advice(
        limit, converged, estimates, weights, memories, below, open_limit_after(now, limit)
    )


def _advised(procedure: Procedure, now: Situation, used: Flags) -> tuple[Situation, Array]:
    """What the rule believed, and the catch that it wants."""
    if now.assessed is None or now.assessed.ssb_change_at is None:
        return now, _apply_rule(procedure, now, used)

    def tried(estimate: Estimate) -> Array:
        trial = replace(now, assessed=estimate, memory=deepcopy(now.memory))
        return _apply_rule(procedure, trial, used)

    with blaming(f"The harvest rule '{procedure.rule.name}'"):
        estimate, most = settled(now.assessed, tried)
    now = replace(now, assessed=estimate)
    return now, np.minimum(_apply_rule(procedure, now, used), most)


def _for_rule(procedure: Procedure, now: Situation) -> Situation:
    """A copy in which the rule may change anything. Only its memory is kept."""
    estimate, data = now.assessed and tidied(now.assessed, len(now.data)), now.data
    if estimate and procedure.assessment and procedure.assessment.read_only:
        estimate = replace(estimate, memory=None)  # it may hold what was not copied
    if procedure.rule.reads == ():
        data = replace(data, years=data.years.copy(), catch=data.catch.copy())
    else:
        data = own_copy(data)
    last_limit, open_limit = own_copy((now.last_limit.copy(), now.open_limit))
    return replace(now, data=data, assessed=estimate, last_limit=last_limit, open_limit=open_limit)


def _below_trigger(procedure: Procedure, beliefs: Sequence[Situation], weights: Array) -> Flags:
    """By at least half of the models' weight, or for want of any estimate."""
    rule, share = procedure.rule, np.zeros(weights.shape[1])
    if rule.below_trigger is None or not procedure.has_trigger:
        return no_trigger()
    settings = with_defaults(rule.advise, procedure.rule_settings)
    with blaming(f"The harvest rule '{rule.name}'"):
        for believed, weight in zip(beliefs, weights, strict=True):
            share += weight * rule.below_trigger(
                _for_rule(procedure, believed), **own_copy(settings)
            )
    return (share >= 0.5) | ~weights.any(axis=0)


def assess(
    procedure: Procedure,
    member: Member,
    data: Observations,
    previous: Estimate | None = None,
    *truths: TrueState,
    random: Streams | None = None,
) -> Estimate:
    """`truths` lie behind the rows of `data`, in turn. Real data have none."""
    assessment, assumptions = procedure.assessment, member.assumptions
    assert assessment is not None
    if member.known or assessment.sees_truth:
        if not truths:
            raise InputError(
                f"The procedure '{procedure.name}' looks at the true stock, which real data do "
                "not show. Choose a procedure that fixes or estimates its parameters."
            )
        given = {"h": assumptions.h, "M": assumptions.M, **assumptions.shape}
        for name in member.known:
            given[name] = np.concatenate([_true(name, each, assumptions.srr) for each in truths])
        h, M = given.pop("h"), given.pop("M")
        if member.known and (reason := why_not_truth(assumptions.srr, h, given)):
            raise PluginError(reason)
        shown = truths[0] if assessment.sees_truth else None
        assumptions = replace(assumptions, h=h, M=M, shape=given, truth=shown)
    with blaming(f"The assessment '{assessment.name}'"):
        settings = procedure.assessment_settings
        if not assessment.read_only:
            data, assumptions, settings = own_copy((data, assumptions, settings))
        if not assessment.repeatable:
            streams = (random or fixed_streams(len(data))).of(f"assessment {assessment.name}")
            assumptions = replace(assumptions, random=streams)
        estimate = assessment.assess(data, assumptions, previous, **settings)
        if not isinstance(estimate, Estimate):
            raise TypeError(f"it must return a steepwise.Estimate, not {type(estimate).__name__}")
        estimate = tidied(estimate, len(data))
        if stray := estimate.outputs.keys() - assessment.outputs.keys():
            raise TypeError(f"its output '{min(stray)}' is not among the outputs that it declares")
        if (~np.isfinite(estimate.ssb) & estimate.converged).any():
            raise PluginError(f"The assessment '{assessment.name}' returned NaN for SSB.")
    for remark in () if truths else estimate.remarks:  # a run gathers them from its workers
        warn(remark)
    return estimate


def _true(name: str, truth: TrueState, srr: SRR) -> Array:
    """A true form without n counts as n = 1, as it does in the results."""
    model = truth.population.model
    values: dict[str, Any] = {"h": model.h, "M": model.M, **srr.shape, **model.shape}
    return filled(values[name], len(model))


def why_not_truth(srr: SRR, h: Any, shape: Mapping[str, Any]) -> str:
    """Why the true values, put into the assessment's own form, give no curve; empty if they do."""
    if reason := why_no_curve(srr, h, shape):
        return f'The assessment cannot take the "true" values: {reason}. Give it the true form.'
    return ""


def _weights(procedure: Procedure, estimates: tuple[Estimate, ...], size: int) -> Array:
    """A member whose fit failed gets no weight."""
    if len(estimates) <= 1:
        return filled(estimates[0].converged if estimates else 1.0, (1, size))
    with blaming(f"Weighting by '{procedure.weights}'"):
        support = {
            "equal": lambda estimate: np.zeros(size),
            "aic": lambda estimate: -estimate.needs("aic") / 2,
            "laplace": lambda estimate: estimate.needs("log_evidence"),
        }[procedure.weights]
        scores = np.column_stack([np.where(e.converged, support(e), np.nan) for e in estimates])
        return np.nan_to_num(softmax(np.where(np.isfinite(scores), scores, -np.inf), axis=1)).T


def _apply_rule(procedure: Procedure, now: Situation, used: Flags) -> Array:
    who = f"The harvest rule '{procedure.rule.name}'"
    with blaming(who):
        given, settings = _for_rule(procedure, now), own_copy(procedure.rule_settings)
        limit = filled(procedure.rule.advise(given, **settings), len(used))
    require_amounts(who, limit, "a catch limit", used)
    return limit


def _limit_change(procedure: Procedure, wanted: Array, now: Situation) -> Array:
    """A closed fishery reopens at the full advice."""
    last = now.last_limit
    if procedure.max_increase is not None:
        most = np.where(is_closed(now), np.inf, last * (1 + procedure.max_increase))
        wanted = np.minimum(wanted, most)
    if procedure.max_decrease is not None:
        wanted = np.maximum(wanted, last * (1 - procedure.max_decrease))
    return wanted
