"""Judges one procedure against a target, at each value of a setting that was traced."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from steepwise.analysis.equal_risk import at_each_setting
from steepwise.analysis.means import mean_and_pulls, summarise
from steepwise.analysis.pieces import grid_of
from steepwise.analysis.resampling import resampled
from steepwise.analysis.scores import Scorecard
from steepwise.analysis.trust import MOST_FAILED, count_fits, undermining
from steepwise.analysis.weights import Weights, as_weights
from steepwise.arrays import Array
from steepwise.errors import InputError, PluginError, SteepwiseError
from steepwise.results.trouble import describe_failures
from steepwise.scenario.context import Context
from steepwise.stages.metric import Metric


@dataclass(frozen=True, eq=False)
class Trial:
    value: float
    row: dict[str, float]
    #: By replicate.
    yields: tuple[float, ...]
    #: By draw of the bootstrap. The metric has none if it is the worst cell's.
    drawn_yields: Array
    drawn_metric: Array
    no_fishing_risk: float
    warnings: list[str]

    @property
    def is_trusted(self) -> bool:
        return self.row["failed_fits"] <= MOST_FAILED


@dataclass(frozen=True, eq=False)
class Search:
    context: Context
    procedure: str
    parameter: str
    metric: Metric
    goal: float
    weights: Weights

    @property
    def sign(self) -> int:
        return -1 if self.metric.higher_is_better else 1

    def miss(self, metric: Any) -> Any:
        return self.sign * (metric - self.goal)

    def meets(self, trial: Trial) -> bool:
        return bool(self.miss(trial.row["metric"]) <= 1e-12)

    def at(self, values: Sequence[float], seed: int) -> Context:
        """Return the scenario with this procedure alone, at the first value and traced at all."""
        name, parameter = self.procedure, self.parameter
        settings = self.context.scenario.to_dict()["procedures"][name]
        settings["rule"] = {**settings.get("rule", {}), parameter: values[0]}
        traced = {"procedures": name, "parameter": parameter, "values": values}
        changes = {"seed": seed, "procedures": {name: settings}}
        changes["equal_risk"] = traced if len(values) > 1 else None
        return self.context.replace(changes, {"equal_risk": "bounds"})

    def trials(self, results: xr.Dataset, value: float = np.nan) -> list[Trial]:
        """Judge each value that was traced, or else the procedure's own `value`."""
        if failures := describe_failures(results):
            raise PluginError(failures[0])
        if not results.feasible.any():
            raise SteepwiseError(" ".join(undermining(results, {})))
        if "setting" not in results.dims:
            return self._judged(results, [value])
        return self._judged(at_each_setting(results), results.traced_value[0].to_numpy().tolist())

    def _judged(self, results: xr.Dataset, values: Sequence[float]) -> list[Trial]:
        name, is_worst = self.metric.name, isinstance(self.weights, str) and self.weights == "worst"
        weights = as_weights(results, "equal" if is_worst else self.weights)
        assert weights is not None
        wanted = dict.fromkeys([name, "yield", "risk3_no_fishing"])
        card = Scorecard(results, wanted, self.context.registry)
        scores = card.under(weights)
        if name not in scores:
            raise InputError(
                f"The metric '{name}' needs {', '.join(self.metric.needs)}, which this stock lacks."
            )
        judged = overall = summarise(scores, weights)
        if is_worst:
            by_cell = summarise(card.under(None))
            judged = by_cell.isel((self.sign * by_cell[name]).argmax(grid_of(results)))  # type: ignore[arg-type]
        if judged[name].isnull().any():
            raise InputError(f"The metric '{name}' has no value for this procedure.")
        columns = {
            "metric": judged[name],
            "se": judged[f"{name}_se"],
            "yield": overall["yield"],
            "yield_se": overall["yield_se"],
            "failed_fits": count_fits(results).failed_share(weights),
        }
        figures = {key: column.to_numpy().ravel().tolist() for key, column in columns.items()}
        mean, pulls = mean_and_pulls(scores["yield"], weights)
        yields = (mean + pulls.sizes["replicate"] * pulls).transpose(..., "replicate").to_numpy()
        drawn_yields, drawn_metric = (
            resampled(card, each, weights).reshape(-1, len(values)) for each in ("yield", name)
        )
        return [
            Trial(
                value=value,
                row={"value": value} | {key: column[i] for key, column in figures.items()},
                yields=tuple(yields.reshape(len(values), -1)[i].tolist()),
                drawn_yields=drawn_yields[:, i],
                drawn_metric=drawn_metric[:, i] * (np.nan if is_worst else 1),
                no_fishing_risk=float(judged.risk3_no_fishing.to_numpy().ravel()[i]),
                warnings=undermining(results, {}),
            )
            for i, value in enumerate(values)
        ]
