"""Writes a small Report.sso of our own: two sexes and two fleets, worked out fleet by fleet."""

import numpy as np
from scipy.optimize import brentq, minimize_scalar

AGES, YEARS, R0 = np.arange(9), np.arange(2001, 2021), 1000.0
M = np.array([[0.25], [0.32]]) + 0 * AGES
WEIGHT = np.array([[3.0], [2.2]]) * (1 - np.exp(-0.35 * (AGES + 0.6))) ** 3
EGGS = 0.01 * WEIGHT[0] ** 1.2 * (AGES >= 3)
CATCH_WEIGHT = np.array([1.1, 1.3])[:, None, None] * WEIGHT
F = np.column_stack([np.linspace(0.05, 0.5, 20), np.linspace(0.3, 0.1, 20)])
#: Stock Synthesis's option, its parameters, and the curve as its manual gives it.
CURVES = {
    "beverton_holt": (3, [0.7], lambda s: 2.8 * s / (0.3 + 2.5 * s)),
    "ricker": (2, [1.5], lambda s: s * np.exp(1.5 * (1 - s))),
    "shepherd": (
        8,
        [0.4, 1.5],
        lambda s: (
            (h := 0.2 + 0.25 * (0.2**-0.5 - 0.2))
            * 5
            * (1 - 0.2**1.5)
            * s
            / (1 - 5 * h * 0.2**1.5 + (5 * h - 1) * s**1.5)
        ),
    ),
}


def selectivity(year):
    """[fleet, sex, age]. The first fleet's changes in 2010; the benchmark is the later one."""
    a50 = np.array([2.0 if 2001 <= year < 2010 else 3.0, 4.5])[:, None, None] + np.array(
        [[0], [0.5]]
    )
    return 0.8 / (1 + np.exp(a50 - AGES))


def one_year(numbers, f, year):
    by_fleet = f[:, None, None] * selectivity(year)
    z = M + by_fleet.sum(axis=0)
    caught, alive = by_fleet / z * numbers * (1 - np.exp(-z)), numbers * np.exp(-z)
    after = np.column_stack([np.zeros(2), alive[:, :-2], alive[:, -2:].sum(axis=1)])
    return after, caught.sum(axis=(1, 2)), (caught * CATCH_WEIGHT).sum(axis=(1, 2))


def per_recruit(f):
    numbers = np.zeros((2, 9))
    for _ in range(150):
        numbers, _, catch = one_year(numbers, f, 1998)
        numbers[:, 0] = 0.5
    return numbers, numbers[0] @ EGGS, catch.sum()


def toy_report(form="beverton_holt"):
    code, settings, curve = CURVES[form]
    virgin, phi0, _ = per_recruit(np.zeros(2))

    def equilibrium(multiple):
        _, phi, catch = per_recruit(multiple * F[-1])
        s = brentq(lambda s: curve(s) - s * phi0 / phi, 1e-6, 1.1)
        return s * R0 * phi0, phi / phi0, R0 * curve(s) * catch

    ssb_msy, spr_msy, msy = equilibrium(
        minimize_scalar(lambda x: -equilibrium(x)[2], bounds=(0.1, 1.6)).x
    )

    def line(*words):
        return " ".join(f"{w:.7g}" if isinstance(w, float) else str(w) for w in words)

    rng, numbers = np.random.default_rng(1), R0 * virgin * np.linspace(1, 0.7, 9)
    series = [
        line(1, year, era, 1, R0 * phi0, R0, *[0] * 10)
        for year, era in ((1999, "VIRG"), (2000, "INIT"))
    ]
    at_age = [line(1, sex + 1, 1999, "B", "VIRG", *R0 * virgin[sex]) for sex in (0, 1)]
    for year, f in zip(YEARS, F, strict=True):
        ssb = numbers[0] @ EGGS
        numbers[:, 0] = R0 * curve(ssb / (R0 * phi0)) * rng.lognormal(0, 0.3) / 2
        at_age += [line(1, sex + 1, year, "B", "TIME", *numbers[sex]) for sex in (0, 1)]
        recruits, (numbers, count, mass) = numbers[:, 0].sum(), one_year(numbers, f, year)
        series.append(
            line(
                1,
                year,
                "TIME",
                1,
                ssb,
                recruits,
                *np.column_stack([mass, mass, count, count, f]).ravel(),
            )
        )
    schedules = []
    for year in (1998, *YEARS):
        schedules.append(line("Fecund", "NA", year, 1, 1, *EGGS))
        for fleet, sex in np.ndindex(2, 2):
            schedules.append(
                line("Asel2", fleet + 1, year, 1, sex + 1, *selectivity(year)[fleet, sex])
            )
            schedules.append(line("bodywt", fleet + 1, year, 1, sex + 1, *CATCH_WEIGHT[fleet, sex]))
    ages = line(*AGES)
    columns = " ".join(
        f"{name}:_{fleet}"
        for fleet in (1, 2)
        for name in ("sel(B)", "dead(B)", "sel(N)", "dead(N)", "F")
    )
    parameters = {
        "SR_LN(R0)": np.log(R0),
        **{f"SR_p{i}": v for i, v in enumerate(settings)},
        "SR_sigmaR": 0.3,
        "SR_regime": 0.0,
    }
    sections = [
        ["#V3.30.20.00", "TIME_SERIES", "SPAWN_RECRUIT"],
        [
            "PARAMETERS",
            *(line(i, name, value, "_") for i, (name, value) in enumerate(parameters.items())),
        ],
        [
            "DERIVED_QUANTITIES",
            line("SSB_unfished", R0 * phi0, 0),
            line("SSB_MSY", ssb_msy, 0),
            line("SPR_MSY", spr_msy, 0),
            line("Dead_Catch_MSY", msy, 0),
        ],
        [" TIME_SERIES report:16", f"Area Yr Era Seas SpawnBio Recruit_0 {columns}", *series],
        [f"SPAWN_RECRUIT Function: {code}"],
        ["AGE_SELEX", f"Factor Fleet Yr Seas Sex {ages}", *schedules],
        ["NUMBERS_AT_AGE", f"Area Sex Yr Beg/Mid Era {ages}", *at_age],
        [
            "Natural_Mortality",
            f"Bio_Pattern Gender {ages}",
            *(line(1, sex + 1, *M[sex]) for sex in (0, 1)),
        ],
        [
            "MEAN_BODY_WT(begin)",
            f"Morph Yr Seas {ages}",
            *(line(sex + 1, 1998, 1, *WEIGHT[sex]) for sex in (0, 1)),
        ],
    ]
    results = {"ssb0": R0 * phi0, "ssb_msy": ssb_msy, "spr_msy": spr_msy, "msy": msy}
    return "\n\n".join("\n".join(section) for section in sections) + "\n\n", results
