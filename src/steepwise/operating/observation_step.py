"""Applies one observation model, which must leave data that an assessment can read."""

from copy import deepcopy

import numpy as np

from steepwise.arrays import filled
from steepwise.errors import PluginError
from steepwise.stages.calling import Step, blaming, require_amounts
from steepwise.stages.copies import own_copy
from steepwise.stages.observation_model import FishToAge, Sample

_ONE_CALENDAR = "A year's data are collected in every replicate or in none."


def apply_model(step: Step, sample: Sample, replicates: int) -> None:
    """Those that every run applies are trusted."""
    if not step.stream:
        with blaming(step.who):
            step(sample)
        return
    sample.catchability = own_copy(sample.catchability)
    names, before = set(sample.indices), deepcopy(sample.ages)
    with blaming(step.who):
        returned = step(sample)
        if returned is not None and returned is not sample:
            raise TypeError("it must change the sample in place, and return nothing")
        if set(sample.indices) - names or len(sample.ages) != len(before):
            raise ValueError("it may change the year's indices and samples, but not add to them")
        sample.catch = filled(sample.catch, replicates)
        require_amounts(step.who, sample.catch, "a catch")
        for name, index in sample.indices.items():
            index = sample.indices[name] = filled(index, replicates)
            for value in index[~(np.isfinite(index) & (index > 0))][:1]:
                raise PluginError(
                    f"{step.who} left the index '{name}' at {value:g}, where it must be above 0. "
                    f"To leave a year out, delete the index from the sample. {_ONE_CALENDAR}"
                )
        for fish, was in zip(sample.ages, before, strict=True):
            _tidy(step.who, fish, was, replicates)


def _tidy(who: str, fish: FishToAge, was: FishToAge, replicates: int) -> None:
    same_bins = np.array_equal(fish.bins, was.bins)
    if not (same_bins and fish.source == was.source and fish.is_drawn == was.is_drawn):
        raise ValueError("a sample's bins, source and is_drawn must be left as they are")
    if fish.is_drawn and not np.array_equal(fish.ages, fish.bins):
        raise ValueError("once a sample has been drawn, its ages must stay its bins")
    if np.ndim(fish.size):
        raise PluginError(f"{who} must give a sample one size. {_ONE_CALENDAR}")
    fish.ages, fish.bins = np.array(fish.ages), was.bins
    fish.numbers = filled(fish.numbers, (replicates, len(fish.ages)))
    require_amounts(who, np.append(fish.numbers, fish.size), "a number of fish")
    require_amounts(who, fish.ages, "an age")
    fish.size = round(fish.size)
    fish.numbers *= fish.size > 0
