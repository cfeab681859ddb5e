"""What a report says of its data: their weights, sample sizes, fleets, errors and forecast."""

import re
from functools import cache

import numpy as np
import pytest
from toy_report import GIVEN_CATCH, OLDEST_BIN, R0, YEARS, Toy, toy_report

from steepwise.formats.ss3.contents import Contents
from steepwise.formats.ss3.model import import_ss3
from steepwise.formats.ss3.report import Report
from steepwise.plugins.registry import Registry

SAMPLED = YEARS >= 2008
AGED = {"age_samples": ((1, 40.0), (3, 25.0))}
OLD = {"old": range(16, 20)}


@pytest.fixture
def read(tmp_path):
    def read(toy, pattern=None, replacement=""):
        text = toy_report(toy)
        if pattern:
            text, count = re.subn(pattern, replacement, text)
            assert count
        (tmp_path / "Report.sso").write_text(text)
        return import_ss3(tmp_path / "Report.sso", Registry(), collapse=True)

    return read


def table(heading):
    return rf"\n{heading}.*\n(.+\n)*"


def survey_of(imported):
    return next(index for index in imported.indices if index.name == "Survey")


def catch_by_fleet(imported):
    """[year, fleet], from the catch equation."""
    stock, numbers, catches = imported.stock, imported.first_numbers, []
    sexes = imported.dimensions.sexes
    for year, f in enumerate(imported.f[:, None] * stock.selectivity[:-1]):
        numbers = numbers.reshape(sexes, -1).copy()
        numbers[:, 0] = imported.recruits[year] * imported.dimensions.sex_shares
        z = stock.m[year] + f
        catches.append(numbers.ravel() * f / z * -np.expm1(-z) * stock.catch_weight[year])
        left = numbers * np.exp(-z).reshape(sexes, -1)
        numbers = np.roll(left, 1, axis=1)
        numbers[:, -1] += left[:, -1]
    return np.einsum("yfc,yc->yf", imported.fleets.yield_share[:-1], catches)


def test_sample_sizes_are_added_over_fleets_and_seasons_without_skipped_rows(read):
    samples = read(Toy(seasons=2, length_samples=((2, 80.0),), **AGED)).samples
    assert samples.ages == pytest.approx(130 * SAMPLED)
    assert samples.lengths == pytest.approx(160 * SAMPLED)
    assert list(samples.of_fleet) == ["Trawl", "Survey"]
    assert samples.of_fleet["Survey"] == pytest.approx(50 * SAMPLED)
    assert (samples.oldest_bin, samples.caveats) == (OLDEST_BIN, ())


def test_a_stock_with_only_lengths_has_no_ages(read):
    samples = read(Toy(length_samples=((1, 80.0),))).samples
    assert samples.lengths == pytest.approx(80 * SAMPLED) and not samples.ages.any()
    assert (samples.oldest_bin, samples.of_fleet, samples.caveats) == (None, {}, ())


def test_an_empty_table_of_lengths_is_not_taken_for_the_ages_after_it(read):
    samples = read(Toy(**AGED), "FIT_AGE", "FIT_LEN_COMPS\n#_none\n#\nFIT_AGE").samples
    assert samples.ages.any() and not samples.lengths.any()


def test_a_lambda_multiplies_a_samples_size(read):
    samples = read(Toy(lambdas=(("Age", 1, 0.0), ("Age", 3, 0.2)), **AGED)).samples
    assert samples.ages == pytest.approx(5 * SAMPLED) and list(samples.of_fleet) == ["Survey"]


@pytest.mark.parametrize("version", [{}, OLD], ids=["new", "old"])
def test_a_dirichlet_weight_is_applied_once(version, read):
    samples = read(Toy(theta=0.5, **AGED, **version)).samples
    assert samples.ages == pytest.approx((21 + 13.5) / 1.5 * SAMPLED) and not samples.caveats


def test_the_saturating_dirichlet_form_has_its_own_size(read):
    samples = read(Toy(theta=10.0, **AGED, **OLD), "type: 1 1 1 1", "type: 2 0 0 0").samples
    assert samples.ages == pytest.approx((40 * 11 / 50 + 25) * SAMPLED)


def test_dirichlet_weights_whose_fleets_are_not_printed_come_with_a_caveat(read):
    samples = read(Toy(theta=0.5, **AGED, **OLD), r"Agecomp_error.*\n").samples
    assert samples.ages == pytest.approx(23 * SAMPLED) and "Dirichlet" in samples.caveats[0]


@pytest.mark.parametrize(
    "damage", [(table("FIT_AGE_COMPS"), ""), ("Nsamp", "Size"), (" 25 25 ", " 25 ??? ")], ids=str
)
def test_samples_that_cannot_be_read_are_unknown_and_the_table_is_named(damage, read):
    samples = read(Toy(**AGED), *damage).samples
    assert not samples.ages.any()
    assert "FIT_AGE_COMPS" in samples.unknown["age"]


def test_a_report_with_no_likelihood_block_says_that_its_lambdas_are_assumed(read):
    imported = read(Toy(**AGED), table("LIKELIHOOD"))
    assert imported.samples.ages == pytest.approx(65 * SAMPLED)
    assert "no lambda" in imported.samples.caveats[0]
    assert "no lambda" in survey_of(imported).caveats[0]


def test_the_other_data_that_were_fitted_are_named(read):
    assert read(Toy(**AGED)).unused == ()
    toy = Toy(also_fitted=("Discard", "Tag_comp", "Tag_negbin", "SizeFreq"), ageing_sd=0.5, **AGED)
    assert read(toy).unused == ("discards", "tags", "generalised size compositions", "ageing error")


def test_ssb_has_the_files_errors_and_virgin_level(read):
    toy = Toy(ssb_cv=0.2, empirical=True)
    results = read(toy).results
    assert results.ssb_cv == pytest.approx(np.full(len(YEARS), 0.2), rel=1e-5)
    assert results.virgin_ssb == pytest.approx(R0 * toy.virgin_phi) != results.ssb0
    plain = read(Toy()).results
    assert plain.ssb_cv is None and plain.forecast is None


@pytest.mark.parametrize("cv", [0.2, 0.0], ids=["Hessian", "no Hessian"])
@pytest.mark.parametrize("how", ["rule", "given"])
def test_the_first_forecast_year_is_read(how, cv, read):
    toy = Toy(forecast_catch=how, ssb_cv=cv)
    forecast = read(toy).results.forecast
    assert (forecast.year, forecast.catch_was_given) == (2021, how == "given")
    assert forecast.ssb == pytest.approx(toy.history[2021]["ssb"].sum())
    assert forecast.limit == pytest.approx(toy.limit)
    assert forecast.catch == pytest.approx(GIVEN_CATCH if how == "given" else 0.9 * toy.limit)


def test_a_limit_that_only_repeats_a_typed_catch_is_no_limit(read):
    toy = Toy(forecast_catch="given", ssb_cv=0.2)
    imported = read(toy, r"OFLCatch_2021 .*", f"OFLCatch_2021 {GIVEN_CATCH} 0")
    assert imported.results.forecast.limit is None


def test_a_seasonal_limit_that_is_below_the_catch_is_not_trusted(read):
    toy = Toy(forecast_catch="rule", seasons=2)
    assert read(toy).results.forecast.limit == pytest.approx(toy.limit)
    halved = read(toy, r"OFLCatch_2021 .*", f"OFLCatch_2021 {toy.limit / 2} 0")
    assert halved.results.forecast.limit is None


@pytest.mark.parametrize(
    "toy", [Toy(discards=True), Toy(predator=True), Toy(seasons=2), Toy(areas=2), Toy(pope=True)]
)
def test_shares_of_yield_give_each_fleet_its_own_catch(toy, read):
    imported = read(toy)
    expected = [np.sum(toy.history[year]["totals"], axis=0)[:, 0] for year in YEARS]
    assert imported.fleets.names == ("Trawl", "Line")
    assert catch_by_fleet(imported) == pytest.approx(np.array(expected), rel=1e-4)
    assert imported.fleets.yield_share.sum(axis=1) == pytest.approx(1)


def test_the_last_shares_of_yield_are_the_benchmarks(read):
    toy = Toy(discards=True)
    imported = read(toy)
    dead = np.sum(toy.per_recruit(toy.msy["f"])[1]["dead"], axis=(0, 1)).ravel()
    at_age = toy.msy["recruits"] * dead * imported.stock.catch_weight[-1]
    assert imported.fleets.yield_share[-1] @ at_age == pytest.approx(toy.msy["catch"][:, 0], 1e-4)


def test_fleets_have_distinct_names_even_if_the_file_gives_none(read):
    assert read(Toy(), r"Fleet fleet_type.*\n(.+\n)*").fleets.names == ("fleet 1", "fleet 2")
    assert read(Toy(), " Line\n", " Trawl\n").fleets.names == ("Trawl (fleet 1)", "Trawl (fleet 2)")


def test_an_index_with_no_weight_is_left_out_and_a_lambda_divides_the_variance(read):
    imported = read(Toy(cpue=True, lambdas=(("Surv", 2, 0.0), ("Surv", 3, 4.0))))
    (survey,) = imported.indices
    assert imported.indices_left_out["Line"] == "the file gives it no weight"
    assert np.nanmax(survey.log_sd) == pytest.approx(0.125) and survey.caveats == ()


@pytest.mark.parametrize("early", [False, True], ids=["3.30", "3.24P"])
@pytest.mark.parametrize(
    ("q", "sd"), [("floated", None), ("estimated", None), ("fixed", 0), (0.3, 0.3), (99.0, None)]
)
def test_q_is_free_or_fixed_or_has_its_prior(q, sd, early, read):
    survey = survey_of(read(Toy(q=q, early=early)))
    assert (survey.log_q_sd, survey.caveats) == (sd, ())
    assert survey.log_q == pytest.approx(np.log(0.01), abs=1e-4)


def test_a_fixed_q_whose_changes_are_estimated_is_free(read):
    block = r"\g<0>\n21 LnQ_base_Survey(3)_BLK1repl_2010 -4 2 3 -15 15"
    survey = survey_of(read(Toy(q="fixed"), r"LnQ_base.*", block))
    assert survey.log_q_sd is None and "changes in its q" in survey.caveats[0]


@pytest.mark.parametrize(
    ("toy", "said"),
    [
        (
            Toy(error_type=4),
            "4 degrees of freedom, but it is fitted as lognormal here, so outliers",
        ),
        (Toy(error_type=-1), "normal, but it is fitted as lognormal here"),
        (Toy(q="mirrored"), "another fleet's"),
        (Toy(q="mirrored", early=True), "another fleet's"),
        (Toy(q="offset"), "offset"),
    ],
)
def test_what_is_not_honoured_is_a_caveat(toy, said, read):
    survey = survey_of(read(toy))
    (caveat,) = survey.caveats
    assert said in caveat and survey.log_q_sd is None
    assert np.nanmax(survey.log_sd) == pytest.approx(0.25, abs=0.005)


@pytest.mark.parametrize(
    ("damage", "why"),
    [
        ((r"(3 Survey 1 2010 1 \S+ \S+) \S+", r"\1 0"), "not above 0"),
        ((r"3 Survey 1 2010", "3 Survey 1 2022"), "outside the past years"),
        ((r"(3 Survey 1 2010 1 \S+ \S+) .*", r"\1"), "cut short"),
    ],
)
def test_rows_dropped_from_an_index_are_counted(damage, why, read):
    survey = survey_of(read(Toy(), *damage))
    assert survey.caveats == (f"1 of its observations is dropped for being {why}",)
    assert np.isnan(survey.values[YEARS == 2010]).all()


@pytest.mark.parametrize(
    ("damage", "said"),
    [
        ((table("INDEX_1"), ""), "INDEX_1"),
        (("Num=0/Bio=1", "Units"), "INDEX_1"),
        ((table("INDEX_2"), ""), "INDEX_2"),
        (("Vuln_bio", "Seen"), "INDEX_2"),
        ((r"3 Survey 1 20.*\n", ""), "INDEX_2"),
        (("Yr Seas Time", "Yr Quarter Time"), "could not be read"),
    ],
)
def test_indices_that_cannot_be_read_are_named(damage, said, read):
    imported = read(Toy(), *damage)
    assert not imported.indices and said in imported.indices_left_out["Survey"]


def test_version_3_24p_gives_the_same_survey_from_its_lengths(read):
    early, late = survey_of(read(Toy(early=True))), survey_of(read(Toy()))
    assert early.selectivity == pytest.approx(late.selectivity, rel=1e-5)
    assert early.weight == pytest.approx(late.weight, rel=1e-5)


def test_a_fleet_may_be_written_as_its_number_and_name(read):
    imported = read(
        Toy(early=True), r"(?<=\n)(Fleet) Fleet_name|(?<=\n)(\d) (Survey|Effort)", joined
    )
    assert survey_of(imported).log_q == pytest.approx(np.log(0.01), abs=1e-4)


def joined(match):
    return match[1] or f"{match[2]}_{match[3]}"


@cache
def real(path):
    return import_ss3(path, Registry(), collapse=True)


#: By report: whether it has ages and lengths, and whether its first forecast catch was typed in.
REAL = {
    "ss3/albacore_IO_4season": (False, True, True),
    "ss3/black_rockfish_WA_2023": (True, True, True),
    "ss3/pacific_hake_end2019": (True, False, False),
    "ss3/shortfin_mako": (False, True, False),
    "ss3/simple_small": (True, True, False),
    "ss3/widow_rockfish_2015": (True, True, True),
    "ss3-more/lingcod_north_2017": (True, True, True),
    "ss3-more/pacific_hake_2018": (True, False, False),
    "ss3-more/petrale_one_sex": (True, True, True),
    "ss3-more/western_baltic_cod": (True, False, False),
}


@pytest.mark.parametrize(("name", "expected"), REAL.items(), ids=REAL)
def test_a_real_reports_data_and_fleets_are_read(name, expected, outside_data):
    imported = real(outside_data / name)
    samples, forecast = imported.samples, imported.results.forecast
    assert (samples.ages.any(), samples.lengths.any(), forecast.catch_was_given) == expected
    theirs = Contents(Report(outside_data / name)).by_fleet("dead(b)").sum(axis=1)
    assert catch_by_fleet(imported) == pytest.approx(theirs, rel=1e-4, abs=1e-6 * theirs.max())


def test_real_indices_keep_their_weights_and_error_types(outside_data):
    albacore = real(outside_data / "ss3/albacore_IO_4season")
    assert list(albacore.indices_left_out.values()).count("the file gives it no weight") == 28
    cod = real(outside_data / "ss3-more/western_baltic_cod")
    assert sum("Student's t" in " ".join(index.caveats) for index in cod.indices) == 4
    (survey,) = real(outside_data / "ss3-more/flathead_sole").indices
    assert survey.log_q_sd == 0 and survey.log_q == pytest.approx(0, abs=0.01)
