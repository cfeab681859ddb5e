"""Settings that nest too deeply, or hold too large a number, get a plain error."""

import pytest
from cases import SMALL, run

from steepwise import InputError, Scenario
from steepwise.cli.options import settings_of
from steepwise.formats.prior_files import load_prior

DOTTED = ".".join(["a"] * 2000)


@pytest.mark.parametrize("key", [DOTTED, f'"{DOTTED}"'], ids=["bare", "quoted"])
def test_a_key_of_very_many_parts_is_refused(key, tmp_path):
    (tmp_path / "s.toml").write_text(f"[procedures.p.vary]\n{key} = [1, 2]")
    with pytest.raises(InputError, match="nested"):
        Scenario.load(tmp_path / "s.toml")


def test_a_table_that_holds_itself_is_refused():
    circle = {}
    circle["stock"] = circle
    with pytest.raises(InputError, match="nested"):
        Scenario.from_dict(circle)
    with pytest.raises(InputError, match="nested"):
        SMALL.replace({"stock": circle})


@pytest.mark.parametrize("depth", [150, 2000])
def test_a_deep_value_of_a_flag_is_refused(depth):
    with pytest.raises(InputError, match="nested"):
        settings_of(["mean=" + "[" * depth + "]" * depth], "--set")


def test_a_number_too_large_for_a_float_is_refused_by_its_key():
    with pytest.raises(InputError, match=r"truth\.h"):
        SMALL.replace({"truth.h": [0.5, 10**400]})


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"procedures.perfect.rule": {"name": "ices", "multiple": float("inf")}}, "multiple"),
        ({"procedures.perfect.rule": {"name": "index_slope", "years": 10**30}}, "years"),
        ({"implementation.models": [{"name": "implementation_error", "cv": 1e308}]}, "cv"),
    ],
)
def test_a_vast_setting_that_breaks_its_component_is_named_before_the_run(changes, key):
    with pytest.raises(InputError, match=f"{key} = "):
        run(changes)


@pytest.mark.parametrize("depth", [150, 200_000])
@pytest.mark.parametrize(("read", "text"), [(Scenario.load, "x = {}"), (load_prior, '{{"x": {}}}')])
def test_a_file_of_deep_lists_is_refused(read, text, depth, tmp_path):
    (tmp_path / "deep").write_text(text.format("[" * depth + "]" * depth))
    with pytest.raises(InputError, match="nested"):
        read(tmp_path / "deep")
