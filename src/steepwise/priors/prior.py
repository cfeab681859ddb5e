"""A prior, and the named family that builds one from a scenario's settings."""

from collections.abc import Callable, Mapping
from copy import copy, deepcopy
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np
import scipy
from numpy.typing import ArrayLike

from steepwise.arrays import Array
from steepwise.errors import InputError, PluginError
from steepwise.options import check_options


class Distribution(Protocol):
    """What a prior needs. A frozen `scipy.stats` distribution has it all."""

    def logpdf(self, x: Any) -> Any: ...
    def cdf(self, x: Any) -> Any: ...
    def ppf(self, q: Any) -> Any: ...


@dataclass(frozen=True, eq=False)
class Prior:
    """A distribution for h, M or a shape parameter.

    `parameter` is set when the prior makes sense for one parameter only. `form` names the
    stock-recruit form whose h it describes, at `form_shape`; without it the prior is for whichever
    form uses it.
    `joint` holds paired draws by parameter name, where h and M are not independent. The
    distribution is given copies, so it may work in place.
    """

    distribution: Distribution
    _: KW_ONLY
    name: str = ""
    parameter: str | None = None
    form: str | None = None
    form_shape: Mapping[str, float] = field(default_factory=dict)
    citation: str = ""
    joint: Mapping[str, Array] | None = None
    #: The family and settings that built it, so that it can be saved exactly.
    _recipe: tuple[str, Mapping[str, Any]] | None = None

    def on(self, parameter: str) -> "Prior":
        """This prior as one on `parameter`. Joint draws give one on M too: a gamma, by moments."""
        if self.parameter in (None, parameter):
            return self
        if self.joint is not None and parameter in self.joint and self.joint[parameter].std() > 0:
            mean, variance = self.joint[parameter].mean(), self.joint[parameter].var()
            gamma = scipy.stats.gamma(mean**2 / variance, scale=variance / mean)
            return replace(self, distribution=gamma, parameter=parameter, form=None, _recipe=None)
        raise InputError(f"'{self.name}' is a prior on {self.parameter}, not on {parameter}.")

    def logpdf(self, x: ArrayLike) -> Array:
        return np.asarray(self.distribution.logpdf(copy(x)), dtype=float)

    def pdf(self, x: ArrayLike) -> Array:
        return np.exp(self.logpdf(x))

    def cdf(self, x: ArrayLike) -> Array:
        return np.asarray(self.distribution.cdf(copy(x)), dtype=float)

    def ppf(self, q: ArrayLike) -> Array:
        """Quantiles."""
        return np.asarray(self.distribution.ppf(copy(q)), dtype=float)

    def sample(self, size: int, seed: int | np.random.Generator) -> Array:
        return self.ppf(np.random.default_rng(seed).random(size))

    @cached_property
    def support(self) -> tuple[float, float]:
        return float(self.ppf(0.0)), float(self.ppf(1.0))

    @cached_property
    def mean(self) -> float:
        values, weights = self._quadrature
        return float(np.sum(values * weights))

    @cached_property
    def sd(self) -> float:
        values, weights = self._quadrature
        return float(np.sqrt(np.sum((values - self.mean) ** 2 * weights)))

    @cached_property
    def median(self) -> float:
        return float(self.ppf(0.5))

    @cached_property
    def mode(self) -> float:
        """NaN if the top of the density is flat."""
        grid = self.ppf(np.linspace(1e-9, 1 - 1e-9, 401))
        height = self.logpdf(grid)
        if np.mean(height >= height.max() - 1e-3) > 0.25 and np.isfinite(height.max()):
            return np.nan
        best = int(np.argmax(height))
        fine = np.linspace(grid[max(best - 1, 0)], grid[min(best + 1, 400)], 2001)
        return float(fine[np.argmax(self.logpdf(fine))])

    @cached_property
    def is_unbounded(self) -> bool:
        """Whether the density grows without limit towards an end."""
        ends = np.array([end for end in self.support if np.isfinite(end)])
        near, nearer = (self.logpdf(ends + gap * (self.median - ends)) for gap in (1e-5, 1e-7))
        return bool((nearer > near + 1e-3).any())

    @cached_property
    def _quadrature(self) -> tuple[Array, Array]:
        """Quantiles at tanh-sinh nodes, which cope with a density that is infinite at an end."""
        t = np.linspace(-3, 3, 601)
        inner = np.pi / 2 * np.sinh(t)
        weights = np.cosh(t) / np.cosh(inner) ** 2
        return self.ppf((1 + np.tanh(inner)) / 2), weights / weights.sum()


@dataclass(frozen=True, eq=False)
class PriorFamily:
    """A named prior. `build(**settings)` returns a `Prior` or a frozen scipy distribution."""

    name: str
    build: Callable[..., Any]
    _: KW_ONLY
    description: str = ""

    def __call__(self, **settings: Any) -> Prior:
        check_options(self.build, settings, f"The prior '{self.name}'")
        try:
            built = self.build(**deepcopy(settings))
        except ValueError as error:
            raise InputError(f"The prior '{self.name}': {error}") from error
        except Exception as error:
            raise PluginError(f"The prior '{self.name}' raised {error!r}") from error
        prior = built if isinstance(built, Prior) else Prior(built)
        check_prior(prior, self.name)
        return replace(prior, name=prior.name or self.name, _recipe=(self.name, settings))


def check_prior(prior: Prior, name: str) -> None:
    """Raise `PluginError` unless the density, distribution function and quantiles agree."""
    shares = np.linspace(0.05, 0.95, 7)
    try:
        values = prior.ppf(shares)
        room = np.minimum(values - prior.support[0], prior.support[1] - values)
        # A density that is infinite at an end can put quantiles within rounding of it.
        clear = ~(room < 1e-9 * np.abs(values))
        step = 1e-4 * np.minimum(room[clear], np.ptp(values))
        values, shares = values[clear], shares[clear]
        slope = (prior.cdf(values + step) - prior.cdf(values - step)) / (2 * step)
        agree = clear.any() and np.allclose(prior.cdf(values), shares, atol=1e-3)
        agree &= np.allclose(prior.pdf(values), slope, rtol=0.05)
    except Exception as error:
        raise PluginError(
            f"The prior '{name}' breaks its contract: it needs logpdf, cdf and ppf that take "
            f"arrays, as a frozen scipy.stats distribution has ({error!r})."
        ) from error
    if not agree:
        raise PluginError(
            f"The prior '{name}' breaks its contract, or has impossible settings: its logpdf, cdf "
            "and ppf must describe one distribution."
        )
