"""What a choice of h, M and form decides before any data are seen (Mangel et al. 2013)."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np

from steepwise.biology import refpoints
from steepwise.biology.conversions import chance_of_h_one, h_giving, production_msy
from steepwise.biology.model import StockModel
from steepwise.biology.srr import SRR, compensation, steepness
from steepwise.errors import InputError
from steepwise.plugins.registry import with_form
from steepwise.scenario.context import Context
from steepwise.scenario.loading import ScenarioLike
from steepwise.scenario.truth.grid import is_constant
from steepwise.scenario.truth.operating_models import base_alone
from steepwise.scenario.truth.world import build_world
from steepwise.scenario.unused_keys import OF_SIMULATION, OF_THE_FUTURE, tell_unused
from steepwise.stages.history import FittedHistory

#: A proxy agrees if its F is within this share of FMSY, and a target if within this much of SSB0.
_F_TOLERANCE, _DEPLETION_TOLERANCE = 0.1, 0.02
_ABOUT_H_ONE = (
    "h = 1 says that recruitment does not fall however few spawners are left, so each spawner is "
    "infinitely productive. It is not the cautious or the agnostic choice: it is the most "
    "optimistic curve there is. To say that h is unknown, use the diffuse prior."
)


def implies(
    scenario: ScenarioLike | None = None,
    *,
    h: float | None = None,
    M: float | None = None,
    srr: str | SRR | None = None,
    sigma_r: float | None = None,
    spr_proxy: float = 0.4,
    target: float = 0.4,
    mean_age: float | None = None,
    plugins: Iterable[Any] = (),
    **shape: float,
) -> list[dict[str, Any]]:
    """One dict for each true state, with its numbers and, under "text", their meaning.

    Without a scenario it is the production model. `h`, `M`, `srr` and the shape replace a
    scenario's own. `target` is a share of SSB0, and `mean_age` is that of the catch.
    """
    for name, value in {"spr_proxy": spr_proxy, "target": target}.items():
        if not 0 < value < 1:
            raise InputError(f"{name} = {value:g} must be a share between 0 and 1, such as 0.4.")
    if mean_age is not None and not mean_age > 0:
        raise InputError(f"mean_age = {mean_age:g} must be above 0.")
    if scenario is None and (h is None or M is None):
        raise InputError("Give both h and M, or a scenario.")
    if isinstance(srr, SRR):
        plugins = with_form(plugins, srr)
        srr = srr.name
    given = {"h": h, "M": M, "srr": srr or ("shepherd" if "n" in shape else None), **shape}
    changes: dict[Any, Any] = {f"truth.{k}": v for k, v in given.items() if v is not None}
    changes |= {} if sigma_r is None else {"stock.sigma_r": sigma_r}
    arguments = {key: key.partition(".")[2] for key in changes}
    context = Context(scenario or {"stock": {"model": "production", "sigma_r": 0.6}}, plugins)
    context = base_alone(context)
    tell_unused(context, "implies", [*OF_THE_FUTURE, *OF_SIMULATION, "procedures"])
    if given["srr"] is not None:
        kept = {*context.registry.get("srr", str(given["srr"])).shape, *shape}
        changes |= {f"truth.{name}": None for name in set(context.spec.truth.extras) - kept}
    if h is not None and "breakpoint" in context.spec.truth.extras:
        changes["truth.breakpoint"] = None
    context = context.replace(changes, arguments)
    try:
        world = build_world(context)
    except InputError as error:
        raise InputError(str(error).split(": ", 2)[-1]) if scenario is None else error from None
    if world.truth.derived and isinstance(world.fishery.history, FittedHistory):
        raise InputError(
            "With a breakpoint, h depends on the fit to the data. Find h and the kink with "
            "`refpoints`, and give those."
        )
    found = [
        _numbers(world.median_model(c), context.sigma_r, spr_proxy, target, mean_age)
        for c in world.truth.feasible
    ]
    return [{**numbers, "text": _in_words(numbers)} for numbers in found]


def _numbers(
    model: StockModel, sigma_r: float, spr_proxy: float, target: float, mean_age: float | None
) -> dict[str, Any]:
    shape = {name: float(value[0]) for name, value in model.shape.items()}
    h, M, msy = float(model.h[0]), float(model.M[0]), refpoints.maximum_yield(model)
    f_msy, depletion, spr, catch = msy.f, msy.ssb / model.ssb0, msy.spr, msy.catch
    if model.stock is None:
        x, depletion = production_msy(model.srr, model.h, **model.shape)
        f_msy, spr = x * M, 1 / (1 + x)
        catch = np.where(np.isinf(x), model.r0, np.nan_to_num(f_msy) * depletion * model.ssb0)
    proxy = refpoints.equilibrium_at(model, refpoints.f_at_spr(model, spr_proxy))
    k, h_for_proxy = float(compensation(model.srr, h, **shape)), np.array([np.nan])
    with suppress(InputError):
        h_for_proxy = h_giving(model, "spr_msy", np.array([spr_proxy]))
    rough_k = np.nan if mean_age is None else np.exp(mean_age * M) / M
    arrays = {
        "f_msy": f_msy,
        "f_msy_over_m": f_msy / M,
        "depletion_msy": depletion,
        "spr_msy": spr,
        "msy_over_ssb0": catch / model.ssb0,
        "f_proxy": proxy.f,
        "f_proxy_over_f_msy": proxy.f / f_msy,
        "depletion_at_proxy": proxy.ssb / model.ssb0,
        "yield_at_proxy": proxy.catch / catch,
        "spr_at_target": refpoints.equilibrium_at(
            model, refpoints.f_at_depletion(model, target)
        ).spr,
        "h_for_proxy": h_for_proxy,
        "chance_of_h_one": chance_of_h_one(model.h, np.array([sigma_r])),
    }
    numbers = {name: float(value[0]) for name, value in arrays.items()}
    return {
        **{
            "model": "production" if model.stock is None else "age",
            "srr": model.srr.name,
            "h": h,
            "M": M,
            **shape,
        },
        **{
            "shape": shape,
            "sigma_r": sigma_r,
            "spr_proxy": spr_proxy,
            "target": target,
            "compensation_ratio": k,
        },
        **numbers,
        "proxy_agrees": abs(numbers["f_proxy_over_f_msy"] - 1) <= _F_TOLERANCE,
        "target_agrees": abs(numbers["depletion_msy"] - target) <= _DEPLETION_TOLERANCE,
        "proxy_reaches_target": abs(numbers["depletion_at_proxy"] - target) <= _DEPLETION_TOLERANCE,
        "mean_age": mean_age,
        "mean_age_implied": float(np.log(k * M) / M) if 1 < k * M < np.inf else np.nan,
        "h_from_mean_age": float(steepness(model.srr, rough_k, **shape)) if rough_k > 1 else np.nan,
        "constant_recruitment": is_constant(model.srr, h, shape),
    }


def _in_words(x: dict[str, Any]) -> list[str]:
    shape = "".join(f", {name} = {value:g}" for name, value in x["shape"].items())
    model = "the production model" if x["model"] == "production" else "this stock's schedules"
    lines = [
        f"With {x['srr']}, h = {x['h']:.4g}, M = {x['M']:.4g}{shape} and {model}, before any "
        "data are seen:"
    ]
    if np.isfinite(x["f_msy"]):
        lines.append(
            f"FMSY is {x['f_msy']:.3g}, which is {x['f_msy_over_m']:.3g} times M. BMSY is "
            f"{x['depletion_msy']:.1%} of B0, "
            f"and the SPR at MSY is {x['spr_msy']:.1%}. Data can change only the stock's size "
            "and status."
        )
    else:
        lines.append("Yield keeps rising with F, so there is no finite FMSY.")
    lines += [_ABOUT_H_ONE] if x["constant_recruitment"] else []
    lines += _about_proxy(x)
    if x["mean_age"] is not None:
        rough = (
            f"suggests h = {x['h_from_mean_age']:.3g}"
            if np.isfinite(x["h_from_mean_age"])
            else "fits no h"
        )
        lines.append(
            f"If the stock has long been overfished, a mean age of {x['mean_age']:g} in the "
            f"catch {rough}. That is only a heuristic."
        )
    elif np.isfinite(x["mean_age_implied"]):
        lines.append(
            "If the stock has long been overfished, expect a mean age of about "
            f"{x['mean_age_implied']:.1f} in the catch. That is only a heuristic."
        )
    elif not x["constant_recruitment"]:
        lines.append("The mean-age heuristic, exp(T M) / M = K, gives no positive age T here.")
    if not x["constant_recruitment"]:
        lines.append(
            f"With sigma_r = {x['sigma_r']:g}, one recruitment at 20% of B0 has a "
            f"{x['chance_of_h_one']:.1%} chance of "
            "reaching R0, and so of looking like h = 1."
        )
    return lines


def _about_proxy(x: dict[str, Any]) -> list[str]:
    name, target = f"An SPR of {x['spr_proxy']:.0%}", f"a target of {x['target']:.0%} of B0"
    if not np.isfinite(x["f_proxy"]):
        return [
            f"{name} cannot be reached by any F, because so many fish spawn before they are caught."
        ]
    first = f"{name} {'agrees' if x['proxy_agrees'] else 'does not agree'} with this h"
    if np.isfinite(x["f_msy"]):
        first += (
            f": it fishes at {x['f_proxy_over_f_msy']:.2f} times FMSY and yields "
            f"{x['yield_at_proxy']:.0%} of MSY"
        )
    first += (
        f". It is the SPR at MSY for h = {x['h_for_proxy']:.3g}."
        if np.isfinite(x["h_for_proxy"])
        else "."
    )
    outcome = (
        f"settles at {x['depletion_at_proxy']:.1%} of B0"
        if x["depletion_at_proxy"] > 0
        else "collapses"
    )
    second = (
        f"Under it the stock {outcome}, which "
        f"{'agrees' if x['proxy_reaches_target'] else 'does not agree'} with {target}."
    )
    if np.isfinite(x["spr_at_target"]):
        second += f" That target needs an SPR of {x['spr_at_target']:.1%}"
        second += (
            f", and is {x['target'] / x['depletion_msy']:.2f} times BMSY."
            if x["depletion_msy"] > 0
            else "."
        )
    return [first, second]
