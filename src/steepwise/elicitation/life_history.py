"""The file that describes a life history, and the prior that it gives."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from steepwise.biology.srr import SRR
from steepwise.errors import InputError, warn
from steepwise.files import example_folder
from steepwise.formats.text import read_toml
from steepwise.limits import within_limit
from steepwise.plugins.registry import Registry, with_form
from steepwise.priors.life_history import LifeHistory, LifeHistoryPrior, simulate
from steepwise.scenario.schema.stock import Growth, Ogive, Weight
from steepwise.scenario.schema.values import AtLeastOne, Count, Numbers, Positive, Section, Spread
from steepwise.scenario.validation import validate


class UncertainGrowth(Growth):
    linf_cv: Spread = 0.0
    k_cv: Spread = 0.0


class Mortality(Section):
    M: Positive | None = None
    at_age: list[Positive] | None = Field(None, min_length=1)
    nu: Positive


class Larvae(Section):
    egg_mass: Positive
    days: Annotated[AtLeastOne, Field(le=2000)]
    final_mass: Positive
    dry_share: Annotated[float, Field(gt=0, le=1)] = 0.35
    juvenile_dry_share: Annotated[float, Field(gt=0, le=1)] = 0.15
    noise: Spread = 0.0
    noise_per: Literal["population", "fish"] = "population"


class Spawning(Section):
    eggs_per_length: float
    eggs_intercept: float = 0.0
    interval_days: Positive
    season_days: Positive
    male_share: Annotated[float, Field(ge=0, lt=1)] = 0.5


class LifeHistoryFile(Section):
    format_version: Literal[1] = 1
    name: str = "life history"
    model: Literal["production", "age"] = "production"
    srr: str = "beverton_holt"
    shape: dict[str, float] = Field(default_factory=dict)
    seed: Count = 1
    populations: AtLeastOne = 200
    fish: Annotated[AtLeastOne, Field(le=100_000)] = 200
    runs: AtLeastOne = 200
    max_age: AtLeastOne = 30
    numbers_at_age: Numbers | None = None
    growth: UncertainGrowth
    weight: Weight
    maturity: Ogive
    mortality: Mortality
    larvae: Larvae
    spawning: Spawning


def life_history_prior(
    life_history: str | Path | Mapping[str, Any], *, plugins: Iterable[Any] = (), **changes: Any
) -> LifeHistoryPrior:
    """Simulate steepness from a life-history file, its settings, or "bluefin" for the example.

    `changes` replace top-level keys, such as `model="age"` or `srr="ricker"`.
    """
    if isinstance(life_history, Mapping):
        settings, label = dict(life_history), "The life history"
    else:
        example = example_folder() / "bluefin.life-history.toml"
        label = str(life_history)
        settings = read_toml(example if life_history == "bluefin" else Path(life_history))
    if isinstance(form := changes.get("srr"), SRR):
        changes["srr"], plugins = form.name, with_form(plugins, form)
    spec = validate(LifeHistoryFile, settings | changes, label)
    try:
        within_limit("ages", spec.max_age + 1)
        within_limit("replicates", spec.populations * spec.runs)
        life, numbers = _life(spec, Registry(plugins)), _numbers(spec)
        result = simulate(life, spec.populations, spec.fish, spec.runs, spec.seed, numbers)
    except ValueError as error:
        raise InputError(f"{label}: {error}") from error
    if result.not_persisting + result.beyond_form > 0.05 * result.draws:
        warn(
            f"Of {result.draws} draws, {result.not_persisting} cannot persist and "
            f"{result.beyond_form} are beyond the form's range. The prior describes only the rest."
        )
    return result


def _numbers(spec: LifeHistoryFile) -> Any:
    given = spec.numbers_at_age
    if given is None:
        return None
    if len(given) > spec.max_age + 1 or given[0] == 0:
        raise InputError(
            f"numbers_at_age runs from age 0, where it must be above 0, up to {spec.max_age}."
        )
    return np.pad(given, (0, spec.max_age + 1 - len(given)))


def _life(spec: LifeHistoryFile, registry: Registry) -> LifeHistory:
    rates = spec.mortality.at_age if spec.model == "age" else None
    if rates is None and spec.mortality.M is None:
        raise InputError(f"mortality.M is missing, and the {spec.model} model needs it. Add it.")
    rates = (rates or [spec.mortality.M or 0.0])[: spec.max_age + 1]
    larvae, spawning = spec.larvae, spec.spawning
    if larvae.egg_mass >= 1000 * larvae.final_mass:
        raise InputError("larvae.egg_mass (in g) must be below larvae.final_mass (in kg).")
    srr = registry.get("srr", spec.srr)
    return LifeHistory(
        name=spec.name,
        age_structured=spec.model == "age",
        srr=srr,
        shape={**srr.shape, **spec.shape},
        max_age=spec.max_age,
        linf=spec.growth.linf,
        k=spec.growth.k,
        t0=spec.growth.t0,
        growth_cv=(spec.growth.linf_cv, spec.growth.k_cv),
        weight_a=spec.weight.a,
        weight_b=spec.weight.b,
        maturity_a50=spec.maturity.a50,
        maturity_width=spec.maturity.width,
        m=np.pad(rates, (0, spec.max_age + 1 - len(rates)), mode="edge"),
        nu=spec.mortality.nu,
        egg_mass=larvae.egg_mass,
        larval_days=larvae.days,
        recruit_mass=larvae.final_mass,
        larval_dry_share=larvae.dry_share,
        juvenile_dry_share=larvae.juvenile_dry_share,
        larval_noise=larvae.noise,
        noise_per_fish=larvae.noise_per == "fish",
        eggs_per_length=spawning.eggs_per_length,
        eggs_intercept=spawning.eggs_intercept,
        spawnings=spawning.season_days / spawning.interval_days,
        male_share=spawning.male_share,
    )
