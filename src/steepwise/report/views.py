"""All that the report's controls can show, worked out here so that the page does no statistics.

A view is one choice of true states under one weighting. Its lists are in the order of the
procedures, and a pair is keyed "<a>,<b>" by their numbers.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from steepwise.analysis.basis import Basis
from steepwise.analysis.curves import Curve, Reading, is_common, read, yields_of
from steepwise.analysis.equal_risk import answers
from steepwise.analysis.findings import Findings
from steepwise.analysis.four_way import costs_at
from steepwise.analysis.means import Interval, bounds_of, mean_and_pulls, standard_error, t_quantile
from steepwise.analysis.pieces import grid_of, procedures_of
from steepwise.analysis.states import Group, cell_label, feasible_cells
from steepwise.analysis.trust import no_verdict
from steepwise.analysis.tuned import mode_of
from steepwise.arrays import Array
from steepwise.report.selection import risks_in_sight
from steepwise.report.text.main_tables import SHARES
from steepwise.report.text.sentences import paragraph
from steepwise.report.text.tables import setting_text
from steepwise.report.text.wording import PERCENT, Scale, objective_text, yield_scale
from steepwise.report.trajectories import rounded
from steepwise.statements import contrasts
from steepwise.statements.record import finding

_MOST_WEIGHTS_LISTED = 200


@dataclass(frozen=True, eq=False)
class Choice:
    """`weights` are those of the `weighting`, within the `group`."""

    group: Group
    weighting: str
    weights: xr.DataArray


@dataclass(frozen=True, eq=False)
class _Means:
    """By metric: `mean` [procedure], and the replicates' `pulls` on it [procedure, replicate]."""

    mean: dict[str, Array]
    pulls: dict[str, Array]
    bounds: dict[str, tuple[float, float]]

    def error(self, metric: str) -> Array:
        return standard_error(self.pulls[metric])

    def ends(self, metric: str) -> Array:
        """[3, procedure]: the mean, and its 95% limits."""
        mean, half = self.mean[metric], t_quantile(self.pulls[metric].shape[1]) * self.error(metric)
        return np.clip([mean, mean - half, mean + half], *self.bounds[metric])

    def gap(self, metric: str, a: int, b: int) -> Interval:
        mean, pulls, (least, most) = self.mean[metric], self.pulls[metric], self.bounds[metric]
        centre = float(mean[a] - mean[b])
        half = float(t_quantile(pulls.shape[1]) * standard_error(pulls[a] - pulls[b]))
        return Interval(centre, max(centre - half, least - most), min(centre + half, most - least))


def _interval_text(interval: Interval, scale: Scale, sign: str = "") -> list[str]:
    return [scale.number(end, sign) for end in interval]


def _open_ended(reading: Reading, place: int) -> bool:
    """Whether so many draws are too risky at every value that the yield has no lower limit."""
    return bool(reading.reached[place] and is_common(reading.too_risky)[place])


def as_drawn(values: Any, scale: Scale) -> Any:
    return rounded(scale.factor * np.asarray(values), scale.digits + 1)


def view_of(
    found: Findings, choice: Choice, risks: list[float], pairs: list[tuple[int, int]]
) -> dict[str, Any]:
    """`modes` has what differs between the procedures as written and, if they were, as tuned."""
    names, basis, scale = procedures_of(found.results), found.basis, yield_scale(found.basis)
    means, curves = _means(found, choice, names), found.curves_under(choice.weights)
    readings = {names.index(name): read(curve, risks) for name, curve in curves.items()}
    modes = [_mode(found, choice, means, names, risks, pairs)]
    if (tuned := found.tuned) is not None:
        modes.append(_mode(tuned, choice, _means(tuned, choice, names), names, risks, pairs))
    return {
        "about": _about(found, choice),
        "warning": " ".join(_warnings(means, found.fits.untrusted(choice.weights), found)),
        "weights": _weights_text(found, choice),
        "modes": modes,
        "points": {
            "risk": as_drawn(means.ends(basis.risk).T, PERCENT),
            "yield": as_drawn(means.ends(basis.catch).T, scale),
        },
        "sight": rounded(100 * risks_in_sight(means.mean[basis.risk], curves.values())),
        "curves": [_curve(curves.get(name), scale) for name in names],
        **_at_equal_risk(readings, basis, pairs),
        "four": _four(found, choice, [readings[names.index(name)] for name in found.four or ()]),
    }


def _means(found: Findings, choice: Choice, names: list[str]) -> _Means:
    """They are NaN for those of the `names` that these findings lack."""
    scores = found.scores_under(choice.weights)
    metrics = list(map(str, scores.data_vars))
    values = scores.to_dataarray("metric").reindex(procedure=names)
    mean, pulls = mean_and_pulls(values, choice.weights)
    mean, pulls = mean.transpose("metric", ...), pulls.transpose("metric", ..., "replicate")
    return _Means(
        mean=dict(zip(metrics, mean.to_numpy(), strict=True)),
        pulls=dict(zip(metrics, pulls.to_numpy(), strict=True)),
        bounds={metric: bounds_of(scores[metric]) for metric in metrics},
    )


def _mode(
    found: Findings,
    choice: Choice,
    means: _Means,
    names: list[str],
    risks: list[float],
    pairs: list[tuple[int, int]],
) -> dict[str, Any]:
    is_known = np.isfinite(means.mean[found.basis.risk])
    return {
        "decision": _decision(found, choice, means, names),
        "acceptable": [
            np.where(
                is_known, np.where(found.meets_objectives(means.mean, risk), "yes", "no"), "-"
            ).tolist()
            for risk in risks
        ],
        "metrics": [
            list(map(_metric_text, mean, means.error(m))) for m, mean in means.mean.items()
        ],
        "own": {f"{a},{b}": _own_sentences(found, means, names, a, b) for a, b in pairs},
    }


def _warnings(means: _Means, untrusted: dict[str, float], found: Findings) -> Iterator[str]:
    if untrusted:
        yield no_verdict(untrusted)
    floor = np.fmax.reduce(means.mean.get("risk3_no_fishing", [np.nan]))
    if floor > found.at_risk + 1e-12:
        yield f"With no fishing at all, the risk here is {PERCENT.amount(floor)}."


def _about(found: Findings, choice: Choice) -> str:
    count = int(
        choice.group.mask.any([d for d in choice.group.mask.dims if d == "replicate"]).sum()
    )
    is_weighted = count > 1 or "replicate" in choice.weights.dims
    states = f"{count} true states" if count > 1 else "one true state"
    where = f" ({choice.group.label})" * bool(choice.group.label)
    return f"Showing {states}{where}{f', {choice.weighting}' * is_weighted}."


def _weights_text(found: Findings, choice: Choice) -> str:
    weights, results = choice.weights, found.results
    by_cell = weights.sum([dim for dim in weights.dims if dim == "replicate"]) / weights.sum()
    shares = by_cell.transpose(*grid_of(results)).to_numpy()[results.feasible.to_numpy()]
    if len(set(shares[shares > 0].round(12))) < 2:
        return ""
    cells = list(feasible_cells(results))
    ranked = [place for place in np.argsort(-shares) if shares[place] > 0][:_MOST_WEIGHTS_LISTED]
    listed = (f"{PERCENT.number(shares[i])} for ({cell_label(results, cells[i])})" for i in ranked)
    return f"The weights, in %: {'; '.join(listed)}."


def _decision(found: Findings, choice: Choice, means: _Means, names: list[str]) -> list[list[str]]:
    basis, scale, columns = found.basis, yield_scale(found.basis), []
    for key, own in ((basis.catch, scale), (basis.risk, PERCENT)):
        columns += [map(own.number, means.mean[key]), map(own.number, means.error(key))]
    columns += [map(PERCENT.number, means.mean[key]) for key in SHARES]
    mask, grid = choice.group.mask, grid_of(found.results)
    untrusted = list(found.fits.untrusted(choice.weights))
    is_known = ~found.results.procedure.isin(untrusted) & ("replicate" not in mask.dims)
    cells = mask.any([dim for dim in mask.dims if dim == "replicate"])
    risks = found.by_cell[basis.risk]
    regrets = risks * np.nan if found.regret is None else found.regret.regret
    for values, own in ((risks, PERCENT), (regrets, scale)):
        worst = values.where(cells, -np.inf).max(grid, skipna=False).where(is_known)
        columns.append(map(own.number, worst.reindex(procedure=names).to_numpy()))
    return [list(row) for row in zip(*columns, strict=True)]


def _metric_text(mean: float, se: float) -> list[str]:
    has_error = se > 1e-12 * max(abs(mean), 1)
    return ["-" if np.isnan(mean) else f"{mean:.3g}", f"{se:.2g}" if has_error else ""]


def _own_sentences(found: Findings, means: _Means, names: list[str], a: int, b: int) -> str:
    basis, pair = found.basis, {"a": names[a], "b": names[b]}
    catch, risk = means.gap(basis.catch, a, b), means.gap(basis.risk, a, b)
    if np.isnan(catch.mean):
        return paragraph([finding("not comparable", **pair)], basis)
    subject = pair | {"mode": mode_of(found.results)}
    return paragraph([finding("own settings", subject=subject, catch=catch, risk=risk)], basis)


def _curve(curve: Curve | None, scale: Scale) -> dict[str, Any] | None:
    if curve is None or curve.missing:
        return None
    return {
        "settings": [f"{curve.parameter} = {value:g}" for value in curve.values],
        "risk": as_drawn(curve.risks[0], PERCENT),
        "yield": as_drawn(curve.yields[0], scale),
        "line_risk": as_drawn(curve.smooth.risks[0], PERCENT),
        "line_yield": as_drawn(curve.smooth.yields[0], scale),
    }


def _at_equal_risk(
    readings: dict[int, Reading], basis: Basis, pairs: list[tuple[int, int]]
) -> dict[str, Any]:
    """`equal` by procedure and `answers` by pair, each with an entry for every risk."""
    scale = yield_scale(basis)
    equal = {
        number: [
            _best(reading, place, catch, basis) for place, catch in enumerate(yields_of(reading))
        ]
        for number, reading in readings.items()
    }
    compared = {
        f"{a},{b}": [
            {
                "sentence": paragraph(contrasts.at_equal_risk(each), basis),
                "text": _interval_text(each.gap, scale, "+"),
            }
            for each in answers(readings[a], readings[b])
        ]
        for a, b in pairs
        if a in readings and b in readings
    }
    return {"equal": equal, "answers": compared}


def _best(reading: Reading, place: int, catch: Interval, basis: Basis) -> dict[str, Any]:
    scale, note = yield_scale(basis), ""
    text = _interval_text(catch, scale)
    if reading.at_end[0, place]:
        note = "The last value that was run, so a better one may lie beyond it"
    elif _open_ended(reading, place):
        note, text[1] = "Its lower limit lies beyond the values that were run", "-"
    elif reading.is_far[place]:
        note = "Far from any value that was run"
    elif reading.binding[place] > 0:
        note = f"Held by {objective_text(basis.sides[reading.binding[place] - 1])}"
    risk = reading.risks_run[0, place] if reading.reached[place] else np.nan
    return {
        "setting": setting_text(reading, place),
        "note": note,
        "text": [PERCENT.number(risk), *text],
        "yield": as_drawn(catch, scale),
        "risk": as_drawn(risk, PERCENT),
    }


def _four(found: Findings, choice: Choice, readings: list[Reading]) -> list[dict[str, Any]]:
    """For each risk: the sentences, and what estimating h, M and both gain over fixing both."""
    views, scale, basis = [], yield_scale(found.basis), found.basis
    for costs in costs_at(readings, found.wrongly_fixed(choice.weights)) if readings else ():
        place = costs.of_both.place
        cautions = [
            *contrasts.binding(readings, basis, place),
            *contrasts.edges(readings, basis, place),
        ]
        views.append(
            {
                "sentence": paragraph(contrasts.of_four(costs, contrasts.fixed_of(found)), basis),
                "caution": paragraph(cautions, basis),
                "gains": as_drawn(costs.gains, scale),
                "texts": [["-"] * 3, *(_interval_text(gain, scale, "+") for gain in costs.gains)],
            }
        )
    return views


def pairs_offered(count: int, baseline: int) -> list[tuple[int, int]]:
    """Among many procedures, only those with the baseline, or the page would grow too large."""
    every = itertools.permutations(range(count), 2)
    return [pair for pair in every if count <= 8 or pair[1] == baseline]
