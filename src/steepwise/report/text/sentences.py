"""What a run shows, in plain sentences."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from steepwise.analysis.comparison import usable
from steepwise.analysis.findings import Findings
from steepwise.analysis.pairs import shortcut_caution, treatments, unfairness
from steepwise.analysis.pieces import procedures_of
from steepwise.analysis.states import cell_label
from steepwise.analysis.trust import MOST_FAILED, doubts_of
from steepwise.report.text.behind import behind_the_answer
from steepwise.report.text.opening import answer_of, compared_in, effects_in, subject_of
from steepwise.report.text.robustness import robustness_sentences
from steepwise.report.text.terms import terms_sentences, warnings_of
from steepwise.report.text.wording import (
    POINTS,
    listed,
    percent,
    rebuilding_goal,
    risk_noun,
    yield_scale,
)

_OUTSIZED_YIELD = 5.0


class Summary(NamedTuple):
    """`warnings` undermine all that follows, and `terms` say what the `answer` rests on."""

    warnings: list[str]
    answer: list[str]
    terms: list[str]
    details: list[str]
    #: By robustness test.
    robustness: dict[str, list[str]]

    @property
    def opening(self) -> list[str]:
        return [*self.warnings, *self.answer, *self.terms]


#: A run's report and its terminal both ask for the summary, which takes many resamplings.
_SUMMARIES: WeakKeyDictionary[Findings, Summary] = WeakKeyDictionary()


def summary_of(found: Findings) -> Summary:
    if found not in _SUMMARIES:
        _SUMMARIES[found] = _summary(found)
    return _SUMMARIES[found]


def _summary(found: Findings) -> Summary:
    answer, compared = answer_of(found), compared_in(found)
    terms = terms_sentences(found, compared) if answer else []
    if found.unclear_gap is not None:
        count = found.replicates_to_settle
        answer.append(
            f"About {count:,} replicates would settle that, if the gap is as it seems."
            if count
            else "The gap is too small for a hundred times the replicates to settle."
        )
    if caution := shortcut_caution(found.results):
        (answer if "shortcut" in map(treatments(found.results).get, compared) else terms).append(
            caution
        )
    parts = [_cautions, behind_the_answer, _own_settings, _spread, _value, _choice]
    parts += [_rebuilding, _discards, _import]
    rest = [sentence for part in parts for sentence in part(found)] if found.cells else []
    return Summary(
        warnings=warnings_of(found),
        answer=answer,
        terms=terms,
        details=[*doubts_of(found.results)[1:], *rest],
        robustness=robustness_sentences(found),
    )


def sentences(found: Findings) -> list[str]:
    summary = summary_of(found)
    tests = [sentence for each in summary.robustness.values() for sentence in each]
    return [*summary.opening, *summary.details, *tests]


def _own_settings(found: Findings) -> list[str]:
    if found.answer_shown is None or np.isnan(found.pair_overall["yield"]):
        return []
    subject = f"there, {subject_of(found)}"
    return [
        "The rest is at the scenario's own settings.",
        *effects_in(found, subject, found.pair_overall),
    ]


def _spread(found: Findings) -> list[str]:
    """The average can hide large effects of opposite sign."""
    if found.pair is None or found.cells == 1 or np.isnan(found.pair_overall["yield"]):
        return []
    said = []
    basis = found.basis
    measures = (basis.catch, "yield", yield_scale(basis)), (basis.risk, risk_noun(basis), POINTS)
    for metric, noun, scale in measures:
        values = found.pair_by_cell[metric]
        higher = int((found.pair_by_cell[f"{metric}_lower"] > 0).sum())
        lower = int((found.pair_by_cell[f"{metric}_upper"] < 0).sum())
        if not higher + lower:
            said.append(f"No single true state shows a clear difference in {noun}.")
            continue
        place = np.unravel_index(np.nanargmax(abs(values.to_numpy())), values.shape)
        cell = {str(dim): int(index) for dim, index in zip(values.dims, place, strict=True)}
        extreme, where = values[cell], cell_label(found.results, cell)
        said.append(
            f"The {noun} of '{found.pair[0]}' is clearly higher in {higher} of the "
            f"{found.cells} true states, and clearly lower in {lower}."
        )
        said.append(f"At the most it is {scale.more_or_less(float(extreme))}, at {where}.")
    return said


def _value(found: Findings) -> list[str]:
    if found.value_of_h is None:
        return []
    names = [str(name) for name in found.value_of_h.procedure.to_numpy()]
    name = next((each for each in (found.pair or ()) if each in names), names[0])
    gain = found.value_of_h.sel(procedure=name)
    if np.isnan(gain["yield"]):
        return []
    return effects_in(found, f"knowing the true h, with all else as in '{name}',", gain)


def _choice(found: Findings) -> list[str]:
    if found.regret is None or len(treatments(found.results)) < 2:
        return []
    best = str(found.regret.best.item())
    limit = f"{risk_noun(found.basis)} to {percent(found.acceptable_risk)} or less"
    where = f" in every {found.states.replace('states', 'state')}" if found.cells > 1 else ""
    own = found.regret.sel(procedure=usable(found.results))
    if not best and own.meets_risk.any():
        return ["Regret cannot be worked out, because some results are missing."]
    if not best:
        which = "could be used in practice" + " and has a verdict" * bool(
            own.worst_risk.isnull().any()
        )
        return [f"No procedure that {which} keeps {limit}{where}."]
    worst = float(found.regret.worst_regret.sel(procedure=best))
    cost = f"at worst {yield_scale(found.basis).amount(worst)} less" if worst > 0 else "no less"
    return [
        f"Of the usable procedures that keep {limit}{where}, '{best}' has the least "
        "worst-case regret.",
        f"It yields {cost} than perfect information does.",
    ]


def _rebuilding(found: Findings) -> list[str]:
    if found.rebuilding is None:
        return []
    clauses = []
    for name in procedures_of(found.results):
        own = found.rebuilding.sel(procedure=name)
        if np.isfinite(own.rebuilt_year):
            lapse = "" if own.stays_rebuilt else " (though it does not last)"
            clauses.append(f"in {int(own.rebuilt_year)} under '{name}'{lapse}")
        elif own.rebuilt_chance.notnull().all():
            clauses.append(f"not by {int(own.year[-1])} under '{name}'")
    goal = rebuilding_goal(found.rebuilding.attrs)
    return [f"The stock is rebuilt, with {goal}, {listed(clauses)}."] if clauses else []


def _discards(found: Findings) -> list[str]:
    if "mean_discards" not in found.overall:
        return []
    means = found.overall
    shares = (means.mean_discards / means.mean_catch.where(means.mean_catch > 0)).dropna(
        "procedure"
    )
    figures = [f"{float(each):.0%} under '{each.procedure.item()}'" for each in shares]
    return [f"Yield is the dead catch, of which discards are {listed(figures)}."] * bool(figures)


def _import(found: Findings) -> list[str]:
    if "file_ssb" not in found.results:
        return []
    if found.against_file is None:
        return ["No true state has the file's own h and M, so the study was not held against it."]
    return [
        "The file's catch limit is its overfishing limit, whose target F need not be this rule's."
    ] * bool(
        np.isfinite(found.against_file.file["limit"] + found.against_file.fit.get("limit", np.nan))
    )


def _cautions(found: Findings) -> list[str]:
    said = [unfairness(found.results, *found.pair)] if found.pair else []
    fits = found.fits
    totals = (count.sum(fits.grid).to_numpy() for count in (fits.made, fits.failed))
    rates = [
        f"{bad:,} of {made:,} ({bad / made:.2%}) under '{name}'"
        for name, made, bad in zip(procedures_of(found.results), *totals, strict=True)
        if bad
    ]
    if rates:
        said.append(f"Some assessments failed, and the last advice stood: {'; '.join(rates)}.")
    poor = (fits.failed > MOST_FAILED * fits.made).sum(fits.grid)
    for name in procedures_of(found.results):
        if (count := int(poor.sel(procedure=name))) and name not in found.untrusted:
            said.append(
                f"In {count} of the true states more than {MOST_FAILED:.0%} of the fits of "
                f"'{name}' failed, so do not rely on its figures there."
            )
    if (
        not found.basis.is_mass
        and (most := float(found.scores["yield"].fillna(0).max())) > _OUTSIZED_YIELD
    ):
        said.append(
            f"Some futures catch up to {most:.0f} times their MSY, as can happen where MSY is tiny."
        )
        said.append("They weigh heavily in yield and regret, so look at mean_catch too.")
    if found.scores["yield"].attrs["years"][0] < found.results.attrs["first_projected_year"]:
        said.append("The years judged begin before management does.")
    return [text for text in said if text]
