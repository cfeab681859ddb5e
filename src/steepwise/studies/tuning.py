"""Finds the value of one rule setting that just meets a target."""

import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr

from steepwise.analysis.curves import Curve, gaps_between, read
from steepwise.analysis.means import Interval, summarise, t_quantile
from steepwise.analysis.weights import Weights
from steepwise.engine.plan import Plan
from steepwise.engine.workers.dispatch import Workers
from steepwise.errors import InputError, notify, suggest
from steepwise.files import scratch_folder
from steepwise.scenario.context import Context
from steepwise.scenario.loading import ScenarioLike
from steepwise.scenario.truth.operating_models import operating_models
from steepwise.simulation import Destination, Look, simulate
from steepwise.studies.trials import Search, Trial

_FRESH_SEED = 1_000_003
#: As a share of the bounds.
_PRECISION = 1 / 256
#: A share of MSY that is worth pointing out.
_PAST_THE_PEAK = 0.005
_SHARES = ("collapse", "closure", "kobe_green", "overfishing", "capped")


@dataclass(frozen=True)
class Tuning:
    """What `tune` found. `status` is "tuned", "met throughout", "unreachable" or "no verdict".

    `value` is None for the last two. There is no verdict if more than 10% of the fits failed at
    the values that decide it. `trials` holds each value tried, with its metric and yield. `fresh`
    is the metric at `value` on new replicates. It is `confirmed` unless it misses the target by
    more than chance allows, or by more than half. `fresh_yields` are those replicates' yields,
    which pair across procedures.
    """

    procedure: str
    parameter: str
    metric: str
    target: float
    status: str
    value: float | None
    achieved: float
    trials: list[dict[str, float]]
    fresh: dict[str, float] | None
    confirmed: bool
    message: str
    fresh_yields: tuple[float, ...] = field(default=(), repr=False)
    #: Yield against how far the target is missed.
    _curve: Curve | None = field(default=None, repr=False, compare=False)


def tune(
    scenario: ScenarioLike,
    procedure: str,
    *,
    parameter: str = "multiple",
    metric: str = "risk3",
    target: float | None = None,
    bounds: tuple[float, float] | None = None,
    weights: Weights = "equal",
    replicates: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    plugins: Iterable[Any] = (),
    progress: bool = True,
) -> Tuning:
    """Find the value of the rule's setting `parameter` at which `metric` just meets `target`.

    Every trial meets the same random numbers. `weights` may also be "worst", the worst true state.
    Of any operating models, only the reference set is run. `target` defaults to the scenario's
    acceptable risk, and `bounds` to (0, 2) for `multiple`. The result has the `value`, a `status`,
    the `trials` and a `message` that sums them up.
    """
    context = Context(scenario, plugins).with_replicates(replicates)
    if procedure not in context.spec.procedures:
        raise context.error(
            "procedures",
            f"There is no procedure '{procedure}'. {suggest(procedure, context.spec.procedures)}",
        )
    judged_by = context.registry.get("metric", metric)
    if target is None and not metric.startswith("risk"):
        raise InputError(f"Give a target for '{metric}'.")
    goal = context.spec.metrics.acceptable_risk if target is None else target
    if (metric.startswith("risk") or metric in _SHARES) and not 0 <= goal <= 1:
        raise InputError(f"target = {goal:g} must be a share, such as 0.05 for 5%.")
    if isinstance(weights, str) and weights not in ("equal", "fit", "worst"):
        raise InputError(f'weights = {weights!r} must be "equal", "fit" or "worst".')
    bounds = bounds or ((0.0, 2.0) if parameter == "multiple" else None)
    if bounds is None or not bounds[0] < bounds[1]:
        raise InputError(f"Give bounds for '{parameter}': a lower value, then a higher.")
    if isinstance(weights, str):
        tests = [n for n, each in context.spec.operating_models.items() if each.set == "robustness"]
        operating_models(context)  # a scenario with no reference set is refused
        context = context.replace({("operating_models", name): None for name in tests})
    if context.spec.metrics.constraints:
        context.note("tune meets only its own target, so metrics.constraints has no effect.")
        context = context.replace({"metrics.constraints": None})
    search = Search(context, procedure, parameter, judged_by, goal, weights)
    workers, trials = Workers(jobs, scheduler), list[Trial]()

    def close_in(plan: Plan, look: Look) -> Plan:
        """Trace more values until two that are close lie on either side of the target."""
        plan, values = replace(plan, traces_in_full=True), list(plan.traces[procedure].values)
        while True:
            with look(plan.with_traces({procedure: values})) as results:
                trials[:] = search.trials(results)
            if not (between := _between(search, trials, (bounds[1] - bounds[0]) * _PRECISION)):
                return plan.with_traces({procedure: values})
            values += between
            if progress:
                notify(f"Trying {parameter} = {', '.join(f'{value:.4g}' for value in between)}")

    def afresh(value: float) -> Trial:
        seed = (context.spec.seed + _FRESH_SEED) % 2**63
        with (
            scratch_folder() as folder,
            simulate(
                search.at([value], seed), workers, out=Destination(folder), progress=progress
            ) as results,
        ):
            return search.trials(results, value)[0]

    traced = search.at(np.linspace(*bounds, 5).tolist(), context.spec.seed)
    with scratch_folder() as folder:
        simulate(
            traced, workers, out=Destination(folder), progress=progress, search=close_in
        ).close()
    found = _conclusion(search, trials, afresh)
    is_of_set = context.spec.operating_models and isinstance(weights, str)
    scope = ["This is over the reference set of operating models."] if is_of_set else []
    return replace(found, message=" ".join([*trials[0].warnings, found.message, *scope]))


def _between(search: Search, trials: list[Trial], width: float) -> list[float]:
    """The values to try next, near where a straight line between two trials meets the target."""
    edge = _edge(trials, search.meets)
    if not edge or not any(trial.is_trusted for trial in edge):
        return []
    values = [trial.value for trial in edge]
    guess = float(np.interp(0.0, [search.miss(trial.row["metric"]) for trial in edge], values))
    return (
        closing_in(min(values), max(values), guess, 0.9 * width) if np.ptp(values) > width else []
    )


def closing_in(low: float, high: float, guess: float, near: float) -> list[float]:
    """The values to try between two: a `guess`, kept at least `near` from both if there is room.

    In case the guess is poor, a long stretch on either side of it is halved too.
    """
    margin = min(near, (high - low) / 2)
    guess = min(max(guess, low + margin), high - margin)
    return sorted(
        [guess, *((end + guess) / 2 for end in (low, high) if abs(end - guess) > 4 * near)]
    )


def _conclusion(search: Search, trials: list[Trial], afresh: Callable[[float], Trial]) -> Tuning:
    parameter, metric = search.parameter, search.metric.name
    span = f"{parameter} from {trials[0].value:g} to {trials[-1].value:g}"
    aim = f"{metric} {'<=' if search.sign > 0 else '>='} {search.goal:g}"
    nothing = Tuning(
        procedure=search.procedure,
        parameter=parameter,
        metric=metric,
        target=search.goal,
        status="no verdict",
        value=None,
        achieved=np.nan,
        trials=[trial.row for trial in trials],
        fresh=None,
        confirmed=False,
        message="",
    )
    edge, is_met = _edge(trials, search.meets), any(map(search.meets, trials))
    if edge:
        chosen = edge[0]
    elif is_met:
        chosen = max(filter(search.meets, trials), key=lambda trial: trial.row["yield"])
    else:
        chosen = min(trials, key=lambda trial: search.miss(trial.row["metric"]))
    if not chosen.is_trusted:
        return replace(nothing, message=_no_verdict(search, chosen))
    achieved = chosen.row["metric"]
    if not is_met:
        nearest = f"The nearest is {achieved:.3g}, at {chosen.value:.4g}."
        message = f"The target {aim} cannot be reached with {span}. {nearest}"
        if metric == "risk3" and chosen.no_fishing_risk > search.goal:
            message += (
                f" With no fishing at all it is {chosen.no_fishing_risk:.3g}, so tune the metric "
                "risk3_added instead."
            )
        return replace(nothing, status="unreachable", achieved=achieved, message=message)

    fresh = afresh(chosen.value)
    if not fresh.is_trusted:
        return replace(nothing, message=_no_verdict(search, fresh))
    confirmed, check = _confirmation(search, chosen, fresh)
    outcome = (
        f"{parameter} = {chosen.value:.4g} just meets {aim}"
        if edge
        else f"Every value tried meets {aim}, so widen the bounds. With {span}, yield is highest "
        f"at {chosen.value:.4g}"
    )
    figures = f"{metric} is {achieved:.3g} and yield {chosen.row['yield']:.3g} of MSY"
    best = max(filter(search.meets, trials), key=lambda trial: trial.row["yield"])
    if best.is_trusted and best.row["yield"] > chosen.row["yield"] + _PAST_THE_PEAK:
        check += (
            f" That is past the peak of yield: {parameter} = {best.value:.4g} also meets the "
            f"target, and yields {best.row['yield']:.3g} of MSY."
        )
    return replace(
        nothing,
        status="tuned" if edge else "met throughout",
        value=chosen.value,
        achieved=achieved,
        fresh=fresh.row,
        confirmed=confirmed,
        message=f"{outcome}: {figures}. {check}",
        fresh_yields=fresh.yields,
        _curve=_curve_of(search, [trial for trial in trials if trial.is_trusted]),
    )


def _no_verdict(search: Search, trial: Trial) -> str:
    return (
        f"There is no verdict on '{search.procedure}', because {trial.row['failed_fits']:.1%} of "
        f"its fits failed at {search.parameter} = {trial.value:.4g}."
    )


def _confirmation(search: Search, chosen: Trial, fresh: Trial) -> tuple[bool, str]:
    error = np.hypot(fresh.row["se"], chosen.row["se"])
    miss = search.miss(fresh.row["metric"]) - 1e-12
    by_chance = bool(miss <= np.nan_to_num(t_quantile(search.context.spec.replicates) * error))
    confirmed = by_chance and bool(miss <= abs(search.goal) / 2)
    doubt = "is too uncertain to confirm" if by_chance else "misses"
    verdict = (
        "is consistent with the target."
        if confirmed
        else f"{doubt} the target. Tune again with more replicates."
    )
    return confirmed, (
        f"On fresh replicates {search.metric.name} is {fresh.row['metric']:.3g} (Monte Carlo "
        f"error {fresh.row['se']:.2g}), which {verdict}"
    )


def _edge(trials: list[Trial], meets: Callable[[Trial], bool]) -> tuple[Trial, Trial] | None:
    """Neighbours that meet and miss the target: the first such pair from the end that meets it."""
    ordered = trials if meets(trials[0]) or not meets(trials[-1]) else trials[::-1]
    return next(((a, b) for a, b in itertools.pairwise(ordered) if meets(a) and not meets(b)), None)


def _curve_of(search: Search, trials: list[Trial]) -> Curve | None:
    misses = search.miss(np.column_stack([trial.drawn_metric for trial in trials]))
    if len(trials) < 2 or np.isnan(misses).any():
        return None
    return Curve(
        procedure=search.procedure,
        parameter=search.parameter,
        values=np.array([trial.value for trial in trials]),
        yields=np.column_stack([trial.drawn_yields for trial in trials]),
        risks=misses,
        replicates=search.context.spec.replicates,
    )


def gaps_once_tuned(a: Tuning, b: Tuning) -> tuple[Interval | None, Interval]:
    """The yield of `a` minus that of `b`: as `compare` finds it, and on the fresh replicates."""
    gaps = xr.Dataset({"gap": ("replicate", np.subtract(a.fresh_yields, b.fresh_yields))})
    fresh = Interval.of(summarise(gaps, interval=True), "gap")
    if not (a._curve and b._curve):
        return None, fresh
    (gap,) = gaps_between(read(a._curve, [0.0]), read(b._curve, [0.0]))
    return gap if np.isfinite(gap.mean) else None, fresh
