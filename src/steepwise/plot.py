"""Every figure, as a function that returns a matplotlib Figure.

Those that compare procedures take `weights`, and the settings of `steepwise.replicate_metrics`.
"""

from typing import Any

from matplotlib.figure import Figure

from steepwise.analysis.findings import find
from steepwise.report import comparison_figures, map_figures
from steepwise.report.curve_figures import true_curves
from steepwise.report.fit_figures import age_residuals, fit, profile, retrospective, spawner_recruit
from steepwise.report.run_figures import (
    estimation_error,
    first_assessment,
    h_estimates,
    history_fit,
    kobe,
    model_weights,
    trajectories,
)
from steepwise.report.study_figures import estimability, priors
from steepwise.results.reading import Results

__all__ = [
    "against_true_h",
    "age_residuals",
    "by_state",
    "cost_of_fixing",
    "difference_maps",
    "estimability",
    "estimation_error",
    "first_assessment",
    "fit",
    "h_estimates",
    "history_fit",
    "kobe",
    "model_weights",
    "priors",
    "profile",
    "retrospective",
    "spawner_recruit",
    "trade_off",
    "trajectories",
    "true_curves",
    "yield_against_risk",
]


def difference_maps(
    results: Results, pair: tuple[str, str] | None = None, metric: str = "yield", **settings: Any
) -> Figure:
    """The first of `pair` minus the second, over true h and M, in a panel for each true curve."""
    return map_figures.difference_maps(find(results, pair=pair, **settings), metric)


def yield_against_risk(results: Results, **settings: Any) -> Figure:
    """Each procedure's yield and risk at its own setting, overall and in each true state."""
    return comparison_figures.yield_against_risk(find(results, **settings))


def by_state(results: Results, **settings: Any) -> Figure:
    """Draw each procedure's yield and risk in each true state, for up to 100 of them."""
    return comparison_figures.by_state(find(results, **settings))


def trade_off(
    results: Results,
    pair: tuple[str, str] | None = None,
    at_risk: float | None = None,
    **settings: Any,
) -> Figure:
    """Yield against risk along the settings of [equal_risk], with the `pair` compared `at_risk`."""
    return comparison_figures.trade_off(find(results, pair=pair, at_risk=at_risk, **settings))


def cost_of_fixing(results: Results, at_risk: float | None = None, **settings: Any) -> Figure:
    """The yield that estimating h, M or both gains over fixing both, at equal risk."""
    return comparison_figures.cost_of_fixing(find(results, at_risk=at_risk, **settings))


def against_true_h(results: Results, **settings: Any) -> Figure:
    """Each procedure's yield and risk as the true h changes."""
    return comparison_figures.against_true_h(find(results, **settings))
