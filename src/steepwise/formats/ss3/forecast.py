"""The first year of a report's forecast."""

from dataclasses import dataclass

from steepwise.formats.ss3.contents import Contents
from steepwise.formats.ss3.report import Report
from steepwise.formats.ss3.reported_f import absolute_f, read_reported_f, reference_fs

#: A catch that follows from the stock is about as uncertain as SSB. One that was typed in varies
#: only by its discards or its mean weight. In real reports, its CV was at most 0.13 of SSB's, and
#: that of the others at least 0.3.
_MOST_CV_IF_GIVEN = 0.2
#: How far the F of a limit may be from a reference F. Most measures of F move with the stock's
#: ages, in real reports by a factor of up to 1.21. The sum of an annual model's fleets does not.
_NEAR, _SAME = 1.35, 1.02


@dataclass(frozen=True)
class Forecast:
    """The first year after the last past year. Catches are of all fish that die, in weight."""

    year: int
    #: At the time of spawning, which in most files is the year's start.
    ssb: float
    #: The overfishing limit. None if the file gives none, none for the whole year, or only
    #: the catch at some F that is no reference point.
    limit: float | None
    catch: float | None
    #: Whether `catch` seems to have been typed in, and not worked out.
    catch_was_given: bool


def read_forecast(contents: Contents) -> Forecast | None:
    report, year = contents.report, int(contents.dimensions.years[-1]) + 1
    ssb = report.quantity(f"ssb_{year}", f"spb_{year}")
    if ssb is None:
        return None
    limit, catch = report.quantity(f"oflcatch_{year}"), report.quantity(f"forecatch_{year}")
    was_given = catch is not None and _was_given(report, year, catch)
    if was_given and limit == catch:  # the typed catch was printed in the limit's place
        limit = None
    # Real seasonal reports print a limit of about one season's catch.
    if limit and catch and limit < catch and len(contents.dimensions.seasons) > 1:
        limit = None
    if limit and catch and _is_at_another_f(contents, year, limit / catch):
        limit = None
    return Forecast(year, ssb, limit, catch, was_given)


def _is_at_another_f(contents: Contents, year: int, limit_over_catch: float) -> bool:
    """Return whether the forecast was told to use a recent or a typed F, which no report says.

    The year's F is that of the catch, so it is scaled up to the limit.
    """
    report = contents.report
    f = absolute_f(report, year)
    if f is None:
        return False
    is_exact = (
        limit_over_catch == 1
        and read_reported_f(report).is_sum_of_fleets
        and not contents.dimensions.divisions
    )
    factor = _SAME if is_exact else _NEAR
    ratios = [f * limit_over_catch / reference for reference in reference_fs(report)]
    return not any(1 / factor < ratio < factor for ratio in ratios)


def _was_given(report: Report, year: int, catch: float) -> bool:
    """The report does not say. With no Hessian, the only sign is a round number."""
    ssb_cv = report.cv(f"ssb_{year}", f"spb_{year}")
    if ssb_cv > 0:
        return report.cv(f"forecatch_{year}") < _MOST_CV_IF_GIVEN * ssb_cv
    landings = report.quantity(f"forecatchret_{year}") or catch
    return any(float(f"{value:.4g}") == value for value in (catch, landings))
