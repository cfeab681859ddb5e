"""Finds the values at which to trace a procedure: few, and one of them at the answer.

A search finds the neighbourhood on a few replicates. It then runs a value on each side of that on
all of them. Each later round reads the curves as the findings will. It goes further out wherever
the answer or its interval runs off an end, and runs the answer itself until a value is near it.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri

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
#: Choices. It reaches this multiple of the first guess each way. The procedure's own value serves
#: for one side, unless it is within the second multiple of the guess.
_BESIDE, _TOO_CLOSE = 1.7, 1.25
#: Choices, which limit the cost: the rounds on a few replicates, and on all of them.
_FIRST_ROUNDS, _LATER_ROUNDS = 3, 5
#: A choice: across a stretch of more than this ratio, the probit guesses better than the cubic.
_LONG_STRETCH = 1.3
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
    for number in range(_LATER_ROUNDS):
        with look(plan.with_traces(values)) as results:
            findings = find(results, plugins=plugins)
            curves, risk, others = _usable(findings, values), findings.at_risk, _others(findings)
            shown = findings.risk_shown
        more = {
            name: new
            for name, curve in curves.items()
            if (new := values_to_add(curve, risk, values[name], ceilings[name], others))
        }
        if not more or number + 1 == _LATER_ROUNDS:
            break
        for name, new in more.items():
            values[name] = sorted(values[name] + new)
            if progress:
                notify(f"Trying '{name}' at a multiple of {', '.join(f'{v:g}' for v in new)}.")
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


def _others(findings: Findings) -> list[float]:
    """Return half and twice the risk, which the findings also give, if they can be reached."""
    floor = 0.0 if findings.basis.is_added else findings.basis.no_fishing_risk
    return [risk for risk in (findings.at_risk / 2, 2 * findings.at_risk) if not floor >= risk]


def _neighbourhoods(
    plan: Plan, look: Look, first: Values, ceilings: dict[str, float], plugins: Any
) -> Values:
    """Return for each procedure its own value, and what else it takes to bracket its answer."""
    tried, guesses = {name: list(values) for name, values in first.items()}, {}
    for _ in range(_FIRST_ROUNDS):
        with look(plan.with_traces(tried)) as results:
            findings = find(results, plugins=plugins)
            curves, risk = _usable(findings, tried), findings.at_risk
        before = sum(map(len, tried.values()))
        for name, curve in curves.items():
            reading, values = read(curve, [risk]), tried[name]
            guesses[name] = _guess(reading)
            if not reading.reached[0] or reading.at_end[0, 0]:
                step = _UP if guesses[name] == values[-1] else _DOWN
                guesses[name] = min(_rounded(step * guesses[name], 2), ceilings[name])
                tried[name] = sorted({*values, guesses[name]})
        if sum(map(len, tried.values())) == before:
            break
    return first | {
        name: _around(guess, first[name][-1], ceilings[name]) for name, guess in guesses.items()
    }


def _around(guess: float, own: float, ceiling: float) -> list[float]:
    values = {own}
    if own > guess / _TOO_CLOSE:
        values.add(_rounded(guess / _BESIDE, 2))
    if own < guess * _TOO_CLOSE:
        values.add(min(_rounded(guess * _BESIDE, 2), ceiling))
    return sorted(values)


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def _nearest(reading: Reading) -> float:
    values = reading.curve.values
    return float(values[np.abs(values - reading.values[0, 0]).argmin()])


def _guess(reading: Reading) -> float:
    """Return the answer, taking the probit of risk as a line in ln(value) across a long stretch."""
    curve, answer = reading.curve, float(reading.values[0, 0])
    place = int(np.searchsorted(curve.values, answer))
    if not reading.reached[0] or reading.has_risk_to_spare[0] or place == 0:
        return answer
    ends, risks = curve.values[place - 1 : place + 1], curve.risks[0, place - 1 : place + 1]
    if not (ends[1] > _LONG_STRETCH * ends[0] > 0 and 0 < risks[0] < risks[1] < 1):
        return answer
    return float(np.exp(np.interp(ndtri(reading.risks[0]), ndtri(risks), np.log(ends))))


def values_to_add(
    curve: Curve, risk: float, tried: list[float], ceiling: float, others: Sequence[float] = ()
) -> list[float]:
    """Return the values to run next. The curve must reach the `others` risks too, if it can.

    It lacks any of the values `tried` at which too many fits failed.
    """
    reading, wanted = read(curve, [risk, *others]), set[float]()
    is_off = reading.too_risky | reading.at_end
    below, above = (is_off & (reading.values == end) for end in (tried[0], tried[-1]))
    if below[0].any() or is_common(below[:, 0]):
        is_last = _DOWN * tried[0] < _LEAST * ceiling
        if is_last:
            wanted.add(0.0)
        if below[0, 0] or not is_last:
            wanted.add(_rounded(_DOWN * tried[0], 2))
    if above[0].any() or is_common(above[:, 0]):
        wanted.add(_rounded(_UP * tried[-1], 2))
    if reading.has_risk_to_spare[0] and not is_off[0, 0]:
        wanted.update(_rounded(value, 2) for value in _peak(curve, reading.values[0, 0]))
    elif not is_off[0, 0] and reading.distance[0] > nearness(reading.values)[0]:
        guess = _rounded(_guess(reading), 3)
        wanted.add(_rounded(reading.values[0, 0], 3) if guess in tried else guess)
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
