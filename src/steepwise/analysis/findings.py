"""What a run shows, worked out once for the terminal, the CSV and the report."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from steepwise.analysis.comparison import regret_of, value_of
from steepwise.analysis.pairs import main_pair, treatments, true_h_twins, unfairness
from steepwise.analysis.pieces import projection, regions, require_procedure, scenario_of
from steepwise.analysis.scores import difference, replicate_metrics, summarise
from steepwise.analysis.weights import Weights, as_weights
from steepwise.engine.results import Results, as_results


@dataclass(frozen=True, eq=False)
class Findings:
    """`scores` is from `replicate_metrics`. `pair` is (a, b), compared as a minus b."""

    results: xr.Dataset
    scores: xr.Dataset
    weights: xr.DataArray
    weighting: str
    pair: tuple[str, str] | None

    @cached_property
    def by_cell(self) -> xr.Dataset:
        return summarise(self.scores)

    @cached_property
    def overall(self) -> xr.Dataset:
        return summarise(self.scores, self.weights)

    @cached_property
    def pair_by_cell(self) -> xr.Dataset:
        assert self.pair is not None
        return summarise(difference(self.scores, *self.pair), interval=True)

    @cached_property
    def pair_overall(self) -> xr.Dataset:
        assert self.pair is not None
        return summarise(difference(self.scores, *self.pair), self.weights, interval=True)

    @cached_property
    def regret(self) -> xr.Dataset | None:
        has_perfect = "perfect" in treatments(self.results).values()
        return regret_of(self.results, self.scores) if has_perfect else None

    @cached_property
    def value_of_h(self) -> xr.Dataset | None:
        return (
            value_of(self.results, self.scores, self.weights)
            if true_h_twins(self.results)
            else None
        )

    @cached_property
    def fits(self) -> tuple[xr.DataArray, xr.DataArray]:
        """The numbers of assessments made and failed, by procedure. Perfect knowledge fits none."""
        made = failed = xr.zeros_like(self.results.h_assumed, dtype=int)
        for _, pieces in regions(projection(self.results)[["converged", "feasible"]]):
            for piece in pieces:
                flags = piece.converged.compute()
                others = [dim for dim in flags.dims if dim != "procedure"]
                made, failed = made + flags.count(others), failed + (flags == 0).sum(others)
        return made * (self.results.h_treatment != "perfect"), failed

    @property
    def cells(self) -> int:
        return int(self.results.feasible.sum())

    @property
    def acceptable_risk(self) -> float:
        return float(scenario_of(self.results)["metrics"]["acceptable_risk"])

    @property
    def limit(self) -> str:
        of = {"ssb_msy": "SSBMSY", "ssb0": "SSB0"}[self.scores.attrs["limit_of"]]
        return f"{self.scores.attrs['limit']:g} of {of}"

    def sentences(self) -> list[str]:
        parts = [
            self._headline,
            self._when_right,
            self._spread,
            self._value,
            self._choice,
            self._cautions,
        ]
        return [sentence for part in parts for sentence in part()]

    def _name(self, procedure: str) -> str:
        how = treatments(self.results)[procedure]
        if how == "fixed":
            return (
                f"fixing h at {float(self.results.h_assumed.sel(procedure=procedure)):g} "
                f"('{procedure}')"
            )
        return f"estimating h ('{procedure}')" if how == "estimated" else f"'{procedure}'"

    def _headline(self) -> list[str]:
        across = (
            f"Across the {self.cells} true states, {self.weighting}, " if self.cells > 1 else ""
        )
        if self.pair is None:
            only = self.overall.isel(procedure=0)
            text = (
                f"{across}'{only.procedure.item()}' yields {float(only['yield']):.0%} of MSY, "
                f"with a risk of {float(only.risk3):.1%}."
            )
            return [text] if np.isfinite(only["yield"]) else []
        a, b = self.pair
        if np.isnan(self.pair_overall["yield"]):
            return [f"'{a}' and '{b}' cannot be compared, because a plugin failed."]
        opening = f"{across}{self._name(a)} instead of {self._name(b)}"
        levels = self.overall.risk3.sel(procedure=[a, b]).to_numpy()
        return [
            f"{opening[0].upper()}{opening[1:]} gives {_effect(self.pair_overall)}.",
            f"Risk is the worst year's chance that SSB is below {self.limit}: {levels[0]:.1%} "
            f"under '{a}' and {levels[1]:.1%} under '{b}'.",
        ]

    def _when_right(self) -> list[str]:
        """Elsewhere, errors in M or in the form are mixed with the effect of h."""
        if self.pair is None or np.isnan(self.pair_overall["yield"]):
            return []
        right = self.results.well_specified.sel(procedure=list(self.pair)).all("procedure")
        if not 0 < int(right.sum()) < self.cells or not (self.weights * right).sum() > 0:
            return []
        paired = difference(self.scores[["yield", "risk3"]], *self.pair)
        effect = _effect(summarise(paired, self.weights * right, interval=True))
        where = f"In the {int(right.sum())} where the assessments' M and form are right"
        return [f"{where}, '{self.pair[0]}' gives {effect}."]

    def _spread(self) -> list[str]:
        """The average can hide large effects of opposite sign."""
        if self.pair is None or self.cells == 1 or np.isnan(self.pair_overall["yield"]):
            return []
        found = []
        for metric, noun, unit in (("yield", "yield", "% of MSY"), ("risk3", "risk", " points")):
            values = self.pair_by_cell[metric]
            higher = int((self.pair_by_cell[f"{metric}_lower"] > 0).sum())
            lower = int((self.pair_by_cell[f"{metric}_upper"] < 0).sum())
            if not higher + lower:
                found.append(f"No single true state shows a clear difference in {noun}.")
                continue
            extreme = values.isel(abs(values).argmax(...))  # type: ignore[arg-type]
            where = ", ".join(
                f"{d} = {extreme[d].item()}" for d in values.dims if values.sizes[d] > 1
            )
            found.append(
                f"The {noun} of '{self.pair[0]}' is clearly higher in {higher} of the "
                f"{self.cells} and "
                f"clearly lower in {lower}; the largest gap is "
                f"{100 * float(extreme):+.1f}{unit}, at {where}."
            )
        return found

    def _value(self) -> list[str]:
        if self.value_of_h is None:
            return []
        names = [str(name) for name in self.value_of_h.procedure.to_numpy()]
        name = next((each for each in (self.pair or ()) if each in names), names[0])
        gain = self.value_of_h.sel(procedure=name)
        if np.isnan(gain["yield"]):
            return []
        return [f"Knowing the true h, with all else as in '{name}', would give {_effect(gain)}."]

    def _choice(self) -> list[str]:
        if self.regret is None or len(treatments(self.results)) < 2:
            return []
        limit, best = f"{self.acceptable_risk:.0%} or less", str(self.regret.best.item())
        where = " in every true state" if self.cells > 1 else ""
        if not best:
            return [f"No procedure that could be used in practice keeps risk to {limit}{where}."]
        worst = float(self.regret.worst_regret.sel(procedure=best))
        cost = f"at worst {worst:.1%} of MSY less than" if worst > 0 else "no less than"
        return [
            f"Of the usable procedures that keep risk to {limit}{where}, '{best}' has the least "
            f"worst-case regret: it yields {cost} perfect information does."
        ]

    def _cautions(self) -> list[str]:
        made, failed = (int(count.sum()) for count in self.fits)
        found = [unfairness(self.results, *self.pair)] if self.pair else []
        is_clear = self.pair and all(_is_clear(self.pair_overall, k) for k in ("yield", "risk3"))
        if is_clear and float(self.pair_overall["yield"] * self.pair_overall.risk3) > 0:
            found.append(
                "The safer of the two also catches less; `steepwise tune` compares them at "
                "equal risk."
            )
        if failed:
            found.append(
                f"{failed:,} of {made:,} assessments ({failed / made:.2%}) failed, and the last "
                "advice stood."
            )
        if self.results.sizes["replicate"] < 30:
            found.append("With fewer than 30 replicates, these figures are rough.")
        return [text for text in found if text]


def find(
    results: Results,
    *,
    pair: tuple[str, str] | None = None,
    weights: Weights = "equal",
    **settings: Any,
) -> Findings:
    results = as_results(results)
    for name in pair or ():
        require_procedure(results, name)
    by_cell = as_weights(results, weights)
    assert by_cell is not None
    words = {"equal": "weighted equally", "fit": "weighted by their fit to the data"}
    weighting = words[weights] if isinstance(weights, str) else "under the weights given"
    return Findings(
        results,
        replicate_metrics(results, **settings),
        by_cell,
        weighting,
        pair or main_pair(results),
    )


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
