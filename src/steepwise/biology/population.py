"""A batch of stocks through time. The truth and the assessments both run on these classes."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from steepwise.arrays import Array, filled
from steepwise.biology import kernels
from steepwise.biology.model import StockModel
from steepwise.biology.stock import in_year


@dataclass(frozen=True)
class Rules:
    """How a population meets its noise and its catches."""

    max_f: float = 3.0
    #: For fitting: let F pass `max_f` at a price. See `kernels.f_for_catch`.
    soft_cap: bool = False
    #: Noise multiplies the spawners (Mangel et al. 2010, eq. 57), not the recruits (eq. 56).
    noise_on_spawners: bool = False

    def recruits(self, model: StockModel, spawners: Array, noise: Array) -> Array:
        if self.noise_on_spawners:
            return model.recruitment(spawners * noise)
        return model.recruitment(spawners) * noise


@dataclass(frozen=True, eq=False)
class Gear:
    """What an index or an age sample sees.

    `selectivity` is [replicate or 1, class], "fishery", or "spawning" for spawning biomass.
    `timing` is the share of the year gone by, or None for a sample of the whole year's catch.
    """

    selectivity: Array | Literal["fishery", "spawning"] = "fishery"
    timing: float | None = 0.0
    in_numbers: bool = False


CATCH = Gear(timing=None)


def equilibrium_start(model: StockModel, f: Array | None) -> tuple[Array, Array]:
    """Numbers [replicate, class] and SSB after long fishing at `f`, on the first year's M.

    The production model has one class, its biomass.
    """
    stock, rate = model.stock, np.zeros(len(model)) if f is None else f
    ssb, recruits = model.ssb0, model.r0
    if f is not None:
        per_recruit = model.per_recruit(f)[0]
        ssb = model.equilibrium_ssb(per_recruit)
        recruits = ssb / per_recruit
    if stock is None:
        return ssb[:, None], ssb
    alive = kernels.equilibrium_numbers(
        rate, stock.m[0], model.m_scale, model.selectivity_in(0), stock.sex_shares, stock.plus_group
    )
    return recruits[:, None] * alive, ssb


class AgePopulation:
    """Every array is [year, replicate, ...]. `numbers` and `ssb` hold one year more.

    Running a year again overwrites it, so a year can be tried at one F and then lived at another.
    """

    def __init__(self, model: StockModel, years: int, start: tuple[Array, Array], rules: Rules):
        assert model.stock is not None
        self.model, self.stock, self.rules = model, model.stock, rules
        size, classes = len(model), self.stock.m.shape[1]
        self.numbers = np.empty((years + 1, size, classes))
        self.survival = np.empty((years, size, classes))
        self.recruits, self.f, self.catch = (np.zeros((years, size)) for _ in range(3))
        self.ssb = np.zeros((years + 1, size))
        self.numbers[0], self.ssb_before = start
        self.ssb[0] = (self.numbers[0] * self.stock.fecundity[0]).sum(axis=1)
        self._lag = int(self.stock.ages[0])
        # Recruits of age 0 are caught, which changes F, which changes spawning later in the year.
        self._passes = 4 if self._lag == 0 and self.stock.spawn_time > 0 else 1
        self._arguments = (
            *(self.stock.m, self.stock.catch_weight, self.stock.fecundity, self.stock.sex_shares),
            *(self.stock.plus_group, self.stock.spawn_time, float(rules.max_f), rules.soft_cap),
            *(self.recruits, self.numbers, self.survival, self.f, self.catch, self.ssb),
        )

    def spawners(self, year: int) -> Array:
        """The SSB that gave this year's recruits."""
        return self.ssb[year - self._lag] if year >= self._lag else self.ssb_before

    def fish(self, year: int, noise: Array, target: Array, *, is_catch: bool = True) -> None:
        """Live one year, taking the catch `target` or fishing at the F `target`."""
        model = self.model
        if self._passes > 1:
            self.ssb[year] = (self.numbers[year] * in_year(self.stock.fecundity, year)).sum(axis=1)
        for _ in range(self._passes):
            self.recruits[year] = self.rules.recruits(model, self.spawners(year), noise)
            kernels.fish_and_age(
                year, target, is_catch, model.m_scale, model.selectivity_in(year), *self._arguments
            )

    def gear_schedules(self, gear: Gear) -> tuple[float, Array, Array]:
        """Timing, selectivity [year, replicate, class] and weight, as the kernels take them."""
        stock, ones = self.stock, np.ones((1, self.stock.m.shape[1]))
        timing = -1.0 if gear.timing is None else float(gear.timing)
        weight = ones if gear.in_numbers else stock.weight
        if not isinstance(gear.selectivity, str):
            return timing, filled(gear.selectivity, (1, *gear.selectivity.shape)), weight
        if gear.selectivity == "spawning":
            return stock.spawn_time, ones[None], stock.fecundity
        if self.model.selectivity is not None:
            return timing, self.model.selectivity[None], weight
        return timing, stock.selectivity.reshape(len(stock.selectivity), 1, -1), weight

    def sample(
        self, gear: Gear, first: int, last: int, out: Array | None = None
    ) -> tuple[Array, Array]:
        """What `gear` sees in years `first` to `last - 1`: by class, and as an index."""
        sampled = np.empty((last - first, *self.numbers.shape[1:])) if out is None else out
        index = np.empty(sampled.shape[:2])
        state = (self.stock.m, self.model.m_scale, self.f, self.numbers, self.survival)
        kernels.fill_sampled(first, *self.gear_schedules(gear), *state, sampled, index)
        return sampled, index
