"""Runs one procedure at some values of a setting, and judges each against a target."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from steepwise.analysis.means import mean_and_pulls, summarise
from steepwise.analysis.pieces import grid_of
from steepwise.analysis.resampling import resampled
from steepwise.analysis.scores import Scorecard
from steepwise.analysis.trust import MOST_FAILED, count_fits, undermining
from steepwise.analysis.weights import Weights, as_weights
from steepwise.arrays import Array
from steepwise.engine.workers.dispatch import Workers
from steepwise.errors import InputError, PluginError, SteepwiseError, notify
from steepwise.results.trouble import describe_failures
from steepwise.scenario.context import Context
from steepwise.simulation import simulate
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
    workers: Workers
    progress: bool

    @property
    def sign(self) -> int:
        return -1 if self.metric.higher_is_better else 1

    def miss(self, metric: Any) -> Any:
        return self.sign * (metric - self.goal)

    def meets(self, trial: Trial) -> bool:
        return bool(self.miss(trial.row["metric"]) <= 1e-12)

    def at(self, values: Sequence[float], seed: int) -> Context:
        """All values go in one run, so that they share its histories and first fits."""
        settings = self.context.scenario.to_dict()["procedures"][self.procedure]
        procedures = {
            f"{self.procedure} at {value!r}": settings
            | {"rule": {**settings.get("rule", {}), self.parameter: value}}
            for value in values
        }
        changes = {"seed": seed, "equal_risk": None, "procedures": procedures}
        return self.context.replace(changes, dict.fromkeys(procedures, self.procedure))

    def trials(self, values: Sequence[float], seed: int) -> list[Trial]:
        if self.progress:
            notify(f"Trying {self.parameter} = {', '.join(f'{value:.4g}' for value in values)}")
        context = self.at(values, seed)
        with (
            tempfile.TemporaryDirectory(prefix="steepwise-") as folder,
            simulate(context, self.workers, out=Path(folder), progress=self.progress) as results,
        ):
            if failures := describe_failures(results):
                raise PluginError(failures[0])
            if not results.feasible.any():
                raise SteepwiseError(" ".join(undermining(results, {})))
            return self._judged(results, values)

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
        mean, pulls = mean_and_pulls(scores["yield"], weights)
        yields = (mean + pulls.sizes["replicate"] * pulls).transpose("procedure", "replicate")
        drawn_yields, drawn_metric = (resampled(card, each, weights) for each in ("yield", name))
        return [
            Trial(
                value=value,
                row={"value": value} | {key: float(column[i]) for key, column in columns.items()},
                yields=tuple(yields[i].to_numpy().tolist()),
                drawn_yields=drawn_yields[:, i],
                drawn_metric=drawn_metric[:, i] * (np.nan if is_worst else 1),
                no_fishing_risk=float(judged.risk3_no_fishing[i]),
                warnings=undermining(results, {}),
            )
            for i, value in enumerate(values)
        ]
