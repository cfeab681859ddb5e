"""The words for warnings, and for the terms of the answer."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from steepwise.analysis.basis import Basis
from steepwise.analysis.pairs import shortcut_sentence
from steepwise.report.text.templates import fixed_text, template
from steepwise.report.text.wording import (
    count_of,
    limit_text,
    listed,
    objective_text,
    percent,
    quoted,
)

_FAR = {
    "ssb_msy above": "SSBMSY is about {:.1f} times the highest SSB that the stock has shown",
    "ssb_msy below": "SSBMSY is only about {:.2f} of the lowest SSB that the stock has shown",
    "future above": "the future stock grows to about {:.1f} times its highest past SSB",
}
_HISTORIES = {
    "made up": "The history is made up, and so are all the data.",
    "real": "The history is fitted to real data.",
    "imported": "The history comes from an assessment's report.",
}
_FACTS = {
    "depletion held": "Its depletion is held near the file's in every true state.",
    "lengths stand in": "The file's lengths stand in for ages.",
}
_RISKS = {
    "risk1": "Risk is the mean yearly chance that SSB is",
    "risk2": "Risk is the chance that SSB is ever",
    "risk3": "Risk is the worst year's chance that SSB is",
    "risk3_added": "Added risk is the most that fishing adds to one year's chance that SSB is",
}
#: A choice: a setting that takes more characters than this is left out of a sentence.
_LONGEST_SETTING = 29


@template("undermined")
def _undermined(basis: Basis, kind: str, text: str) -> str:
    """These are worded where they are found, since Python's functions warn of them too."""
    return text


@template("extrapolated")
def _extrapolated(basis: Basis, what: str, states: int, of: int | None, ratio: float) -> str:
    where = f"In {states} of the {of} true states" if of else "Here"
    return f"{where}, {_FAR[what].format(ratio)}."


@template("rests on curve")
def _rests_on_curve(basis: Basis, limit_too: bool) -> Iterator[str]:
    yield "MSY and the long-term future then rest on the curve, and not on data."
    if basis.is_mass:
        yield f"So yield is given in {basis.units}, and not as a share of MSY."
    if limit_too:
        yield 'The limit rests on the curve too, unlike limit_of = "lowest_ssb".'


@template("too risky unfished")
def _too_risky_unfished(basis: Basis, risk: float, accepted: float) -> Iterator[str]:
    yield (
        f"With no fishing at all the risk is {risk:.1%}, so no procedure can keep it to "
        f"{percent(accepted)}."
    )
    if basis.is_added:
        yield "Procedures are judged instead by the risk that fishing adds."


@template("over")
def _over(basis: Basis, count: int, states: str, weighting: str) -> str:
    return f"That is over the {count} {states}, {weighting}."


@template("risk is")
def _risk_is(basis: Basis, limit: Mapping[str, Any], years: Sequence[int]) -> Iterator[str]:
    metric = basis.leading.metric if basis.leading else basis.risk
    yield f"{_RISKS[metric]} below {limit_text(**limit)}, from {years[0]} to {years[1]}."
    if basis.sides:
        objectives = [objective_text(each) for each in basis.objectives]
        verb = "objective is" if len(objectives) == 1 else "objectives are"
        yield f"The {verb} {listed(objectives)}."


@template("history")
def _history(basis: Basis, history: str, facts: Sequence[str]) -> list[str]:
    return [_HISTORIES[history], *(_FACTS[code] for code in facts)]


fixed_text("all made up", "All future data are made up.")


@template("made up")
def _made_up(
    basis: Basis,
    history: str,
    past: Mapping[str, int],
    future: Mapping[str, int],
    has_real_ages: bool,
) -> Iterator[str]:
    def kinds(indices: int, ages: int) -> list[str]:
        counts = {count_of(indices, "index", "indices"): indices}
        counts[f"up to {count_of(ages, 'age')} a year"] = ages
        return [text for text, count in counts.items() if count]

    ahead = listed(["catches", *kinds(**future)])
    if history == "made up":
        yield f"Those are {ahead}."
        return
    if before := listed(kinds(**past)):
        yield f"These past data are made up: {before}."
    yield f"These future data are made up: {ahead}."
    if history == "real" and future["ages"] and not has_real_ages:
        yield "The real data have no ages."


@template("own models")
def _own_models(basis: Basis, stage: str) -> str:
    return f"The operating models have {stage} models of their own."


@template("models")
def _models(basis: Basis, stage: str, models: Sequence[str], procedure: str = "") -> str:
    what = "made-up data pass" if stage == "observation" else "limit passes"
    opening = f"Under '{procedure}', the" if procedure else "The"
    return f"{opening} {what} through {quoted(models)}."


@template("shortcut")
def _shortcut(basis: Basis, procedures: Sequence[str]) -> str:
    return shortcut_sentence(procedures)


@template("rule")
def _rule(basis: Basis, rule: Mapping[str, Any], procedures: Sequence[str]) -> str:
    given = [
        f"{key} = {value}"
        for key, value in rule.items()
        if key != "name" and len(str(value)) <= _LONGEST_SETTING
    ]
    opening = f"For {quoted(procedures)}, the" if procedures else "The"
    return (
        f"{opening} harvest rule is '{rule['name']}'{f', with {listed(given)}' if given else ''}."
    )


@template("intervals")
def _intervals(basis: Basis, replicates: int, is_rough: bool) -> Iterator[str]:
    yield (
        "The intervals are Monte Carlo error for this grid of true states, not doubt about the "
        "grid itself."
    )
    if is_rough:
        yield f"With only {count_of(replicates, 'replicate')}, they are rough."
