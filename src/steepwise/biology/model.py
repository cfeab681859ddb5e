"""A batch of stocks that share their schedules and form, and differ in their parameters."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from steepwise.arrays import Array, Rows, filled
from steepwise.biology import kernels
from steepwise.biology.forms.segmented import level_above
from steepwise.biology.srr import SRR, call_flat, equilibrium_depletion
from steepwise.biology.stock import Stock

#: Searches stop where the most selected age suffers this F. In the production model, where a
#: closed form can pass any such figure, they stop at this multiple of M.
F_SEARCH_LIMIT = 10.0
_PRODUCTION_SEARCH_LIMIT = 1e5


@dataclass(frozen=True, eq=False)
class PerRecruit:
    """What a recruit gives over its life, at the fishing mortality `f`."""

    f: Array
    ssb: Array
    catch: Array


@dataclass(frozen=True, eq=False)
class StockModel:
    """Parameters [replicate] of the age-structured model, or with no `stock` the production model.

    Recruitment is `productivity r0 f(SSB / curve_ssb0)`. In the production model a recruit is a
    unit of biomass, so r0 = M B0.
    """

    stock: Stock | None
    srr: SRR
    h: Array
    M: Array
    r0: Array
    shape: Mapping[str, Array]
    #: [replicate, class], in place of the stock's own in every year.
    selectivity: Array | None = None
    #: Set when productivity has changed, since the curve then keeps its original scale.
    productivity: Array | None = None
    original_ssb0: Array | None = None

    def __len__(self) -> int:
        return len(self.h)

    def take(self, rows: Rows) -> "StockModel":
        names = ("h", "M", "r0", "selectivity", "productivity", "original_ssb0")
        values = {name: getattr(self, name) for name in names}
        taken: dict[str, Any] = {k: v[rows] for k, v in values.items() if v is not None}
        return replace(self, shape={k: v[rows] for k, v in self.shape.items()}, **taken)

    @cached_property
    def m_scale(self) -> Array:
        """What multiplies the stock's M at age."""
        return self.M if self.stock is None else self.M / self.stock.M

    @cached_property
    def unfished_ssb_per_recruit(self) -> Array:
        return self.per_recruit(np.zeros(len(self))).ssb

    @cached_property
    def curve_ssb0(self) -> Array:
        if self.original_ssb0 is not None:
            return self.original_ssb0
        return self.r0 * self.unfished_ssb_per_recruit

    @cached_property
    def curve_r0(self) -> Array:
        return self.r0 if self.productivity is None else self.r0 * self.productivity

    @cached_property
    def ssb0(self) -> Array:
        """Unfished equilibrium spawning biomass."""
        if self.original_ssb0 is None and self.productivity is None:
            return self.curve_ssb0
        return self.equilibrium_ssb(self.unfished_ssb_per_recruit)

    @cached_property
    def peak_selectivity(self) -> Array:
        """F times this is the F of the most selected age."""
        peak = 1.0 if self.stock is None else self.selectivity_in(-1).max(axis=1)
        return filled(peak, len(self))

    @cached_property
    def f_limit(self) -> Array:
        if self.stock is None:
            return _PRODUCTION_SEARCH_LIMIT * self.M
        return F_SEARCH_LIMIT / self.peak_selectivity

    def with_breakpoint(self, ssb: Array | float) -> "StockModel":
        """For the segmented form: with the h and kink that make it level above this SSB."""
        h, kink = level_above(ssb / self.curve_ssb0)
        return replace(self, h=h, shape={"kink": kink})

    def selectivity_in(self, year: int) -> Array:
        """[replicate or 1, class]; year -1 is the reference."""
        assert self.stock is not None
        if self.selectivity is not None:
            return self.selectivity
        return self.stock.selectivity[min(year, len(self.stock.selectivity) - 1)][None]

    def recruitment(self, ssb: Array) -> Array:
        """Expected recruits from spawners [replicate] or [replicate, point]."""
        if ssb.ndim == 1 and len(ssb) > 1:  # the yearly call: its arrays need no broadcasting
            arguments = ssb / self.curve_ssb0, self.h.copy()  # a curve may work in place
            own_shape = {name: values.copy() for name, values in self.shape.items()}
            return self.curve_r0 * call_flat(self.srr, self.srr.curve, arguments, own_shape)
        along = (slice(None), *[None] * (ssb.ndim - 1))
        shape = {name: value[along] for name, value in self.shape.items()}
        return self.curve_r0[along] * self.srr(ssb / self.curve_ssb0[along], self.h[along], **shape)

    def equilibrium_ssb(self, ssb_per_recruit: Array) -> Array:
        spr = ssb_per_recruit * self.curve_r0 / self.curve_ssb0
        return self.curve_ssb0 * equilibrium_depletion(self.srr, spr, self.h, **self.shape)

    def per_recruit(self, f: Array, year: int = kernels.REFERENCE) -> PerRecruit:
        """At F [replicate] or [replicate, point], if the schedules of `year` held for ever."""
        points = filled(f, f.shape).reshape(len(self), -1)
        if self.stock is None:
            ssb = 1 / (self.M[:, None] + points)
            catch = points * ssb
        else:
            ssb, catch = kernels.per_recruit(
                self.stock.schedules, year, points, self.m_scale, self.selectivity_in(year)
            )
        return PerRecruit(f, ssb.reshape(f.shape), catch.reshape(f.shape))

    def fishing_for(self, ssb_per_recruit: Array, guess: ArrayLike = 0.0) -> PerRecruit:
        """The F, from 0 to `f_limit`, for this SSB per recruit."""
        shape = ssb_per_recruit.shape
        target = filled(ssb_per_recruit, shape).reshape(len(self), -1)
        if self.stock is None:
            with np.errstate(divide="ignore"):
                f = np.clip(1 / target - self.M[:, None], 0, self.f_limit[:, None])
            catch = f / (self.M[:, None] + f)
        else:
            f = filled(guess, target.shape)
            catch = kernels.f_for_spawners(
                self.stock.schedules, target, f, self.f_limit, self.m_scale, self.selectivity_in(-1)
            )
        return PerRecruit(f.reshape(shape), ssb_per_recruit, catch.reshape(shape))


def make_model(
    stock: Stock | None,
    srr: SRR,
    *,
    h: ArrayLike,
    M: ArrayLike | None = None,
    r0: ArrayLike = 1.0,
    **shape: ArrayLike,
) -> StockModel:
    """From numbers or arrays, broadcast together and flattened. M defaults to the stock's."""
    if M is None:
        assert stock is not None, "the production model needs M"
        M = stock.M
    shape = {**srr.shape, **shape}
    dimensions = np.broadcast(h, M, r0, *shape.values()).shape

    def flat(values: ArrayLike) -> Array:
        return filled(values, dimensions).ravel()

    flat_shape = {name: flat(value) for name, value in shape.items()}
    return StockModel(stock, srr, flat(h), flat(M), flat(r0), flat_shape)
