"""What the answer rests on: the risk, a few true states, the weights and each robustness test."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from steepwise.analysis.findings import Findings
from steepwise.analysis.means import Interval
from steepwise.analysis.pieces import grid_of
from steepwise.analysis.states import Group, cell_label, feasible_cells
from steepwise.statements.answer import family_of_pair
from steepwise.statements.record import Finding, finding

#: Choices. A few states are at most this share of them all, and at most so many sets are tried.
_FEW, _MOST_TRIED = 0.25, 12
#: A choice: they decide the answer if it moves by this share without them, and out of its interval.
_DECIDING = 0.25


def support_of(found: Findings) -> list[Finding]:
    """Return the leading gap in yield under each other choice. A gap that is unknown is None."""
    if not found.cells or found.leading_pair is None:
        return []
    if family_of_pair(found) and not found.leads_with_four:
        return []
    shown = found.leading_answer()
    is_tuned = shown is not None and shown.reached
    if (main := _gap(found, found.weights, is_tuned)) is None:
        return []
    who = "fixing both" if found.leads_with_four else f"'{found.leading_pair[0]}'"
    records = [
        *(_risks(found) if is_tuned else ()),
        *_states(found, main, is_tuned),
        *_weights(found, is_tuned),
        *_tests(found, is_tuned),
    ]
    return [finding(each.code, who=who, main=main, **each.numbers) for each in records]


def _gap(
    found: Findings, weights: xr.DataArray, is_tuned: bool, risk: float | None = None
) -> Interval | None:
    assert found.leading_pair is not None
    if not is_tuned:
        gap = Interval.of(found.paired_under(weights, *found.leading_pair), found.basis.catch)
        return gap if np.isfinite(gap.mean) else None
    there = found.leading_answer(None if weights is found.weights else weights, risk)
    return there.gap if there is not None and there.reached else None


def _risks(found: Findings) -> Iterator[Finding]:
    cases = []
    for risk in found.other_risks:
        there = found.leading_answer(risk=risk)
        assert there is not None
        beyond = [each.curve.procedure for each in (there.a, there.b) if not each.reached[0]]
        cases.append({"risk": risk, "gap": None if beyond else there.gap, "too_risky": beyond})
    if cases:
        yield finding("on risk", cases=cases)


def _weights(found: Findings, is_tuned: bool) -> Iterator[Finding]:
    assert found.leading_pair is not None
    cases: list[dict[str, Any]] = []
    for weighting, weights in found.other_weightings.items():
        cases.append({"weighting": weighting, "gap": _gap(found, weights, is_tuned)})
        if not is_tuned:
            paired = found.paired_under(weights, *found.leading_pair)
            cases[-1]["risk_gap"] = Interval.of(paired, found.basis.risk)
        elif found.leads_with_four and found.four_shown:
            costs = found.four_under(weights, found.risk_shown)
            if costs and costs.reached and costs.blame != found.four_shown.blame:
                cases[-1]["blame"] = costs.blame
    if cases:
        yield finding("on weights", cases=cases)


def _tests(found: Findings, is_tuned: bool) -> Iterator[Finding]:
    assert found.leading_pair is not None
    shown = found.leading_answer()
    for name, test in found.tests.items():
        case: dict[str, Any] = {"test": name, "gap": None}
        if test.cells:
            own = test.with_pair(found.leading_pair, is_named=True)
            case["gap"] = _gap(own, own.weights, is_tuned, found.risk_shown)
            means = own.overall[found.basis.risk].sel(procedure=list(found.leading_pair))
            case["risks"] = means.to_numpy().tolist()
            if is_tuned and shown is not None:
                settings = [
                    (each.curve.procedure, each.values[0, 0]) for each in (shown.a, shown.b)
                ]
                case["risks"] = [own.curves[each].at(value)[1] for each, value in settings]
        yield finding("on test", cases=[case], pair=found.leading_pair, is_tuned=is_tuned)


def _states(found: Findings, main: Interval, is_tuned: bool) -> Iterator[Finding]:
    """Yield the few true states without which the gap moves most."""
    cases: list[dict[str, Any]] = []
    for group in _few_states(found):
        if (gap := _gap(found, found.weights * ~group.mask, is_tuned)) is not None:
            cases.append({"states": group.label, "count": int(group.mask.sum()), "gap": gap})
    if not cases:
        return
    most = max(cases, key=lambda case: abs(case["gap"].mean - main.mean))
    moved = most["gap"].mean
    decides = abs(moved - main.mean) > _DECIDING * abs(main.mean)
    decides &= not main.lower <= moved <= main.upper
    yield finding("on states", cases=[most], decides=decides)


def _few_states(found: Findings) -> list[Group]:
    """Return single states, or all those with one h and M, in which the pair differ most."""
    assert found.leading_pair is not None
    results, grid = found.results, grid_of(found.results)
    counted = found.has_weight.transpose(*grid)
    most, groups = max(_FEW * found.counted, 1), dict[bytes, Group]()
    for cell in feasible_cells(results) if found.counted > 2 else ():
        for dims in (("h", "M"), grid):
            place = {dim: cell[dim] for dim in dims if dim in cell}
            mask = xr.zeros_like(counted)
            mask[place] = counted[place]
            if 0 < mask.sum() <= most:
                label = cell_label(results, place)
                groups.setdefault(mask.to_numpy().tobytes(), Group("", label, mask))
                break
    pair = found.by_cell.sel(procedure=list(found.leading_pair))
    gaps = pair[found.basis.catch].diff("procedure").squeeze("procedure", drop=True)
    leverages = pair[found.basis.risk].max("procedure"), abs(gaps - gaps.mean())
    ranked = [
        sorted(groups.values(), key=lambda group: -float(each.where(group.mask).sum()))
        for each in leverages
    ]
    return list(dict.fromkeys(group for each in ranked for group in each[: _MOST_TRIED // 2]))


def turning(support: Sequence[Finding]) -> Iterator[Finding]:
    """Yield a finding if the gap is clearly above 0 under one choice, and below under another."""
    signs = {
        (each.code, c["gap"].sign) for each in support for c in each.numbers["cases"] if c["gap"]
    }
    main = support[0].numbers["main"].sign if support else 0
    if {1, -1} <= {main, *(sign for _, sign in signs)}:
        on = [
            each.code
            for each in support
            if {(each.code, 1), (each.code, -1)} & signs - {(each.code, main)}
        ]
        yield finding("sign turns", who=support[0].numbers["who"], on=list(dict.fromkeys(on)))
