"""Holds the recruits that each procedure's advice assumed against those that came."""

import json

import numpy as np
import xarray as xr

from steepwise.arrays import Array

#: Choices: the ratio of the two means that counts as far, and how many replicates to look at.
_FAR, _MOST_REPLICATES = 1.5, 200


def misjudged_recruits(results: xr.Dataset) -> list[str]:
    """A sentence on the procedure and true state where they are furthest, if that is far."""
    if "recruits_assumed" not in results or not {"procedure", "replicate", "year"} <= set(
        results.dims
    ):
        return []
    some = results.isel(replicate=slice(_MOST_REPLICATES))
    some = some.sel(year=slice(int(results.attrs["first_projected_year"]), None))
    worst: dict[str, float] = {}
    for name in results.procedure.to_numpy().tolist():
        own = some[["recruits_assumed", "recruits"]].sel(procedure=name)
        assumed, came = (
            each.transpose(..., "replicate", "year").to_numpy() for each in own.values()
        )
        if far := _clearly_far(assumed, came):
            worst[name] = max(far, key=lambda ratio: abs(np.log(ratio)))
    if not worst:
        return []
    name = max(worst, key=lambda each: abs(np.log(worst[each])))
    where = " in one true state" * (int(results.feasible.sum()) > 1)
    others = f", and {len(worst) - 1} more of the procedures are far off too" * (len(worst) > 1)
    return [
        f"The year classes that '{name}' has not yet seen are taken to be {worst[name]:.2g} times "
        f"as large as they turn out{where}{others}. {_advice(results, name)}"
    ]


def _advice(results: xr.Dataset, procedure: str) -> str:
    """Say what fills the procedure's unseen year classes, and what could still be set."""
    scenario = json.loads(results.attrs["scenario"])
    assessment = scenario["procedures"].get(procedure, {}).get("assessment") or {}
    unseen = assessment.get("unseen_recruits")
    if unseen == "curve":
        return 'To fill them with a recent mean, give unseen_recruits years in place of "curve".'
    if unseen is not None:
        return f"The years of unseen_recruits = {unseen} are unlike the future."
    if assessment.get("recruitment_years") or scenario.get("history", {}).get("recruitment_years"):
        return (
            "To fill them from other years than recruitment_years, set unseen_recruits in the "
            "assessment."
        )
    return (
        "To fill them with a recent mean, set unseen_recruits in the assessment, or "
        "history.recruitment_years."
    )


def _clearly_far(assumed: Array, came: Array) -> list[float]:
    """Return the ratio of assumed to true recruits [state, replicate, year], where it is far.

    A fill may aim at the mean or at the geometric mean, which is well below it where recruits vary
    much. So it is far only if it is far from both, and its ratio is the one nearer to 1.
    """
    ratios = []
    by_state = (each.reshape(-1, *each.shape[-2:]) for each in (assumed, came))
    for filled, true in zip(*by_state, strict=True):
        is_used = np.isfinite(filled) & (filled > 0) & (true > 0)
        if len(filled) < 2 or not is_used.any():
            continue
        totals = [np.where(is_used, each, 0.0).sum(axis=1) for each in (filled, true)]
        log_ratios = np.log(np.divide(filled, true, out=np.ones_like(filled), where=is_used))
        ratio, error = _ratio_of_sums(*totals)
        of_means = np.log(ratio), error / ratio
        of_logs = _ratio_of_sums(log_ratios.sum(axis=1), is_used.sum(axis=1))
        is_far = all(abs(gap) > np.log(_FAR) + 2 * se for gap, se in (of_means, of_logs))
        if is_far and of_means[0] * of_logs[0] > 0:
            ratios.append(float(np.exp(min(of_means[0], of_logs[0], key=abs))))
    return ratios


def _ratio_of_sums(above: Array, below: Array) -> tuple[float, float]:
    """Return the ratio of two sums over replicates, and its standard error."""
    ratio = above.sum() / below.sum()
    return ratio, (above - ratio * below).std(ddof=1) / (below.mean() * np.sqrt(len(below)))
