"""Assesses several projections in one call, since a small fit waits on Python and not on sums.

No replicate's estimate depends on the others in its batch, so this changes no result.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from steepwise.arrays import Array, filled
from steepwise.engine.first_fits import sharing_first_fits
from steepwise.errors import PluginError
from steepwise.management.procedure import Procedure, assess_all
from steepwise.stages.assessment import Estimate, TrueState
from steepwise.stages.observations import AgeSamples, Observations, Survey
from steepwise.stages.streams import Streams


class Assessor:
    """Assesses one batch as `procedure` would, and keeps the last estimates to start from."""

    def __init__(self, first_fit: Mapping[str, Procedure], procedure: Procedure) -> None:
        alike = first_fit.get(procedure.name)
        self.procedure = procedure if alike is None else sharing_first_fits(alike)
        self.last: tuple[Estimate, ...] = ()

    def assess(
        self, data: Sequence[Observations], truths: Sequence[TrueState], random: Streams
    ) -> list[tuple[Estimate, ...]]:
        """For each projection, the estimate of each of the procedure's models."""
        if len(data) == 1:
            self.last = assess_all(self.procedure, data[0], self.last, *truths, random=random)
            return [self.last]
        self.last = assess_all(self.procedure, _joined(data), self.last, *truths)
        size = len(data[0])
        return [
            tuple(_part_of(estimate, slice(first, first + size)) for estimate in self.last)
            for first in range(0, size * len(data), size)
        ]


def _joined(parts: Sequence[Observations]) -> Observations:
    """One after another, as replicates. They must have one calendar, or each is run alone."""

    def require(is_alike: Any) -> None:
        if not np.all(is_alike):
            raise PluginError("An observation model gave the projections different calendars.")

    def ages(each: list[Any]) -> AgeSamples | None:
        if each[0] is None:
            return None
        sizes = np.array([own.sizes for own in each])
        require((sizes == sizes.max(axis=0)) | (sizes == 0))  # it is 0 where none was fished
        proportions = np.concatenate([own.proportions for own in each])
        return replace(each[0], proportions=proportions, sizes=sizes.max(axis=0))

    def survey(each: Sequence[Survey]) -> Survey:
        early = each[0].early
        require([(own.early is None) == (early is None) for own in each])
        if early is not None:
            values = [filled(own.early.index, len(own.index)) for own in each if own.early]
            early = replace(early, index=np.concatenate(values))
        index = np.concatenate([own.index for own in each])
        require(np.isnan(index) == np.isnan(index[0]))
        return replace(each[0], index=index, ages=ages([own.ages for own in each]), early=early)

    return replace(
        parts[0],
        catch=np.concatenate([part.catch for part in parts]),
        surveys=tuple(map(survey, zip(*(part.surveys for part in parts), strict=True))),
        ages=ages([part.ages for part in parts]),
    )


def _part_of(estimate: Estimate, rows: slice) -> Estimate:
    """Without its `memory`, which only the assessment can read."""

    def cut(function: Callable[[Any], Array]) -> Callable[[Any], Array]:
        def for_part(given: Any) -> Array:
            if np.ndim(given):  # one for each replicate, so the other parts get copies of them
                given = np.resize(filled(given, rows.stop - rows.start), len(estimate.ssb))
            return function(given)[rows]

        return for_part

    own: dict[str, Any] = {
        name: value[rows] for name, value in vars(estimate).items() if isinstance(value, np.ndarray)
    }
    own |= {name: cut(value) for name, value in vars(estimate).items() if callable(value)}
    own["shape"] = {name: values[rows] for name, values in estimate.shape.items()}
    own["outputs"] = {name: values[rows] for name, values in estimate.outputs.items()}
    own["intervals"] = {name: (a[rows], b[rows]) for name, (a, b) in estimate.intervals.items()}
    own["memory"] = None
    return replace(estimate, **own)
