"""The structural parameters of a fit: the stock's size, M, its curve, and its first F."""

from dataclasses import dataclass, replace

import numpy as np

from steepwise.arrays import Array, Flags, Rows, filled
from steepwise.assessment.scales import Scale, make_scale
from steepwise.biology.model import StockModel
from steepwise.biology.srr import h_limits, shape_limits
from steepwise.biology.start import Start, equilibrium_start, survivorship
from steepwise.priors.distributions import from_scale
from steepwise.priors.transfer import ROUNDING
from steepwise.stages.assessment import Assumptions, Estimated
from steepwise.stages.observations import Observations

#: The priors here are choices, meant to be too wide to matter where the data are informative.
#: Unfished biomass has a flat prior on its log, between these multiples of the largest catch.
BIOMASS_RANGE = (0.2, 2000.0)
#: With the first year's numbers free, R0 lies on a ridge wherever the stock has always been low.
#: The prior is then lognormal about this multiple, and its bounds, 7.7 sd away, are a formality.
_USUAL_BIOMASS, _BIOMASS_SD, _BIOMASS_REACH = 15.0, 1.5, 1e5
#: The lognormal prior on a first F follows M, since a long-lived stock can bear only a small F.
_FIRST_F_OVER_M, _FIRST_F_SD = 0.25, 1.5
#: Where a search without a prior starts: the middle of Beverton-Holt's h, and a customary M.
_FIRST_H, _FIRST_M = 0.6, 0.2
#: A choice: the width in ln SSB of an estimated breakpoint's corner. It lowers that point by 3%.
_CORNER = 0.05
#: A choice: an estimate is against an end of its prior within this share of the way from that end
#: to the prior's median. The Jacobian, or a density that falls to 0, keeps it off the end itself.
_NEAR_AN_END = 0.1
_HALF_LOG_2PI = 0.5 * np.log(2 * np.pi)


def _rounded(s: Array, h: Array, kink: Array) -> Array:
    """min(1, s / kink) with its corner rounded, at which a search for the kink would stall."""
    return np.exp(-_CORNER * np.logaddexp(0.0, np.log(kink / s) / _CORNER))


@dataclass(frozen=True, eq=False)
class Structure:
    """What one value of the parameters amounts to."""

    model: StockModel
    start: Start
    values: dict[str, Array]
    #: Minus the log prior density, on the estimation scale.
    penalty: Array


class Parameters:
    """Maps x [row, parameter] to a `Structure`. The first parameter is ln(unfished biomass)."""

    def __init__(
        self, data: Observations, assumptions: Assumptions, first_numbers: Array | None = None
    ) -> None:
        """`first_numbers` [class], per unit of r0, replaces the equilibrium start."""
        self.assumptions = assumptions
        self.first_numbers, self.size = first_numbers, len(data)
        srr = assumptions.srr
        # h comes last because its limits depend on the shape.
        given = {"M": assumptions.M, **srr.shape, **assumptions.shape, "h": assumptions.h}
        #: A breakpoint is an SSB, so whatever moves SSB0 moves the kink.
        self.ssb0_bends_curve = assumptions.breakpoint is not None
        if assumptions.breakpoint is not None:  # `build` gives h and the kink their values
            given = {
                "M": assumptions.M,
                "breakpoint": assumptions.breakpoint,
                "h": 1.0,
                **srr.shape,
            }
        self.estimated = {k: v for k, v in given.items() if isinstance(v, Estimated)}
        self.fixed = {
            k: filled(v, self.size) for k, v in given.items() if not isinstance(v, Estimated)
        }
        largest = data.catch[:, : len(data.years) - data.lag].max(axis=1)
        largest = np.where(largest > 0, largest, 1.0)
        bounds = (BIOMASS_RANGE[0] * largest, BIOMASS_RANGE[1] * largest)
        weak_sd, usual = None, _USUAL_BIOMASS * largest
        if assumptions.estimates_initial_numbers:
            weak_sd, bounds = _BIOMASS_SD, (usual / _BIOMASS_REACH, usual * _BIOMASS_REACH)
        self.scales = [make_scale("biomass0", self.size, usual, bounds=bounds, weak_sd=weak_sd)]
        self.scales += [self._scale_of(name) for name in self.estimated]
        if assumptions.initial_f == "estimate":
            usual_f = _FIRST_F_OVER_M * self._usual_m()
            self.scales.append(make_scale("initial_f", self.size, usual_f, weak_sd=_FIRST_F_SD))
        self.names = [scale.name for scale in self.scales]
        self.start, self.lower, self.upper = (
            np.column_stack([getattr(scale, field) for scale in self.scales])
            for field in ("start", "lower", "upper")
        )

    def clipped(self, x: Array, rows: Rows) -> Array:
        return np.clip(x, self.lower[rows], self.upper[rows])

    def _usual_m(self) -> Array:
        if "M" in self.fixed:
            return self.fixed["M"]
        scale = self._scale_of("M")
        return scale.value(scale.start, np.arange(self.size))[0]

    def _scale_of(self, name: str) -> Scale:
        srr, prior = self.assumptions.srr, self.estimated[name].prior
        if name == "breakpoint":
            assert self.assumptions.seen_ssb is not None
            low, high = self.assumptions.seen_ssb.T
            return make_scale(name, self.size, np.sqrt(low * high), low, high)
        if name == "h":
            shape = {k: self.fixed.get(k, filled(v, self.size)) for k, v in srr.shape.items()}
            low, high = self._h_limits(shape)
            scale = make_scale(name, self.size, prior.median if prior else _FIRST_H, low, high)
            # On a log scale, h may come e^3 = 20 times nearer than usual to its floor: a choice.
            return scale if np.isfinite(high).all() else replace(scale, lower=scale.lower - 3)
        stock = self.assumptions.stock
        default = srr.shape.get(name, stock.M if stock else _FIRST_M)
        ends = prior.support if prior else (-np.inf, np.inf)
        low, high = (filled(end, self.size) for end in ends)
        if default > 0:  # M, and any shape parameter whose default is positive, stays positive
            low = np.maximum(low, 0.0)
        if name != "M" and "h" in self.fixed:
            others = {key: value for key, value in self.fixed.items() if key in srr.shape}
            least, most = shape_limits(srr, name, self.fixed["h"], **others)
            low, high = np.maximum(low, least), np.minimum(high, most)
        return make_scale(name, self.size, prior.median if prior else default, low, high)

    def _h_limits(self, shape: dict[str, Array]) -> tuple[Array, Array]:
        how, srr = self.estimated["h"], self.assumptions.srr
        return how.for_form(srr).own_limits(**shape) if how.prior else h_limits(srr, **shape)

    def log_flat_volume(self) -> Array:
        """What normalises the flat priors: those of the parameters that have no other."""
        volume = np.zeros(self.size)
        for scale in self.scales:
            how = self.estimated.get(scale.name)
            has_prior = scale.name == "breakpoint" or (how is not None and how.prior is not None)
            if scale.weak_sd is None and not has_prior:
                volume += np.log(scale.upper - scale.lower)
        return volume

    def values(self, x: Array, rows: Rows) -> tuple[dict[str, Array], Array]:
        """Every parameter by name, and minus the log prior."""
        srr = self.assumptions.srr
        values = {name: value[rows] for name, value in self.fixed.items()}
        penalty = np.zeros(len(rows))
        for scale, column in zip(self.scales, np.ascontiguousarray(x.T), strict=True):
            name, how = scale.name, self.estimated.get(scale.name)
            shape = {key: values[key] for key in srr.shape} if name == "h" else {}
            if name == "h":
                value, log_slope = from_scale(column, *self._h_limits(shape))
            else:
                value, log_slope = scale.value(column, rows)
            if scale.weak_sd is not None:
                mean, sd = scale.start[rows], scale.weak_sd
                penalty += ((column - mean) / sd) ** 2 / 2 + np.log(sd) + _HALF_LOG_2PI
            elif name == "breakpoint":  # uniform over the SSB that was seen
                penalty += np.log(scale.high - scale.low)[rows] - log_slope
            elif how is not None and how.prior is not None:
                penalty -= how.prior.logpdf(value) + log_slope * how.jacobian
                if name == "h":
                    prior = how.for_form(srr)
                    penalty += np.log(prior.mass(**shape)) if shape else 0.0
                    value = prior.to_form(value, **shape)
            values[name] = value
        return values, penalty

    def against_prior(self, x: Array, rows: Rows) -> dict[str, Flags]:
        """Flag, by name, estimates against an end of their prior that the model could go beyond."""
        srr, values, flags = self.assumptions.srr, self.values(x, rows)[0], {}
        for name, how in self.estimated.items():
            if how.prior is None:
                continue
            if name == "h":
                shape = {key: values[key] for key in srr.shape}
                value = from_scale(x[:, self.names.index(name)], *self._h_limits(shape))[0]
                low, high = how.for_form(srr).form_limits(**shape)
            else:
                value = values[name]
                low, high = np.array([0.0 if srr.shape.get(name, 1) > 0 else -np.inf, np.inf])
            (first, last), median = how.prior.support, how.prior.median
            at_first = (first > low + ROUNDING) & (value - first < _NEAR_AN_END * (median - first))
            at_last = (last < high - ROUNDING) & (last - value < _NEAR_AN_END * (last - median))
            flags[name] = at_first | at_last
        return flags

    def build(self, x: Array, rows: Rows, selectivity: Array | None = None) -> Structure:
        """`selectivity` [row, class] is the fishery's, where that is estimated."""
        values, penalty = self.values(x, rows)
        stock, srr, size = self.assumptions.stock, self.assumptions.srr, len(rows)
        shape = {name: values[name] for name in srr.shape}
        unit = StockModel(stock, srr, values["h"], values["M"], np.ones(size), shape, selectivity)
        if stock is None:
            model = replace(unit, r0=values["biomass0"] * unit.M)
        else:
            unfished = survivorship(unit, np.zeros(size))
            model = replace(unit, r0=values["biomass0"] / (unfished * stock.weight[0]).sum(axis=1))
        if "breakpoint" in values:
            model = model.with_breakpoint(values["breakpoint"])
            values |= {"h": model.h, **model.shape}
        if "breakpoint" in self.estimated:
            model = replace(model, srr=replace(srr, curve=_rounded))

        given = self.assumptions.initial_f
        if stock is not None and self.first_numbers is not None:
            numbers = model.r0[:, None] * self.first_numbers
            start = Start(numbers, (numbers * stock.fecundity[0]).sum(axis=1))
        elif stock is not None and self.assumptions.estimates_initial_numbers:
            numbers = np.ones(unfished.shape) * stock.sex_shares.repeat(len(stock.ages))
            start = Start(numbers, np.ones(size))
        elif stock is not None and not given and not stock.varies:
            start = Start(model.r0[:, None] * unfished, model.ssb0)
        else:
            peak = 1.0 if selectivity is None else model.peak_selectivity
            f = values["initial_f"] if given == "estimate" else filled(given, size) / peak
            start = equilibrium_start(model, f if given else None)
        return Structure(model, start, values, penalty)

    def as_assumed(self, model: StockModel) -> StockModel:
        """For use outside the search: with the sharp corner that `build` may have rounded."""
        return (
            model if model.srr is self.assumptions.srr else replace(model, srr=self.assumptions.srr)
        )

    def with_a_living_start(self, rows: Rows, selectivity: Array | None = None) -> Array:
        """Lower an estimated first F, or else raise an estimated h, until the stock can bear it.

        The depletion to reach, and the 12 steps of 0.5, are choices. They set only the start.
        """
        x = self.start[rows]
        name = next((each for each in ("initial_f", "h") if each in self.names), None)
        if name is None or not self.assumptions.initial_f:
            return x
        column = self.names.index(name)
        depletion, step = (0.03, 0.5) if name == "h" else (0.3, -0.5)
        for _ in range(12):
            found = self.build(x, rows, selectivity)
            weak = ~(found.start.ssb_before > depletion * found.model.ssb0)
            if not weak.any():
                break
            x[weak, column] += step
        return self.clipped(x, rows)
