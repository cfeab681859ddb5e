"""Metrics, paired differences, regret and the value of knowing h."""

from typing import Any

import xarray as xr

from steepwise.analysis.means import difference, summarise
from steepwise.analysis.pairs import (
    settings_of,
    shortcut_caution,
    treatments,
    true_h_twins,
    unfairness,
)
from steepwise.analysis.pieces import grid_of, require_procedure, scenario_of
from steepwise.analysis.scores import replicate_metrics, score
from steepwise.analysis.sets import robustness_tests
from steepwise.analysis.trust import count_fits, trusted_scores, warn_of_doubts
from steepwise.analysis.weights import Weights, as_weights
from steepwise.errors import InputError, suggest, warn
from steepwise.results.reading import Results, as_results
from steepwise.scenario.truth.shared_grid import MODEL


def metrics(results: Results, *, weights: Weights | None = None, **settings: Any) -> xr.Dataset:
    """Every metric, and its Monte Carlo error as `<name>_se`, by true state and procedure.

    `weights` ("equal", "fit", or from `cell_weights`) averages over the true states. `settings` are
    those of `replicate_metrics`: `years`, `limit`, `limit_of`, `reference` and `plugins`.
    """
    results = as_results(results)
    by_cell = as_weights(results, weights)
    scores = score(results, by_cell, **settings)
    warn_of_doubts(results, count_fits(results).untrusted(by_cell))
    return summarise(scores, by_cell)


def compare(
    results: Results, a: str, b: str, *, weights: Weights | None = None, **settings: Any
) -> xr.Dataset:
    """Procedure `a` minus `b`, paired by replicate, with `_se` and 95% `_lower` and `_upper`.

    If more than 10% of either's fits failed there is no verdict: a warning says so, and every
    difference but that of `failed_fits` is NaN. `weights` and `settings` are as in `metrics`.
    """
    results = as_results(results)
    check_pair(results, a, b)
    by_cell = as_weights(results, weights)
    scores = trusted_scores(results, score(results, by_cell, **settings), by_cell, [a, b])
    return summarise(difference(scores, a, b), by_cell, interval=True)


def check_pair(results: xr.Dataset, a: str, b: str) -> None:
    require_procedure(results, a)
    require_procedure(results, b)
    if caution := unfairness(results, a, b):
        warn(caution)
    if caution := shortcut_caution(results.sel(procedure=[a, b])):
        warn(caution)


def require_metric(scores: xr.Dataset, name: str) -> None:
    if name not in scores.data_vars:
        raise InputError(
            f"There is no metric '{name}'. {suggest(name, map(str, scores.data_vars))}"
        )


def regret(
    results: Results,
    *,
    metric: str = "yield",
    risk: str = "risk3",
    acceptable_risk: float | None = None,
    **settings: Any,
) -> xr.Dataset:
    """How far each procedure falls short of the perfect-information one, on `metric`.

    Holds `regret` by true state, and by procedure `worst_regret`, `worst_risk` and `meets_risk`.
    `best` names the procedure with the least worst-case regret among those that could be used and
    that meet the risk limit in every true state. It is empty if there is none. A procedure with
    more than 10% of its fits failed has no regret, and is never the best. Robustness tests have a
    `regret`, but no part in the rest.
    """
    results = as_results(results)
    scores = trusted_scores(results, replicate_metrics(results, **settings), None)
    return regret_of(results, scores, metric, risk, acceptable_risk)


def regret_of(
    results: xr.Dataset,
    scores: xr.Dataset,
    metric: str = "yield",
    risk: str = "risk3",
    acceptable_risk: float | None = None,
) -> xr.Dataset:
    how = treatments(results)
    perfect = next((name for name in how if how[name] == "perfect"), None)
    if perfect is None:
        raise InputError(
            'Regret needs a procedure with assessment = { model = "perfect" }. Add one.'
        )
    for name in (metric, risk):
        require_metric(scores, name)
    if acceptable_risk is None:
        acceptable_risk = scenario_of(results)["metrics"]["acceptable_risk"]
    sign = 1 if scores[metric].attrs["higher_is_better"] else -1
    shortfall = sign * (scores[metric].sel(procedure=perfect, drop=True) - scores[metric])
    about = {
        "long_name": f"shortfall in {metric} from '{perfect}'",
        "units": scores[metric].attrs["units"],
    }
    found = summarise(
        shortfall.transpose(*scores[metric].dims)
        .drop_attrs()
        .assign_attrs(about)
        .to_dataset(name="regret")
    )
    feasible = results.feasible.compute()
    if tests := robustness_tests(results):
        feasible = feasible & ~results[MODEL].isin(tests)

    def worst(values: xr.DataArray) -> xr.DataArray:
        return values.where(feasible, -float("inf")).max(grid_of(results), skipna=False)

    found["worst_regret"] = worst(found.regret)
    found["worst_risk"] = worst(summarise(scores[[risk]])[risk])
    found["meets_risk"] = found.worst_risk <= acceptable_risk + 1e-12
    allowed = found.worst_regret.where(found.meets_risk).sel(procedure=usable(results))
    allowed = allowed.dropna("procedure")
    found["best"] = str(allowed.idxmin().item()) if allowed.size else ""
    return found.assign_attrs(against=perfect, acceptable_risk=acceptable_risk)


def usable(results: xr.Dataset) -> list[str]:
    """The procedures that need nothing of the truth."""
    return [
        name
        for name, how in treatments(results).items()
        if how not in ("perfect", "shortcut")
        and "true" not in (settings_of(results, name)["assessment"] or {}).values()
    ]


def value_of_knowing_h(
    results: Results, *, weights: Weights | None = None, **settings: Any
) -> xr.Dataset:
    """For each procedure: its twin with h = "true", minus itself. Laid out as `compare` is."""
    results = as_results(results)
    by_cell = as_weights(results, weights)
    scores = trusted_scores(results, score(results, by_cell, **settings), by_cell)
    return value_of(results, scores, by_cell)


def value_of(results: xr.Dataset, scores: xr.Dataset, weights: xr.DataArray | None) -> xr.Dataset:
    twins = true_h_twins(results)
    if not twins:
        raise InputError(
            'The value of knowing h needs a procedure with h = "true" that is otherwise the same '
            "as another. Add one."
        )
    gains = [
        difference(scores, twin, name).expand_dims(procedure=[name]) for name, twin in twins.items()
    ]
    joined = (
        xr.concat(gains, "procedure")
        .transpose(..., "procedure", "replicate")
        .assign_attrs(scores.attrs)
    )
    del joined.attrs["a"], joined.attrs["b"]
    return summarise(joined, weights, interval=True)
