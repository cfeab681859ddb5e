"""Suits a scenario to an operating model whose indices are not the base stock's."""

from collections.abc import Iterable
from typing import Any

from steepwise.management.indices import usual_choice
from steepwise.management.procedure import Procedure
from steepwise.scenario.context import Context
from steepwise.scenario.stock.surveys import by_index, interval_of, uses_file_indices
from steepwise.stages.observations import Observations


def without_dropped_tables(model: Context, base: Context) -> Context:
    """Remove the tables of indices that only the base's report has, lest they be made up."""
    if model.imported is None or base.imported is None or not uses_file_indices(base):
        return model
    dropped = {index.name for index in base.imported.indices} & set(model.spec.history.indices)
    dropped -= {index.name for index in model.imported.indices}
    return model.replace({("history", "indices", name): None for name in dropped})


def index_settings(
    model: Context, procedures: Iterable[Procedure], data: Observations
) -> dict[tuple[str, ...], Any]:
    """Return the changes to the scenario that give each rule an index among the model's `data`.

    A rule keeps what it can of the indices that it follows in the base stock.
    """
    indices = by_index(data)
    names = {*indices, *(survey.name for survey in data.surveys)}
    going_on = [name for name in indices if interval_of(model, data, name)] or list(indices)
    changes: dict[tuple[str, ...], Any] = {}
    for procedure in (each for each in procedures if each.rule.follows_index):
        key, choice = ("procedures", procedure.name, "rule"), procedure.rule_settings["index"]
        followed = [choice] if isinstance(choice, str) else list(choice)
        if model.spec.procedures[procedure.name].rule.extras.get("index") is not None:
            if absent := set(followed) - names:
                raise model.error(
                    ".".join(key),
                    f"It follows the index '{min(absent)}', which this model lacks. Name one that "
                    "every model has, or remove index so that it follows those that each has.",
                )
            continue
        kept = [name for name in followed if name in going_on] or usual_choice(going_on)
        changes[(*key, "index")] = kept
        if kept != followed:
            which = " and ".join(f"'{name}'" for name in kept)
            model.note(
                f"The procedure '{procedure.name}' follows only what this model has: {which}. Its "
                "other settings stay, even any that are in the units of another index."
            )
    return changes
