"""The comparisons at equal risk, for a caller in Python."""

from typing import Any

from steepwise.analysis.equal_risk import require_traced
from steepwise.analysis.findings import Findings, find
from steepwise.analysis.four_way import Costs
from steepwise.analysis.weights import Weights
from steepwise.errors import InputError, warn
from steepwise.report.records import answer_record, four_record
from steepwise.report.text.sentences import summary_of
from steepwise.results.reading import Results, as_results


def at_equal_risk(
    results: Results,
    a: str,
    b: str,
    risk: float | None = None,
    *,
    weights: Weights = "equal",
    **settings: Any,
) -> dict[str, Any]:
    """The best yield of procedure `a` minus that of `b`, with each kept within the same `risk`.

    Both must have been traced by the scenario's [equal_risk]. `risk` defaults to the acceptable
    risk, and `settings` are those of `replicate_metrics`. If no fishing at all would pass it, it is
    taken as the risk that fishing adds, and `risk_metric` says so.

    The result has `yield`, as a share of MSY, and its 95% interval `yield_lower` to `yield_upper`,
    which includes the error of finding the settings. `relative_yield` is the same as a share of
    the yield of `b`. `procedures` gives each one's setting and yield. If either cannot keep within
    the risk, `reached` is false, the numbers are NaN, and `message` says why.
    """
    found = _found(results, pair=(a, b), at_risk=risk, weights=weights, **settings)
    require_traced(found.run, (a, b), found.at_risk)
    return answer_record(_warned(found))


def cost_of_fixing(
    results: Results, risk: float | None = None, *, weights: Weights = "equal", **settings: Any
) -> dict[str, Any]:
    """What fixing both h and M costs at equal `risk`, and how much estimating each wins back.

    The run needs four traced procedures that fix or estimate each of h and M, and are otherwise
    alike. The arguments are those of `at_equal_risk`.

    The result has `cost_of_both`, `won_back_by_h` and `won_back_by_M`. `cost_of_h` and `cost_of_M`
    are what fixing each still costs when the other is estimated. All have 95% limits, `_lower` and
    `_upper`, and are in the units of the metric `yield_metric`. `blame` is "h", "M", "together",
    "each" or "neither", and `message` says it all in words.
    """
    found = _found(results, at_risk=risk, weights=weights, **settings)
    return four_record(_warned(found), require_four(found, found.at_risk))


def require_four(found: Findings, risk: float) -> Costs:
    if (costs := found.four_under(found.weights, risk)) is None:
        raise InputError(
            "This needs four procedures that fix or estimate each of h and M, and are otherwise "
            "alike, all traced by [equal_risk]. Add those that are missing, and run again."
        )
    return costs


def _found(results: Results, **arguments: Any) -> Findings:
    """No plugin's metric is needed here, so none is missed."""
    return find(as_results(results).assign_attrs(metrics="[]"), **arguments)


def _warned(found: Findings) -> Findings:
    for sentence in summary_of(found).warnings:
        warn(sentence)
    return found
