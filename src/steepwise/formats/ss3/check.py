"""Holds an import against the results that the file itself reports."""

from dataclasses import dataclass

import numpy as np

from steepwise.biology.age_structured import AgePopulation
from steepwise.biology.options import DynamicsOptions
from steepwise.biology.refpoints import equilibrium_at, maximum_yield
from steepwise.biology.start import Start
from steepwise.formats.ss3.model import Imported
from steepwise.formats.ss3.per_recruit import Peak

#: A year's printed weights or fecundity may need multiplying or dividing by up to this.
_MOST_FACTOR = 2.0


@dataclass(frozen=True)
class Check:
    text: str
    #: The names of the tests that the import failed.
    failed: list[str]
    #: What a user must not miss, even of an import that passed.
    warnings: list[str]

    @property
    def refusal(self) -> str:
        return (
            f"The import does not reproduce the file, in: {'; '.join(self.failed)}. The model may "
            "use a feature that is not imported, or the file's tables may disagree with each "
            "other. To go on regardless, add accept_mismatch = true under [stock] in a scenario."
            f"\n{self.text}"
        )


@dataclass(frozen=True)
class _Test:
    name: str
    finding: str
    passed: bool


def replayed(imported: Imported) -> AgePopulation:
    """The past, from the first year's numbers, the dead catch and the recruitment deviations."""
    start = Start(imported.first_numbers[None], imported.ssb[:1])
    population = AgePopulation(
        imported.model, len(imported.years), start, DynamicsOptions(max_f=100)
    )
    for year, deviation in enumerate(imported.deviations):
        population.fish(year, np.exp([deviation]), imported.catch[year : year + 1].copy())
    return population


def check_import(imported: Imported) -> Check:
    model, years = imported.model, imported.years
    heading = (
        f"Imported {imported.name} (Stock Synthesis {imported.version}): {years[0]} to "
        f"{years[-1]}, sexes {imported.dimensions.sexes}, "
        f"fleets {len(imported.dimensions.fleets)}, "
        f"{model.srr.name} with h = {model.h[0]:.4g}, M = {imported.stock.M:.4g}."
    )
    tests = [*_benchmark_tests(imported), *_past_tests(imported)]
    lines = [f"{test.name}: {test.finding}" for test in tests]
    lines += [*_about_msy(imported), *_remarks(imported)]
    return Check(
        text="\n  ".join([heading, *lines]),
        failed=[test.name for test in tests if not test.passed],
        warnings=_warnings(imported),
    )


def _compared(name: str, ours: float, theirs: float, allowed: float) -> _Test:
    difference = ours / theirs - 1
    passed = bool(abs(difference) <= allowed)
    finding = (
        f"{ours:.6g} here, {theirs:.6g} in the file ({difference:+.3%}, "
        f"{'within' if passed else 'NOT within'} {100 * allowed:g}%)"
    )
    return _Test(name, finding, passed)


def _benchmark_tests(imported: Imported) -> list[_Test]:
    """Unfished SSB and yield are judged as they were before being scaled to the file's."""
    model, dimensions, factors = imported.model, imported.dimensions, imported.factors
    ssb0, msy = imported.results.ssb0, imported.results.msy
    # The numbers that settle late are the virgin ones, which a change in M would have altered.
    least = 0.02 if any(age > 0 for age, _ in dimensions.settlement) else 0.0
    tests = []
    if ssb0:
        tests.append(_compared("unfished SSB", ssb0 / factors.fecundity, ssb0, max(least, 0.001)))
    if msy:
        f = model.fishing_for(msy.spr * model.unfished_ssb_per_recruit).f
        if not imported.msy_is_faulty:
            ssb = float(equilibrium_at(model, f).ssb[0])
            tests.append(_compared("SSB at its SPR at MSY", ssb, msy.ssb, 0.001))
        allowed = max(least, 0.05 if dimensions.divisions else 0.005)
        tests.append(
            _compared("yield at its SPR at MSY", msy.catch / factors.weight, msy.catch, allowed)
        )
    return tests


def _past_tests(imported: Imported) -> list[_Test]:
    ssb, years = replayed(imported).ssb[:-1, 0], imported.years
    worst = int(np.argmax(np.abs(ssb / imported.ssb - 1)))
    name = f"SSB replayed, worst year ({years[worst]})"
    tests = [_compared(name, ssb[worst], imported.ssb[worst], 1e-4)]
    for noun, factors in (
        ("catch weights", imported.factors.past_weight),
        ("fecundity", imported.factors.past_fecundity),
    ):
        passed = bool(factors.min() >= 1 / _MOST_FACTOR and factors.max() <= _MOST_FACTOR)
        finding = (
            f"{factors.min():.4g} to {factors.max():.4g} "
            f"({'within' if passed else 'NOT within'} a factor of {_MOST_FACTOR:g})"
        )
        tests.append(_Test(f"yearly scaling of {noun}", finding, passed))
    return tests


def _about_msy(imported: Imported) -> list[str]:
    theirs, ours, peak = imported.results.msy, maximum_yield(imported.model), imported.peak
    if theirs is None:
        return ["The file reports no MSY, so that could not be checked."]
    lines = []
    if theirs.proxy:
        lines.append(f"The file's MSY is a proxy, set by {theirs.proxy}. steepwise's is a maximum.")
    elif _is_proxy(imported) and not imported.msy_is_faulty:
        lines.append(
            "The file's MSY is in effect a proxy: it is short of the maximum of the file's own "
            f"model, which is at a depletion of {peak.depletion:.3g}, not {theirs.depletion:.3g}."
        )
    if np.isnan(ours.catch[0]):
        return [*lines, "Yield has no maximum here, so procedures aim at F0.1."]
    return [
        *lines,
        f"At the greatest yield: MSY is {ours.catch[0]:.6g} "
        f"({ours.catch[0] / theirs.catch - 1:+.3%} from the file's), SSB is {ours.ssb[0]:.6g} "
        f"({ours.ssb[0] / theirs.ssb - 1:+.3%}) and SPR is {ours.spr[0]:.4g} "
        f"({ours.spr[0] / theirs.spr - 1:+.3%}).",
    ]


def _is_proxy(imported: Imported) -> bool:
    msy = imported.results.msy
    return msy is None or bool(msy.proxy) or abs(imported.peak.depletion / msy.depletion - 1) > 0.02


def _remarks(imported: Imported) -> list[str]:
    dimensions, lines = imported.dimensions, []
    if dimensions.divisions:
        lines.append(f"It was collapsed from {' and '.join(dimensions.divisions)}.")
    if dimensions.pope:
        lines.append("The file uses Pope's harvest rates; they are treated as continuous F.")
    if not imported.has_stock_weights:
        lines.append("The file gives no weights for the stock, so indices use those of the catch.")
    if imported.f_is_peak:
        lines.append("F is that of the most fished age, not the sum of the fleets' F.")
    reported_f = imported.results.reported_f
    if reported_f.in_words and not reported_f.is_sum_of_fleets:
        lines.append(f"The F that the file reports is {reported_f.in_words}, and so is not our F.")
    if imported.factors.recruits > 1:
        lines.append(
            f"Recruits and R0 are {imported.factors.recruits:.4g} times the file's, which adds "
            "fish to those that settle partway through a season."
        )
    if imported.rho_r:
        lines.append(f"Its recruitment is autocorrelated, with rho_r = {imported.rho_r:g}.")
    if imported.shifts:
        lines.append(
            "Its stock-recruit curve shifts by regime or over time. Past shifts are kept, as "
            "deviations; the future follows the base curve."
        )
    if (discarded := 1 - imported.landings.sum() / imported.catch.sum()) > 5e-4:
        lines.append(f"Catch and MSY include dead discards: {discarded:.1%} of the past catch.")
    return lines


def _about_collapse(imported: Imported) -> str:
    """Where the file's MSY is a proxy, the error is measured from its model's true maximum."""
    msy, peak, ours = imported.results.msy, imported.peak, maximum_yield(imported.model)
    text = (
        f"{imported.name} has {' and '.join(imported.dimensions.divisions)}, "
        "and was collapsed to an "
        "annual, one-area model, which is an approximation."
    )
    if np.isnan(ours.catch[0]):
        return f"{text} Its yield has no maximum, so it was compared only at the file's SPR."
    whose = "the greatest yield of the file's model"
    if msy and not _is_proxy(imported):
        whose, peak = "the file's", Peak(msy.depletion, msy.catch)
    depletion = ours.ssb[0] / imported.model.ssb0[0]
    return (
        f"{text} Its MSY is {ours.catch[0] / peak.catch - 1:+.1%} from {whose}, and its SSB at MSY "
        f"{depletion / peak.depletion - 1:+.1%}."
    )


def _warnings(imported: Imported) -> list[str]:
    dimensions = imported.dimensions
    found = [_about_collapse(imported)] if dimensions.divisions else []
    if (length := dimensions.durations.sum()) < 0.99:
        found.append(
            f"Each 'year' of {imported.name} lasts {length:g} of a year. So do the years of this "
            "scenario, and M and F are rates for that time."
        )
    if imported.msy_is_faulty:
        found.append(
            f"The MSY in {imported.name} is not an equilibrium of its own stock-recruit curve: "
            "older versions of Stock Synthesis solved option 7 wrongly. The import follows the "
            "curve that the file prints, so its reference points differ from the file's."
        )
    return found
