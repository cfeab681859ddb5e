"""The text of the default study, with comments that say where each value came from."""

import math
import os
import textwrap
from pathlib import Path
from typing import Any

import numpy as np

from steepwise.default_study.councils import COUNCILS, PLAIN, Council, council_named
from steepwise.default_study.states import States, states_for
from steepwise.formats.toml_writing import toml_value
from steepwise.scenario.procedures.assessments import M_LOG_SD

#: Choices. Advice lasts while M takes about half of the fish, within these limits in years. The
#: projection has at least so many years, and from so many to so many assessments.
_DEATHS_BETWEEN, _INTERVALS, _LEAST_YEARS, _ASSESSMENTS = 0.8, (3, 5), 18, (5, 6)
#: With these, the studies of 25 real stocks were forecast to take 2 to 12 minutes of CPU.
_REPLICATES = 24


def scenario_for(path: Path, folder: Path, rules: str | None = None) -> str:
    """The text of a scenario in `folder`, for a report, a Lowestoft folder or an ASAP file."""
    named = None if rules is None else council_named(rules)
    states = states_for(path)
    council = named or (PLAIN if states.key == "ss3" else COUNCILS["ices"])
    usual = int(np.clip(round(_DEATHS_BETWEEN / states.M), *_INTERVALS))
    years = max(_LEAST_YEARS, _ASSESSMENTS[0] * usual, round(2 * states.age_at_maturity))
    keys = {"interval": max(usual, math.ceil(years / _ASSESSMENTS[1]))} | council.keys
    parts = [
        _comment("What does fixing h, M or both cost for this stock, at an equal risk?"),
        _opening(path, years),
        _stock(path, folder, states),
        *_truth(states),
        *_procedures(states, council, keys),
        *_judging(council),
    ]
    return "\n".join(parts)


def _opening(path: Path, years: int) -> str:
    about = (
        "There are only as many replicates as run in a few minutes. To add more, use run --extend "
        f"--replicates. The years cover at least {_ASSESSMENTS[0]} assessments, and twice the "
        'age at maturity. To label the catches, add units = "t" or the like.'
    )
    keys = {"name": _name_of(path), "seed": 1, "replicates": _REPLICATES, "years": years}
    streams = "Each true state has its own random numbers, which narrows the intervals."
    return _table("", about, keys) + _table("", streams, {"random_numbers": "by_state"})


def _stock(path: Path, folder: Path, states: States) -> str:
    about = (
        "Procedures see data that are simulated on the file's own years, errors and sample sizes. "
        "For its real indices, set real_indices = true under [history]. For other ages, set "
        "age_samples under [observation]."
        if states.key == "ss3"
        else "Each true state is fitted to these data, and the surveys go on as in recent years. "
        "Look at that fit with `steepwise fit --procedure estimated_h`."
    )
    about += " collapse makes it one annual stock in one area." * bool(states.stock_keys)
    text = _table("stock", about, {states.key: _relative(path, folder), **states.stock_keys})
    if states.max_f is None:
        return text
    cap = _table("implementation", "The cap is above the file's own F.", {"max_f": states.max_f})
    return f"{text}\n{cap}"


def _truth(states: States) -> list[str]:
    about, grids = f"{states.about_m} {states.about_h}", list(states.true_h.items())
    tables: dict[str, dict[str, Any]]
    if all(h == grids[0][1] for _, h in grids):
        tables = {"base": {"M": list(states.true_h), "h": grids[0][1]}}
    else:
        names = ("low_M", "own_M", "high_M")
        tables = {name: {"M": M, "h": h} for name, (M, h) in zip(names, grids, strict=True)}
    tests = _robustness_tests(states)
    if len(tables) == 1 and not tests:
        return [_table("truth", about, tables["base"])]
    parts = [
        _table(f"operating_models.{name}", about * (place == 0), {"truth": truth})
        for place, (name, truth) in enumerate(tables.items())
    ]
    return parts + tests


def _robustness_tests(states: States) -> list[str]:
    def test(name: str, about: str, **truth: Any) -> str:
        keys = {"set": "robustness", "truth": {"M": states.M, **truth}}
        return _table(f"operating_models.{name}", f"{about} It is reported by itself.", keys)

    far = (
        f"SSB0 reaches {states.reach:.0f} times the highest past SSB, so the curve is "
        "extrapolated far. In this test, recruitment levels off within the SSB that was seen, and "
        "no assessment knows it."
    )
    level = test("level_recruitment", far, srr="segmented", breakpoint="estimate")
    own = test("as_in_the_file", "In this test, the file's h and M are true.", h=states.fixed_h)
    return [level] * states.is_extrapolated + [own] * states.lacks_own_h


def _procedures(states: States, council: Council, keys: dict[str, Any]) -> list[str]:
    m_prior = {"prior": "lognormal", "median": states.M, "log_sd": M_LOG_SD}
    assessments: dict[str, dict[str, Any]] = {
        "fixed_h": {"h": states.fixed_h, "M": states.M},
        "estimated_h": {"h": states.h_prior, "M": states.M},
        "estimated_M": {"h": states.fixed_h, "M": m_prior},
        "estimated_h_and_M": {"h": states.h_prior, "M": m_prior},
    }
    abouts = [
        "Four procedures fix or estimate each of h and M. Keep them alike in all else, so change "
        f"all or none. {states.about_fixed_h} The fixed M is the stock's.",
        council.about_rule,
        "The interval, in years between assessments, is the council's."
        if "interval" in council.keys
        else "The interval, in years between assessments, is longer for a longer-lived stock. "
        "Yearly advice takes longer to run. Add lag or max_change to match your own practice.",
    ]
    parts = ["#\n".join(map(_comment, abouts))]
    for name, assessment in assessments.items():
        own = {f"assessment.{key}": value for key, value in (states.form | assessment).items()}
        parts.append(_table(f"procedures.{name}", "", own | {"rule": council.rule, **keys}))
    perfect = {"assessment.model": "perfect", "rule": council.rule, **keys}
    return [*parts, _table("procedures.perfect", "The yardstick: it knows the truth.", perfect)]


def _judging(council: Council) -> list[str]:
    about = (
        "Each procedure is run at several multiples of its target F, to find its best yield "
        "within the risk. To choose them yourself, give a list such as [0.25, 0.5, 1, 1.5]."
    )
    metrics: dict[str, Any] = {"limit": council.limit, "limit_of": council.limit_of}
    metrics |= (
        {"constraints": council.constraints}
        if council.constraints
        else {"acceptable_risk": council.risk}
    )
    return [
        _table("equal_risk", about, {"values": "find"}),
        _table(
            "metrics",
            f"{council.about_limit} {council.about_risk}",
            metrics,
        ),
    ]


def _table(name: str, about: str, keys: dict[str, Any]) -> str:
    lines = "".join(f"{key} = {toml_value(value)}\n" for key, value in keys.items())
    return _comment(about) + f"[{name}]\n" * bool(name) + lines


def _comment(text: str) -> str:
    return "".join(f"# {line}\n" for line in textwrap.wrap(text, 96, break_on_hyphens=False))


def _name_of(path: Path) -> str:
    """Every report has the same name, so its folder's says more."""
    path = path.resolve()
    return path.parent.name if path.name.lower().startswith("report.sso") else path.name


def _relative(path: Path, folder: Path) -> str:
    """The whole path, if the two share no folder but the root."""
    path, folder = path.resolve(), folder.resolve()
    is_near = path.parts[:2] == folder.parts[:2]
    return (Path(os.path.relpath(path, folder)) if is_near else path).as_posix()
