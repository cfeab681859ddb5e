"""A plugin's form, and a shape of any name, get what the built-in ones do."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from cases import PRODUCTION, SMALL, managed, run, simulated_table
from scipy import stats
from typer.testing import CliRunner

import steepwise
from steepwise import SRR, InputError, SteepwiseWarning, convert, plot
from steepwise.cli.main import app

SHARES = [0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975]
DIFFUSE = 0.2 + 0.8 * stats.beta(1.2, 1.2).ppf(SHARES)


def saila_lorda(s, h, c):
    """Ricker's curve at c = 1. At any other c it has no compensation ratio."""
    return s**c * np.exp(np.log(h / 0.2**c) / 0.8 * (1 - s))


def shepherd(s, h, bend):
    c = 0.2 ** (1 / bend)
    k = h * (1 - c) / (0.2 - h * c)
    return k * s / (1 + (k - 1) * s ** (1 / bend))


SAILA = SRR("saila", saila_lorda, h_range=(0.2, np.inf), shape={"c": 1.2})
TWIN = SRR("twin", shepherd, lambda bend: (0.2, 0.2 ** (1 - 1 / bend)), {"bend": 1.0})
PLUGINS = [SAILA, TWIN]
INFORMATIVE = {
    "years": 1,
    "stock.sigma_r": 0.2,
    "history": {"years": 30, "f_over_fmsy": [0.5, 2.5, 2.5, 0.3, 0.3]},
    "observation": {"index_cv": 0.05, "age_samples": 200},
}
STEEP = {"truth": {"srr": "saila", "h": 1.5, "c": 1.0}}


def procedures(**assessments):
    return {"procedures": {name: {"assessment": each} for name, each in assessments.items()}}


def said_by(function, *arguments, **settings):
    with warnings.catch_warnings(record=True, action="always") as caught:
        function(*arguments, **settings)
    return " ".join(str(each.message) for each in caught)


def said_in_checking(*changes):
    scenario = SMALL
    for change in changes:
        scenario = scenario.replace(change)
    return said_by(steepwise.check, scenario, plugins=PLUGINS)


@pytest.fixture(scope="module")
def steep():
    given = procedures(
        ricker={"srr": "ricker"},
        fixed={"srr": "saila", "c": 1.0},
        true={"srr": "saila", "c": "true"},
        estimated={"srr": "saila", "c": "estimate"},
    )
    return managed(run(INFORMATIVE, STEEP, given, plugins=PLUGINS))


@pytest.fixture(scope="module")
def twins():
    given = procedures(
        built_in={"srr": "shepherd", "n": "estimate"}, plugin={"srr": "twin", "bend": "estimate"}
    )
    truth = {"truth": {"srr": ["shepherd", "twin"], "h": 0.6, "n": 0.8, "bend": 0.8}}
    return run(INFORMATIVE, truth, given, plugins=PLUGINS)


@pytest.fixture(scope="module")
def real(tmp_path_factory):
    path = tmp_path_factory.mktemp("real") / "data.csv"
    simulated_table(seed=1, index_cv=0.05).to_csv(path, index=False)
    return SMALL.replace({"history": {"data": str(path)}, "observation": None})


@pytest.mark.parametrize("procedure", ["fixed", "true"])
@pytest.mark.parametrize("name", ["h_hat", "h_hat_upper", "f_msy_hat", "tac", "h_prior"])
def test_a_form_that_is_rickers_at_its_shape_estimates_as_rickers_does(steep, procedure, name):
    expected = steep[name].sel(procedure="ricker").to_numpy()
    assert steep[name].sel(procedure=procedure).to_numpy() == pytest.approx(expected, rel=1e-3)


def test_a_true_h_is_drawn_from_the_carried_prior_at_each_shape_that_allows_it():
    drawn = {"h": {"prior": "diffuse"}}
    h = run(PRODUCTION, {"truth": drawn}).h_true.to_numpy()
    truth = {"truth": {**drawn, "srr": "saila", "c": [1.0, 1.1]}}
    true_h = run(PRODUCTION, truth, plugins=PLUGINS).h_true
    assert true_h.sel(c=1.0).to_numpy() == pytest.approx(0.2 * (4 * h / (1 - h)) ** 0.8)
    assert true_h.sel(c=1.1).to_numpy() == pytest.approx(h)


def test_a_prior_weights_the_true_states_of_a_plugin_as_it_does_rickers():
    truth = {"truth": {"srr": ["ricker", "saila"], "h": [0.5, 1.0, 2.0], "c": 1.0}}
    results = run(PRODUCTION, truth, plugins=PLUGINS)
    weights = steepwise.cell_weights(results, priors={"h": "diffuse"}, plugins=PLUGINS)
    assert weights.sel(srr="saila").to_numpy() == pytest.approx(weights.sel(srr="ricker"))


def test_only_the_estimate_that_its_prior_stops_is_on_a_bound(steep):
    assert steep.on_bound.mean(["replicate", "year"]).to_numpy().tolist() == [0, 0, 0, 1]


@pytest.mark.parametrize(
    "assessment",
    [
        {"h": {"prior": "uniform", "lower": 0.2, "upper": 0.4}},
        {"h": {"prior": "uniform", "lower": 0.9, "upper": 1.0}},
        {"h": 0.7, "M": {"prior": "uniform", "lower": 0.05, "upper": 0.15}},
    ],
)
def test_any_estimate_against_an_end_of_its_prior_is_on_a_bound(assessment):
    results = run(INFORMATIVE, procedures(narrow=assessment), plugins=PLUGINS)
    assert (managed(results).on_bound == 1).all()


def test_a_shape_against_an_end_of_its_prior_is_on_a_bound():
    """It takes far better data to show a shape than to show h."""
    narrow = {"h": 0.7, "srr": "twin", "bend": {"prior": "uniform", "lower": 0.2, "upper": 0.4}}
    precise = {"stock.sigma_r": 0.05, "observation.index_cv": 0.01, "replicates": 2}
    results = run(INFORMATIVE, precise, procedures(narrow=narrow), plugins=PLUGINS)
    assert (managed(results).on_bound == 1).all()


@pytest.mark.parametrize(
    "assessment",
    [
        {"srr": "saila", "c": "estimate"},
        {"srr": "ricker", "h": {"prior": "beta", "mean": 0.7, "sd": 0.1}},
        {"srr": "twin", "bend": "estimate", "h": {"prior": "diffuse", "transfer": "truncate"}},
    ],
)
def test_a_prior_that_caps_h_where_the_form_does_not_is_named(assessment):
    assert "allows h above 1, but the prior" in said_in_checking(procedures(mine=assessment))


@pytest.mark.parametrize(
    "changes",
    [
        STEEP,
        {"truth": {"srr": "ricker", "h": [0.6, 1.5]}},
        {"truth": {"srr": "ricker", "h": 0.7, "change": {"start": 2, "end": 3, "h": 1.5}}},
        {"operating_models": {"usual": {}, "steep": {"truth": {"srr": "ricker", "h": 1.5}}}},
    ],
)
def test_a_true_h_that_the_prior_forbids_is_named(changes):
    said = said_in_checking(changes, procedures(mine={"srr": "saila", "c": "estimate"}))
    assert "the true h can be 1.5" in said


@pytest.mark.parametrize("assessment", [{"srr": "saila", "c": 1.0}, {"srr": "beverton_holt"}])
def test_a_prior_that_covers_the_form_is_not_blamed(assessment):
    assert "forbids" not in said_in_checking(STEEP, procedures(mine=assessment))


def test_a_fit_to_real_data_names_the_cap(real):
    scenario = real.replace(procedures(mine={"srr": "saila", "c": 0.9}))
    assert "allows h above 1" in said_by(steepwise.fit, scenario, peels=0, plugins=PLUGINS)


def test_a_fit_to_real_data_names_the_estimate_that_its_prior_stops(real):
    narrow = {"h": {"prior": "uniform", "lower": 0.2, "upper": 0.3}}
    with pytest.warns(SteepwiseWarning, match=r"h = 0\.\d+ is against an end of its prior"):
        assert steepwise.fit(real.replace(procedures(mine=narrow)), peels=0).on_bound


@pytest.mark.parametrize("name", ["{}_hat", "{}_hat_lower", "{}_hat_upper"])
def test_the_twin_of_a_built_in_form_stores_the_same_shape_and_interval(twins, name):
    state = managed(twins).sel(n=1.0, srr="twin")
    expected = state[name.format("n")].sel(procedure="built_in").to_numpy()
    stored = state[name.format("bend")].sel(procedure="plugin").to_numpy()
    assert stored == pytest.approx(expected, rel=1e-3)


def test_the_interval_of_a_shape_that_the_data_cannot_move_is_its_priors():
    narrow = {"prior": "lognormal", "median": 1.0, "log_sd": 0.001}
    given = procedures(mine={"srr": "twin", "bend": narrow})
    results = managed(run({"years": 1}, given, plugins=PLUGINS))
    width = np.log(results.bend_hat_upper / results.bend_hat_lower)
    assert width.to_numpy() == pytest.approx(2 * 1.96 * 0.001, rel=0.01)


def test_a_shape_has_its_place_in_skill(twins):
    where = {"srr": "twin", "n": 1.0, "procedure": "plugin"}
    own, skill = managed(twins).sel(where), steepwise.skill(twins).sel(where)
    holds = (own.bend_hat_lower < 0.8) & (own.bend_hat_upper > 0.8)
    assert skill.bend_bias.item() == pytest.approx(float(own.bend_hat.mean()) - 0.8)
    assert skill.bend_coverage.item() == pytest.approx(float(holds.mean()))


def test_a_shape_that_the_truth_lacks_has_a_width_and_no_coverage(twins):
    skill = steepwise.skill(twins).sel(srr="shepherd", n=0.8, procedure="plugin")
    assert skill.bend_width.item() > 0
    assert np.isnan(skill.bend_coverage.item())


def test_a_run_that_estimates_no_shape_stores_no_interval_for_one():
    results = run(PRODUCTION)
    assert "n_hat_lower" not in results
    assert "n_bias" not in steepwise.skill(results)


def test_the_twin_of_a_built_in_form_has_the_same_profile_over_its_shape(real):
    scenario = real.replace(procedures(built_in={"srr": "shepherd"}, plugin={"srr": "twin"}))
    expected = steepwise.profile(scenario, "built_in", n=[0.6, 1.0, 1.3])
    table = steepwise.profile(scenario, "plugin", bend=[0.6, 1.0, 1.3], plugins=PLUGINS)
    assert table.nll.to_numpy() == pytest.approx(expected.nll.to_numpy(), abs=0.01)
    assert plot.profile(table).axes[0].get_xlabel() == "bend"


def test_a_profile_goes_on_through_shapes_to_which_the_prior_cannot_be_carried(real):
    scenario = real.replace(procedures(mine={"srr": "saila", "c": 1.0}))
    with pytest.warns(SteepwiseWarning, match="cannot be carried to every point"):
        table = steepwise.profile(scenario, c=[0.9, 1.0], plugins=PLUGINS)
    assert table.converged.all()


def test_a_profile_over_a_parameter_that_the_form_lacks_is_refused(real):
    with pytest.raises(InputError, match="'twin' has no bent"):
        steepwise.profile(real.replace(procedures(a={"srr": "twin"})), bent=[1], plugins=PLUGINS)


@pytest.mark.parametrize("name", ["bend", "Bend_2"])
def test_profiles_over_a_shape_of_any_name_give_the_prior_that_those_over_n_do(name):
    n = np.geomspace(0.3, 3, 9)
    table = pd.concat(
        pd.DataFrame({"stock": stock, "n": n, "nll": 8 * np.log(n / best) ** 2})
        for stock, best in {"a": 0.7, "b": 1.1}.items()
    )
    prior = steepwise.meta_analyse(table.rename(columns={"n": name}), parameter=name).prior
    assert prior.parameter == name
    assert prior.ppf(SHARES) == pytest.approx(steepwise.meta_analyse(table).prior.ppf(SHARES))


def test_a_form_is_fitted_to_spawners_and_recruits_in_place_of_its_name():
    ssb = np.linspace(5, 100, 30)
    noise = np.exp(np.random.default_rng(1).normal(0, 0.1, 30))
    table = pd.DataFrame({"ssb": ssb, "recruits": 50 * shepherd(ssb / 100, 0.7, 0.7) * noise})
    fits = steepwise.fit_srr(table, 2.0, srr=["shepherd", TWIN]).squeeze()
    assert fits.h.sel(srr="twin").item() == pytest.approx(fits.h.sel(srr="shepherd").item(), 1e-3)


def test_the_true_curve_of_a_plugin_is_drawn(steep):
    s, recruits = plot.true_curves(steep, plugins=PLUGINS).axes[0].lines[0].get_data()
    assert recruits == pytest.approx(s * 7.5 ** (1.25 * (1 - s)))


def test_true_states_that_differ_only_in_m_share_one_curve():
    results = run(PRODUCTION, {"truth": {"h": [0.5, 0.8], "M": [0.2, 0.3]}})
    labels = plot.true_curves(results).axes[0].get_legend_handles_labels()[1]
    assert labels == ["h = 0.5", "h = 0.8"]


def test_drawing_a_curve_without_its_plugin_says_what_is_needed(steep):
    with pytest.raises(InputError, match="plugins="):
        plot.true_curves(steep)


@pytest.mark.parametrize("given", ["diffuse", {"prior": "beta", "a": 1.2, "b": 1.2}])
def test_a_prior_is_described_saved_and_drawn_by_name_or_table(given, tmp_path):
    saved = steepwise.save_prior(given, tmp_path / "saved.json")
    for each, error in ((given, 1e-9), (saved, 1e-4)):  # a file may hold a table of the density
        quantiles = steepwise.describe_prior(each)["quantiles"]
        assert list(quantiles.values()) == pytest.approx(DIFFUSE, abs=error)
    for each in (given, [given], {"mine": given}):
        h, density = plot.priors(each).axes[0].lines[0].get_data()
        assert density == pytest.approx(stats.beta(1.2, 1.2, 0.2, 0.8).pdf(h))


def test_a_prior_on_f_msy_may_be_a_table():
    """In the production model, Beverton-Holt has FMSY/M = sqrt(4h / (1 - h)) - 1."""
    prior = convert.h_prior_from({"prior": "lognormal", "median": 0.2, "log_sd": 0.2}, M=0.2)
    assert prior.median == pytest.approx(0.5, abs=1e-3)


@pytest.mark.parametrize("function", [steepwise.describe_prior, plot.priors, convert.h_prior_from])
def test_what_is_no_prior_is_refused_with_advice(function):
    with pytest.raises(InputError, match="get_prior"):
        function(stats.beta(2, 2), **({"M": 0.2} if function is convert.h_prior_from else {}))


@pytest.mark.parametrize("plugins", [[], PLUGINS])
def test_a_form_may_be_given_in_place_of_its_name(plugins):
    described = steepwise.describe_prior("diffuse", srr=SAILA, c=1.0, plugins=plugins)
    assert described["implies"]["h"] == pytest.approx(0.2 * (4 * DIFFUSE / (1 - DIFFUSE)) ** 0.8)
    (implied,) = steepwise.implies(h=1.5, M=0.2, srr=SAILA, c=1.0, plugins=plugins)
    assert implied["compensation_ratio"] == pytest.approx(7.5**1.25)


@pytest.mark.parametrize(
    "command", [["implies", "--h", "0.7", "--M", "0.2"], ["prior", "show", "diffuse"]]
)
def test_a_command_takes_a_shape_of_any_name(command):
    """Deriso-Schnute's curve is Ricker's at gamma = 0."""
    outputs = [
        json.loads(CliRunner().invoke(app, [*command, "--json", "--srr", *form]).stdout)
        for form in (["deriso_schnute", "--shape", "gamma=0"], ["ricker"])
    ]
    shaped, expected = (each[0] if isinstance(each, list) else each["implies"] for each in outputs)
    assert shaped["f_msy_over_m"] == pytest.approx(expected["f_msy_over_m"], rel=1e-4)
