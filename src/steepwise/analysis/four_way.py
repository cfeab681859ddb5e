"""Which assumption costs: the four procedures that fix or estimate each of h and M."""

import functools
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr

from steepwise.analysis.curves import Curve, Reading, read
from steepwise.analysis.equal_risk import Answer, answers
from steepwise.analysis.means import Interval
from steepwise.analysis.pairs import differences, m_of, treatments
from steepwise.analysis.pieces import with_reference

#: A choice: freeing one parameter is enough if it wins back this share of the cost.
_MOST = 2 / 3


class Four(NamedTuple):
    """Procedures, named for what each estimates."""

    neither: str
    h: str
    M: str
    both: str


def four_among(results: xr.Dataset, names: Sequence[str]) -> Four | None:
    """Of several such sets, the one whose fixed h is nearest the centre of its prior."""
    how = treatments(results)
    h = {name: float(results.h_assumed.sel(procedure=name)) for name in names}
    kinds = itertools.product(("fixed", "estimated"), repeat=2)
    corners = [[n for n in names if (m_of(results, n)[0], how[n]) == kind] for kind in kinds]

    @functools.cache
    def differ_only_in(parameter: str, a: str, b: str) -> bool:
        return not differences(results, a, b, parameter)

    found = [
        Four(neither, of_h, of_m, both)
        for neither, of_h in itertools.product(corners[0], corners[1])
        if differ_only_in("h", neither, of_h)
        for of_m in corners[2]
        if differ_only_in("M", neither, of_m)
        for both in corners[3]
        if differ_only_in("M", of_h, both) and differ_only_in("h", of_m, both)
    ]
    return min(
        found, key=lambda four: np.nan_to_num(abs(h[four.neither] - h[four.h])), default=None
    )


class Fixed(NamedTuple):
    """A fixed value, and the cells and replicates in which it is not the true one."""

    value: float
    is_wrong: xr.DataArray


def fixed_values(results: xr.Dataset, four: Four) -> dict[str, Fixed]:
    own = with_reference(results, "prevailing").sel(procedure=four.neither, drop=True)
    found = {}
    for name in ("h", "M"):
        value = float(own[f"{name}_hat"].isel(replicate=slice(10)).max())
        is_wrong = abs(own[f"{name}_true"] - value) > 1e-3 * value
        found[name] = Fixed(value, is_wrong.any([dim for dim in is_wrong.dims if dim == "year"]))
    return found


@dataclass(frozen=True, eq=False)
class Costs:
    """The four at one risk. `wrong` holds those of h and M that are fixed at an untrue value."""

    #: Fixing both, minus estimating both.
    of_both: Answer
    #: By parameter: estimating it alone, minus fixing both.
    won_back: dict[str, Answer]
    #: By parameter: fixing it alone, minus estimating both.
    of_one: dict[str, Answer]
    #: Estimating h alone, minus estimating M alone.
    h_over_m: Answer
    wrong: tuple[str, ...]

    @property
    def readings(self) -> list[Reading]:
        """In the order of `Four`."""
        return [self.of_both.a, self.h_over_m.a, self.h_over_m.b, self.of_both.b]

    @property
    def gains(self) -> list[Interval]:
        """Of estimating h, M and both, over fixing both."""
        return [self.won_back["h"].gap, self.won_back["M"].gap, self.of_both.gap.reversed()]

    @property
    def reached(self) -> bool:
        return self.of_both.reached and self.h_over_m.reached

    @property
    def blame(self) -> str:
        """One of "h", "M" and "neither"; "together" if freeing either is enough; or else "each".

        A parameter that is fixed at its true value is never blamed, though estimating it may help,
        by making up for another error.
        """
        cost, is_costly = -self.of_both.gap.mean, self.of_both.gap.sign < 0
        gain = {name: self.won_back[name].gap.mean for name in self.wrong}
        helping = [name for name in self.wrong if self.won_back[name].gap.sign > 0]
        if not self.wrong or not (helping or is_costly):
            return "neither"
        if len(self.wrong) == 1:
            return (
                self.wrong[0] if helping or self.of_one[self.wrong[0]].gap.sign < 0 else "neither"
            )
        less, more = sorted(gain, key=gain.__getitem__)
        is_enough = {name: name in helping and gain[name] >= _MOST * cost for name in gain}
        if is_enough[less] and is_enough[more]:
            return "together"
        is_ahead = self.h_over_m.gap.sign != 0 or less not in helping
        return more if is_enough[more] and is_ahead else "each"


def costs_at(readings: Sequence[Reading], wrong: tuple[str, ...]) -> list[Costs]:
    """For each of the risks of the `readings`, which are in the order of `Four`."""
    neither, h, M, both = readings
    pairs = [(neither, both), (h, neither), (M, neither), (M, both), (h, both), (h, M)]
    return [
        Costs(of_both, {"h": by_h, "M": by_m}, {"h": of_h, "M": of_m}, h_over_m, wrong)
        for of_both, by_h, by_m, of_h, of_m, h_over_m in zip(
            *(answers(a, b) for a, b in pairs), strict=True
        )
    ]


def costs(curves: Mapping[str, Curve], four: Four, risk: float, wrong: tuple[str, ...]) -> Costs:
    return costs_at([read(curves[name], [risk]) for name in four], wrong)[0]
