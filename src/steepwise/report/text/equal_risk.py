"""The comparison at equal risk, in words and as a record."""

import math
from collections.abc import Sequence
from typing import Any

from steepwise.analysis.basis import Basis
from steepwise.analysis.curves import Reading, yields_of
from steepwise.analysis.equal_risk import Answer, answer
from steepwise.analysis.findings import Findings
from steepwise.report.text.wording import PERCENT, a_risk_of, change, quoted, size_of, yield_scale


def answer_sentences(found: Answer, basis: Basis, subject: str = "") -> list[str]:
    """`subject` is the one procedure instead of the other, by default in their names."""
    if not found.reached:
        return why_no_answer([found.a, found.b], found.place, basis)
    a, b = found.a.curve.procedure, found.b.curve.procedure
    effect = change(found.gap, "yield", yield_scale(basis))
    subject = subject or f"'{a}' instead of '{b}'"
    said = [f"At an equal {a_risk_of(basis, found.risk)}, {subject} gives {effect}."]
    return said + share_sentences(found, basis)


def share_sentences(found: Answer, basis: Basis) -> list[str]:
    """Where yield is in tonnes, the other procedure's gives it a scale."""
    if not basis.is_mass or not found.gap.sign or math.isnan((share := found.relative_gap).mean):
        return []
    size = size_of(share, PERCENT) if share.sign else PERCENT.amount(abs(share.mean))
    return [f"That is {size} of what '{found.b.curve.procedure}' yields."]


def why_no_answer(readings: Sequence[Reading], place: int, basis: Basis) -> list[str]:
    risk = a_risk_of(basis, float(readings[0].risks[place]))
    return [f"There is no comparison at an equal {risk}."] + [
        _why_not(reading) for reading in readings if not reading.reached[place]
    ]


def _why_not(reading: Reading) -> str:
    curve = reading.curve
    if curve.missing:
        return f"'{curve.procedure}' has no verdict, since {curve.missing}."
    span = f"with {curve.parameter} from {curve.values[0]:g} to {curve.values[-1]:g}"
    least = f"{100 * curve.risks[0].min():.3g}%"
    return f"'{curve.procedure}' cannot reach it {span} (its least is {least})."


def edge_sentences(readings: Sequence[Reading], place: int) -> list[str]:
    """What to do about a curve that ends too soon."""
    known = [each for each in readings if each.reached[place]]
    said = [
        f"'{each.curve.procedure}' yields most at the end of its values, {each.curve.parameter} = "
        f"{each.values[0, place]:g}, so add values beyond that."
        for each in known
        if each.at_end[0, place]
    ]
    near = [r.curve.procedure for r in known if r.at_the_edge[place] and not r.at_end[0, place]]
    if far := [each.curve.procedure for each in known if each.is_far[place]]:
        said.append(
            f"The answer for {quoted(far)} is far from any value that was run, so it rests on a "
            'curve whose error is not in the interval. Add values near it, or use values = "find".'
        )
    return said + [
        f"The interval for {quoted(near)} runs into the end of the values traced, so add values "
        "beyond that end."
    ] * bool(near)


def setting_text(reading: Reading, place: int) -> list[str]:
    """For a table: the setting or why there is none, and the risk that it runs if that is less."""
    if not reading.reached[place]:
        return ["no verdict" if reading.curve.missing else "cannot reach it", ""]
    spare = f"runs only {PERCENT.amount(reading.risks_run[0, place])}"
    setting = f"{reading.curve.parameter} = {reading.values[0, place]:.3g}"
    return [setting, spare * bool(reading.has_risk_to_spare[place])]


def measures_record(basis: Basis) -> dict[str, Any]:
    return {
        "yield_metric": basis.catch,
        "risk_metric": basis.risk,
        "no_fishing_risk": basis.no_fishing_risk,
    }


def reading_record(reading: Reading, place: int, metric: str) -> dict[str, Any]:
    """For JSON. What does not exist is NaN."""
    numbers = {
        "value": reading.values[0, place],
        "risk": reading.risks_run[0, place],
        **dict(zip(("debiased_value", f"debiased_{metric}"), reading.debiased(place), strict=True)),
    }
    return {
        "procedure": reading.curve.procedure,
        "parameter": reading.curve.parameter,
        **{k: float(v) if reading.reached[place] else math.nan for k, v in numbers.items()},
        "far_from_values": bool(reading.is_far[place]),
        **yields_of(reading)[place].named(metric),
    }


def answer_record(found: Findings) -> dict[str, Any]:
    """Of the pair. `yield` is always a share of MSY, whatever else the basis adds."""
    assert found.answer is not None and found.pair is not None
    own = of_msy = found.answer
    if found.basis.is_mass:
        curves = found.curves_under(found.weights, catch="yield")
        of_msy = answer(curves[found.pair[0]], curves[found.pair[1]], own.risk)
    return {
        "risk": own.risk,
        **measures_record(found.basis),
        "reached": own.reached,
        **of_msy.gap.named("yield"),
        **own.gap.named(found.basis.catch),
        **own.relative_gap.named("relative_yield"),
        "at_the_edge": own.at_the_edge,
        "procedures": [
            reading_record(share, 0, "yield") | reading_record(reading, 0, found.basis.catch)
            for share, reading in ((of_msy.a, own.a), (of_msy.b, own.b))
        ],
        "message": " ".join(answer_sentences(own, found.basis)),
    }
