"""A scenario being resolved: its plugins, its files, and what the user should be told."""

import copy
import dataclasses
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from steepwise.errors import InputError, notify, warn
from steepwise.formats.other_formats import naming_other_formats
from steepwise.formats.sheets import locate
from steepwise.formats.ss3.check import check_import
from steepwise.formats.ss3.model import Imported, import_ss3
from steepwise.options import InputFile
from steepwise.plugins.registry import Registry
from steepwise.scenario.loading import Scenario, ScenarioLike, as_scenario, overridden
from steepwise.scenario.varying import expand, overridden_keys

FIRST_SIGMA_R = 0.6


class Context:
    def __init__(self, scenario: ScenarioLike, plugins: Iterable[Any] = ()) -> None:
        stated = as_scenario(scenario)
        #: From here on, each member of a varied procedure is a procedure like any other.
        flat, self.varied = expand(stated._given, stated._label)
        self.scenario = dataclasses.replace(stated, _given=flat)
        self.spec, self.folder = self.scenario._spec, self.scenario._folder
        self.label = self.scenario._label
        #: Where a command has rewritten the scenario: the user's names for what it put there.
        self._written_as: dict[str, str] = {}
        given = list(plugins) if isinstance(plugins, list | tuple | Iterator) else [plugins]
        with self.at("plugins"):
            self.registry = Registry([*(locate(p, self.folder) for p in self.spec.plugins), *given])
        #: Kept with the results, so that a reader of the report is told too.
        self.notes: list[str] = []
        #: Put in front of a note, to name the operating model that it is about.
        self._about = ""
        #: What the findings' terms must state, as (operating model or "", code).
        self.facts: set[tuple[str, str]] = set()
        self._model = ""
        #: What every operating model overrides, which each of them knows too.
        self.all_overrides = [model.overrides for model in self.spec.operating_models.values()]
        self._imports: dict[tuple[str, bool, bool], Imported] = {}
        #: The files that settings name, as first read, so that all of a study's runs agree.
        self.input_files: dict[Path, InputFile] = {}
        for key in overridden_keys(stated._given, self.varied):
            self.note(f"{key} has no effect, since it is not among the values under vary.")

    def replace(
        self, changes: Mapping[Any, Any], written_as: Mapping[str, str] | None = None
    ) -> "Context":
        """For a changed scenario with the same plugins. Nothing is said or imported twice.

        `written_as` has the user's own name for each changed key, which messages then use.
        """
        renamed = copy.copy(self)
        renamed._written_as = {**self._written_as, **(written_as or {})}
        try:
            return renamed._of(self.scenario.replace(changes))
        except InputError as error:
            raise InputError(renamed._as_written(str(error))) from None

    def _as_written(self, message: str) -> str:
        for key, name in self._written_as.items():
            message = name.join(re.split(rf"\b{re.escape(key)}\b", message))
        return message

    def overridden(self, overrides: Mapping[str, Any], model: str = "") -> "Context":
        """For the operating model of that name, or with no name for the base stock."""
        changed = self._of(overridden(self.scenario, overrides, model))
        changed._about = f"Operating model '{model}': " if model else ""
        changed._model = model
        return changed

    def _of(self, scenario: Scenario) -> "Context":
        changed = copy.copy(self)
        changed.scenario, changed.spec, changed.label = scenario, scenario._spec, scenario._label
        return changed

    @property
    def is_operating_model(self) -> bool:
        return bool(self._about)

    def with_replicates(self, count: int | None) -> "Context":
        return self if count is None else self.replace({"replicates": count})

    @contextmanager
    def at(self, key: str) -> Iterator[None]:
        """Put the file and this key in front of any mistake found inside."""
        try:
            yield
        except InputError as error:
            if str(error).startswith(f"{self.label}: "):
                raise
            raise self.error(key, str(error)) from error

    def error(self, key: str, message: str) -> InputError:
        return InputError(f"{self.label}: " + self._as_written(f"{key}: {message}"))

    def note(self, message: str, fact: str = "") -> None:
        """Warn once. `fact` is the note's code, if the findings must state it too."""
        if fact:
            self.facts.add((self._model, fact))
        message = self._as_written(message)
        if message and not {message, self._about + message} & set(self.notes):
            self.notes.append(self._about + message)
            warn(self._about + message)

    def tell(self, message: str) -> None:
        """As `note`, for what is no cause for concern."""
        message = self._as_written(message)
        if not {message, self._about + message} & set(self.notes):
            self.notes.append(self._about + message)
            notify(self._about + message)

    @property
    def imported(self) -> Imported | None:
        stock = self.spec.stock
        if stock.ss3 is None:
            return None
        key = (str(stock.ss3), stock.collapse, stock.accept_mismatch)
        if key not in self._imports:
            self._imports[key] = self._import()
        return self._imports[key]

    def _import(self) -> Imported:
        stock = self.spec.stock
        with self.at("stock.ss3"):
            path = locate(stock.ss3, self.folder)
            with naming_other_formats(path, "ss3"):
                imported = import_ss3(path, self.registry, collapse=stock.collapse)
        check = check_import(imported)
        if check.failed and not stock.accept_mismatch:
            raise self.error("stock.ss3", check.refusal)
        notify(self._about + check.text)
        self.notes.append(self._about + check.text)
        for warning in check.warnings:
            self.note(warning)
        if check.failed:
            self.note(
                f"The import of {imported.name} does not reproduce the file, in: "
                f"{'; '.join(check.failed)}. It was used only because accept_mismatch is set."
            )
        elif stock.accept_mismatch:
            self.note("The import passed its check, so stock.accept_mismatch has no effect.")
        if stock.collapse and not imported.dimensions.divisions:
            self.note("The model is annual and has one area, so stock.collapse has no effect.")
        return imported

    @property
    def sigma_r(self) -> float:
        """If it is estimated, this is only where the search starts."""
        stock = self.spec.stock
        if stock.sigma_r == "estimate":
            return FIRST_SIGMA_R
        if isinstance(stock.sigma_r, float):
            return stock.sigma_r
        if self.imported is not None:
            return self.imported.sigma_r
        return 0.6 if stock.model == "age" else 0.0

    @property
    def rho_r(self) -> float:
        if self.spec.stock.rho_r is not None:
            return self.spec.stock.rho_r
        return 0.0 if self.imported is None else self.imported.rho_r
