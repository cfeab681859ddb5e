"""The reference points, errors and forecast that a report itself gives."""

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from steepwise.arrays import Array
from steepwise.formats.ss3.contents import Contents
from steepwise.formats.ss3.forecast import Forecast, read_forecast
from steepwise.formats.ss3.report import Report, number_or_nan
from steepwise.formats.ss3.reported_f import ReportedF, read_reported_f


@dataclass(frozen=True)
class Msy:
    """What the file calls MSY, which need not be a maximum."""

    ssb: float
    depletion: float
    spr: float
    #: Of all fish that die, discards included.
    catch: float
    landings: float | None
    #: What it was set to, if that was not the greatest yield; otherwise empty.
    proxy: str


@dataclass(frozen=True, eq=False)
class Results:
    #: The benchmark's. Like `msy`, it is None if the model was run without benchmarks.
    ssb0: float | None
    msy: Msy | None
    #: Unfished SSB with the first year's biology, which the file's depletion is usually over.
    virgin_ssb: float
    #: [year]: NaN in a year for which the file gives no error, and None with no Hessian.
    ssb_cv: Array | None
    forecast: Forecast | None
    #: Of the females' M, if that is one parameter and was estimated with a standard error.
    m_cv: float | None
    reported_f: ReportedF


def read_results(contents: Contents) -> Results:
    report, years = contents.report, contents.dimensions.years
    ssb0 = report.quantity("ssb_unfished", "spb_unfished")
    cv = np.array([report.cv(f"ssb_{year}", f"spb_{year}") for year in years])
    return Results(
        ssb0=ssb0,
        msy=_msy(report, ssb0),
        virgin_ssb=contents.ssb_in("VIRG"),
        ssb_cv=cv if (cv > 0).any() else None,
        forecast=read_forecast(contents),
        m_cv=_m_cv(report),
        reported_f=read_reported_f(report),
    )


def _m_cv(report: Report) -> float | None:
    """A parameter's standard error follows its status, whose place differs between versions."""
    parameters = report.labelled("PARAMETERS", 1)
    rows = [row for label, row in parameters.items() if re.fullmatch(r"natm_.*fem_gp_1", label)]
    if len(rows) != 1 or number_or_nan(rows[0][0]) <= 0:
        return None
    error = next((after for word, after in pairwise(rows[0]) if word == "OK"), "")
    cv = number_or_nan(error) / number_or_nan(rows[0][0])
    return cv if cv > 0 else None


def _msy(report: Report, ssb0: float | None) -> Msy | None:
    ssb, spr = report.quantity("ssb_msy", "spb_msy"), report.quantity("spr_msy")
    catch = report.quantity("dead_catch_msy", "totyield_msy")
    if not (ssb0 and ssb and spr and catch and spr < 1):
        return None
    return Msy(
        ssb=ssb,
        depletion=ssb / ssb0,
        spr=spr,
        catch=catch,
        landings=report.quantity("ret_catch_msy", "retyield_msy"),
        proxy=_proxy(report, ssb),
    )


def _proxy(report: Report, ssb_msy: float) -> str:
    """Not every file states its basis, but a proxy's SSB is also printed under its own name."""
    if ssb_msy == report.quantity("ssb_spr", "ssb_sprtgt"):
        return "its target SPR"
    if ssb_msy == report.quantity("ssb_btgt"):
        return "its target biomass"
    if ssb_msy == report.quantity("ssb_f01"):
        return "F0.1"
    basis = report.setting(r"\s*MSY_basis:_(set_Fmsy\S*|\S*(?:MEY|profit)\S*)")
    return f"'{basis[0]}'" if basis else ""
