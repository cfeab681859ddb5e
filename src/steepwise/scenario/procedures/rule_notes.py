"""What a user must be told of a procedure: which index it follows, and which keys do nothing."""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import replace

from steepwise.errors import InputError, PluginError
from steepwise.management.indices import usual_choice
from steepwise.management.procedure import Procedure
from steepwise.scenario.components import try_out
from steepwise.scenario.context import Context
from steepwise.scenario.schema.procedures import ProcedureSection
from steepwise.scenario.stock.surveys import by_index, interval_of, last_seen, uses_file_indices
from steepwise.stages.calling import sentences
from steepwise.stages.observations import Observations
from steepwise.stages.rule import Situation

#: A real index has lapsed once it is overdue by this many years.
_OVERDUE = 2


def with_index(
    context: Context, procedure: Procedure, data: Observations, now: Situation, *, projected: bool
) -> Procedure:
    """Settle which indices the rule follows, if it names none. It prefers those that go on."""
    if not procedure.rule.follows_index or procedure.rule_settings.get("index") is not None:
        return procedure

    def merit(name: str) -> tuple[bool, bool]:
        goes_on = not projected or interval_of(context, data, name) > 0
        return goes_on, not _lapsed(context, data, name)

    indices = by_index(data)
    best = max(map(merit, indices))
    names = usual_choice([name for name in indices if merit(name) == best])
    if len(names) > 1 and not uses_file_indices(context) and _objects(procedure, now, names):
        names = [next(name for name in indices if name in names)]  # as in version 0.1
    if len(indices) > 1:
        which = " and ".join(f"'{name}'" for name in names)
        context.note(
            f"The procedure '{procedure.name}' follows {which}{' equally' * (len(names) > 1)}. "
            'To choose, add index = "NAME" to its rule.'
        )
    return replace(procedure, rule_settings={**procedure.rule_settings, "index": names})


def _objects(procedure: Procedure, now: Situation, names: list[str]) -> bool:
    """Return whether the rule cannot follow these together, as when its target has units."""
    try:
        try_out("", procedure.rule.advise, now, {**procedure.rule_settings, "index": names})
    except InputError:
        return True
    return False


def check_indices(
    context: Context, procedure: Procedure, data: Observations, *, projected: bool
) -> None:
    """An index with no new values would move the limit by one same factor for ever."""
    indices = by_index(data)

    def ends(name: str) -> bool:
        return projected and not interval_of(context, data, name)

    if procedure.rule.follows_index:
        choice = procedure.rule_settings["index"]
        chosen = {choice} if isinstance(choice, str) else set(choice)
        for name, surveys in indices.items():
            if not chosen & {name, *(survey.name for survey in surveys)}:
                continue
            if ends(name):
                _object_to_ended(context, procedure, name)
            elif _lapsed(context, data, name):
                context.note(
                    f"The procedure '{procedure.name}' follows the index '{name}', whose last "
                    f"value is from {data.years[last_seen(data, name)]}, so its first advice "
                    "rests on old data."
                )
    elif procedure.rule.reads is None:
        first = next(iter(indices))
        if ends(first) or _lapsed(context, data, first):
            context.note(
                f"The first index, '{first}', has ended. If the rule '{procedure.rule.name}' "
                "reads data.index, it follows that one; it can choose another from data.surveys."
            )


def _object_to_ended(context: Context, procedure: Procedure, name: str) -> None:
    """Refuse the rule, unless version 0.1 ran it. That could name no index, and imported none."""
    problem = (
        f"follows the index '{name}', which ends with the history (interval = 0), so it would "
        'answer the same values every year. Name an index that goes on, with index = "NAME", or '
        "give this one an interval."
    )
    is_named = context.spec.procedures[procedure.name].rule.extras.get("index") is not None
    if is_named or uses_file_indices(context):
        raise InputError(f"It {problem}")
    context.note(f"The procedure '{procedure.name}' {problem}")


def _lapsed(context: Context, data: Observations, name: str) -> bool:
    gap = max(interval_of(context, data, name), 1) + _OVERDUE
    return 0 <= last_seen(data, name) < len(data.years) - gap


def needless_keys(
    section: ProcedureSection, procedure: Procedure, data: Observations
) -> Iterator[str]:
    """A clause for each key that cannot do what it says. Old scenarios have such keys."""
    yield from _needless_limits(section)
    for part in (procedure.assessment, procedure.rule):
        if part is None or part.check is None:
            continue
        keys = {"rule": {}, **section.model_dump(exclude_unset=True, warnings=False)}
        try:
            yield from sentences(part.check(keys, deepcopy(data)))
        except InputError:
            raise
        except Exception as error:
            raise PluginError(f"The check of '{part.name}' raised {error!r}.") from error


def _needless_limits(section: ProcedureSection) -> Iterator[str]:
    if section.max_change is not None and section.max_increase is not None:
        if section.max_decrease is not None:
            yield "max_change has no effect beside both max_increase and max_decrease"
        elif section.max_change >= 1:
            yield "max_change has no effect, since no limit can fall by more than 100%"
    if section.max_decrease == 1 and section.max_change is None:
        yield "max_decrease = 1 has no effect, since no limit can fall by more than 100%"
    if (section.max_increase or 0) > 5:
        yield f"max_increase = {section.max_increase:g} is a share, so for 20% write 0.2"
