"""Each index's own error, and an import's real indices."""

import numpy as np
import pytest
from cases import ESTIMATED, PRODUCTION, run, simulated_table
from toy_report import SURVEY_ERRORS, YEARS, Toy, toy_report
from watching import assert_free_of_the_batch, watched

import steepwise

SPAWNERS = {"selectivity": "spawning"}
USED = (YEARS > 2005) & (YEARS != 2012)


def last_indices(results, shown, place=0):
    """[replicate, year], from every chunk's last assessment."""
    last = [data for data in shown if data.years[-1] == results.year[-2]]
    return np.vstack([data.surveys[place].index for data in last])


def lag_one(errors, apart=1):
    return np.corrcoef(errors[:, apart:].ravel(), errors[:, :-apart].ravel())[0, 1]


def test_a_biased_cpue_sits_beside_a_clean_survey():
    cpue = {**SPAWNERS, "hyperstability": 0.5, "q_drift": 0.03}
    indices = {"cpue": cpue, "survey": {**SPAWNERS, "q_drift": 0}, "other": SPAWNERS}
    observation = {"index_cv": 0, "q_drift": 0.01}
    results, shown = watched({"years": 1, "history.indices": indices, "observation": observation})
    ssb, year = results.ssb[:, :15], np.arange(15)
    expected = [ssb**0.5 * 1.03**year, ssb, ssb * 1.01**year]
    assert np.allclose([survey.index for survey in shown[0].surveys], expected)


def test_an_index_has_its_own_autocorrelation_at_the_same_cv():
    indices = {"a": {**SPAWNERS, "rho": 0.8, "cv": 0.3}, "b": SPAWNERS}
    changes = {"history.indices": indices, "observation.index_rho": -0.4}
    results, shown = watched({"replicates": 400, "years": 1}, changes)
    a, b = (
        np.log(last_indices(results, shown, k) / results.ssb[:, :15].to_numpy()) for k in (0, 1)
    )
    assert (lag_one(a), lag_one(a, 2), lag_one(b)) == pytest.approx((0.8, 0.64, -0.4), abs=0.04)
    assert (a[:, 0].std(), a[:, -1].std()) == pytest.approx([np.log(1.09) ** 0.5] * 2, rel=0.1)


def test_a_real_index_goes_on_from_its_last_residual_with_no_jump_for_a_new_power():
    table = simulated_table(3, years=25).assign(cv=0.1)
    own = {**SPAWNERS, "cv": 1e-9, "rho": 0.6, "hyperstability": 0.5}
    history = {"data": table, "indices": {"index": own}}
    results, shown = watched({"history": history, "observation": {}, "replicates": 2, "years": 4})
    fitted, ssb = results.fitted_index.isel(survey=0, year=24).to_numpy(), results.ssb.to_numpy()
    residual = np.log(table["index"].iloc[-1] / fitted)[:, None] * 0.6 ** np.arange(1, 4)
    expected = fitted[:, None] * (ssb[:, 25:28] / ssb[:, 24:25]) ** 0.5 * np.exp(residual)
    assert shown[-1].index[:, 25:] == pytest.approx(expected, rel=1e-6)


@pytest.fixture
def imported(tmp_path):
    def scenario(text=None, **indices):
        (tmp_path / "Report.sso").write_text(text or toy_report(Toy(empirical=True)))
        history = {"real_indices": True, "indices": indices}
        return {"stock": {"ss3": tmp_path}, "history": history, "observation": {}}

    return scenario


def surveyed(results):
    """[replicate, year]: what the toy report's survey sees of the drawn stock."""
    toy, n = Toy(empirical=True), results.numbers.transpose("replicate", "year", ...).to_numpy()
    seen = np.empty((len(n), n.shape[1] - 1))
    for place in range(seen.shape[1]):
        year = min(2001 + place, 2020)
        survival = n[:, place + 1, :, 1:-1] / n[:, place, :, :-2]
        # The two oldest ages are all but equally selected, and merge into the plus group.
        oldest = n[:, place + 1, :, -1:] / n[:, place, :, -2:].sum(axis=-1, keepdims=True)
        alive = n[:, place] * np.concatenate([survival, oldest, oldest], axis=-1) ** 0.4
        mass = toy.selected(year, 2) * toy.body_weight(year, 0, 2)
        seen[:, place] = (alive * mass).sum(axis=(1, 2))
    return seen


def test_an_imports_index_is_real_in_the_past_and_goes_on_with_its_residuals(imported, capsys):
    more = {"replicates": 60, "years": 21, "numbers_at_age": True, "truth.M": 0.3}
    results, shown = watched(imported(), more, interval=20)
    index, seen = last_indices(results, shown), surveyed(results)
    toy = Toy(empirical=True)
    real = [
        (toy.history[y]["numbers"][0][0] * np.exp(-0.4 * toy.history[y]["z"][0]))
        * toy.selected(y, 2)
        * toy.body_weight(y, 0, 2)
        for y in YEARS
    ]
    real = np.where(USED, 0.01 * np.sum(real, axis=(1, 2)) * np.exp(SURVEY_ERRORS), np.nan)
    assert np.allclose(index[:, :20], real, rtol=1e-4, equal_nan=True)
    logs = np.log(index / seen)
    errors = logs - np.nanmean(logs[:, :20], axis=1, keepdims=True)
    sd, centred = SURVEY_ERRORS[USED].std(ddof=1), SURVEY_ERRORS - SURVEY_ERRORS[USED].mean()
    pairs = (centred[1:] * centred[:-1])[USED[1:] & USED[:-1]]
    rho = pairs.mean() / np.mean(centred[USED] ** 2)
    shocks = (errors[:, 20:] - rho * errors[:, 19:-1]) / (sd * np.sqrt(1 - rho**2))
    assert (shocks.mean(), shocks.std(), lag_one(shocks)) == pytest.approx((0, 1, 0), abs=0.09)
    assert abs(shocks[:, 0].mean()) < 3 / np.sqrt(60)
    assert shown[-1].surveys[0].log_sd[20:] == pytest.approx(0.25)
    assert "Left out 'Effort', because it measures fishing effort" in capsys.readouterr().err


def test_each_replicate_takes_q_from_its_own_past(imported):
    more = {"replicates": 3, "years": 3, "numbers_at_age": True, "truth.M": 0.35}
    results, shown = watched(imported(Survey={"cv": 1e-9, "rho": 0}), more)
    log_q = np.log(shown[-1].index / surveyed(results))
    own = np.nanmean(log_q[:, :20], axis=1)
    assert log_q[:, 20:] == pytest.approx(np.tile(own, (2, 1)).T, abs=1e-3)
    assert np.ptp(own) > 0.01


def without_survey_in(years):
    starts = tuple(f"3 Survey 1 {year} " for year in years)
    lines = toy_report().splitlines(keepends=True)
    return "".join(line for line in lines if not line.startswith(starts))


@pytest.mark.parametrize(
    ("gaps", "keys", "future"),
    [
        (range(2015, 2021), {}, []),
        (range(2015, 2021), {"interval": 4}, [2022]),
        (range(2006, 2021, 2), {}, [2021, 2023]),
    ],
)
def test_a_series_keeps_its_rhythm_or_stays_ended(gaps, keys, future, imported):
    changes = imported(without_survey_in(gaps), Survey=keys)
    _, shown = watched(changes, {"replicates": 1, "years": 5})
    years = shown[-1].years[np.isfinite(shown[-1].index[0])]
    assert years[years > 2020].tolist() == future


def test_a_change_in_the_files_catchability_is_taken_out(imported):
    def doubled(line):
        words = line.split()
        if words[:2] == ["3", "Survey"] and int(words[3]) > 2014:
            words[7:9] = (str(2 * float(word)) for word in words[7:9])
            return " ".join(words)
        return line

    text = "\n".join(map(doubled, toy_report().split("\n")))
    few = {"replicates": 1, "years": 1}
    plain, stepped = (watched(imported(t), few)[1][0].index[0] for t in (toy_report(), text))
    assert (stepped / plain)[USED] == pytest.approx(2 ** (6 / USED.sum()), rel=1e-5)


@pytest.mark.parametrize(
    ("indices", "more", "message"),
    [
        ({"Survy": {"cv": 0.1}}, {}, "'Survey'"),
        ({"Survey": {"timing": 0.1}}, {}, "remove 'timing'"),
        ({"Survey": {"use": False}}, {}, "no index in use"),
        ({}, {"observation.index_years": 5}, "remove 'index_years'"),
        ({}, {"history.years": 20}, "'real_indices' has no place"),
        (
            {"Survey": {"interval": 0}},
            {"procedures": {"p": {"rule": {"name": "index_slope"}}}},
            "ends with the history",
        ),
    ],
)
def test_mistakes_are_named(indices, more, message, imported):
    with pytest.raises(steepwise.InputError, match=message):
        run(imported(**indices), more)


def test_fits_and_index_rules_use_real_and_simulated_indices_together(imported):
    changes = imported(new={"selectivity": "all", "cv": 0.1}, Survey={"age_samples": 50})
    procedures = {"fit": ESTIMATED, "rule": {"rule": {"name": "index_slope"}}}
    results = assert_free_of_the_batch(changes, {"years": 4, "procedures": procedures})
    assert results.converged.mean() == 1
    assert abs(np.log(results.ssb_hat / results.ssb).mean()) < 0.3


@pytest.mark.parametrize("seed", range(4))
def test_one_indexs_keys_leave_the_other_alone_in_any_mix(seed):
    rng = np.random.default_rng(seed)
    options = {
        "rho": rng.uniform(-0.9, 0.9),
        "hyperstability": rng.uniform(0.4, 1.5),
        "q_drift": rng.uniform(-0.05, 0.05),
        "q_sd": 0.1,
    }
    keys = {key: options[key] for key in rng.permutation(list(options))[: seed + 1].tolist()}
    base = [PRODUCTION if seed % 2 else {}, {"seed": seed, "replicates": 3}]
    base.append({"procedures": {k: {"rule": {"name": "index_slope", "index": k}} for k in "ab"}})
    plain = run(*base, {"history.indices": {"a": {}, "b": {}}})
    results = assert_free_of_the_batch(*base, {"history.indices": {"a": keys, "b": {}}})
    assert results.catch.sel(procedure="b").equals(plain.catch.sel(procedure="b"))
    assert not results.catch.sel(procedure="a").equals(plain.catch.sel(procedure="a"))
