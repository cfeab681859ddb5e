"""A smooth guess at a procedure's risk between the multiples at which it was run.

Risk is a count of futures, so it moves in steps, and is often 0. But each future's SSB moves
smoothly with the multiple. So that is what is interpolated, and the risk is counted from it.
"""

from typing import Any

import numpy as np
import scipy
import xarray as xr

from steepwise.analysis.equal_risk import at_each_setting
from steepwise.analysis.means import summarise
from steepwise.analysis.scores import score
from steepwise.arrays import Array

#: Choices, which keep the cost level: the most futures used, and the multiples that are tried.
_MOST_FUTURES, _POINTS = 1000, 64
#: A choice: a collapsed stock counts as this share of an unfished one, so as not to bend the curve.
_LEAST_SHARE = 0.01


def smooth_risks(
    results: xr.Dataset,
    procedure: str,
    weights: xr.DataArray,
    metric: str,
    highest: float,
    **settings: Any,
) -> tuple[Array, Array]:
    """Return some multiples up to the `highest`, and the risk at each.

    ln SSB follows a monotone cubic from no fishing through the values run, and a line beyond them.
    """
    first = slice(max(_MOST_FUTURES // int(results.feasible.sum()), 2))
    runs = at_each_setting(results.sel(procedure=[procedure]).isel(replicate=first))
    values = runs.traced_value.to_numpy().ravel()
    places, values = np.flatnonzero(values > 0), values[values > 0]
    run = runs.ssb.isel(setting=places).transpose("setting", ...).compute()
    closed = runs.ssb_no_fishing.broadcast_like(run[0]).transpose(*run.dims[1:]).to_numpy()
    with np.errstate(all="ignore"):
        log_shares = np.log(np.fmax(run.to_numpy() / closed, _LEAST_SHARE))
    through = np.append(0.0, values), np.concatenate([np.zeros_like(log_shares[:1]), log_shares])
    cubic = scipy.interpolate.PchipInterpolator(*through)
    multiples = highest * np.linspace(0, 1, _POINTS) ** 1.5
    beyond = np.multiply.outer(np.maximum(multiples / values[-1] - 1, 0), log_shares[-1])
    ssb = closed * np.exp(cubic(np.minimum(multiples, values[-1])) + beyond)
    dense = runs.drop_dims("setting").assign(ssb=(run.dims, ssb), catch=runs.msy)
    weights = weights.isel(replicate=first, missing_dims="ignore")
    risks = summarise(score(dense, weights, [metric], **settings), weights)[metric]
    return multiples, np.maximum.accumulate(risks.to_numpy().ravel())
