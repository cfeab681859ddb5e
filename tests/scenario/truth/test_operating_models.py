"""Named operating models: each is its own plain scenario, and no procedure can tell which."""

import tomllib

import numpy as np
import pytest
import xarray as xr
from cases import FIXED, PERFECT, ROOT, SMALL, code_blocks, simulated_table
from toy_report import Toy, toy_report

import steepwise
from steepwise import InputError, SteepwiseWarning, simulation
from steepwise.limits import LIMITS
from steepwise.results import rounds

TRUE_SERIES = ["ssb", "catch", "f", "recruits", "ssb_unfished", "msy", "h_true", "M_true"]


def run(changes, **options):
    return steepwise.run(SMALL.replace(changes), **{"jobs": 1, "progress": False, **options})


@pytest.mark.parametrize("history", ["made up", "real"])
def test_one_model_with_no_overrides_is_the_plain_scenario(history):
    changes = {
        "procedures": {"fixed": FIXED, "perfect": PERFECT},
        "equal_risk": {"values": [0.5, 1.0]},
    }
    if history == "real":
        changes["history"] = {"data": simulated_table(1, years=20)}
    plain, named = run(changes), run(changes | {"operating_models": {"only": {}}})
    own = named.sel(operating_model="only", drop=True)
    xr.testing.assert_equal(own.drop_vars(["operating_model_set", "operating_model_weight"]), plain)
    assert "operating_model" not in plain.dims


OVERRIDES = [
    {"stock": {"M": 0.2}},
    {"stock": {"maturity": {"a50": 4}, "sigma_r": 0.7}},
    {"truth": {"h": [0.5, 0.7]}},
    {"truth": {"h": 0.4, "srr": "ricker"}},
    {"truth": {"srr": "shepherd", "n": [0.5, 1.0], "M": [0.25, 0.3]}},
    {"truth": {"change": {"m_multiple": 1.3}}},
    {"history": {"depletion": 0.2}, "implementation": {"bias": 1.2, "cv": 0.1}},
    {"truth": {"recruitment": {"regimes": {"multiples": [1, 0.5], "mean_years": 3}}}},
    {"implementation": {"interim_catches": [100]}, "truth": {"change": {"weight_multiple": 0.8}}},
]


def dotted(table, prefix=""):
    for key, value in table.items():
        if isinstance(value, dict):
            yield from dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_under_perfect_knowledge_each_model_is_its_own_plain_scenario(seed):
    chosen = np.array_split(np.random.default_rng(0).permutation(len(OVERRIDES)), 3)[seed]
    models = {"base": {}} | {f"m{number}": OVERRIDES[number] for number in chosen}
    together = run({"operating_models": models})
    points = steepwise.refpoints(SMALL.replace({"operating_models": models}))
    yields = steepwise.metrics(together)["yield"]
    for name, overrides in models.items():
        alone = run(dict(dotted(overrides)))
        where = {dim: alone[dim].values for dim in alone.feasible.dims if dim in together.dims}
        own = together.sel(operating_model=name)
        assert own.feasible.sum() == alone.feasible.sum()
        for variable in TRUE_SERIES:
            np.testing.assert_array_equal(
                own[variable].sel(where).values.ravel(), alone[variable].values.ravel()
            )
        np.testing.assert_allclose(
            yields.sel(operating_model=name, **where).values.ravel(),
            steepwise.metrics(alone)["yield"].values.ravel(),
        )
        np.testing.assert_allclose(
            points.msy.sel(operating_model=name, **where).values.ravel(),
            alone.msy.isel(replicate=0).values.ravel(),
        )


def test_a_procedure_is_told_the_same_in_every_model():
    told, indices = [], []

    def spy(data, assumptions, previous):
        (survey,), stock = data.surveys, assumptions.stock
        arrays = [stock.m, stock.fecundity, stock.selectivity, survey.gear.selectivity]
        stated = set(survey.log_sd[~np.isnan(survey.index[0])])
        numbers = [assumptions.M, assumptions.sigma_r, assumptions.max_f, survey.gear.timing]
        told.append([*(each.tolist() for each in arrays), stated, *numbers])
        indices.append(survey.index)
        return steepwise.Estimate(ssb=1.0, catch_at=lambda f: f)

    class Plugin:
        @steepwise.hookimpl
        def steepwise_assessments(self):
            return [steepwise.Assessment("spy", spy, needs_ages=True)]

    other_stock = {
        "stock": {"M": 0.2, "sigma_r": 0.9, "maturity": {"a50": 5}, "selectivity": {"a50": 4}},
        "implementation": {"max_f": 1.0},
    }
    other_index = {"index_cv": 0.5, "index_timing": 0.5, "index_selectivity": {"a50": 5}}
    changes = {
        "years": 1,
        "observation.index_selectivity": {"a50": 1},
        "observation.index_years": 8,
        "procedures": {"spy": {"assessment": {"model": "spy"}, "rule": {"name": "constant_catch"}}},
    }
    models = {"stock": other_stock, "index": {"observation": {**other_index, "index_years": 12}}}
    run(changes, plugins=[Plugin()])
    run(changes | {"operating_models": models}, plugins=[Plugin()])
    run(changes | dict(dotted(models["index"])), plugins=[Plugin()])
    plain, in_stock, in_index, informed = told
    assert plain == in_stock == in_index != informed
    np.testing.assert_array_equal(indices[2], indices[3])  # the truth did use its own gear and CV


@pytest.mark.parametrize(
    ("model", "said"),
    [
        ({"stock": {"sigma": 1}}, "operating_models.odd: stock: 'sigma' is not a key"),
        ({"procedures": {}}, "'procedures' is not a key"),
        ({"weight": 0}, "weight = 0 must be greater than 0"),
        ({"truth": {"h": 1.4}}, "operating_models.odd: truth.h"),
        ({"stock": {"max_age": 12}}, "odd: stock: This model has ages 0 to 12"),
        ({"history": {"years": 20}}, "from 1 to 20, but the base stock has"),
        ({"truth": {"h": {"prior": "diffuse"}}}, "'odd' draws h from a prior, but 'base'"),
        ({"stock": {"ss3": "absent/*.sso"}}, "No file matches"),
        ({"observation": {"index_years": 0, "age_samples": 0}}, "odd: procedures.fixed.assess"),
        ({"truth": {"h": [0.4, 0.5], "M": [0.2, 0.25]}}, "limit is 7 true states"),
    ],
)
def test_a_model_that_cannot_be_run_is_refused_by_name(model, said, monkeypatch):
    monkeypatch.setitem(LIMITS, "true states", 7)
    changes = {"operating_models": {"base": {}, "odd": model}, "procedures": {"fixed": FIXED}}
    with pytest.raises(InputError, match=said):
        steepwise.check(SMALL.replace(changes))


def test_tests_alone_are_refused():
    with pytest.raises(InputError, match="need a reference set"):
        steepwise.check(SMALL.replace({"operating_models.a.set": "robustness"}))


def test_the_limits_on_disk_and_memory_count_every_model(tmp_path, monkeypatch):
    one, three = steepwise.check(SMALL), {"operating_models": {name: {} for name in "abc"}}
    for size in ("disk_bytes", "memory_bytes", "cells"):
        assert steepwise.check(SMALL.replace(three))[size] == 3 * one[size]
    monkeypatch.setattr("steepwise.results.size.free_bytes", lambda folder: 4 * one["disk_bytes"])
    monkeypatch.setattr(simulation, "_MOST_BYTES_IN_MEMORY", 2 * one["memory_bytes"])
    run({})
    with pytest.raises(InputError, match="GB of memory"):
        run(three)
    with pytest.raises(InputError, match="GB of disk"):
        run(three, out=tmp_path)


THREE = {"operating_models": {"a": {}, "b": OVERRIDES[0], "c": {**OVERRIDES[5], "weight": 2}}}


def test_an_interrupted_run_goes_on_to_the_same_result(tmp_path, monkeypatch):
    whole, real, done = run(THREE), rounds.simulate_chunks, []

    def stopping(plan, chunks):
        done.append(chunks[0].model)
        if len(done) == 3:
            raise KeyboardInterrupt
        return real(plan, chunks)

    monkeypatch.setattr(rounds, "simulate_chunks", stopping)
    with pytest.raises(KeyboardInterrupt):
        run(THREE, out=tmp_path, report=False)
    with pytest.raises(InputError, match="has changed since"):
        run(THREE | {"operating_models.b.stock.M": 0.21}, out=tmp_path)
    with run(THREE, out=tmp_path, report=False) as resumed:
        xr.testing.assert_identical(resumed.load(), whole)
    assert done == [0, 1, 2, 2]


@pytest.mark.slow
def test_a_cluster_gives_the_local_result():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
    ) as cluster:
        xr.testing.assert_identical(run(THREE, scheduler=cluster.scheduler_address), run(THREE))


def test_a_pattern_makes_a_model_of_each_report(tmp_path):
    for name in ("b", "a"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "Report.sso").write_text(toy_report())
    pattern = {"stock": {"ss3": "*/Report.sso"}}
    settings = {"operating_models": {"grid": pattern}, "procedures": {"fixed": FIXED}}
    scenario = steepwise.Scenario.from_dict(settings, tmp_path)
    with pytest.warns(SteepwiseWarning, match="base stock.*operating model 'a'"):
        found = steepwise.check(scenario)["operating_models"]
    assert [(each["name"], each["weight"]) for each in found] == [("a", 0.5), ("b", 0.5)]
    twice = {"stock.ss3": "b/Report.sso", "operating_models.x": {**pattern, "set": "robustness"}}
    names = steepwise.check(scenario.replace(twice))["grid"]["operating_model"]
    assert names == ["grid a", "grid b", "x a", "x b"]
    with pytest.raises(InputError, match="name one file here"):
        steepwise.check(scenario.replace({"stock.ss3": "*/Report.sso"}))


def test_a_model_with_no_discards_lands_all_of_its_catch(tmp_path):
    for name, toy in {"clean": Toy(), "wasteful": Toy(discards=True)}.items():
        (tmp_path / f"{name}.sso").write_text(toy_report(toy))
    models = {"each": {"stock": {"ss3": tmp_path / "*.sso"}}}
    stock = {"stock": {"ss3": tmp_path / "clean.sso"}, "history": {"chain_steps": 5}}
    found = steepwise.metrics(run(stock | {"operating_models": models, "replicates": 1}))
    clean, wasteful = found.mean_discards.values.ravel()
    assert clean == 0 < wasteful


@pytest.mark.slow
def test_the_albacore_scenario_of_the_docs_has_27_true_states(outside_data):
    text = code_blocks(ROOT / "docs" / "operating-models.md", "toml")[-1]
    found = steepwise.check(steepwise.Scenario.from_dict(tomllib.loads(text), outside_data))
    assert len(text.splitlines()) < 40
    assert (len(found["operating_models"]), found["cells"]) == (9, 27)


def test_a_command_for_one_stock_says_that_it_took_the_base():
    with pytest.warns(SteepwiseWarning, match="base stock alone"):
        (found,) = steepwise.implies(SMALL.replace({"operating_models.low": OVERRIDES[0]}))
    assert found["f_msy"] == steepwise.implies(SMALL)[0]["f_msy"]
