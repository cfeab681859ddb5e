"""Every key, in every kind of scenario, changes the results, or is refused or noted by name."""

import pytest
from key_bases import PROCEDURES, WORLDS, Base, settings_of, write_files, write_runs
from key_trials import Trials, keys_of
from key_values import ASSESSMENT, ERROR, INDEX, TRIALS
from other_keys import ONE_DESIGN, OTHER_KEYS, designs

from steepwise import Scenario
from steepwise.scenario.schema.file import ScenarioFile

SOUND = {"changed", "refused", "noted", "inapplicable"}
#: These only scale the weights of a fitted model, whose R0 makes up for it. Both are required.
SCALES = ("growth.linf", "weight.a")
#: No base gives these anything to do. The tests of imports and of futures do.
NEVER_ACTIVE = ("stock.collapse", "stock.accept_mismatch", "truth.biology.resample")
SIMPLEST = ("age", "f")
FEW_WORLDS = [SIMPLEST, ("production", "f"), ("age", "table"), ("age", "ss3")]


@pytest.fixture(scope="module")
def trials(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    write_files(folder)
    return Trials(folder)


@pytest.fixture(scope="module")
def finished_runs(trials):
    write_runs(trials.folder)


def bases_for(key):
    """The bases that can matter to it. The simplest is tried with every assessment."""
    section, worlds = key.split(".")[0], WORLDS
    if key.startswith(ERROR):
        return [Base(*SIMPLEST, "perfect"), *(Base(*world, "shortcut") for world in FEW_WORLDS)]
    if key.startswith(ASSESSMENT):
        worlds = [*FEW_WORLDS, ("production with ages", "f"), ("age", "asap")]
        assessments = ["production", "catch_at_age"]
    elif key.startswith(("observation", INDEX)):
        worlds = [world for world in WORLDS if world[1] != "depletion"]
        assessments = ["none", "perfect", *["catch_at_age"] * (".age" in key)]
    else:
        worlds = WORLDS if section in ("stock", "truth", "history") else FEW_WORLDS
        assessments = ["perfect"]
    bases = [Base(*SIMPLEST, each) for each in PROCEDURES]
    bases += [Base(*world, each) for world in worlds for each in assessments]
    if section in ("stock", "observation") or key.startswith(INDEX):
        bases.append(Base("production with ages", "f", "catch_at_age"))
    return [base for base in dict.fromkeys(bases) if base.can_run]


def outcomes(trials, key, bases):
    return {
        (base, number): trials.outcome(base, key, trial)
        for base in bases
        for number, trial in enumerate(TRIALS[key])
    }


def faults(key, found):
    def only_scales(base):
        is_assumed = key.startswith(ASSESSMENT) or base.stock != "age"
        gets_default = base.assessment == "none" and key.startswith(ASSESSMENT)
        fits_ages = base.assessment == "catch_at_age" or gets_default
        return key.endswith(SCALES) and fits_ages and is_assumed

    return {
        (base, number): outcome
        for (base, number), outcome in found.items()
        if outcome not in SOUND and not (outcome == "silent" and only_scales(base))
    }


def test_every_key_of_the_schema_has_values_to_try():
    assert sorted(keys_of(ScenarioFile)) == sorted([*TRIALS, *OTHER_KEYS])


def test_no_key_is_silent_in_the_simplest_scenario(trials):
    base = Base(*SIMPLEST, "none")
    keys = [key for key in TRIALS if not key.startswith(ASSESSMENT)]
    found = {key: faults(key, outcomes(trials, key, [base])) for key in keys}
    assert {key: each for key, each in found.items() if each} == {}


def test_a_key_that_is_ignored_in_silence_is_caught(trials, monkeypatch):
    monkeypatch.setattr("steepwise.engine.planning.note_idle_keys", lambda *given: None)
    key, base = "observation.q_drift", Base(*SIMPLEST, "perfect")
    assert Trials(trials.folder).outcome(base, key, TRIALS[key][0]) == "silent"


@pytest.mark.slow
@pytest.mark.parametrize("key", TRIALS)
def test_a_key_is_silent_nowhere_and_changes_the_results_somewhere(key, trials, finished_runs):
    found = outcomes(trials, key, bases_for(key))
    assert faults(key, found) == {}
    assert "changed" in found.values() or key in NEVER_ACTIVE or key.endswith(SCALES)


@pytest.mark.slow
@pytest.mark.parametrize("key", [key for key, effect in OTHER_KEYS.items() if effect])
def test_each_other_key_changes_what_it_is_for(key, trials):
    effect = OTHER_KEYS[key]
    before = Scenario.from_dict(settings_of(*SIMPLEST, "perfect"), trials.folder)
    before = before.replace(effect.beside)
    old, new = effect.seen_in(before), effect.seen_in(before.replace({key: effect.value}))
    if isinstance(old, str):
        assert old != new == effect.value
    else:  # the numbers must differ, and not only their labels
        assert not old.drop_vars(old.coords).equals(new.drop_vars(new.coords))


def test_estimability_drops_the_future_that_its_one_year_has_no_room_for(trials):
    future = {
        "truth.recruitment.events": [{"start": 3, "multiple": 0.5}],
        "implementation.interim_catches": [10.0, 10.0],
    }
    plain = Scenario.from_dict(settings_of(*SIMPLEST, "perfect"), trials.folder).replace(ONE_DESIGN)
    assert designs(plain.replace(future)).equals(designs(plain))
