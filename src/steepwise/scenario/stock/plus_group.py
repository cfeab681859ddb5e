"""Corrects an index that covers only some of the ages that are pooled in the stock's plus group.

Those ages' share of the group changes as cohorts pass and as F changes. Each year's share is taken
from the catch at age, which is right if the fishery selects all the pooled ages alike.
"""

from dataclasses import dataclass, replace

import numpy as np

from steepwise.arrays import Array, Rows
from steepwise.biology.gear import Gear
from steepwise.biology.stock import Stock
from steepwise.formats.assessment_files import IndexRecord, in_words, with_reference
from steepwise.scenario.context import Context
from steepwise.scenario.schema.history import IndexSection
from steepwise.stages.observations import AgeSamples


@dataclass(frozen=True, eq=False)
class PlusGroup:
    """`caught` is the catch at age as it was before pooling, and goes beyond the stock's ages."""

    context: Context
    stock: Stock
    years: Rows
    caught: AgeSamples

    @property
    def ages(self) -> Rows:
        return self.caught.bins[self.caught.bins >= self.stock.ages[-1]]

    def corrected(
        self, record: IndexRecord, section: IndexSection, gear: Gear, unpooled: IndexRecord
    ) -> tuple[IndexRecord, Gear]:
        """Returns the index and its gear, changed so that the two describe the same fish."""
        seen = self._seen(section, gear, unpooled)
        if seen.all() or not seen.any():
            return record, gear
        about = (
            f"'{record.name}' covers only ages {in_words(self.ages[seen > 0])} of the plus group, "
            f"which holds ages {in_words(self.ages)}."
        )
        shares = self._shares(seen)
        if np.isnan(shares).all():
            self.context.note(
                f"{about} No year's catch shows their share, so the index is fitted as the whole "
                "group, which can bias SSB. Raise stock.max_age, or lower the index's age_range."
            )
            return record, gear
        about += " It is corrected by their share of that group in each year's catch."
        if (unknown := np.isnan(shares)).any():
            about += f" For {in_words(self.years[unknown])}, the nearest years' shares stand in."
        shares = _interpolated(shares)
        if record.ages is not None:
            raised = _by_year(record, self.years, shares)
            values = np.where(record.ages >= self.ages[0], record.values / raised, record.values)
            record = replace(record, values=values)
        elif not gear.in_numbers:
            weight = None if unpooled.weight is None else unpooled.weight[: len(self.years)]
            gear = self._weighted(gear, _interpolated(self._shares(seen, weight)))
        elif (in_group := self._in_group(record, gear)) is not None:
            raised = _by_year(record, self.years, 1 + in_group * (1 / shares - 1))
            record = replace(record, values=record.values * raised[:, 0])
        else:
            scale = np.where(self.stock.class_ages == self.stock.ages[-1], shares.mean(), 1.0)
            gear = replace(gear, selectivity=np.asarray(gear.selectivity) * scale)
            about += (
                " With no age samples, only the mean share is used, which can bias SSB. Raise "
                "stock.max_age to avoid that."
            )
        self.context.note(about)
        return replace(record, samples=self._raised(record.samples, shares)), gear

    def _seen(self, section: IndexSection, gear: Gear, unpooled: IndexRecord) -> Array:
        """[pooled age]: the index's selectivity, over that which its gear has for the group."""
        ages = self.ages
        if unpooled.ages is not None:
            used, is_plus = ages_in_use(unpooled, section)
            seen = np.isin(ages, np.minimum(used, ages[-1]))
            return 1.0 * (seen | (is_plus & (ages > used.max(initial=0)) & seen.any()))
        if isinstance(gear.selectivity, str) or not gear.selectivity[0, -1]:
            return np.ones(len(ages))
        if section.age_range is not None:
            return 1.0 * ((ages >= section.age_range[0]) & (ages <= section.age_range[1]))
        if "selectivity" in section.model_fields_set or isinstance(unpooled.selectivity, str):
            return np.ones(len(ages))
        return unpooled.selectivity[-len(ages) :] / gear.selectivity[0, -1]

    def _shares(self, seen: Array, weight: Array | None = None) -> Array:
        """[year], in numbers or by `weight`. NaN where the catch does not show it."""
        amounts = self.caught.proportions[0, :, -len(seen) :]
        if weight is not None and weight[:, -len(seen) :].all():
            amounts = amounts * weight[:, -len(seen) :]
        # An earlier plus group hides the share, unless the index treats all its ages alike.
        last_change = self.ages[np.flatnonzero(np.diff(seen))[-1]]
        is_known = (self.caught.bins[self.caught.plus_groups] > last_change) & (amounts @ seen > 0)
        return amounts @ seen / np.where(is_known, amounts.sum(axis=1), np.nan)

    def _weighted(self, gear: Gear, shares: Array) -> Gear:
        """Returns a gear of biomass that counts only these `shares` of the group's weight."""
        shares = with_reference(shares[:, None], self.stock.reference_years)
        by_year = gear.weight(self.stock)
        rows = by_year[np.minimum(np.arange(len(shares)), len(by_year) - 1)]
        is_group = self.stock.class_ages == self.stock.ages[-1]
        return replace(gear, own_weight=rows * np.where(is_group, shares, 1.0))

    def _in_group(self, record: IndexRecord, gear: Gear) -> Array | None:
        """[year]: the share of the index's fish that are in the group. None if it is unknown."""
        if not np.asarray(gear.selectivity)[0, self.stock.class_ages < self.stock.ages[-1]].any():
            return np.ones(len(self.years))
        samples = record.samples
        if samples is None or samples.bins[-1] < self.stock.ages[-1]:
            return None
        is_known = (samples.sizes > 0) & (samples.plus_groups == len(samples.bins) - 1)
        shares = np.where(is_known, samples.proportions[0, :, -1], np.nan)
        return _interpolated(shares) if is_known.any() else None

    def _raised(self, samples: AgeSamples | None, shares: Array) -> AgeSamples | None:
        if samples is None or samples.bins[-1] < self.stock.ages[-1]:
            return samples
        amounts = samples.proportions.copy()
        amounts[0, :, -1] /= shares
        totals = amounts.sum(axis=2, keepdims=True)
        return replace(samples, proportions=amounts / np.where(totals > 0, totals, 1.0))


def plus_group_of(
    context: Context, stock: Stock, years: Rows, caught: AgeSamples | None
) -> PlusGroup | None:
    """Returns None unless the catch at age shows the ages within the stock's plus group."""
    if caught is None or not stock.plus_group or caught.bins[-1] <= stock.ages[-1]:
        return None
    return PlusGroup(context, stock, years, caught)


def ages_in_use(record: IndexRecord, section: IndexSection) -> tuple[Rows, bool]:
    """Returns the ages of an index at age that are used, and whether the last is a plus group."""
    assert record.ages is not None
    first, last = section.age_range or (record.ages[0], record.ages[-1])
    is_plus = section.plus_group if "plus_group" in section.model_fields_set else record.plus_group
    used = record.ages[(record.ages >= first) & (record.ages <= last)]
    return used, bool(is_plus and last >= record.ages[-1])


def _interpolated(by_year: Array) -> Array:
    known = np.flatnonzero(~np.isnan(by_year))
    return np.interp(np.arange(len(by_year)), known, by_year[known])


def _by_year(record: IndexRecord, years: Rows, values: Array) -> Array:
    """Returns `values` [year] as a column, with a row for each of the index's years."""
    return np.interp(record.years, years, values)[:, None]
