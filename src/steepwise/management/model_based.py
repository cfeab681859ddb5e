"""Harvest rules that start from an assessment.

Each fishes at `multiple` times a target F. That is FMSY; or with `target = "M"`, M at the most
selected age; or with `spr`, the F at that spawning potential ratio; or `fbar` over the Fbar ages.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtri

from steepwise.arrays import Array, Flags
from steepwise.errors import InputError, suggest
from steepwise.management.settings import require, span_of_years, with_defaults
from steepwise.marker import hookimpl
from steepwise.stages.assessment import Estimate
from steepwise.stages.observations import Observations
from steepwise.stages.rule import HarvestRule, Situation

_FLATFISH_TOP, _FLATFISH_BOTTOM = 0.25, 0.05


def _target_f(
    estimate: Estimate, multiple: float, target: str, spr: float | None, fbar: float | None = None
) -> Array:
    """On the assessment's own scale, as `catch_at` takes it."""
    require(multiple >= 0, "multiple", multiple, "0 or more")
    if target not in ("f_msy", "M"):
        raise InputError(f"target = '{target}' is unknown. {suggest(target, ['f_msy', 'M'])}")
    if fbar is not None:
        require(0 <= fbar <= 10, "fbar", fbar, "a yearly rate from 0 to 10")
        require(spr is None and target == "f_msy", "fbar", fbar, "given without target or spr")
        if estimate.fbar_selectivity is None:
            raise InputError(
                "fbar needs its ages, as in fbar_ages = [2, 4] under [stock], and an assessment "
                "that has ages."
            )
        return multiple * fbar / estimate.fbar_selectivity
    if spr is not None:
        require(0 < spr <= 1, "spr", spr, "a share between 0 and 1")
        require(target == "f_msy", "target", target, "left out when spr is given")
        return multiple * estimate.needs("f_at_spr")(spr)
    peak = estimate.peak_selectivity if target == "M" else None
    return multiple * estimate.needs(target) / (1.0 if peak is None else peak)


def _status(now: Situation, relative_to: str, limit: float, trigger: float) -> Array:
    """SSB in the units of the thresholds."""
    estimate, units = now.estimate, ("ssb0", "ssb_msy", "lowest_ssb", "absolute")
    if relative_to not in units:
        raise InputError(f"relative_to = '{relative_to}' is unknown. {suggest(relative_to, units)}")
    require(
        0 <= limit <= trigger and trigger > 0,
        "trigger",
        trigger,
        f"above 0, and at least limit ({limit})",
    )
    require(trigger <= 1 or relative_to != "ssb0", "trigger", trigger, "a share of SSB0, up to 1")
    if relative_to == "lowest_ssb":  # of the history alone, or it would follow the stock down
        history = np.flatnonzero(now.data.years < now.first_year)
        return estimate.ssb / estimate.needs("past_ssb").take(history, axis=1).min(axis=1)
    return estimate.ssb if relative_to == "absolute" else estimate.ssb / estimate.needs(relative_to)


def _floor_share(floor: float, multiple: float) -> float:
    """`floor` is in the units of `multiple`, and gives way if `multiple` is lower."""
    require(0 <= floor < np.inf, "floor", floor, "0 or more")
    return min(floor / multiple, 1.0) if multiple > 0 else 0.0


def _buffer(p_star: float, sigma: float) -> float:
    require(0 < p_star < 1, "p_star", p_star, "a probability between 0 and 1")
    require(sigma >= 0, "sigma", sigma, "0 or more")
    return float(np.exp(sigma * ndtri(p_star)))


def constant_f(
    now: Situation,
    multiple: float = 1.0,
    target: str = "f_msy",
    spr: float | None = None,
    fbar: float | None = None,
) -> Array:
    return now.estimate.catch_at(_target_f(now.estimate, multiple, target, spr, fbar))


def ices(
    now: Situation,
    multiple: float = 1.0,
    target: str = "f_msy",
    spr: float | None = None,
    trigger: float = 0.3,
    limit: float = 0.0,
    relative_to: str = "ssb0",
    fbar: float | None = None,
    floor: float = 0.0,
) -> Array:
    """F = target min(1, SSB / trigger), and 0 below `limit`, but never less than the floor."""
    status = _status(now, relative_to, limit, trigger)
    share = np.minimum(status / trigger, 1.0) * (status >= limit)
    share = np.maximum(share, _floor_share(floor, multiple))
    return now.estimate.catch_at(share * _target_f(now.estimate, multiple, target, spr, fbar))


def hockey_stick(
    now: Situation,
    multiple: float = 1.0,
    target: str = "f_msy",
    spr: float | None = None,
    trigger: float = 0.4,
    limit: float = 0.1,
    relative_to: str = "ssb0",
    fbar: float | None = None,
    floor: float = 0.0,
) -> Array:
    """F rises linearly from the floor at `limit` to the target at `trigger`."""
    status = _status(now, relative_to, limit, trigger)
    rise = np.clip((status - limit) / max(trigger - limit, 1e-300), 0.0, 1.0)
    least = _floor_share(floor, multiple)
    share = least + (1 - least) * rise
    return now.estimate.catch_at(share * _target_f(now.estimate, multiple, target, spr, fbar))


def forty_ten(
    now: Situation,
    multiple: float = 1.0,
    target: str = "f_msy",
    spr: float | None = None,
    top: float = 0.4,
    bottom: float = 0.1,
    p_star: float = 0.5,
    sigma: float = 0.5,
    fbar: float | None = None,
) -> Array:
    """Catch, not F, times (top / d)(d - bottom) / (top - bottom) between the thresholds."""
    require(0 <= bottom < top <= 1, "top", top, f"a share of SSB0 above bottom ({bottom})")
    d = np.clip(now.estimate.depletion, max(bottom, 1e-300), top)
    share = top / d * (d - bottom) / (top - bottom)
    return share * _buffer(p_star, sigma) * constant_f(now, multiple, target, spr, fbar)


def twenty_five_five(
    now: Situation,
    multiple: float = 1.0,
    target: str = "f_msy",
    spr: float | None = None,
    p_star: float = 0.5,
    sigma: float = 0.5,
    fbar: float | None = None,
) -> Array:
    return forty_ten(
        now,
        multiple=multiple,
        target=target,
        spr=spr,
        top=_FLATFISH_TOP,
        bottom=_FLATFISH_BOTTOM,
        p_star=p_star,
        sigma=sigma,
        fbar=fbar,
    )


def p_star_buffer(
    now: Situation,
    multiple: float = 1.0,
    target: str = "f_msy",
    spr: float | None = None,
    p_star: float = 0.45,
    sigma: float = 0.5,
    fbar: float | None = None,
) -> Array:
    """Catch at the target F times exp(sigma Phi^-1(P*))."""
    return _buffer(p_star, sigma) * constant_f(now, multiple, target, spr, fbar)


def tier3(
    now: Situation,
    multiple: float = 1.0,
    spr: float = 0.4,
    alpha: float = 0.05,
    recruitment_years: int | Sequence[int] | None = None,
) -> Array:
    """F = F40% clip((SSB / B40 - alpha) / (1 - alpha), 0, 1), with B40 from mean recruitment.

    The mean is over `recruitment_years`: `[first, last]`, or from one year to the last reported.
    """
    require(0 <= alpha < 1, "alpha", alpha, "between 0 and 1")
    status = now.estimate.ssb / _b40(now, spr, recruitment_years)
    share = np.clip((status - alpha) / (1 - alpha), 0.0, 1.0)
    return now.estimate.catch_at(share * _target_f(now.estimate, multiple, "f_msy", spr))


def _b40(now: Situation, spr: float, span: Any) -> Array:
    estimate = now.estimate
    per_recruit = estimate.needs("ssb_per_recruit")(_target_f(estimate, 1.0, "f_msy", spr))
    if span is None:
        return per_recruit * estimate.needs("mean_recruitment")
    if np.isscalar(span):
        first = span_of_years(now, "recruitment_years", [span, span])[0]
        years = np.arange(first, len(now.data.years) - now.data.lag)
    else:
        years = span_of_years(now, "recruitment_years", span)
    return per_recruit * estimate.needs("recruits").take(years, axis=1).mean(axis=1)


def ssb_below_trigger(now: Situation, **settings: Any) -> Flags:
    trigger = settings["trigger"]
    return _status(now, settings["relative_to"], settings["limit"], trigger) < trigger


def below_top(now: Situation, **settings: Any) -> Flags:
    return now.estimate.depletion < settings.get("top", _FLATFISH_TOP)


def below_b40(now: Situation, **settings: Any) -> Flags:
    return now.estimate.ssb < _b40(now, settings["spr"], settings["recruitment_years"])


def _needless(
    rule: Callable[..., Array], keys: Mapping[str, Any], data: Observations
) -> Iterator[str]:
    given = keys["rule"]
    settings = with_defaults(rule, given)
    if settings.get("relative_to") in ("lowest_ssb", "absolute") and "trigger" not in given:
        yield (
            f"rule.trigger is left at {settings['trigger']:g}, which suits a share of SSB0 and "
            f"not relative_to = '{settings['relative_to']}', so give it a value"
        )
    if "sigma" in given and settings["p_star"] == 0.5:
        yield "rule.sigma has no effect, since there is no buffer at p_star = 0.5"
    elif "p_star" in given and settings["sigma"] == 0:
        yield "rule.p_star has no effect, since there is no buffer at sigma = 0"
    if settings.get("floor", 0) >= settings["multiple"] > 0:
        yield "rule.floor is at or above multiple, so F is never cut below the trigger"
    if "target" in given and settings["spr"] is not None:
        yield "rule.target has no effect beside spr"


@hookimpl
def steepwise_harvest_rules() -> list[HarvestRule]:
    rules: list[tuple[str, Any, Any, str]] = [
        ("constant_f", constant_f, None, "A multiple of FMSY, M or F at an SPR"),
        ("ices", ices, ssb_below_trigger, "F falls in proportion to SSB below a trigger"),
        ("hockey_stick", hockey_stick, ssb_below_trigger, "F is linear from limit to trigger"),
        ("forty_ten", forty_ten, below_top, "Catch falls from 40% to 10% of SSB0"),
        ("twenty_five_five", twenty_five_five, below_top, "The same for flatfish"),
        ("p_star", p_star_buffer, None, "Catch less a buffer for uncertainty"),
        ("tier3", tier3, below_b40, "North Pacific tier 3, on F40% and B40%"),
    ]
    return [
        HarvestRule(
            name,
            advise,
            reads=(),
            below_trigger=below,
            check=partial(_needless, advise),
            description=about,
        )
        for name, advise, below, about in rules
    ]
