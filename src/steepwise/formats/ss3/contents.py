"""A report's tables as arrays, still divided by season, area, morph and fleet."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import scipy

from steepwise.arrays import Array, Rows
from steepwise.formats.ss3.dimensions import ratio, read_dimensions
from steepwise.formats.ss3.report import Block, Report


class Contents:
    """A "row" axis has each past year and then the benchmark, as a stock's schedules do."""

    def __init__(self, report: Report) -> None:
        self.report = report
        self._series = report.block("TIME_SERIES", "era")
        self._numbers = report.block("NUMBERS_AT_AGE", "era").where("beg/mid", "B")
        self.dimensions = read_dimensions(report, self._series, self._numbers)
        years = self.dimensions.years
        #: The benchmark's rows are labelled three years before the first.
        self._rows = [*years, years[0] - 3]

    def _by_area(self, column: str) -> Array:
        """[year, season, area], from the time series."""
        dimensions = self.dimensions
        return self._series.grid(
            column, yr=dimensions.years, seas=dimensions.seasons, area=dimensions.areas
        )

    def by_fleet(self, quantity: str) -> Array:
        """[year, season, fleet], of a quantity in the time series such as "dead(b)"."""
        columns = [self._by_area(f"{quantity}:_{fleet}") for fleet in self.dimensions.fleets]
        return np.nansum(np.stack(columns, axis=-1), axis=2)

    @cached_property
    def f(self) -> Array:
        """[year, season, fleet]: F as a yearly rate, or Pope's harvest rate."""
        return self.by_fleet("hrate" if self.dimensions.pope else "f")

    @cached_property
    def landings(self) -> Array:
        """[year, season, fleet]."""
        told = f"retain(b):_{self.dimensions.fleets[0]}" in self._series.header
        return self.by_fleet("retain(b)" if told else "dead(b)")

    @cached_property
    def fleet_areas(self) -> Rows:
        """[fleet]: the place of the area in which each fishes."""
        caught = [self._by_area(f"dead(b):_{fleet}") for fleet in self.dimensions.fleets]
        return np.nansum(caught, axis=(1, 2)).argmax(axis=1)

    @cached_property
    def ssb(self) -> Array:
        return np.nansum(self._by_area("spawnbio"), axis=(1, 2))

    def ssb_in(self, era: str) -> float:
        """In the virgin state, "VIRG", or the equilibrium before the first year, "INIT"."""
        return float(np.nansum(self._series.where("era", era).numbers("spawnbio")))

    @cached_property
    def virgin_recruits(self) -> float:
        ln_r0 = next(v for label, v in self.report.parameters.items() if label.startswith("sr_"))
        return self.report.quantity("recr_virgin") or float(np.exp(ln_r0))

    @cached_property
    def numbers(self) -> Array:
        """[year, season, area, morph, age], with a year after the last that is NaN if untold."""
        dimensions = self.dimensions

        def in_years(years: Sequence[int]) -> Array:
            return self._numbers.grid(
                yr=years, seas=dimensions.seasons, area=dimensions.areas, morph=dimensions.morphs
            )

        past = in_years(list(dimensions.years))
        if np.isnan(past).any():
            raise self.report.incomplete("NUMBERS_AT_AGE")
        try:
            after = in_years([dimensions.years[-1] + 1])
        except ValueError:  # a forecast that failed prints words of the compiler's choosing
            after = np.zeros_like(past[:1])
        told = (after[:, :, :, :, 1:].sum(axis=(2, 3, 4), keepdims=True) > 0) & (after >= 0)
        return np.concatenate([past, np.where(told, after, np.nan)])

    @cached_property
    def caught(self) -> Array:
        """[year, season, fleet, morph, age]: the numbers that fishing kills."""
        dimensions = self.dimensions
        rows = self.report.optional_block("CATCH_AT_AGE", "era")
        if rows is None:
            return self._caught_from_f()
        rows = rows.where("type", "dead") if "type" in rows.header else rows
        return np.nan_to_num(
            rows.grid(
                yr=dimensions.years,
                seas=dimensions.seasons,
                fleet=dimensions.fleets,
                morph=dimensions.morphs,
            )
        )

    def _caught_from_f(self) -> Array:
        """Each fleet's dead numbers, shared among ages by their exposure to it."""
        dimensions = self.dimensions
        if dimensions.divisions:
            raise self.report.incomplete("CATCH_AT_AGE")
        f = self.f[..., None, None] * self.schedule("Asel2", dimensions.fleets)[:-1]
        z = self.m[:, :1] + (0 if dimensions.pope else f.sum(axis=2, keepdims=True))
        exposed = f * self.numbers[:-1] * -np.expm1(-z * dimensions.durations[0]) / z
        scale = ratio(self.by_fleet("dead(n)"), exposed.sum(axis=(3, 4)), otherwise=0.0)
        return exposed * scale[..., None, None]

    @cached_property
    def _factors(self) -> dict[tuple[str, ...], Block]:
        return self.report.block("AGE_SELEX", "factor").split("factor", "fleet")

    def _factor(self, factor: str, fleet: int | str) -> Block:
        """Its rows in AGE_SELEX, which may be none."""
        none = Block(next(iter(self._factors.values())).header, [])
        return self._factors.get((factor, str(fleet)), none)

    def _printed(self, factor: str, fleets: Sequence[int], years: Sequence[int]) -> Array:
        axes = {"yr": years, "seas": self.dimensions.seasons, "morph": self.dimensions.morphs}
        return np.stack([self._factor(factor, fleet).grid(**axes) for fleet in fleets], axis=2)

    def schedule(self, factor: str, fleets: Sequence[int]) -> Array:
        """[row, season, fleet, morph, age], of a factor such as "Asel2"."""
        return _without_gaps(self._printed(factor, fleets, self._rows))

    def age_selectivity(self, fleet: int) -> Array:
        """[row, sex, age]: the part of a fleet's selectivity that does not go by length."""
        rows = self._factor("Asel", fleet)
        return _without_gaps(rows.grid(yr=self._rows, sex=range(1, self.dimensions.sexes + 1)))

    def body_weight(self, fleets: Sequence[int]) -> Array:
        """[row, season, fleet, morph, age], of the fish that each fleet selects."""
        printed = self.schedule("bodywt", fleets)
        forecast = ratio(self.forecast("sel*wt", fleets), self.forecast("sel_nums", fleets), 0.0)
        return np.where(printed.any(axis=-1, keepdims=True), printed, forecast)

    def forecast(self, factor: str, fleets: Sequence[int]) -> Array:
        """[season, fleet, morph, age], of a factor that is printed for one year only."""
        years = [year for fleet in fleets for year in self._factor(factor, fleet).words("yr")]
        return np.nan_to_num(self._printed(factor, fleets, [int(min(years, default=0))])[0])

    @cached_property
    def benchmark_f(self) -> Array:
        """[season, fleet]. It is all 0 in the versions that do not print it."""
        fleets = self.dimensions.fleets
        f = np.nansum(self._printed("F", fleets, self._rows[-1:])[0], axis=(2, 3))
        return ratio(f, self.schedule("Asel2", fleets)[-1].sum(axis=(2, 3)), otherwise=0.0)

    @cached_property
    def fecundity(self) -> Array:
        """[row, morph, age]."""
        rows = self._factor("Fecund", "NA")
        if not rows.rows:
            raise self.report.incomplete("AGE_SELEX")
        is_female = self.dimensions.sex[:, None] == 0
        return _without_gaps(rows.grid(yr=self._rows, morph=self.dimensions.morphs)) * is_female

    @cached_property
    def weight(self) -> Array:
        """[row, morph, age], at the start of the year; or failing that, in the fleets' catch."""
        dimensions = self.dimensions
        if rows := self.report.optional_block("MEAN_BODY_WT(Begin)", "morph"):
            return _without_gaps(rows.where("seas", 1).grid(yr=self._rows, morph=dimensions.morphs))
        if rows := self.report.optional_block("BIOMASS_AT_AGE", "era"):
            rows = rows.where("beg/mid", "B").where("seas", 1)
            mass = rows.grid(
                yr=dimensions.years, area=dimensions.areas, morph=dimensions.morphs
            ).sum(axis=1)
            yearly = ratio(mass, self.numbers[:-1, 0].sum(axis=1), otherwise=0.0)
            return _without_gaps(np.concatenate([yearly, yearly[-1:]]))
        return self.body_weight(dimensions.fleets)[:, 0].mean(axis=1)

    @property
    def has_stock_weights(self) -> bool:
        return self.report.has("MEAN_BODY_WT(Begin)") or self.report.has("BIOMASS_AT_AGE")

    @cached_property
    def m(self) -> Array:
        """[season, area, morph, age]: the benchmark's M as a yearly rate, predators included."""
        dimensions = self.dimensions
        rows = self.report.optional_block("Natural_Mortality_Bmark", "bio_pattern")
        if rows is None or not (rows.at_age() > 0).any():
            rows = self.report.block("Natural_Mortality", "bio_pattern")
        by_morph = []
        for morph in dimensions.morphs:
            some = self._of_morph(rows, morph)
            by_row = some.grid(yr=self._rows, seas=dimensions.seasons, area=dimensions.areas)
            by_morph.append(_without_gaps(by_row)[-1])
        m = np.stack(by_morph, axis=2)
        if not (m[..., -1] > 0).all():
            raise self.report.incomplete("Natural_Mortality")
        return m

    def _of_morph(self, rows: Block, morph: int) -> Block:
        """The rows of a table of M, which platoons share, for this morph."""
        virgin = self._numbers.where("era", "VIRG")
        own = virgin.where("morph" if "morph" in virgin.header else "sex", morph)
        for column in ("bio_pattern", "sex", "settlement", "birthseas"):
            if column in rows.header and column in own.header:
                narrowed = rows.where(column, own.words(column)[0])
                rows = narrowed if narrowed.rows else rows
        return rows

    @cached_property
    def female_share(self) -> float:
        """What a model of one sex multiplies its spawning output by, if it has Nsexes = -1."""
        shares = [v for k, v in self.report.parameters.items() if k.startswith("fracfemale")]
        return (shares[0] if shares else 0.5) if self.dimensions.sexes == 1 else 1.0

    def beyond_female_share(self, factors: Array) -> Array:
        """Factors on fecundity, without the female share if the first shows that it is used."""
        uses_share = self.female_share > 0 and factors.flat[0] < np.sqrt(self.female_share)
        return factors / self.female_share if uses_share else factors

    @cached_property
    def spawn_season(self) -> int:
        """Its place among the seasons."""
        return int(np.nansum(self._by_area("spawnbio"), axis=(0, 2)).argmax())

    @cached_property
    def spawn_delay(self) -> float:
        """The years from that season's start to spawning."""
        labels = "Spawn_timing_in_season|spawntiming as frac. of year"
        if told := self.report.setting(rf"\s*(?:{labels}):\s+([\d.]+)"):
            return float(told[0])
        # Early versions do not say, but the virgin SSB shows how many had died by then.
        season = self.spawn_season
        shares = self.dimensions.virgin[season] * self.fecundity[0] / self.ssb_in("VIRG")

        def excess(delay: float) -> float:
            return float(np.log((shares * np.exp(-self.m[season] * delay)).sum()))

        longest = self.dimensions.durations[season]
        is_halved = np.isclose(np.exp(-excess(0)), self.female_share, rtol=0.005)
        if self.report.is_before(3, 30) or is_halved or not excess(0) > 0 > excess(longest):
            return 0.0
        return round(scipy.optimize.brentq(excess, 0, longest), 3)

    @property
    def spawn_time(self) -> float:
        """The share of the year that passes before spawning."""
        durations = self.dimensions.durations
        share = (durations[: self.spawn_season].sum() + self.spawn_delay) / durations.sum()
        return float(min(share, 0.999))


def _without_gaps(values: Array) -> Array:
    """[row, ..., age]. An absent or all-zero row repeats the one before, or else the next."""
    values = np.nan_to_num(values)
    real = values.any(axis=-1, keepdims=True)
    places = np.arange(len(values)).reshape(-1, *[1] * (values.ndim - 1))
    latest = np.maximum.accumulate(np.where(real, places, -1), axis=0)
    return np.take_along_axis(values, np.where(latest < 0, real.argmax(axis=0), latest), axis=0)
