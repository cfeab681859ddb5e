"""What a run shows, worked out once for the terminal, the CSV and the report."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import xarray as xr

from steepwise.analysis.basis import Basis, basis_of
from steepwise.analysis.comparison import regret_of, value_of
from steepwise.analysis.criteria import Criteria, criteria_of
from steepwise.analysis.curves import Curve, gaps_between, read
from steepwise.analysis.equal_risk import (
    Answer,
    Traces,
    answer,
    nearest_risk,
    require_traced,
    traced_of,
)
from steepwise.analysis.families import Ranking, families_of
from steepwise.analysis.fleets import catch_by_fleet
from steepwise.analysis.four_way import Costs, Fixed, Four, costs, fixed_values, four_among
from steepwise.analysis.means import Interval, difference, summarise
from steepwise.analysis.objectives import acceptable_risk_of
from steepwise.analysis.pairs import main_pair, settings_of, treatments, true_h_twins
from steepwise.analysis.periods import (
    cards_by_period,
    medians_by_period,
    side_by_side,
    stated_periods,
)
from steepwise.analysis.pieces import (
    procedures_of,
    require_dimensions,
    require_procedure,
    scenario_of,
)
from steepwise.analysis.rebuilding import goal_of, rebuilding_of
from steepwise.analysis.scores import Scorecard
from steepwise.analysis.sets import cut_to, models_in, only_models, reference_set, robustness_tests
from steepwise.analysis.settling import replicates_to_settle
from steepwise.analysis.trust import Fits, count_fits, withheld
from steepwise.analysis.tuned import as_tuned, can_be_tuned
from steepwise.analysis.weights import (
    Weights,
    are_alike,
    as_weights,
    describe_weights,
    usual_weightings,
    weights_within,
)
from steepwise.errors import warn
from steepwise.plugins.registry import as_registry
from steepwise.results.against_file import AgainstFile, against_files
from steepwise.results.reading import Results, as_results
from steepwise.scenario.truth.shared_grid import MODEL

_BY_PERIOD = ("yield", "mean_catch", "risk3", "relative_ssb", "dynamic_depletion")


@dataclass(frozen=True, eq=False)
class Findings:
    """`pair` is (a, b), compared as a minus b.

    `scores`, and all that follows from it, is empty for a procedure with too many failed fits.
    With operating models, `results` is the reference set of the whole `run`.
    """

    run: xr.Dataset
    results: xr.Dataset
    weights: xr.DataArray
    weighting: str
    pair: tuple[str, str] | None
    #: Whether the user named the pair, which then comes before all other findings.
    pair_was_named: bool
    #: The four procedures that fix or estimate each of h and M, if they were traced.
    four: Four | None
    #: The risk at which traced procedures are compared.
    at_risk: float
    basis: Basis
    #: Those of `replicate_metrics`.
    settings: dict[str, Any]
    #: Over the whole `run`, as they were given.
    run_weights: xr.DataArray

    @cached_property
    def tests(self) -> dict[str, "Findings"]:
        """The findings of each robustness test by itself, on the same basis."""
        left_out = [name for name in robustness_tests(self.run) if name not in self.results[MODEL]]
        return {name: _of_test(self, name) for name in left_out}

    @cached_property
    def tuned(self) -> "Findings | None":
        """The findings of the procedures that were run at tuned settings, at those settings."""
        if not can_be_tuned(self.run) or not self.cells:
            return None
        run = as_tuned(self.run)
        pair = self.leading_pair if set(self.leading_pair or ()) <= {*procedures_of(run)} else None
        return replace(self, run=run, results=as_tuned(self.results), pair=pair, four=None)

    @cached_property
    def kept(self) -> dict[str, Any]:
        """Where a higher layer keeps what it has worked out from these findings."""
        return {}

    def with_pair(self, pair: tuple[str, str] | None, is_named: bool = False) -> "Findings":
        """Return the findings of another pair, without reading the results again."""
        other = replace(self, pair=pair, pair_was_named=is_named or self.pair_was_named)
        vars(other).update(card=self.card, fits=self.fits, traces=self.traces)
        return other

    @cached_property
    def criteria(self) -> Criteria:
        return criteria_of(
            self.results, **{k: v for k, v in self.settings.items() if k != "plugins"}
        )

    @cached_property
    def card(self) -> Scorecard:
        return Scorecard(self.results, **self.settings)

    @property
    def metric_failures(self) -> list[str]:
        parts = (self, *self.tests.values())
        return [line for part in parts for line in part.card.failures]

    @cached_property
    def fits(self) -> Fits:
        return count_fits(self.results)

    @cached_property
    def untrusted(self) -> dict[str, float]:
        return self.fits.untrusted(self.weights)

    @cached_property
    def scores(self) -> xr.Dataset:
        """With each true state's own worst year."""
        return withheld(self.card.under(None), self.untrusted)

    def scores_under(self, weights: xr.DataArray, only: Iterable[str] = ()) -> xr.Dataset:
        """With the worst year of the true states pooled."""
        return withheld(self.card.under(weights, only), self.fits.untrusted(weights))

    def means_under(self, weights: xr.DataArray, only: Iterable[str]) -> xr.Dataset:
        return summarise(self.scores_under(weights, only), weights, interval=True)

    def paired_under(self, weights: xr.DataArray, a: str, b: str) -> xr.Dataset:
        """a minus b in yield and risk, at their own settings."""
        scores = self.scores_under(weights, [self.basis.catch, self.basis.risk])
        return summarise(difference(scores, a, b), weights, interval=True)

    @cached_property
    def other_weightings(self) -> dict[str, xr.DataArray]:
        """The usual weightings that differ from the chosen one, by their descriptions."""
        found: dict[str, xr.DataArray] = {}
        for weights in usual_weightings(self.results, self.settings["plugins"]):
            if not any(are_alike(weights, other) for other in (self.weights, *found.values())):
                found[describe_weights(weights)] = weights
        return found

    @cached_property
    def traces(self) -> Traces | None:
        has_some = self.cells and traced_of(self.results)
        return Traces(self.results, self.fits, self.basis, **self.settings) if has_some else None

    @cached_property
    def curves(self) -> dict[str, Curve]:
        return self.curves_under(self.weights)

    def curves_under(
        self, weights: xr.DataArray, catch: str = "", risk: str = ""
    ) -> dict[str, Curve]:
        return self.traces.curves(weights, catch, risk) if self.traces else {}

    @cached_property
    def answer(self) -> Answer | None:
        """The pair at the risk that was asked for, if both were traced."""
        return self.answer_under(self.weights, self.at_risk)

    def answer_under(self, weights: xr.DataArray, risk: float) -> Answer | None:
        if self.pair is None or not set(self.pair) <= set(self.curves):
            return None
        curves = self.curves if weights is self.weights else self.curves_under(weights)
        return answer(curves[self.pair[0]], curves[self.pair[1]], risk)

    def risk_within_reach(self, names: Iterable[str]) -> float | None:
        """`at_risk`, or if some of these cannot keep within it, the nearest that all can."""
        curves = [self.curves[name] for name in names if name in self.curves]
        return nearest_risk(curves, self.at_risk) if curves else None

    @cached_property
    def leads_with_four(self) -> bool:
        return not self.pair_was_named and self.four_shown is not None

    @property
    def leading_pair(self) -> tuple[str, str] | None:
        """The two procedures that the answer is about."""
        return (
            (self.four.neither, self.four.both) if self.four and self.leads_with_four else self.pair
        )

    @property
    def other_risks(self) -> list[float]:
        """Half and twice the risk of the leading comparison."""
        risks = (self.risk_shown / 2, 2 * self.risk_shown) if self.basis.limits_risk else ()
        return [risk for risk in risks if 0 < risk < 1]

    def leading_answer(
        self, weights: xr.DataArray | None = None, risk: float | None = None, catch: str = ""
    ) -> Answer | None:
        """Compare the leading pair at equal risk, if both were traced."""
        if self.leading_pair is None or not set(self.leading_pair) <= set(self.curves):
            return None
        curves = self.curves
        if weights is not None or catch:
            curves = self.curves_under(self.weights if weights is None else weights, catch)
        a, b = self.leading_pair
        return answer(curves[a], curves[b], self.risk_shown if risk is None else risk)

    def meets_objectives(self, means: Mapping[Any, Any], risk: float) -> Any:
        """Whether these means of the metrics keep within the risk and the other objectives."""
        meets = means[self.basis.risk] <= risk + 1e-12
        for each in self.basis.sides:
            meets = meets & (each.miss(means[each.name]) <= 1e-12)
        return meets

    @cached_property
    def risk_shown(self) -> float:
        """That of the leading comparison."""
        if self.leads_with_four and self.four_shown:
            return self.four_shown.of_both.risk
        reach = self.risk_within_reach(self.pair or ())
        return self.at_risk if reach is None else reach

    @cached_property
    def answer_shown(self) -> Answer | None:
        shown = self.answer_under(self.weights, self.risk_shown)
        return shown if shown and shown.reached else None

    @cached_property
    def unclear_gap(self) -> Interval | None:
        """The leading difference in yield, if its interval holds 0."""
        if (shown := self.leading_answer()) and shown.reached:
            gap = shown.gap
        elif self.pair is not None and self.cells:
            gap = Interval.of(self.pair_overall, self.basis.catch)
        else:
            return None
        return gap if not gap.sign and gap.lower < gap.upper else None

    @cached_property
    def replicates_to_settle(self) -> int | None:
        gap = self.unclear_gap
        return gap and replicates_to_settle(gap, self.results.sizes["replicate"])

    @cached_property
    def fixed(self) -> dict[str, Fixed]:
        return fixed_values(self.results, self.four) if self.four else {}

    def wrongly_fixed(self, weights: xr.DataArray) -> tuple[str, ...]:
        return tuple(name for name, each in self.fixed.items() if (each.is_wrong * weights).any())

    def four_under(self, weights: xr.DataArray, risk: float) -> Costs | None:
        if self.four is None or not self.cells:
            return None
        curves = self.curves if weights is self.weights else self.curves_under(weights)
        return costs(curves, self.four, risk, self.wrongly_fixed(weights))

    @cached_property
    def four_shown(self) -> Costs | None:
        risk = self.risk_within_reach(self.four or ())
        return None if risk is None else self.four_under(self.weights, risk)

    @cached_property
    def rankings(self) -> dict[str, Ranking]:
        """By the name of each procedure that was varied."""
        families = families_of(self.results) if self.cells else {}
        return {name: self._ranking(members) for name, members in families.items()}

    def _ranking(self, members: dict[str, dict[str, Any]]) -> Ranking:
        risk, catch = self.at_risk, self.basis.catch
        if set(members) <= set(self.curves):
            reach = [self.risk_within_reach([member]) for member in members]
            risk = min((each for each in reach if each is not None), default=risk)
            readings = {member: read(self.curves[member], [risk]) for member in members}
            yields = {
                m: float(each.yields[0, 0]) for m, each in readings.items() if each.reached[0]
            }
            best = max(yields, key=yields.__getitem__, default="")
            gaps = {m: gaps_between(readings[m], readings[best])[0] for m in yields}
            return Ranking(members, risk, True, yields, gaps)
        means = {member: self.overall.sel(procedure=member) for member in members}
        yields = {m: float(x[catch]) for m, x in means.items() if self.meets_objectives(x, risk)}
        best = max(yields, key=yields.__getitem__, default="")
        gaps = {m: Interval.of(self.paired_under(self.weights, m, best), catch) for m in yields}
        return Ranking(members, risk, False, yields, gaps)

    @cached_property
    def weighted(self) -> xr.Dataset:
        return self.scores_under(self.weights)

    @cached_property
    def by_cell(self) -> xr.Dataset:
        return summarise(self.scores)

    @cached_property
    def overall(self) -> xr.Dataset:
        return summarise(self.weighted, self.weights)

    @cached_property
    def pair_by_cell(self) -> xr.Dataset:
        assert self.pair is not None
        return summarise(difference(self.scores, *self.pair), interval=True)

    @cached_property
    def pair_overall(self) -> xr.Dataset:
        assert self.pair is not None
        return summarise(difference(self.weighted, *self.pair), self.weights, interval=True)

    @cached_property
    def pair_is_right(self) -> xr.DataArray:
        """The cells in which both of the pair have the right M and form."""
        assert self.pair is not None
        return self.results.well_specified.sel(procedure=list(self.pair)).all("procedure").compute()

    @cached_property
    def regret(self) -> xr.Dataset | None:
        has_perfect = "perfect" in treatments(self.results).values()
        if not has_perfect or not self.cells:
            return None
        return regret_of(
            self.results, self.scores, self.basis.catch, self.basis.risk, self.acceptable_risk
        )

    @cached_property
    def value_of_h(self) -> xr.Dataset | None:
        return (
            value_of(self.results, self.weighted, self.weights)
            if true_h_twins(self.results)
            else None
        )

    @cached_property
    def periods(self) -> dict[str, tuple[int, int]]:
        return stated_periods(self.results)

    @cached_property
    def _period_cards(self) -> dict[str, Scorecard]:
        return cards_by_period(self.results, self.periods, _BY_PERIOD, **self.settings)

    def period_means(self, weights: xr.DataArray | None) -> dict[str, xr.Dataset]:
        return {
            name: summarise(withheld(card.under(weights), self.untrusted), weights)
            for name, card in self._period_cards.items()
        }

    @cached_property
    def by_period(self) -> xr.Dataset | None:
        if not self.periods:
            return None
        return side_by_side(self.period_means(self.weights), self.periods).assign(self.medians)

    @cached_property
    def median_periods(self) -> dict[str, tuple[int, int]]:
        """A real stock has units that mean something, so it gets medians even with no periods."""
        is_real = self.results.attrs["history"] != "made up"
        return self.periods or ({"judged": self.criteria.usual} if is_real else {})

    @cached_property
    def medians(self) -> xr.Dataset:
        found = medians_by_period(self.results, self.median_periods, self.weights)
        return withheld(found, self.untrusted)

    def rebuilding_under(self, weights: xr.DataArray | None) -> xr.Dataset | None:
        """If the scenario asks for it. With no `weights` it is by cell."""
        if scenario_of(self.results)["metrics"].get("rebuilding") is None or not self.cells:
            return None
        reference = self.scores.attrs["reference"]
        found = rebuilding_of(self.results, goal_of(self.results), weights, reference)
        stays = found.stays_rebuilt & ~found.procedure.isin(list(self.untrusted))
        return withheld(found, self.untrusted).assign(stays_rebuilt=stays)

    @cached_property
    def rebuilding(self) -> xr.Dataset | None:
        return self.rebuilding_under(self.weights)

    @cached_property
    def fleets(self) -> xr.Dataset | None:
        if "fleet_catch" not in self.results or not self.weights.any():
            return None
        found = catch_by_fleet(self.results, self.weights, self.criteria.usual)
        return found.assign(withheld(found[["future"]], self.untrusted))

    @cached_property
    def against_file(self) -> AgainstFile | None:
        return next(iter(against_files(self.results)), None)

    @property
    def productivity_changes(self) -> bool:
        """One operating model's change gives the variables of each year to all of them."""
        if "msy_now" not in self.results:
            return False
        first = self.results.isel(replicate=0)
        return bool((abs(first.msy_now - first.msy) > 0).any())

    @property
    def states(self) -> str:
        """What the findings are over, after their number."""
        is_reference = models_in(self.results, "reference") and not robustness_tests(self.results)
        return "true states" + " of the reference set" * bool(is_reference)

    @property
    def cells(self) -> int:
        return int(self.results.feasible.sum())

    @cached_property
    def has_weight(self) -> xr.DataArray:
        return (self.weights > 0).any([dim for dim in self.weights.dims if dim == "replicate"])

    @property
    def counted(self) -> int:
        """The cells that have any weight."""
        return int(self.has_weight.sum())

    @property
    def acceptable_risk(self) -> float:
        return acceptable_risk_of(self.results)


def find(
    results: Results,
    *,
    pair: tuple[str, str] | None = None,
    weights: Weights = "equal",
    at_risk: float | None = None,
    **settings: Any,
) -> Findings:
    results = as_results(results)
    require_dimensions(results)
    for name in pair or ():
        require_procedure(results, name)
    for name in procedures_of(results):
        settings_of(results, name)  # one that was joined on from another run is named
    settings["plugins"] = as_registry(settings.get("plugins", ()))
    by_cell = as_weights(results, "equal" if weights is None else weights)
    assert by_cell is not None
    weights = weights if isinstance(weights, xr.DataArray) else by_cell
    known = settings["plugins"].components("metric")
    if absent := [n for n in json.loads(results.attrs.get("metrics", "[]")) if n not in known]:
        warn(f"Left out, since their plugin was not given with --plugin: {', '.join(absent)}.")
    four = four_among(results, traced_of(results))
    compared = pair or (four[:2] if four else main_pair(results, traced_of(results)))
    if at_risk is None:
        at_risk = acceptable_risk_of(results)
    else:
        require_traced(results, compared or procedures_of(results), at_risk)
    judged = reference_set(results, by_cell)
    by_cell = by_cell if judged is results else cut_to(by_cell, judged)
    return Findings(
        run=results,
        results=judged,
        weights=by_cell,
        weighting=describe_weights(weights),
        pair=compared,
        pair_was_named=pair is not None,
        four=four,
        at_risk=at_risk,
        basis=basis_of(judged, by_cell, at_risk, **settings),
        settings=settings,
        run_weights=weights,
    )


def _of_test(found: Findings, name: str) -> Findings:
    own = only_models(found.run, [name]).assign_attrs(doubts="[]")  # said once, for the run
    within, weighting = weights_within(own, found.run_weights)
    by_cell = as_weights(own, within)
    assert by_cell is not None
    basis = basis_of(own, by_cell, found.at_risk, **found.settings)
    basis = replace(basis, catch=found.basis.catch, risk=found.basis.risk)
    return replace(found, run=own, results=own, weights=by_cell, weighting=weighting, basis=basis)
