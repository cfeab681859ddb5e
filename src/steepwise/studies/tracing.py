"""Finds the values at which to trace a procedure: few, and one of them at the answer.

A search finds the neighbourhood on a few replicates. It then runs a value on each side of that on
all of them. Each later round reads the curves as the findings will. It goes further out wherever
the answer or its interval runs off an end, and runs the answer itself until a value is near it.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from steepwise.analysis.between_values import smooth_risks
from steepwise.analysis.curves import Curve, Reading, is_common, nearness, read
from steepwise.analysis.findings import Findings, find
from steepwise.engine.plan import Plan
from steepwise.errors import notify
from steepwise.simulation import Look

#: Choices. Each step beyond an end multiplies it by one of these. Below this share of the highest
#: value allowed, 0 is tried.
_DOWN, _UP, _LEAST = 0.4, 1.6, 1 / 40
#: Choices. The neighbourhood is found on about so many futures, if that saves two thirds of them.
_FEW_FUTURES, _FEW_SHARED, _LEAST_SAVING = 54, 16, 3
#: Choices. A side of the neighbourhood is where the risk is this many times less or more than the
#: one wanted, but lies between these two multiples away from the guess.
_SIDE_RISK, _SIDE = 3.0, (1.2, 2.0)
#: Choices, which limit the cost: the rounds on a few replicates, and on all of them.
_FIRST_ROUNDS, _LATER_ROUNDS = 2, 4
#: A choice: a peak of yield is looked for only if that promises this share more.
_WORTH = 0.003

Values = dict[str, list[float]]


def find_values(plan: Plan, look: Look, plugins: Any = (), progress: bool = False) -> Plan:
    """Return the plan with the values that it was to find. It is the reference set that decides."""
    ceilings = {name: trace.ceiling for name, trace in plan.traces.items() if trace.ceiling}
    if not ceilings:
        return plan
    values = {name: list(plan.traces[name].values) for name in ceilings}
    if few := _few_replicates(plan):
        if progress:
            notify(f"Finding the neighbourhood of each setting, on {few} replicates.")
        values = _neighbourhoods(plan.on_first(few), look, values, ceilings, plugins)
    for number in range(1, _LATER_ROUNDS + 1):
        with look(plan.with_traces(values)) as results:
            findings = find(results, plugins=plugins)
            curves, shown = _usable(findings, values), findings.risk_shown
            more = {
                name: new
                for name, curve in curves.items()
                if number < _LATER_ROUNDS and (new := _lacking(findings, curve, ceilings[name]))
            }
        if not more:
            break
        values |= {name: sorted(values[name] + new) for name, new in more.items()}
        if progress:
            notify(f"Trying {sum(map(len, more.values()))} more of the settings.")
    readings = {name: read(curve, [shown]) for name, curve in curves.items()}
    tuned = {name: _nearest(each) for name, each in readings.items() if each.reached[0]}
    return plan.with_traces(values, tuned)


def _few_replicates(plan: Plan) -> int:
    """It does not depend on the run's own number, so an extension finds the same neighbourhood."""
    states = sum(len(model.world.truth.feasible) for model in plan.models if model.weight)
    few = max(math.ceil(_FEW_FUTURES / states), 2 if plan.by_state else _FEW_SHARED)
    return few if few * _LEAST_SAVING <= plan.replicates else 0


def _usable(findings: Findings, names: Mapping[str, Any]) -> dict[str, Curve]:
    return {name: c for name, c in findings.curves.items() if name in names and not c.missing}


def _tried(findings: Findings, name: str) -> list[float]:
    return findings.results.traced_value.sel(procedure=name).dropna("setting").to_numpy().tolist()


def _guesser(findings: Findings, curve: Curve) -> Callable[[float], float]:
    """Return a function from a risk to the highest multiple that seems to keep within it."""
    multiples, risks = smooth_risks(
        findings.results,
        curve.procedure,
        findings.weights,
        findings.basis.risk,
        _UP * curve.values[-1],
        **findings.settings,
    )
    return lambda risk: float(
        np.interp(risk, risks + 1e-9 * (multiples - multiples[-1]), multiples)
    )


def _lacking(findings: Findings, curve: Curve, ceiling: float) -> list[float]:
    floor = 0.0 if findings.basis.is_added else findings.basis.no_fishing_risk
    tried, risk = _tried(findings, curve.procedure), findings.at_risk
    return values_to_add(
        curve, risk, tried, ceiling, floor, lambda: _guesser(findings, curve)(risk)
    )


def _neighbourhoods(
    plan: Plan, look: Look, first: Values, ceilings: dict[str, float], plugins: Any
) -> Values:
    """Return for each procedure its own value, and what else it takes to bracket its answer."""
    tried, around = {name: list(values) for name, values in first.items()}, dict(first)
    for _ in range(_FIRST_ROUNDS):
        is_settled = True
        with look(plan.with_traces(tried)) as results:
            findings = find(results, plugins=plugins)
            for name, curve in _usable(findings, tried).items():
                low, guess, high = _sides(findings, curve)
                own, guess = first[name][-1], min(guess, ceilings[name])
                sides = [low] * (own > guess / _SIDE[0]) + [high] * (own < guess * _SIDE[0])
                around[name] = sorted({own, *(min(_rounded(v, 2), ceilings[name]) for v in sides)})
                if not _DOWN * tried[name][0] < guess < _SIDE[0] * tried[name][-1]:
                    tried[name], is_settled = sorted({*tried[name], _rounded(guess, 2)}), False
        if is_settled:
            break
    return around


def _sides(findings: Findings, curve: Curve) -> tuple[float, float, float]:
    """Return a value well below the answer, a guess at it, and a value well above it."""
    reading, risk = read(curve, [findings.at_risk]), findings.at_risk
    guesser = _guesser(findings, curve)
    guess = max(guesser(risk), _DOWN**2 * curve.values[0])
    if reading.binding[0] != 0 and not reading.at_end[0, 0] and reading.reached[0]:
        guess = float(reading.values[0, 0])  # a peak of yield, or another objective, comes first
    low = np.clip(guesser(risk / _SIDE_RISK), guess / _SIDE[1], guess / _SIDE[0])
    high = np.clip(guesser(risk * _SIDE_RISK), guess * _SIDE[0], guess * _SIDE[1])
    return float(low), guess, float(high)


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def _nearest(reading: Reading) -> float:
    values = reading.curve.values
    return float(values[np.abs(values - reading.values[0, 0]).argmin()])


def values_to_add(
    curve: Curve,
    risk: float,
    tried: list[float],
    ceiling: float,
    floor: float = 0.0,
    guess: Callable[[], float] | None = None,
) -> list[float]:
    """Return the values to run next. The curve lacks those `tried` at which too many fits failed.

    It should reach half and twice the risk too, unless the risk with no fishing, `floor`, is in
    the way. `guess` gives a better value for the risk than the cubic does.
    """
    has_room_below = not floor >= risk / 2
    reading, wanted = read(curve, [risk, 2 * risk, risk / 2]), set[float]()
    is_off = reading.too_risky | reading.at_end
    below, above = (is_off & (reading.values == end) for end in (tried[0], tried[-1]))
    if below[0, 0] or (has_room_below and (below[0, 2] or is_common(below[:, 0]))):
        is_last = _DOWN * tried[0] < _LEAST * ceiling
        if is_last:
            wanted.add(0.0)
        if below[0, 0] or not is_last:
            wanted.add(_rounded(_DOWN * tried[0], 2))
    if above[0, :2].any() or is_common(above[:, 0]):
        wanted.add(_rounded(_UP * tried[-1], 2))
    answer = float(reading.values[0, 0])
    if reading.has_risk_to_spare[0] and not is_off[0, 0]:
        wanted.update(_rounded(value, 2) for value in _peak(curve, answer))
    elif is_off[0, 0] and guess and not curve.sides:
        wanted.add(_rounded(max(guess(), _DOWN * tried[0]), 3))
    elif not is_off[0, 0] and reading.distance[0] > (near := nearness(reading.values)[0]):
        better = guess() if guess and reading.binding[0] == 0 else answer
        is_new = np.abs(np.subtract(tried, better)).min() > near
        wanted.add(_rounded(better if is_new and better < tried[-1] else answer, 3))
    return sorted({min(value, ceiling) for value in wanted} - set(tried))


def _peak(curve: Curve, best: float) -> list[float]:
    """The curves never rise above a value that was run, so a parabola says where else to look.

    Yield falls more slowly than it rose, so the parabola is in the root of the value.
    """
    place = int(np.abs(curve.values - best).argmin())
    if not 0 < place < len(curve.values) - 1:
        return []
    around = slice(place - 1, place + 2)
    roots, yields = np.sqrt(curve.values[around]), curve.yields[0, around]
    parabola = np.polynomial.Polynomial.fit(roots, yields, 2)
    fine = np.linspace(roots[0], roots[-1], 101)
    top = fine[parabola(fine).argmax()]
    return [float(top**2)] if parabola(top) > (1 + _WORTH) * yields.max() else []
