"""The years that a curve is fitted to, its breakpoint, and year classes that are not yet seen."""

import numpy as np
import pandas as pd
import pytest
import toy_stock
from cases import EXACT, PERFECT, managed, run, write_toml
from toy_stock import AGES, MATURITY, SELECTIVITY, WEIGHT, YEARS, M
from watching import assert_free_of_the_batch

import steepwise
from steepwise.results.assumed_recruits import misjudged_recruits

LEVEL, BREAKPOINT, LATE = 1e5, 1.5e5, [2003, 2015]
SEGMENTED = {"srr": "segmented", "breakpoint": 1.0}


def lived(recruits_from, sigma_r, seed=1):
    """All but exact data. `recruits_from(year, last year's SSB)` is the mean."""
    rng, rows = np.random.default_rng(seed), []
    n = 0.8 * LEVEL * np.exp(-0.45 * (AGES - 1))
    for year, f in enumerate([*toy_stock.F, toy_stock.F[-1]], YEARS[0]):
        z, before = M + f * SELECTIVITY, toy_stock.PF * f * SELECTIVITY + toy_stock.PM * M
        ssb = np.sum(n * WEIGHT * MATURITY * np.exp(-before))
        seen = 0.01 * n * np.exp(-0.2 * z + rng.normal(0, 0.02, 7))
        rows.append((n, ssb, n * f * SELECTIVITY / z * -np.expm1(-z), seen[:5]))
        left, noise = n * np.exp(-z), np.exp(rng.normal(-(sigma_r**2) / 2, sigma_r))
        n = np.r_[recruits_from(year + 1, ssb) * noise, left[:-2], left[-2:].sum()]
    numbers, ssb, catch, survey = map(np.array, zip(*rows, strict=True))
    return toy_stock.Toy(numbers[:-1], ssb[:-1], catch[:-1], survey)


#: Recruitment falls to a quarter in 2003.
SHIFTED = lived(lambda year, ssb: LEVEL * (4 if year < LATE[0] else 1), 0.3)
BENT = lived(lambda year, ssb: LEVEL * min(1, ssb / BREAKPOINT), 0.05)


@pytest.fixture
def files(tmp_path):
    def scenario(toy, history=(), **more):
        folder = toy_stock.write(tmp_path / "files", toy_stock.lowestoft_files(toy))
        exact = {"selectivity": "estimate_by_age", "age_sample_size": 2000, "catch_cv": 0.01}
        settings = {"stock": {"lowestoft": folder}, "history": exact | dict(history)}
        usual = {"replicates": 20, "years": 3, "truth": SEGMENTED, "procedures": {"p": PERFECT}}
        return steepwise.Scenario.from_dict(settings | usual).replace(more)

    return scenario


def fitted(scenario, **assessment):
    return steepwise.fit(scenario.replace({"procedures.p.assessment": assessment}), peels=0)


@pytest.mark.parametrize("years", [LATE, [1993, 2002]])
def test_the_curve_and_sigma_r_come_from_the_chosen_years_alone(years, files):
    chosen = np.log(SHIFTED.numbers[(years[0] <= YEARS) & (years[1] >= YEARS), 0])
    found = fitted(files(SHIFTED), **SEGMENTED, recruitment_years=years)
    assert float(found.r0) == pytest.approx(np.exp(chosen.mean() + chosen.var() / 2), rel=0.08)
    assert float(found.sigma_r) == pytest.approx(chosen.std(), rel=0.2)
    assert found.recruits.to_numpy() == pytest.approx(SHIFTED.numbers[:, 0], rel=0.06)


def test_the_history_and_its_assessments_share_their_years(files):
    scenario = files(SHIFTED, {"recruitment_years": LATE}, years=20)
    results = run(base=scenario)
    late = SHIFTED.numbers[LATE[0] <= YEARS, 0].mean()
    assert float(managed(results).recruits.mean()) == pytest.approx(late, rel=0.12)
    assert float(fitted(scenario, **SEGMENTED).r0) == pytest.approx(late, rel=0.08)
    assert float(fitted(scenario, **SEGMENTED, recruitment_years=[1991, 2015]).r0) > 2 * late


def test_a_breakpoint_is_recovered_and_drawn(files):
    assert BENT.ssb.min() < BREAKPOINT / 1.5 and BENT.ssb.max() > BREAKPOINT
    found = fitted(files(BENT), srr="segmented", breakpoint="estimate")
    assert float(found.breakpoint) == pytest.approx(BREAKPOINT, rel=0.15)
    results = run(base=files(BENT, **{"truth.breakpoint": "estimate"}))
    drawn = results.kink_true * results.ssb0
    assert float(drawn.median()) == pytest.approx(BREAKPOINT, rel=0.15) and drawn.std() > 0


@pytest.mark.parametrize("mean", [lambda year, ssb: LEVEL, lambda year, ssb: 0.8 * ssb])
def test_an_estimate_stays_within_the_ssb_that_was_seen(mean, files):
    toy = lived(mean, 0.1)
    found = fitted(files(toy), srr="segmented", breakpoint="estimate")
    assert found.converged and found.ssb.min() <= found.breakpoint <= found.ssb.max()


def test_a_fixed_breakpoint_holds_in_every_replicate_whatever_its_size(files):
    results = run(base=files(BENT, **{"truth.breakpoint": [1e5, BREAKPOINT]}))
    assert np.allclose(results.kink_true * results.ssb0 / results.breakpoint, 1)
    assert "h" not in results.dims and (results.ssb0.std("replicate") > 0).all()


def test_a_made_up_stock_is_level_above_its_breakpoint():
    truth = {"truth": {"srr": "segmented", "breakpoint": 1500.0}, "history.depletion": 0.15}
    results = run(EXACT, truth).squeeze()
    assert (results.ssb < 1500).any() and (results.ssb > 1500).any()
    assert np.allclose(results.recruits, 1000 * np.minimum(results.ssb / 1500, 1))


def test_an_estimated_breakpoint_does_not_depend_on_the_batch():
    assessment = {"srr": "segmented", "breakpoint": "estimate", "unseen_recruits": 5}
    changes = {"procedures": {"p": {"assessment": assessment, "lag": 1}}, "years": 3}
    assert assert_free_of_the_batch(changes).converged.mean() == 1


@pytest.mark.slow
@pytest.mark.parametrize("point", ["estimate", [1e5, BREAKPOINT]])
def test_every_command_takes_a_breakpoint(point, files, cli, tmp_path):
    procedures = {"p": PERFECT, "q": {"assessment": SEGMENTED | {"breakpoint": 1e5}, "lag": 1}}
    changes = {"truth.breakpoint": point, "procedures": procedures, "replicates": 3}
    path = write_toml(tmp_path / "s.toml", files(BENT, **changes))
    outcome = cli("run", path, "--out", tmp_path / "out", "--jobs", 1, "--details")
    assert outcome.status == 0 and "Medians" in outcome.out
    assert "Medians" in (tmp_path / "out" / "report.html").read_text("utf-8")
    for command in ("check", "refpoints", "fit", "advise"):
        assert cli(command, path).status == 0
    assert "sets its h" in cli("profile", path, "--h", "0.5,0.7").err
    assert "Find h and the kink" in cli("implies", path).err


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"truth.breakpoint": 100.0}, 'is for srr = "segmented"'),
        ({"truth.srr": "segmented", "truth.breakpoint": 100.0}, "remove 'h'"),
        ({"truth": {"srr": "segmented", "breakpoint": "estimate"}}, "has no data"),
        ({"truth": {"srr": "segmented", "breakpoint": 1e9}}, "must be below SSB0"),
        ({"truth": {"srr": "segmented", "breakpoint": "100"}}, "must be an SSB above 0"),
        ({"history.recruitment_years": [2, 12]}, "recruitment_years"),
        ({"procedures.perfect.assessment": {"recruitment_years": [2, 99]}}, "within the history"),
        ({"procedures.perfect.assessment": {"unseen_recruits": 1998}}, "give \\[first, last\\]"),
        ({"procedures.perfect.assessment.unseen_recruits": 3}, "With no lag"),
    ],
)
def test_mistakes_are_named(changes, message):
    with pytest.raises(steepwise.InputError, match=message):
        run(changes)


@pytest.mark.parametrize("seed", range(4))
def test_fit_srr_gives_the_best_breakpoint_within_the_data(seed):
    rng = np.random.default_rng(seed)
    ssb = rng.uniform(50, 400, 30)
    recruits = np.minimum(ssb, [20, 150, 250, 900][seed]) * rng.lognormal(0, 0.3, 30)
    table = pd.DataFrame({"ssb": ssb, "recruits": recruits})
    found = steepwise.fit_srr(table, 40.0, srr="segmented", median=True).squeeze()
    tried = np.linspace(ssb.min(), ssb.max(), 20_001)
    spread = np.log(recruits / np.minimum(ssb, tried[:, None])).std(axis=1)
    assert float(found.breakpoint) == pytest.approx(tried[spread.argmin()], rel=1e-3)
    assert float(found.sigma_r) == pytest.approx(spread.min(), rel=1e-4)
    assert float(found.kink * found.ssb0) == pytest.approx(float(found.breakpoint))
    assert found.h_lower <= found.h <= found.h_upper


@pytest.mark.parametrize("model", [{"model": "perfect"}, {"h": 0.7}])
def test_unseen_year_classes_get_the_geometric_mean_of_recent_ones(model):
    procedure = {"assessment": {**model, "unseen_recruits": 4}, "lag": 2}
    exact = {"observation": {"index_cv": 0.01, "age_samples": 100_000}, "stock.recruit_age": 2}
    results = run(exact, {"procedures": {"p": procedure}, "years": 3}).squeeze()
    recent = np.exp(np.log(results.recruits).rolling(year=4).mean().shift(year=3))
    ratio = managed(results.recruits_assumed.assign_attrs(results.attrs)) / recent
    assert np.allclose(ratio, 1, rtol=1e-9 if model.get("model") else 0.03)


def test_a_fill_that_is_far_from_the_future_is_warned_of(files):
    late = {"procedures.p.lag": 2, "truth.recruitment.resample_years": LATE, "years": 6}
    (first,) = misjudged_recruits(run(base=files(SHIFTED, **late)))
    ratio = SHIFTED.numbers[:, 0].mean() / SHIFTED.numbers[LATE[0] <= YEARS, 0].mean()
    assert float(first.split("taken to be ")[1].split()[0]) == pytest.approx(ratio, rel=0.25)
    assert not misjudged_recruits(run(base=files(SHIFTED, {"recruitment_years": LATE}, **late)))
