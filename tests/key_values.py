"""For every key of a scenario, values to try in place of its default or of a base's own."""

from dataclasses import dataclass, field
from typing import Any

from key_bases import CURVES


@dataclass(frozen=True)
class Try:
    """Set the key to `value`, in a base that has first been given the keys `beside`.

    The value may be a function of the base.
    """

    value: Any
    beside: dict[str, Any] = field(default_factory=dict)


INDEX = "history.indices.NAME"
PROCEDURE = "procedures.NAME"
ASSESSMENT = f"{PROCEDURE}.assessment"
MODEL = "operating_models.NAME"
ERROR = "observation.assessment_error"
SOME_YEARS = [2008, 2013]
AGED = {"observation.age_samples": 30}


def inside(table, first, /, **others):
    """The keys of a table, each of which is changed once the table is there."""
    return {f"{table}.{key}": [Try(value, {table: first})] for key, value in others.items()}


def ogive(table):
    dome = {"a50": 2.0, "a50_down": 5.0}
    return {
        **inside(table, {"a50": 2.0}, a50=3.0, width=1.0, a50_down=5.0),
        f"{table}.width_down": [Try(2.0, {table: {"a50": 2.0}}), Try(2.0, {table: dome})],
    }


def schedules(table):
    return {
        f"{table}.max_age": [8],
        f"{table}.at_age": ["at age.csv"],
        f"{table}.maturity": [{"a50": 3.5}],
        **inside(f"{table}.growth", CURVES["growth"], linf=50.0, k=0.5, t0=-1.0),
        **inside(f"{table}.weight", CURVES["weight"], a=2e-5, b=2.5),
        **ogive(f"{table}.maturity"),
        **ogive(f"{table}.selectivity"),
    }


def fitting(table, beside):
    def estimated(how):
        return {**beside, f"{table}.selectivity": how}

    return {
        f"{table}.selectivity_blocks": [[2011], Try([2011], estimated("estimate"))],
        f"{table}.selectivity_level_from": [3, Try(3, estimated("estimate_by_age"))],
        f"{table}.selectivity_sd": [0.4, Try(0.4, estimated("estimate_varying"))],
        f"{table}.catch_cv": [0.2],
        f"{table}.recruitment_years": [SOME_YEARS, Try(SOME_YEARS, beside)],
        f"{table}.initial_f": [0.1, Try("estimate", {f"{table}.initial_f": 0.1})],
        f"{table}.initial_numbers": [
            lambda base: (
                "equilibrium"
                if base.has_ages_on_file and base.assessment != "production"
                else "estimate"
            )
        ],
    }


TOP = {
    "seed": [2],
    "random_numbers": ["by_state"],
    "replicates": [3],
    "years": [2],
    "numbers_at_age": [True],
    "plugins": [Try(["other rule.py"], {"plugins": ["rule.py"], f"{PROCEDURE}.rule.name": "own"})],
}
STOCK = {
    **schedules("stock"),
    "stock.model": ["production"],
    "stock.ss3": ["other Report.sso"],
    "stock.lowestoft": ["other ices"],
    "stock.asap": ["other asap.dat"],
    "stock.collapse": [True],
    "stock.accept_mismatch": [True],
    "stock.recruit_age": [2],
    "stock.selectivity": [{"a50": 3.0}, Try({"a50": 3.0}, {"history.selectivity": "estimate"})],
    "stock.M": [0.25, Try(0.25, {"truth.M": 0.35})],
    **inside("stock.M", {"m0": 0.2}, m0=0.25, m1=3.0, m2=0.02),
    "stock.reference_years": [2, Try(2, {"stock.at_age": "at age.csv"})],
    "stock.r0": [500.0],
    "stock.b0": [500.0],
    "stock.plus_group": [False],
    "stock.spawn_time": [0.5],
    "stock.f_before_spawning": [0.5],
    "stock.m_before_spawning": [0.5],
    "stock.sigma_r": [0.3, Try("estimate", {"stock.sigma_r": 0.3})],
    "stock.rho_r": [0.5, Try(0.5, {"stock.sigma_r": 0.0})],
    "stock.noise": ["spawners", Try("spawners", {"stock.sigma_r": 0.0})],
}
REGIMES = {"multiples": [1.0, 0.5], "mean_years": 1.0, "first": 1}
BY_YEAR = {"stock.at_age": "at age.csv"}
RESAMPLED = {"truth.biology.resample_years": SOME_YEARS}
TRUTH = {
    "truth.srr": ["ricker"],
    "truth.h": [0.8],
    "truth.M": [0.35],
    **inside("truth.change", {"m_multiple": 1.5}, m_multiple=1.2),
    **inside("truth.change", {}, h=0.5, recruitment_multiple=0.5, weight_multiple=0.8),
    **inside("truth.change", {}, maturity_shift=1.0, selectivity_shift=1.0),
    "truth.change.start": [2, Try(2, {"truth.change.m_multiple": 1.5})],
    "truth.change.end": [2, Try(2, {"truth.change.m_multiple": 1.5})],
    "truth.recruitment.resample_years": [SOME_YEARS],
    "truth.recruitment.block": [3, Try(3, {"truth.recruitment.resample_years": SOME_YEARS})],
    **inside("truth.recruitment.regimes", REGIMES, multiples=[0.8, 0.5], mean_years=50.0, first=2),
    **{
        f"truth.recruitment.events.{key}": [
            Try(value, {"truth.recruitment.events": [{"start": 1, "multiple": 0.5}]})
        ]
        for key, value in {"start": 2, "end": 2, "multiple": 0.2}.items()
    },
    "truth.biology.resample_years": [SOME_YEARS, Try(SOME_YEARS, BY_YEAR)],
    "truth.biology.block": [3, Try(3, BY_YEAR | RESAMPLED)],
    "truth.biology.resample": [["weight"], Try(["weight"], RESAMPLED)],
}
HISTORY = {
    **fitting("history", {}),
    "history.data": ["other catches.csv"],
    "history.ages": ["other ages.csv"],
    "history.age_sample_size": [10.0],
    "history.selectivity": ["estimate"],
    "history.years": [12],
    "history.first_year": [1980],
    "history.f_over_fmsy": [[2.0, 0.5]],
    "history.depletion": [0.6],
    "history.real_indices": [True, Try(True, {f"{PROCEDURE}.rule.name": "index_slope"})],
    "history.trend_cv": [0.3],
}
FURTHER = {"history.indices.further.data": "other index.csv"}
INDICES = {
    f"{INDEX}.data": ["other index.csv"],
    f"{INDEX}.ages": ["other ages.csv"],
    f"{INDEX}.timing": [0.5],
    f"{INDEX}.selectivity": ["all", "spawning"],
    **ogive(f"{INDEX}.selectivity"),
    f"{INDEX}.units": [lambda base: "biomass" if base.has_ages_on_file else "numbers"],
    f"{INDEX}.cv": [0.4],
    f"{INDEX}.extra_cv": [0.3],
    f"{INDEX}.rho": [0.7],
    f"{INDEX}.hyperstability": [0.5],
    f"{INDEX}.q_drift": [0.05],
    f"{INDEX}.q_sd": [0.2],
    f"{INDEX}.interval": [2],
    f"{INDEX}.before_advice": [lambda base: base.history != "lowestoft"],
    # Beside a report, the table itself replaces the file's indices, so it must be there already.
    f"{INDEX}.age_samples": [Try(30, {f"{INDEX}.q_sd": 0.1})],
    f"{INDEX}.age_sample_size": [10.0, Try(10.0, {f"{INDEX}.ages": "other ages.csv"})],
    f"{INDEX}.age_range": [[2, 4], Try([2, 4], {f"{INDEX}.selectivity": "all"})],
    f"{INDEX}.plus_group": [True],
    f"{INDEX}.use": [False, Try(False, FURTHER)],
}
LISTED = {f"{INDEX}.cv": 0.3}
OBSERVATION = {
    "observation.index_cv": [0.4, Try(0.4, LISTED)],
    "observation.index_rho": [0.7, Try(0.7, {f"{INDEX}.rho": 0.2})],
    "observation.index_timing": [0.5, Try(0.5, LISTED)],
    "observation.index_selectivity": ["all", Try("all", LISTED)],
    **ogive("observation.index_selectivity"),
    "observation.index_years": [4],
    "observation.hyperstability": [0.5, Try(0.5, {f"{INDEX}.hyperstability": 0.8})],
    "observation.q_drift": [0.05, Try(0.05, {f"{INDEX}.q_drift": 0.01})],
    "observation.q_sd": [0.2, Try(0.2, {f"{INDEX}.q_sd": 0.1})],
    "observation.catch_cv": [0.2],
    "observation.models": [[{"name": "catch_error", "cv": 0.2}]],
    "observation.age_samples": [30],
    "observation.age_years": [3, Try(3, AGED)],
    **inside(ERROR, {"cv": 0.2}, cv=0.4, rho=0.7, bias=1.3),
    f"{ERROR}.run": [Try("other run", {ERROR: {"run": "run", "procedure": "a"}})],
    f"{ERROR}.procedure": ["a", Try("b", {ERROR: {"run": "run", "procedure": "a"}})],
}
OVERSHOOT = [{"name": "implementation_error", "bias": 1.2}]
IMPLEMENTATION = {
    "implementation.models": [OVERSHOOT],
    "implementation.cv": [0.2],
    "implementation.bias": [1.2],
    "implementation.max_f": [Try(2.0, {"implementation.bias": 100.0})],
    "implementation.interim_catches": [[10.0]],
}
MODELS = {
    f"{MODEL}.{key}": [Try(value, {"operating_models": {"base": {}, "m": {}}})]
    for key, value in {
        "weight": 3.0,
        "set": "robustness",
        "stock": {"sigma_r": 0.3},
        "truth": {"h": 0.8},
        "history": {"depletion": 0.6},
        "observation": {"q_drift": 0.05},
        "implementation": {"bias": 1.2},
    }.items()
}
#: A huge catch leaves the limit with far to fall, and the stock below its trigger.
FALLING = {"implementation.interim_catches": [1e9], f"{PROCEDURE}.rule.name": "ices"}
#: So high that the first limit is above the last catch, even in a stock that was fished hard.
RISING = {f"{PROCEDURE}.rule": {"name": "constant_f", "multiple": 20.0}}
PROCEDURES = {
    f"{PROCEDURE}.rule.name": ["constant_catch"],
    f"{PROCEDURE}.interval": [2],
    f"{PROCEDURE}.lag": [1],
    f"{PROCEDURE}.implementation": [OVERSHOOT],
    f"{PROCEDURE}.max_change": [0.001],
    f"{PROCEDURE}.max_increase": [Try(0.001, RISING)],
    f"{PROCEDURE}.max_decrease": [Try(0.001, FALLING)],
    f"{PROCEDURE}.max_catch": [0.001],
    f"{PROCEDURE}.lift_below_trigger": [
        True,
        Try(True, FALLING | {f"{PROCEDURE}.max_change": 0.1}),
    ],
}
TRACED = {"equal_risk": {"procedures": "p", "values": [0.5, 1.0]}}
TWO_RULES = {
    "procedures.q": {"rule": {"name": "constant_catch"}},
    "equal_risk": {"values": [0.5, 1.0]},
}
EQUAL_RISK = {
    "equal_risk.procedures": [Try("p", TWO_RULES)],
    "equal_risk.parameter": [Try("trigger", TRACED | {f"{PROCEDURE}.rule.name": "hockey_stick"})],
    "equal_risk.values": [[0.4, 0.9], Try([0.4, 0.9], TRACED)],
}
ASSESSMENTS = {
    **schedules(ASSESSMENT),
    **fitting(ASSESSMENT, AGED),
    f"{ASSESSMENT}.model": [Try("production", {ASSESSMENT: {"model": "perfect"}})],
    f"{ASSESSMENT}.srr": ["ricker"],
    f"{ASSESSMENT}.h": [0.8],
    f"{ASSESSMENT}.M": [0.35],
    f"{ASSESSMENT}.sigma_r": [0.8, Try("estimate", {f"{ASSESSMENT}.sigma_r": 0.8})],
    f"{ASSESSMENT}.selectivity": [{"a50": 3.0}, "estimate", Try("estimate", AGED)],
    f"{ASSESSMENT}.index_cv": [0.5],
    f"{ASSESSMENT}.age_weight": [0.2, Try(0.2, AGED)],
    f"{ASSESSMENT}.initial_deviations": [lambda base: base.history != "ss3"],
    f"{ASSESSMENT}.unseen_recruits": [3, Try(SOME_YEARS, {f"{PROCEDURE}.lag": 1})],
    f"{ASSESSMENT}.deviations": ["integrated", Try("integrated", {f"{ASSESSMENT}.sigma_r": 0.0})],
    f"{ASSESSMENT}.bias_correction": ["none", Try("none", {f"{ASSESSMENT}.sigma_r": 0.0})],
    f"{ASSESSMENT}.weights": ["equal", Try("equal", {f"{ASSESSMENT}.h": [0.5, 0.8]})],
}

TRIALS = {
    key: [each if isinstance(each, Try) else Try(each) for each in values]
    for table in (
        TOP,
        STOCK,
        TRUTH,
        HISTORY,
        INDICES,
        OBSERVATION,
        IMPLEMENTATION,
        MODELS,
        PROCEDURES,
        EQUAL_RISK,
        ASSESSMENTS,
    )
    for key, values in table.items()
}
