"""Tries one key in one base scenario, and says what came of it."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, get_args
from unittest import mock

import joblib
import numpy as np
from key_bases import INDEX_NAMES, settings_of

from steepwise import InputError, Scenario
from steepwise.assessment.history.drawing import fit_history
from steepwise.engine.chunk import simulate_chunks
from steepwise.engine.fingerprint import fingerprint
from steepwise.engine.planning import build_plan
from steepwise.plugins.registry import Registry
from steepwise.scenario.context import Context
from steepwise.scenario.schema.values import ModelSection, Section
from steepwise.stages.history import FittedHistory, Pilot

#: Well above rounding, and above the slack that a converged fit leaves.
TOLERANCE = 1e-6
BUILT_INS = Registry()


def registry_of(plugins):
    """Loading the built-ins anew for each scenario would take a third of the time."""
    return Registry(plugins) if plugins else BUILT_INS


def keys_of(section, prefix=""):
    """Every key that takes a value. One that may take a table instead has that table's too."""
    for name, info in section.model_fields.items():
        kinds = list(_kinds(info.annotation))
        tables = [kind for kind in kinds if isinstance(kind, type) and issubclass(kind, Section)]
        tables = [table for table in tables if table is not ModelSection]  # a list is one value
        is_named = getattr(info.annotation, "__origin__", None) is dict
        if not tables or float in kinds:
            yield prefix + name
        for table in tables:
            yield from keys_of(table, f"{prefix}{name}{'.NAME' * is_named}.")


def _kinds(annotation):
    yield annotation
    for each in get_args(annotation):
        yield from _kinds(each)


def changed(scenario, changes, history):
    names = {"procedures": "p", "operating_models": "m", "history": INDEX_NAMES.get(history)}
    for key, value in changes.items():
        steps = key.split(".")
        steps = [names[steps[0]] or "index" if step == "NAME" else step for step in steps]
        if "events" in steps[:-1]:
            (event,) = scenario.to_dict()["truth"]["recruitment"]["events"]
            steps, value = steps[:-1], [{**event, steps[-1]: value}]
        scenario = scenario.replace({tuple(steps): value})
    return scenario


def names(key, message):
    """Whether the message has the key's name, or that of a table that it is in, like `growth`."""
    steps = [step for step in key.split(".") if step != "NAME"]
    sections = {"stock", "truth", "history", "indices", "observation", "procedures", "assessment"}
    own = {steps[-1], *(set(steps) - sections)}
    return any(re.search(rf"\b{name}\b", message) for name in own)


def says_it_is_idle(key, note):
    found = re.search(r"(?:.*\bso )?(.*) (?:has no effect|have no effect|traces nothing)", note)
    subject = found[1] if found else ""
    sections = re.findall(r"(?<![\w.])(\w+)\.\w", subject)
    return names(key, subject) and (not sections or bool(set(key.split(".")) & set(sections)))


def differ(one, other):
    return one.keys() != other.keys() or any(
        np.shape(one[name]) != np.shape(other[name])
        or not np.allclose(one[name], other[name], rtol=TOLERANCE, atol=1e-12, equal_nan=True)
        for name in one
    )


def short_pilot(plan):
    """Chains need not mix to show that a key has an effect, and tuning them takes long."""
    world, history = plan.world, plan.world.fishery.history
    model = world.median_model(world.truth.cells[0])
    mode = fit_history(history, model, world.recruitment.sigma_r, world.options.max_f)
    return Pilot(memory=mode.memory, step_size=0.1, proposals=2)


@dataclass
class Trials:
    """Each scenario is planned and simulated once, and each history is fitted once."""

    folder: Path
    plans: dict[str, Any] = field(default_factory=dict)
    numbers: dict[str, Any] = field(default_factory=dict)
    pilots: dict[str, Any] = field(default_factory=dict)

    def outcome(self, base, key, trial):
        """Either "changed", "refused", "noted" or "inapplicable", or else what is wrong."""
        plain = Scenario.from_dict(settings_of(*base), self.folder)
        try:
            before = changed(plain, trial.beside, base.history)
            self.plan(before)
        except InputError:
            return "inapplicable"
        try:
            value = trial.value(base) if callable(trial.value) else trial.value
            after = changed(before, {key: value}, base.history)
            _, notes = self.plan(after)
        except InputError as error:
            is_named = names(key, str(error)) or " is missing. Add " in str(error)
            return "refused" if is_named else f"refused for another cause: {error}"
        if after.to_dict() == before.to_dict():
            return "inapplicable"
        idle = [note for note in notes if says_it_is_idle(key, note)]
        old, new = self.simulate(before), self.simulate(after)
        if idle:
            is_true = not differ(old, {name: new.get(name) for name in old})
            return "noted" if is_true else f"changed, yet noted: {idle[0]}"
        if not differ(old, new):
            return "silent"
        stamps = {fingerprint(self.plan(each)[0]) for each in (before, after)}
        return "changed" if len(stamps) == 2 else "changed, yet it would resume"

    def plan(self, scenario):
        if (text := repr(scenario.to_dict())) not in self.plans:
            with mock.patch("steepwise.scenario.context.Registry", registry_of):
                context = Context(scenario)
            self.plans[text] = build_plan(context), context.notes
        return self.plans[text]

    def simulate(self, scenario):
        if (text := repr(scenario.to_dict())) not in self.numbers:
            plan, _ = self.plan(scenario)
            found = {"years": plan.years, "weights": [each.weight for each in plan.models]}
            plan = replace(plan, models=tuple(map(self.piloted, plan.each)))
            for chunk in plan.chunks():
                (outcome,) = simulate_chunks(plan, [chunk])
                for place, piece in {"truth": outcome.truth, **outcome.projections}.items():
                    assert piece.failure is None
                    assert not piece.remarks
                    found |= {(chunk, place, k): values for k, values in piece.arrays.items()}
            self.numbers[text] = found
        return self.numbers[text]

    def piloted(self, plan):
        world, truth = plan.world, plan.world.truth
        if not isinstance(world.fishery.history, FittedHistory):
            return plan.model
        (cell,) = truth.cells
        bearing = (world.fishery, cell.label, world.recruitment.sigma_r, world.options)
        if (digest := joblib.hash(bearing)) not in self.pilots:
            self.pilots[digest] = short_pilot(plan)
        return plan.model.with_cells([replace(cell, pilot=self.pilots[digest])])
