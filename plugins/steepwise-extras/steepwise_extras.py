"""A prior, a harvest rule and a metric."""

from typing import Any

import numpy as np
import xarray as xr
from scipy import stats

import steepwise


def triangular(lower: float = 0.2, mode: float = 0.7, upper: float = 1.0) -> Any:
    """For a judgement given as a least, a likeliest and a greatest value."""
    if not (lower <= mode <= upper and lower < upper):
        raise ValueError("it needs lower <= mode <= upper.")
    return stats.triang((mode - lower) / (upper - lower), loc=lower, scale=upper - lower)


def escapement(now: steepwise.Situation, reserve: float = 0.3, share: float = 0.3) -> Any:
    """Take a share of the SSB that is above a reserve, itself a share of SSB0."""
    if not (0 <= reserve <= 1 and share >= 0):
        raise steepwise.InputError("reserve must be from 0 to 1, and share 0 or more.")
    return share * np.maximum(now.estimate.depletion - reserve, 0.0) * now.estimate.ssb0


def lowest_catch(window: xr.Dataset) -> xr.DataArray:
    return (window.catch / window.msy).min("year")


@steepwise.hookimpl
def steepwise_priors() -> list[steepwise.PriorFamily]:
    return [
        steepwise.PriorFamily("triangular", triangular, description="Least, likeliest, greatest")
    ]


@steepwise.hookimpl
def steepwise_harvest_rules() -> list[steepwise.HarvestRule]:
    return [
        steepwise.HarvestRule(
            "escapement", escapement, description="A share of the SSB above a reserve"
        )
    ]


@steepwise.hookimpl
def steepwise_metrics() -> list[steepwise.Metric]:
    return [
        steepwise.Metric(
            "lowest_catch", lowest_catch, description="The worst year's catch over MSY"
        )
    ]
