"""Turns [equal_risk] into each chosen procedure at each value of one setting of its rule."""

import inspect
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from steepwise.errors import InputError, suggest
from steepwise.limits import within_limit
from steepwise.management.procedure import Procedure
from steepwise.scenario.context import Context
from steepwise.scenario.schema.values import is_number

_MULTIPLES = (0.0, 0.2, 0.4, 0.6, 0.8, 1.0, 1.25, 1.5, 2.0)
#: A choice: values are looked for up to this multiple of the procedure's own.
_REACH = 4.0
#: For forecasts: about what a search took in the default studies of real stocks.
USUAL_VALUES, USUAL_ROUNDS = 5, 3


@dataclass(frozen=True, eq=False)
class Trace:
    """`variants` are the procedure with its rule's `parameter` at each of `values`, which rise.

    Where a value is the procedure's own, the variant is the procedure itself.
    """

    procedure: Procedure
    parameter: str
    values: tuple[float, ...]
    variants: tuple[Procedure, ...]
    #: If its values are still to be found, the highest that they may be.
    ceiling: float | None = None
    #: The one of the values on which a search ended.
    tuned: float | None = None

    @property
    def count(self) -> int:
        """How many values it has, or is likely to have in the end."""
        return len(self.values) if self.ceiling is None else USUAL_VALUES

    def at(self, values: Iterable[float], tuned: float | None = None) -> "Trace":
        """With these values and no others."""
        values, procedure = tuple(sorted(set(values))), self.procedure
        own = _settings_of(procedure).get(self.parameter)
        variants = tuple(
            procedure
            if value == own
            else replace(
                procedure, rule_settings={**procedure.rule_settings, self.parameter: value}
            )
            for value in values
        )
        return Trace(procedure, self.parameter, values, variants, tuned=tuned)


def build_traces(
    context: Context,
    procedures: Sequence[Procedure],
    build: Callable[[Context, str], Procedure],
) -> dict[str, Trace]:
    """By procedure's name. `build` makes the named procedure of a changed scenario."""
    section = context.spec.equal_risk
    if section is None:
        return {}
    by_name = {procedure.name: procedure for procedure in procedures}
    names = _chosen(context, by_name)
    traces = {}
    for name in names:
        procedure = by_name[name]
        parameter = _for(name, section.parameter, "multiple")
        values = _for(name, section.values, _MULTIPLES if parameter == "multiple" else None)
        own, ceiling = _settings_of(procedure).get(parameter), None
        if values == "find" and parameter == "multiple":
            start = float(own) if own and is_number(own) else 1.0
            values, ceiling = (start / 2, start), _REACH * start
        if values == "find":
            problem = f"Only a rule's multiple can be found. Give the values of '{parameter}'"
            raise context.error("equal_risk.values", f"{problem} to try for '{name}'.")
        if values is None:
            raise context.error(
                "equal_risk.values", f"Give the values of '{parameter}' to try for '{name}'."
            )
        with context.at("equal_risk.values"):
            within_limit("procedures", len(values) * len(names))
        for family, members in context.varied.items():
            if f"rule.{parameter}" in members.get(name, ()):
                context.note(
                    f"'{family}' varies rule.{parameter}, which [equal_risk] also traces, so at "
                    "equal risk its values make no difference."
                )
        values = tuple(sorted(values))
        variants = tuple(
            procedure if value == own else _variant(context, name, parameter, value, build)
            for value in values
        )
        traces[name] = Trace(procedure, parameter, values, variants, ceiling)
    return traces


def _chosen(context: Context, procedures: dict[str, Procedure]) -> list[str]:
    section = context.spec.equal_risk
    assert section is not None
    names = section.procedures or [
        name
        for name, procedure in procedures.items()
        if not any(member.known for member in procedure.members)
        and _for(name, section.parameter, "multiple") in _settings_of(procedure)
    ]
    for key in ("procedures", "parameter", "values"):
        given = getattr(section, key)
        for name in given if isinstance(given, dict) or (given and key == "procedures") else ():
            if name not in procedures:
                problem = f"There is no procedure '{name}'. {suggest(name, procedures)}"
                raise context.error(f"equal_risk.{key}", problem)
            if name not in names:
                problem = f"'{name}' is not being traced. Name it in equal_risk.procedures."
                raise context.error(f"equal_risk.{key}", problem)
    if not names:
        context.note(
            "[equal_risk] traces nothing, because no procedure's rule has that setting. Name "
            "another with equal_risk.parameter, or choose the procedures."
        )
    return names


def _for(name: str, given: Any, default: Any) -> Any:
    """A key's value for one procedure: the same for all, or from a table of their names."""
    found = given.get(name) if isinstance(given, dict) else given
    return default if found is None else found


def _settings_of(procedure: Procedure) -> dict[str, Any]:
    """The rule's settings, with their defaults."""
    parameters = list(inspect.signature(procedure.rule.advise).parameters.values())[1:]
    return {each.name: each.default for each in parameters} | dict(procedure.rule_settings)


def _variant(
    context: Context,
    name: str,
    parameter: str,
    value: float,
    build: Callable[[Context, str], Procedure],
) -> Procedure:
    """Built as any procedure is, so that the rule can object to the value before any work."""
    try:
        return build(context.replace({("procedures", name, "rule", parameter): value}), name)
    except InputError as error:
        reason = str(error).removeprefix(f"{context.label}: ")
        raise context.error(
            "equal_risk", f"'{name}' cannot be traced at {parameter} = {value:g}. {reason}"
        ) from error
