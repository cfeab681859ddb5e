"""What a run shows, in plain sentences."""

import numpy as np
import xarray as xr

from steepwise.analysis.comparison import usable
from steepwise.analysis.findings import Findings
from steepwise.analysis.pairs import (
    other_differences,
    treatments,
    unfairness,
)
from steepwise.analysis.pieces import (
    procedures_of,
)
from steepwise.analysis.scores import difference, summarise

_OUTSIZED_YIELD = 5.0


def sentences(found: Findings) -> list[str]:
    parts = [
        _headline,
        _when_right,
        _spread,
        _value,
        _choice,
        _cautions,
    ]
    return [sentence for part in parts for sentence in part(found)]


def _name(found: Findings, procedure: str) -> str:
    how = treatments(found.results)[procedure]
    if found.pair and other_differences(found.results, *found.pair):
        return f"'{procedure}'"
    if how == "fixed":
        return (
            f"fixing h at {float(found.results.h_assumed.sel(procedure=procedure)):g} "
            f"('{procedure}')"
        )
    return f"estimating h ('{procedure}')" if how == "estimated" else f"'{procedure}'"


def _headline(found: Findings) -> list[str]:
    across = (
        f"Across the {found.counted} true states, {found.weighting}, " if found.cells > 1 else ""
    )
    if found.pair is None:
        only = found.overall.isel(procedure=0)
        text = (
            f"{across}'{only.procedure.item()}' yields {float(only['yield']):.0%} of MSY, "
            f"with a risk of {float(only.risk3):.1%}."
        )
        return [text] if np.isfinite(only["yield"]) else []
    a, b = found.pair
    if np.isnan(found.pair_overall["yield"]):
        return [f"'{a}' and '{b}' cannot be compared, because a plugin failed."]
    opening = f"{across}{_name(found, a)} instead of {_name(found, b)}"
    first, last = found.scores.risk3.attrs["years"]
    levels = found.overall.risk3.sel(procedure=[a, b]).to_numpy()
    return [
        f"{opening[0].upper()}{opening[1:]} gives {_effect(found.pair_overall)}.",
        f"Risk is the worst year's chance that SSB is below {found.limit}, from {first} to "
        f"{last}: {levels[0]:.1%} under '{a}' and {levels[1]:.1%} under '{b}'.",
    ]


def _when_right(found: Findings) -> list[str]:
    """Elsewhere, errors in M or in the form are mixed with the effect of h."""
    if found.pair is None or np.isnan(found.pair_overall["yield"]):
        return []
    right = found.pair_is_right & found.has_weight
    if not 0 < int(right.sum()) < found.counted:
        return []
    paired = difference(found.weighted[["yield", "risk3"]], *found.pair)
    effect = _effect(summarise(paired, found.weights * right, interval=True))
    where = f"In the {int(right.sum())} where the assessments' M and form are right"
    return [f"{where}, '{found.pair[0]}' gives {effect}."]


def _spread(found: Findings) -> list[str]:
    """The average can hide large effects of opposite sign."""
    if found.pair is None or found.cells == 1 or np.isnan(found.pair_overall["yield"]):
        return []
    said = []
    for metric, noun, unit in (("yield", "yield", "% of MSY"), ("risk3", "risk", " points")):
        values = found.pair_by_cell[metric]
        higher = int((found.pair_by_cell[f"{metric}_lower"] > 0).sum())
        lower = int((found.pair_by_cell[f"{metric}_upper"] < 0).sum())
        if not higher + lower:
            said.append(f"No single true state shows a clear difference in {noun}.")
            continue
        extreme = values.isel(abs(values).argmax(...))  # type: ignore[arg-type]
        where = ", ".join(f"{d} = {extreme[d].item()}" for d in values.dims if values.sizes[d] > 1)
        said.append(
            f"The {noun} of '{found.pair[0]}' is clearly higher in {higher} of the "
            f"{found.cells} and "
            f"clearly lower in {lower}; the largest gap is "
            f"{100 * float(extreme):+.1f}{unit}, at {where}."
        )
    return said


def _value(found: Findings) -> list[str]:
    if found.value_of_h is None:
        return []
    names = [str(name) for name in found.value_of_h.procedure.to_numpy()]
    name = next((each for each in (found.pair or ()) if each in names), names[0])
    gain = found.value_of_h.sel(procedure=name)
    if np.isnan(gain["yield"]):
        return []
    return [f"Knowing the true h, with all else as in '{name}', would give {_effect(gain)}."]


def _choice(found: Findings) -> list[str]:
    if found.regret is None or len(treatments(found.results)) < 2:
        return []
    limit, best = f"{found.acceptable_risk:.0%} or less", str(found.regret.best.item())
    where = " in every true state" if found.cells > 1 else ""
    own = found.regret.sel(procedure=usable(found.results))
    if not best and own.meets_risk.any():
        return ["Regret cannot be worked out, because a plugin failed."]
    if not best:
        which = "could be used in practice" + " and ran to the end" * bool(
            own.worst_risk.isnull().any()
        )
        return [f"No procedure that {which} keeps risk to {limit}{where}."]
    worst = float(found.regret.worst_regret.sel(procedure=best))
    cost = f"at worst {worst:.1%} of MSY less than" if worst > 0 else "no less than"
    return [
        f"Of the usable procedures that keep risk to {limit}{where}, '{best}' has the least "
        f"worst-case regret: it yields {cost} perfect information does."
    ]


def _cautions(found: Findings) -> list[str]:
    said = [unfairness(found.results, *found.pair)] if found.pair else []
    is_clear = found.pair and all(_is_clear(found.pair_overall, k) for k in ("yield", "risk3"))
    if is_clear and float(found.pair_overall["yield"] * found.pair_overall.risk3) > 0:
        said.append(
            "The safer of the two also catches less; `steepwise tune` compares them at equal risk."
        )
    counts = zip(procedures_of(found.results), *(c.to_numpy() for c in found.fits), strict=True)
    rates = [
        f"{bad:,} of {made:,} ({bad / made:.2%}) under '{n}'" for n, made, bad in counts if bad
    ]
    if rates:
        said.append(f"Some assessments failed, and the last advice stood: {'; '.join(rates)}.")
    if (most := float(found.scores["yield"].fillna(0).max())) > _OUTSIZED_YIELD:
        said.append(
            f"Some futures catch up to {most:.0f} times their MSY, as can happen where MSY is "
            "tiny. They weigh heavily in yield and regret, so look at mean_catch too."
        )
    if found.scores["yield"].attrs["years"][0] < found.results.attrs["first_projected_year"]:
        said.append("The years judged begin before management does.")
    if found.results.sizes["replicate"] < 30:
        said.append("With fewer than 30 replicates, these figures are rough.")
    return [text for text in said if text]


def _is_clear(summary: xr.Dataset, metric: str) -> bool:
    return bool(summary[f"{metric}_lower"] > 0) or bool(summary[f"{metric}_upper"] < 0)


def _effect(summary: xr.Dataset) -> str:
    catch = _change(summary, "yield", "yield", "% of MSY")
    return f"{catch}, and {_change(summary, 'risk3', 'risk', ' percentage points')}"


def _change(summary: xr.Dataset, metric: str, noun: str, unit: str) -> str:
    mean, lower, upper = (100 * float(summary[f"{metric}{e}"]) for e in ("", "_lower", "_upper"))
    if not _is_clear(summary, metric):
        interval = f" (95% interval {lower:+.1f} to {upper:+.1f}{unit})" if upper > lower else ""
        return f"no clear difference in {noun}{interval}"
    near, far = sorted([abs(lower), abs(upper)])
    digits = 1 if near >= 0.05 else 2
    size = f"{abs(mean):.{digits}f}{unit} (95% interval {near:.{digits}f} to {far:.{digits}f})"
    return f"{'more' if mean > 0 else 'less'} {noun}, by {size}"
