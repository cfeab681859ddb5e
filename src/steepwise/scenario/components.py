"""Gives a component its settings, and turns a list of models into the steps of a stage."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from steepwise.errors import InputError
from steepwise.formats.sheets import locate
from steepwise.options import InputFile, check_options, digest_of, file_options
from steepwise.plugins.registry import KINDS
from steepwise.scenario.context import Context
from steepwise.scenario.schema.values import ModelSection
from steepwise.stages.calling import Step
from steepwise.stages.copies import own_copy

#: A choice: a setting above this is suspected if its component fails.
_HUGE = 1e15


def settings_for(
    context: Context,
    function: Callable[..., Any],
    given: Mapping[str, Any],
    who: str,
    *,
    skip: int = 1,
    also: Iterable[str] = (),
) -> dict[str, Any]:
    """Checked against the function's signature, and with any files found."""
    check_options(function, given, who, skip=skip, also=also)
    files = given.keys() & file_options(function)
    return {**given, **{key: _input_file(context, key, given[key]) for key in files}}


def _input_file(context: Context, key: str, name: Any) -> InputFile:
    path = locate(name, context.folder).absolute()
    if path not in context.input_files:
        try:
            context.input_files[path] = InputFile(path, digest_of(path))
        except OSError as error:
            raise InputError(f"{key}: {path} cannot be read: {error.strerror}.") from error
    return context.input_files[path]


def steps_of(
    context: Context,
    kind: str,
    listed: Sequence[ModelSection],
    place: str,
    standing: Mapping[str, Mapping[str, Any]],
) -> tuple[Step, ...]:
    """The models `listed` at this `place`, then the `standing` ones, which have these settings.

    A standing model that is listed by its name alone is applied there instead.
    """
    uses, steps, left = Counter[str](), [], dict(standing)

    def step(name: str, settings: Mapping[str, Any] | None = None) -> Step:
        function = getattr(context.registry.get(kind, name), KINDS[kind].function)
        who = f"The {KINDS[kind].noun} '{name}'"
        if settings is None:
            return Step(who, function, left.pop(name))
        uses[name] += 1
        stream = f"{place} {name} {uses[name]}"
        return Step(who, function, settings_for(context, function, settings, who), stream)

    for section in listed:
        moves = section.name in standing and not section.extras
        if moves and section.name not in left:
            raise InputError(f"'{section.name}' is applied once. Remove one of the two.")
        steps.append(step(section.name, None if moves else section.extras))
    return (*steps, *map(step, list(left)))


def try_out(
    who: str, function: Callable[..., Any], given: Any, settings: Mapping[str, Any]
) -> None:
    """Call a component on made-up values, so that it can object to its settings."""
    prefix = f"{who}: " if who else ""
    try:
        if _works(function, given, settings):
            return
    except InputError as error:
        raise InputError(f"{prefix}{error}") from error
    # Any other failure is left for the run to report, with its cell and year, if it recurs there.
    for key, value in settings.items():
        if not (isinstance(value, int | float) and abs(value) > _HUGE):
            continue
        for modest in (1, 2):
            try:
                is_cause = _works(function, given, {**settings, key: modest})
            except InputError:
                continue
            if is_cause:
                raise InputError(f"{prefix}{key} = {value:g} is too large to work with.")


def _works(function: Callable[..., Any], given: Any, settings: Mapping[str, Any]) -> bool:
    """Return whether a call ends with no error, and gives no NaN or infinity."""
    try:
        with np.errstate(all="ignore"):
            answer = function(own_copy(given), **own_copy(settings))
        return not isinstance(answer, np.ndarray | float) or bool(np.isfinite(answer).all())
    except InputError:
        raise
    except Exception:
        return False
