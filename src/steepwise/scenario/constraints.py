"""Checks [metrics] constraints before a run."""

from collections.abc import Collection

from steepwise.errors import InputError
from steepwise.scenario.context import Context
from steepwise.scenario.schema.judging import calendar_years


def check_constraints(context: Context, first_year: int, variables: Collection[str]) -> None:
    """`first_year` is that of the projection, and `variables` are those that will be stored."""
    section, years = context.spec.metrics, context.spec.years
    if section.constraints and "acceptable_risk" in section.model_fields_set:
        context.note("Equal risk follows metrics.constraints, and not metrics.acceptable_risk.")
    for each in section.constraints:
        with context.at("metrics.constraints"):
            metric = context.registry.get("metric", each.metric)
            if lacking := sorted(set(metric.needs) - set(variables)):
                raise InputError(f"'{metric.name}' needs {lacking[0]}, which this stock lacks.")
            bound = each.at_least if each.at_most is None else each.at_most
            assert bound is not None
            if not metric.bounds[0] <= bound <= metric.bounds[1]:
                raise InputError(
                    f"'{metric.name}' lies from {metric.bounds[0]:g} to {metric.bounds[1]:g}, so "
                    f"{bound:g} is no bound on it. Write a share, such as 0.15 for 15%."
                )
            if each.years and calendar_years(each.years, first_year, years) is None:
                raise InputError(
                    f"years = {each.years} must lie within the projection. Count its years from 1 "
                    f"to {years}, or give calendar years from {first_year} to "
                    f"{first_year + years - 1}."
                )
