"""Chooses the measures of yield and of risk that mean something for this stock."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from steepwise.analysis.criteria import criteria_of
from steepwise.analysis.means import summarise
from steepwise.analysis.objectives import Objective, leading_risk
from steepwise.analysis.pieces import past_ssb, regions
from steepwise.analysis.scores import score
from steepwise.errors import InputError
from steepwise.plugins.registry import as_registry

#: Choices. SSBMSY is far out above twice the highest past SSB, which goes with the warning at an
#: SSB0 of five times it, or below a third of the lowest. A tenth of the weight is enough to matter.
_FAR_ABOVE, _FAR_BELOW, _ENOUGH_WEIGHT = 2.0, 1 / 3, 0.1


@dataclass(frozen=True)
class Extrapolation:
    """In so many `states`, `what` is far from the past: typically, `ratio` times its end."""

    what: str
    states: int
    ratio: float


@dataclass(frozen=True)
class Basis:
    """`catch` and `risk` name metrics. Shares of MSY give way to `mean_catch` if MSY is
    extrapolated, and `risk3` to `risk3_added` if no fishing at all would be too risky."""

    catch: str = "yield"
    risk: str = "risk3"
    no_fishing_risk: float = np.nan
    extrapolations: tuple[Extrapolation, ...] = ()
    units: str = ""
    #: The largest of the procedures' mean catches, from which to choose the digits shown.
    largest_catch: float = 1.0
    #: The objective that `risk` stands for, if the scenario has constraints and one is a risk.
    leading: Objective | None = None
    #: The other objectives.
    sides: tuple[Objective, ...] = ()

    @property
    def is_added(self) -> bool:
        return self.risk.startswith("risk3_added")

    @property
    def objectives(self) -> tuple[Objective, ...]:
        """All of them, with the leading one first."""
        return (self.leading, *self.sides) if self.leading else self.sides

    @property
    def limits_risk(self) -> bool:
        return self.leading is not None or not self.sides

    @property
    def is_mass(self) -> bool:
        return self.catch == "mean_catch"


def basis_of(results: xr.Dataset, weights: xr.DataArray, risk: float, **settings: Any) -> Basis:
    """For a comparison at this `risk`."""
    if not weights.any():
        return Basis()
    scores = score(results, weights, ["mean_catch", "risk3_no_fishing"], **settings)
    means = summarise(scores, weights)
    floor = float(means.risk3_no_fishing.max()) if "risk3_no_fishing" in means else np.nan
    far = _extrapolations(results, weights)
    objectives = _objectives(results, **settings)
    leading, usual = leading_risk(objectives), "risk3_added" if floor > risk + 1e-12 else "risk3"
    return Basis(
        catch="mean_catch" if far else "yield",
        risk=leading.name if leading else usual,
        leading=leading,
        sides=tuple(each for each in objectives if each is not leading),
        no_fishing_risk=floor,
        extrapolations=far,
        units=means.mean_catch.attrs["units"],
        largest_catch=float(means.mean_catch.fillna(0).max()) or 1.0,
    )


def _objectives(results: xr.Dataset, plugins: Any = (), **settings: Any) -> list[Objective]:
    known, objectives = as_registry(plugins).components("metric"), []
    for each in criteria_of(results, **settings).objectives:
        if each.metric not in known:
            raise InputError(
                f"metrics.constraints needs the metric '{each.metric}'. Give its plugin, with "
                "--plugin or plugins=..."
            )
        is_share = known[each.metric].bounds in ((0, 1), (-1, 1))
        objectives.append(replace(each, is_share=is_share))
    return objectives


def _extrapolations(results: xr.Dataset, weights: xr.DataArray) -> tuple[Extrapolation, ...]:
    if results.year[0] >= results.attrs["first_projected_year"]:
        return ()
    names, late = ("highest", "lowest", "future"), slice(*criteria_of(results).late)
    ssb = xr.Dataset({name: xr.full_like(results.ssb_msy.compute(), np.nan) for name in names})
    for region, pieces in regions(results):
        pasts = [past_ssb(piece) for piece in pieces]
        futures = [piece.ssb.sel(year=late).mean("year") for piece in pieces]
        typical = xr.concat(futures, "replicate").quantile(0.5, "replicate", skipna=False)
        for name, values in {
            "highest": xr.concat([past.max("year") for past in pasts], "replicate"),
            "lowest": xr.concat([past.min("year") for past in pasts], "replicate"),
            "future": typical.fillna(0).max("procedure"),
        }.items():
            own = ssb[name].isel(region)
            ssb[name].variable[region] = values.variable.set_dims(dict(own.sizes)).values
    ratios = {
        "ssb_msy above": results.ssb_msy / ssb.highest,
        "future above": ssb.future / ssb.highest,
    }
    if results.attrs["history"] != "made up":  # light fishing there is the user's own design
        ratios["ssb_msy below"] = results.ssb_msy / ssb.lowest
    weights, found = weights.broadcast_like(ssb.highest), []
    for what, ratio in ratios.items():
        is_above = what.endswith("above")
        is_far = (ratio > _FAR_ABOVE if is_above else ratio < _FAR_BELOW) & (weights > 0)
        if weights.where(is_far, 0).sum() >= _ENOUGH_WEIGHT * weights.sum():
            far = ratio.values[is_far.transpose(*ratio.dims).values]
            found.append(
                Extrapolation(what, int(is_far.any("replicate").sum()), float(np.median(far)))
            )
    return tuple(found)
