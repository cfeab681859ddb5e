"""A prior, and the named family that builds one from a scenario's settings."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from steepwise.arrays import Array
from steepwise.errors import InputError, PluginError
from steepwise.registry import check_options


class Distribution(Protocol):
    """What a prior needs. A frozen `scipy.stats` distribution has it all."""

    def logpdf(self, x: Any) -> Any: ...
    def cdf(self, x: Any) -> Any: ...
    def ppf(self, q: Any) -> Any: ...


@dataclass(frozen=True, eq=False)
class Prior:
    """A distribution for h, M or a shape parameter.

    `parameter` is set when the prior makes sense for one parameter only. `form` names the
    stock-recruit form whose h it describes; without it the prior is for whichever form uses it.
    `joint` holds paired draws by parameter name, where h and M are not independent.
    """

    distribution: Distribution
    _: KW_ONLY
    name: str = ""
    parameter: str | None = None
    form: str | None = None
    citation: str = ""
    joint: Mapping[str, Array] | None = None

    def logpdf(self, x: ArrayLike) -> Array:
        return np.asarray(self.distribution.logpdf(x), dtype=float)

    def pdf(self, x: ArrayLike) -> Array:
        return np.exp(self.logpdf(x))

    def cdf(self, x: ArrayLike) -> Array:
        return np.asarray(self.distribution.cdf(x), dtype=float)

    def ppf(self, q: ArrayLike) -> Array:
        """Quantiles."""
        return np.asarray(self.distribution.ppf(q), dtype=float)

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
            built = self.build(**settings)
        except ValueError as error:
            raise InputError(f"The prior '{self.name}': {error}") from error
        except Exception as error:
            raise PluginError(f"The prior '{self.name}' raised {error!r}") from error
        prior = built if isinstance(built, Prior) else Prior(built)
        return replace(prior, name=prior.name or self.name)
