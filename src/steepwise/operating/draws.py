"""Random streams, keyed by seed, replicate and purpose."""

import zlib
from dataclasses import dataclass, field

import numpy as np

from steepwise.arrays import Array


@dataclass(frozen=True, eq=False)
class Draws:
    """The random numbers of some replicates. Every cell and procedure meets the same ones.

    Arrays are [replicate, *shape], and are filled in order, so asking for more years (the first
    axis of `shape`) leaves the earlier years' numbers as they were.
    """

    seed: int
    replicates: range
    _kept: dict[tuple[str, tuple[int, ...]], Array] = field(default_factory=dict)

    def generators(self, purpose: str) -> list[np.random.Generator]:
        key = zlib.crc32(purpose.encode())
        return [
            np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(replicate, key)))
            for replicate in self.replicates
        ]

    def normal(self, purpose: str, *shape: int) -> Array:
        return self._drawn("standard_normal", purpose, shape)

    def uniform(self, purpose: str, *shape: int) -> Array:
        return self._drawn("random", purpose, shape)

    def _drawn(self, method: str, purpose: str, shape: tuple[int, ...]) -> Array:
        if (purpose, shape) not in self._kept:
            rows = [getattr(generator, method)(shape) for generator in self.generators(purpose)]
            self._kept[purpose, shape] = np.array(rows)
        return self._kept[purpose, shape]

    def lognormal(self, purpose: str, years: int, cv: float) -> Array:
        """Errors [replicate, year] with mean 1."""
        if cv == 0:
            return np.ones((len(self.replicates), years))
        variance = np.log1p(cv**2)
        return np.exp(np.sqrt(variance) * self.normal(purpose, years) - variance / 2)
