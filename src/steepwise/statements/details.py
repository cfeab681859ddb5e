"""What lies behind the answer, and whatever else the run shows."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from steepwise.analysis.comparison import usable
from steepwise.analysis.curves import read
from steepwise.analysis.findings import Findings
from steepwise.analysis.pairs import treatments
from steepwise.analysis.pieces import procedures_of
from steepwise.analysis.resampling import bias_of, resampled
from steepwise.analysis.states import cell_label, groups
from steepwise.analysis.trust import MOST_FAILED, doubts_of
from steepwise.analysis.tuned import AS_WRITTEN
from steepwise.statements import contrasts
from steepwise.statements.answer import compared_in, four_of, rankings_of
from steepwise.statements.record import Finding, finding

#: Less than this is not worth a sentence: a bias in risk, and a share of a setting or of yield.
_LEAST_BIAS, _LEAST_SHIFT, _LEAST_SPAN = 0.005, 0.01, 0.0005
_OUTSIZED_YIELD = 5.0


def details_of(found: Findings) -> Iterator[Finding]:
    for text in doubts_of(found.results)[1:]:
        yield finding("undermined", kind="doubtful history", text=text)
    if not found.cells:
        return
    yield from _cautions(found)
    if not found.leads_with_four:
        yield from four_of(found)
    if found.pair_was_named:
        yield from rankings_of(found)
    for part in (_beyond_the_four, _dependence, _every_yield, _no_fishing, _bias):
        yield from part(found)
    for part in (_own_settings, _spread, _value, _choice, _rebuilding, _discards, _import):
        yield from part(found)


def _cautions(found: Findings) -> Iterator[Finding]:
    fits, names = found.fits, procedures_of(found.results)
    made, failed = (count.sum(fits.grid).to_numpy().tolist() for count in (fits.made, fits.failed))
    if counts := {n: (bad, all_) for n, bad, all_ in zip(names, failed, made, strict=True) if bad}:
        yield finding("failed fits", counts=counts)
    poor = (fits.failed > MOST_FAILED * fits.made).sum(fits.grid)
    for name in names:
        if (count := int(poor.sel(procedure=name))) and name not in found.untrusted:
            yield finding("poor states", procedure=name, states=count, share=MOST_FAILED)
    most = float(found.scores["yield"].fillna(0).max())
    if most > _OUTSIZED_YIELD and not found.basis.is_mass:
        yield finding("outsized yield", most=most)
    if found.scores["yield"].attrs["years"][0] < found.results.attrs["first_projected_year"]:
        yield finding("early years")


def _beyond_the_four(found: Findings) -> Iterator[Finding]:
    """Estimating h and M may also make up for a wrong form."""
    if found.four is None or (shown := found.four_shown) is None:
        return
    for name, other in ("hM", "Mh") if shown.reached else ():
        yield finding("still costs", parameter=name, other=other, gap=shown.of_one[name].gap)
    right = found.results.well_specified.sel(procedure=found.four.both, drop=True)
    if not (count := int((right := right & found.has_weight).sum())):
        yield finding("form never right")
    elif count < found.counted:
        there = found.four_under(found.weights * right, shown.of_both.risk)
        if there and there.reached:
            yield from contrasts.at_equal_risk(there.of_both, {"form_right": count})


def _dependence(found: Findings) -> Iterator[Finding]:
    """Yield how the gap varies by group of states, at the settings found for the whole grid."""
    by_dim: dict[str, list[dict]] = {}
    every = groups(found.results) if found.pair else []
    # A parameter whose every value is a true state by itself has all the others' effects in it.
    crossed = {group.dim for group in every if group.mask.sum() > 1}
    for group in (group for group in every if group.dim in crossed or not crossed):
        gap, risk = _gap_under(found, found.weights * group.mask)
        if np.isfinite(gap):
            by_dim.setdefault(group.dim, []).append({"at": group.label, "gap": gap, "risk": risk})
    for cases in by_dim.values():
        cases.sort(key=lambda case: case["gap"])
    spans = {dim: each[-1]["gap"] - each[0]["gap"] for dim, each in by_dim.items() if len(each) > 1}
    unit = found.basis.largest_catch if found.basis.is_mass else 1.0
    if max(spans.values(), default=0) >= _LEAST_SPAN * unit:
        most = max(spans, key=spans.__getitem__)
        procedure = None if found.leads_with_four else compared_in(found)[0]
        ends = by_dim[most][0], by_dim[most][-1]
        yield finding("depends on", among=list(spans), most=most, procedure=procedure, ends=ends)


def _gap_under(found: Findings, weights: xr.DataArray) -> tuple[float, float]:
    """Return the leading gap in yield, and the risk of the first of its procedures."""
    assert found.pair is not None
    shown = found.leading_answer()
    shown = shown if shown and shown.reached else None
    if not weights.any() or (shown is None and len(compared_in(found)) > 2):
        return np.nan, np.nan
    if shown is None:
        gap = found.paired_under(weights, *found.pair)[found.basis.catch]
        risks = found.means_under(weights, [found.basis.risk])[found.basis.risk]
        return float(gap), float(risks.sel(procedure=found.pair[0]))
    curves = found.curves_under(weights)
    a, b = (curves[each.curve.procedure].at(each.values[0, 0]) for each in (shown.a, shown.b))
    return a[0] - b[0], a[1]


def _every_yield(found: Findings) -> Iterator[Finding]:
    readings = {name: read(curve, [found.risk_shown]) for name, curve in found.curves.items()}
    yields = {name: each.yields[0, 0] for name, each in readings.items() if each.reached[0]}
    if len(yields) > 2:
        best = max(yields, key=yields.__getitem__)
        yield finding("most yield", procedure=best, catch=yields[best], risk=found.risk_shown)
    others = [each for name, each in readings.items() if name not in compared_in(found)]
    yield from contrasts.edges(others, found.basis)


def _no_fishing(found: Findings) -> Iterator[Finding]:
    if found.basis.no_fishing_risk <= found.at_risk:
        yield finding("no fishing", risk=found.basis.no_fishing_risk)


def _bias(found: Findings) -> Iterator[Finding]:
    """The worst of many noisy yearly shares runs high, and so a setting tuned to it runs low."""
    compared, replicates = compared_in(found), found.results.sizes["replicate"]
    if not found.basis.risk.startswith("risk3"):
        return
    if not set(compared) <= set(found.curves):
        biases = bias_of(resampled(found.card, found.basis.risk, found.weights))
        named = dict(zip(procedures_of(found.results), biases, strict=True))
        most = max((named[name] for name in compared if name not in found.untrusted), default=0)
        if most >= _LEAST_BIAS:
            yield finding("risk bias", replicates=replicates, bias=most)
        return
    shifts = []
    for name in compared[:4]:
        reading = read(curve := found.curves[name], [found.risk_shown])
        value, (better, more) = reading.values[0, 0], reading.debiased(0)
        if reading.reached[0] and abs(better - value) > _LEAST_SHIFT * abs(value):
            shift = {"value": value, "better": better, "gain": more - reading.yields[0, 0]}
            shifts.append({"procedure": name, "parameter": curve.parameter, **shift})
    if shifts:
        yield finding("setting bias", replicates=replicates, shifts=shifts)


def _own_settings(found: Findings) -> Iterator[Finding]:
    if found.answer_shown is not None and np.isfinite(found.pair_overall["yield"]):
        subject = contrasts.subject_of(found, mode=AS_WRITTEN)
        yield contrasts.at_own_settings(subject, found.pair_overall, found.basis)


def _spread(found: Findings) -> Iterator[Finding]:
    """The average can hide large effects of opposite sign."""
    if found.pair is None or found.cells == 1 or np.isnan(found.pair_overall["yield"]):
        return
    for of, metric in (("yield", found.basis.catch), ("risk", found.basis.risk)):
        values = found.pair_by_cell[metric]
        place = np.unravel_index(np.nanargmax(abs(values.to_numpy())), values.shape)
        cell = {str(dim): int(index) for dim, index in zip(values.dims, place, strict=True)}
        yield finding(
            "spread",
            of=of,
            procedure=found.pair[0],
            higher=int((found.pair_by_cell[f"{metric}_lower"] > 0).sum()),
            lower=int((found.pair_by_cell[f"{metric}_upper"] < 0).sum()),
            states=found.cells,
            extreme=float(values[cell]),
            at=cell_label(found.results, cell),
        )


def _value(found: Findings) -> Iterator[Finding]:
    if found.value_of_h is None:
        return
    names = [str(name) for name in found.value_of_h.procedure.to_numpy()]
    name = next((each for each in (found.pair or ()) if each in names), names[0])
    if np.isfinite((gain := found.value_of_h.sel(procedure=name))["yield"]):
        yield contrasts.at_own_settings({"knowing_h": name}, gain, found.basis)


def _choice(found: Findings) -> Iterator[Finding]:
    if found.regret is None or len(treatments(found.results)) < 2:
        return
    best, own = str(found.regret.best.item()), found.regret.sel(procedure=usable(found.results))
    if not best and own.meets_risk.any():
        yield finding("regret unknown")
        return
    yield finding(
        "least regret",
        procedure=best or None,
        regret=float(found.regret.worst_regret.sel(procedure=best)) if best else None,
        risk=found.acceptable_risk,
        states=found.states if found.cells > 1 else None,
        some_lack_verdict=bool(own.worst_risk.isnull().any()),
    )


def _rebuilding(found: Findings) -> Iterator[Finding]:
    if (rebuilt := found.rebuilding) is None:
        return
    cases = []
    for name in procedures_of(found.results):
        own = rebuilt.sel(procedure=name)
        if np.isfinite(own.rebuilt_year) or own.rebuilt_chance.notnull().all():
            year, stays = float(own.rebuilt_year), bool(own.stays_rebuilt)
            cases.append({"procedure": name, "year": year, "stays": stays})
    if cases:
        yield finding("rebuilt", goal=dict(rebuilt.attrs), last=int(rebuilt.year[-1]), cases=cases)


def _discards(found: Findings) -> Iterator[Finding]:
    if "mean_discards" not in (means := found.overall):
        return
    shares = (means.mean_discards / means.mean_catch.where(means.mean_catch > 0)).to_series()
    if shares.notna().any():
        yield finding("discards", shares=shares.dropna().to_dict())


def _import(found: Findings) -> Iterator[Finding]:
    if "file_ssb" not in found.results:
        return
    if (check := found.against_file) is None:
        yield finding("no state as file")
    elif np.isfinite(check.file["limit"] + check.fit.get("limit", np.nan)):
        yield finding("file limit")
