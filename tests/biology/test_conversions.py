import numpy as np
import pandas as pd
import pytest
import xarray as xr
from cases import FORMS, SMALL
from scipy import stats

import steepwise
from steepwise import SRR, InputError, convert
from steepwise.biology.model import make_model
from steepwise.biology.refpoints import reference_points
from steepwise.biology.srr import h_limits

CLOSED = ["beverton_holt", "ricker", "shepherd"]


def drawn(name, size=200):
    rng = np.random.default_rng(3)
    shape = {"n": np.exp(rng.uniform(-1.3, 1, size))} if name == "shepherd" else {}
    low, high = h_limits(FORMS[name], **shape)
    return low + (np.minimum(high, 3) - low) * rng.uniform(0.01, 0.99, size), shape


def curve_only(name):
    return SRR(name, FORMS[name].curve, FORMS[name].h_range, FORMS[name].shape)


@pytest.mark.parametrize("form", [FORMS.get, curve_only])
@pytest.mark.parametrize(
    ("name", "h", "shape", "expected", "digits"),
    [
        ("beverton_holt", 0.8, {}, (3, 0.2, 0.25), 9),
        ("ricker", 0.7, {}, (1.590740, 0.392100, 0.385990), 6),
        ("ricker", 1.5, {}, (4.480025, 0.324589, 0.182481), 6),
        ("shepherd", 0.7, {"n": 0.5}, (1.68189, 0.39641, 0.37287), 5),
        ("shepherd", 0.5, {"n": 1.5}, (1.16988, 0.26131, 0.46085), 5),
    ],
)
def test_production_reference_points_match_independent_values(
    form, name, h, shape, expected, digits
):
    found = convert.production_refpoints(h, form(name), **shape)
    assert found[:3] == pytest.approx(expected, abs=0.6 * 10**-digits)


def test_the_other_published_values():
    (paper,) = steepwise.implies(h=0.8, M=0.15)
    assert (paper["f_msy"], paper["msy_over_ssb0"]) == pytest.approx((0.45, 0.09))
    assert convert.chance_of_h_one([0.5, 0.8], 0.6) == pytest.approx([0.07280, 0.25082], abs=6e-6)
    assert convert.h_from_mean_age(5, 0.2) == pytest.approx(0.7726, abs=6e-5)
    spr = convert.production_refpoints([0.3, 0.5, 0.7, 0.9]).spr_msy
    assert spr == pytest.approx([0.7638, 0.5, 0.3273, 0.1667], abs=6e-5)
    assert h_limits(FORMS["shepherd"], n=1.5)[1] == pytest.approx(0.5848, abs=6e-5)


def test_beverton_holt_identities():
    h = drawn("beverton_holt")[0]
    k, points = 4 * h / (1 - h), convert.production_refpoints(h)
    assert points.depletion_msy == pytest.approx(1 / (points.f_msy_over_m + 2))
    assert convert.f_over_m_at_depletion(0.3, h) == pytest.approx(k / (1 + 0.3 * (k - 1)) - 1)
    numerical = reference_points(make_model(None, curve_only("beverton_holt"), h=h, M=0.2))
    assert numerical["spr_mer"] == pytest.approx(np.sqrt((1 - h) / (4 * h)), rel=1e-8)
    assert numerical["f_crash"] == pytest.approx(0.2 * (k - 1), rel=1e-8)


@pytest.mark.parametrize("name", CLOSED)
def test_closed_forms_agree_with_the_numerical_route(name):
    h, shape = drawn(name)
    for function in (convert.production_refpoints, convert.k_from_h):
        closed, numerical = (
            np.array(function(h, form, **shape)) for form in (name, curve_only(name))
        )
        assert numerical == pytest.approx(closed, rel=1e-8)
    k = convert.k_from_h(h, name, **shape)
    assert convert.h_from_k(k, curve_only(name), **shape) == pytest.approx(h, rel=1e-8)


@pytest.mark.parametrize("model", [{"M": 0.2}, {"wf": 7.0}])
@pytest.mark.parametrize("name", CLOSED)
def test_alpha_and_beta_give_the_same_curve_and_come_back(name, model):
    (h, shape), model = drawn(name), {**model, "male_share": 0.4}
    alpha, beta = convert.alpha_beta(h, 500.0, name, **model, **shape)
    r0, s = convert.r0_from_ssb0(500.0, **model), 130.0
    assert r0 == pytest.approx(500 / (0.6 * model.get("wf", 5)))
    textbook = (
        alpha * s * np.exp(-beta * s)
        if name == "ricker"
        else alpha * s / (1 + beta * s ** (1 / shape.get("n", 1)))
    )
    assert textbook == pytest.approx(r0 * FORMS[name](s / 500, h, **shape), rel=1e-10)
    back = convert.from_alpha_beta(alpha, beta, name, **model, **shape)
    assert back[0] == pytest.approx(h, rel=1e-10) and back[1] == pytest.approx(500, rel=1e-8)
    assert convert.ssb0_from_r0(r0, **model) == pytest.approx(500)
    assert convert.alpha_beta(h, 1.0, curve_only(name), **model, **shape)[1] == pytest.approx(
        convert.alpha_beta(h, 1.0, name, **model, **shape)[1], rel=1e-3
    )


@pytest.mark.parametrize("name", CLOSED)
def test_each_inverse_gives_back_h(name):
    h, shape = drawn(name, 30)
    points = convert.production_refpoints(h, name, **shape)
    assert convert.h_from_f_msy(0.3 * points.f_msy_over_m, name, M=0.3, **shape) == pytest.approx(
        h, rel=1e-9
    )
    assert convert.h_from_spr_msy(points.spr_msy, name, **shape) == pytest.approx(h, rel=1e-9)
    assert convert.h_from_depletion_msy(points.depletion_msy, name, **shape) == pytest.approx(
        h, rel=1e-8
    )


def test_the_inverses_work_for_a_scenarios_stock_and_a_plugin_curve():
    points = steepwise.refpoints(SMALL.replace({"truth.h": [0.3, 0.6, 0.95]})).squeeze()
    form = curve_only("beverton_holt")
    assert convert.h_from_f_msy(points.f_msy, form, scenario=SMALL).to_numpy() == pytest.approx(
        points.h.to_numpy(), rel=1e-7
    )
    assert convert.h_from_spr_msy(points.spr_msy.to_numpy(), scenario=SMALL) == pytest.approx(
        points.h.to_numpy(), rel=1e-7
    )


def test_two_reference_points_give_shepherds_h_and_n():
    h, shape = drawn("shepherd")
    found = convert.shepherd_from_refpoints(
        *convert.production_refpoints(h, "shepherd", **shape)[:2]
    )
    assert found[0] == pytest.approx(h, rel=1e-9) and found[1] == pytest.approx(
        shape["n"], rel=1e-8
    )


def test_surplus_production_parameters_match_the_curve_they_stand_for():
    r, k, p = convert.pella_tomlinson(0.6, 0.2, 100, "shepherd", n=0.5)
    b = 0.5
    assert r * b * (1 - (b / k) ** p) == pytest.approx(
        20 * FORMS["shepherd"](b / 100, 0.6, n=0.5) - 0.2 * b, rel=1e-7
    )
    assert convert.schaefer(0.8, 0.15, 160) == pytest.approx((0.15 * 15, 10))
    r, k = convert.schaefer(0.8, 0.15, match="msy")
    assert (r / 2, r * k / 4) == pytest.approx((0.45, 0.09))
    r, k, p = convert.pella_tomlinson(0.8, 0.15, match="msy")
    assert ((1 + p) ** (-1 / p), r * p / (1 + p), k) == pytest.approx((0.2, 0.45, 1))


def test_labels_are_kept():
    h, n = (
        xr.DataArray([0.3, 0.5], {"h": [0.3, 0.5]}),
        xr.DataArray([0.5, 1.0, 1.5], {"n": [0.5, 1.0, 1.5]}),
    )
    found = convert.production_refpoints(h, "shepherd", n=n).f_msy_over_m
    assert found.sel(h=0.5, n=1.5).item() == pytest.approx(1.16988, abs=6e-6)
    assert convert.alpha_beta(h, 10, M=n)[0].dims == ("h", "n")
    assert convert.k_from_h(pd.Series({"cod": 0.8, "hake": np.nan})).to_dict() == pytest.approx(
        {"cod": 16, "hake": np.nan}, nan_ok=True
    )


@pytest.mark.parametrize(
    ("request_", "range_"),
    [
        (lambda: convert.k_from_h(0.9, "shepherd", n=1.5), "0.2 < h < 0.5848"),
        (lambda: convert.k_from_h(75), "0.2 < h <= 1 .h is a share"),
        (lambda: convert.h_from_k(0.5), "K is above 1"),
        (lambda: convert.h_from_depletion_msy(0.6), "runs from .* to 0.5"),
        (lambda: convert.shepherd_from_refpoints(1.0, 0.2), "between 0.25 and 1"),
        (lambda: convert.h_from_f_msy(50, scenario=SMALL), "FMSY runs from"),
    ],
)
def test_an_impossible_request_is_told_the_feasible_range(request_, range_):
    with pytest.raises(InputError, match=range_):
        request_()


def test_a_prior_on_fmsy_is_a_prior_on_h():
    on_f = steepwise.get_prior("lognormal", median=0.25, log_sd=0.3)
    on_h = convert.h_prior_from(on_f, M=0.2)
    k = (1 + stats.lognorm(0.3, scale=0.25).ppf([0.05, 0.5, 0.95]) / 0.2) ** 2
    assert on_h.ppf([0.05, 0.5, 0.95]) == pytest.approx(k / (4 + k), abs=1e-4)
    table = {"prior": "lognormal", "median": 0.25, "log_sd": 0.3, "on": "f_msy"}
    assert steepwise.refpoints(SMALL.replace({"truth.h": table})).f_msy.item() == pytest.approx(
        0.25, rel=1e-3
    )


def test_pandas_labels_are_kept_and_aligned():
    h = pd.DataFrame({"low": [0.5, 0.6], "high": [0.8, 0.9]}, index=["cod", "hake"])
    pd.testing.assert_frame_equal(convert.k_from_h(h), 4 * h / (1 - h))
    r0, M = pd.Series({"cod": 1.0, "hake": 2.0}), pd.Series({"hake": 0.4, "ling": 0.1})
    pd.testing.assert_series_equal(convert.ssb0_from_r0(r0, M=M), r0 / M)


def test_shepherd_at_h_one_is_beverton_holt_at_h_one():
    assert convert.production_refpoints(1, "shepherd", n=1) == (np.inf, 0, 0, 0)
