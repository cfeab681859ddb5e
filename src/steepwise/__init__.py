"""Closed-loop fisheries simulation: what fixing steepness costs against estimating it.

The public interface is the names in `__all__`, with those of `steepwise.convert` and
`steepwise.plot`. They are imported on first use, which keeps commands and workers quick to start.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from steepwise.version import __version__

if TYPE_CHECKING:
    from steepwise.analysis.checks import check, list_plugins
    from steepwise.analysis.comparison import compare, metrics, regret, value_of_knowing_h
    from steepwise.analysis.estimability import estimability
    from steepwise.analysis.implications import implies
    from steepwise.analysis.metric import Metric
    from steepwise.analysis.prior_summary import describe_prior
    from steepwise.analysis.profiles import profile
    from steepwise.analysis.real_advice import advise
    from steepwise.analysis.real_fit import fit
    from steepwise.analysis.scores import replicate_metrics
    from steepwise.analysis.skill import skill
    from steepwise.analysis.spawner_recruit import fit_srr
    from steepwise.analysis.stock_points import refpoints
    from steepwise.analysis.tuning import tune
    from steepwise.analysis.weights import cell_weights
    from steepwise.biology.srr import SRR
    from steepwise.engine.results import open_results
    from steepwise.errors import InputError, PluginError, SteepwiseError, SteepwiseWarning
    from steepwise.hookspecs import hookimpl
    from steepwise.priors.prior import Prior, PriorFamily
    from steepwise.priors.published import natural_mortality
    from steepwise.report.publishing import run, write_report
    from steepwise.scenario.examples import new
    from steepwise.scenario.life_history_file import life_history_prior
    from steepwise.scenario.loading import Scenario
    from steepwise.scenario.prior_files import save_prior
    from steepwise.scenario.prior_inputs import fit_prior, get_prior, meta_analyse
    from steepwise.stages.assessment import Assessment, Estimate
    from steepwise.stages.rule import HarvestRule, Situation

_HOMES = {
    "analysis.checks": ("check", "list_plugins"),
    "analysis.comparison": ("compare", "metrics", "regret", "value_of_knowing_h"),
    "analysis.estimability": ("estimability",),
    "analysis.implications": ("implies",),
    "analysis.metric": ("Metric",),
    "analysis.prior_summary": ("describe_prior",),
    "analysis.profiles": ("profile",),
    "analysis.real_advice": ("advise",),
    "analysis.real_fit": ("fit",),
    "analysis.scores": ("replicate_metrics",),
    "analysis.skill": ("skill",),
    "analysis.spawner_recruit": ("fit_srr",),
    "analysis.stock_points": ("refpoints",),
    "analysis.tuning": ("tune",),
    "analysis.weights": ("cell_weights",),
    "biology.srr": ("SRR",),
    "engine.results": ("open_results",),
    "errors": ("InputError", "PluginError", "SteepwiseError", "SteepwiseWarning"),
    "hookspecs": ("hookimpl",),
    "priors.prior": ("Prior", "PriorFamily"),
    "priors.published": ("natural_mortality",),
    "report.publishing": ("run", "write_report"),
    "scenario.examples": ("new",),
    "scenario.life_history_file": ("life_history_prior",),
    "scenario.loading": ("Scenario",),
    "scenario.prior_files": ("save_prior",),
    "scenario.prior_inputs": ("fit_prior", "get_prior", "meta_analyse"),
    "stages.assessment": ("Assessment", "Estimate"),
    "stages.rule": ("HarvestRule", "Situation"),
}
__all__ = [
    "SRR",
    "Assessment",
    "Estimate",
    "HarvestRule",
    "InputError",
    "Metric",
    "PluginError",
    "Prior",
    "PriorFamily",
    "Scenario",
    "Situation",
    "SteepwiseError",
    "SteepwiseWarning",
    "__version__",
    "advise",
    "cell_weights",
    "check",
    "compare",
    "describe_prior",
    "estimability",
    "fit",
    "fit_prior",
    "fit_srr",
    "get_prior",
    "hookimpl",
    "implies",
    "life_history_prior",
    "list_plugins",
    "meta_analyse",
    "metrics",
    "natural_mortality",
    "new",
    "open_results",
    "profile",
    "refpoints",
    "regret",
    "replicate_metrics",
    "run",
    "save_prior",
    "skill",
    "tune",
    "value_of_knowing_h",
    "write_report",
]


def __getattr__(name: str) -> Any:
    if name in ("convert", "plot"):
        return import_module(f"steepwise.{name}")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"steepwise.{home}"), name)
    raise AttributeError(f"module 'steepwise' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "convert", "plot"]
