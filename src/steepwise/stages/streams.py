"""Random streams, keyed by seed, replicate and purpose."""

import hashlib
import zlib
from dataclasses import dataclass, field, replace

import numpy as np

from steepwise.arrays import Array


@dataclass(frozen=True, eq=False)
class Draws:
    """The random numbers of some replicates. Every procedure meets the same ones.

    So does every true state, unless they are those of one `state`, given by its name.

    Arrays are [replicate, *shape], and are filled in order, so asking for more years (the first
    axis of `shape`) leaves the earlier years' numbers as they were.
    """

    seed: int
    replicates: range
    state: str = ""
    _kept: dict[tuple[str, tuple[int, ...]], Array] = field(default_factory=dict)

    def generators(self, purpose: str) -> list[np.random.Generator]:
        keys = [zlib.crc32(purpose.encode())]
        if self.state:
            keys.append(int.from_bytes(hashlib.sha256(self.state.encode()).digest()[:16]))
        return [
            np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(replicate, *keys)))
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


@dataclass(frozen=True, eq=False)
class Streams:
    """A component's random numbers for one year, as arrays [replicate, *shape].

    They follow from the seed, the replicate, the year, the component, and the name and shape that
    are asked for. So asking twice gives the same numbers, as does every procedure. So does every
    true state, unless the scenario gives each its own.
    """

    _draws: Draws | None = None
    #: That of this year among the run's `_years`, from 0.
    place: int = 0
    _years: int = 1
    _owner: str = ""

    def normal(self, name: str, *shape: int) -> Array:
        return self._of_all_years("normal", name, shape)[:, self.place].copy()

    def uniform(self, name: str, *shape: int) -> Array:
        return self._of_all_years("uniform", name, shape)[:, self.place].copy()

    def lognormal(self, name: str, cv: float) -> Array:
        """With mean 1."""
        if cv == 0 and self._draws is not None:
            return np.ones(len(self._draws.replicates))
        variance = np.log1p(cv**2)
        return np.exp(np.sqrt(variance) * self.normal(name) - variance / 2)

    def normal_series(self, name: str) -> Array:
        """[replicate, year]: what `normal` gives in each year. This one is at `place`."""
        return self._of_all_years("normal", name, ()).copy()

    def of(self, owner: str) -> "Streams":
        """Streams that no other owner has."""
        return replace(self, _owner=self._owner + owner)

    def _of_all_years(self, kind: str, name: str, shape: tuple[int, ...]) -> Array:
        if self._draws is None:
            raise ValueError("there are no random numbers here; a repeatable assessment has none")
        purpose = f"{self._owner}: {kind} {name} {[*map(int, shape)]}" if self._owner else name
        return getattr(self._draws, kind)(purpose, self._years, *shape)


def fixed_streams(size: int) -> Streams:
    """For a call outside a run, such as advice on real data."""
    return Streams(Draws(0, range(size)), _owner="alone ")
