"""How freely a report's model could scale each index."""

import re
from dataclasses import dataclass

import numpy as np

from steepwise.formats.ss3.likelihood import Likelihood
from steepwise.formats.ss3.report import UNREADABLE, Block, Report, number_or_nan

#: A prior with this sd of ln q spans a factor of 2,500, and so says nothing of use.
_VAGUE_SD = 2.0
#: The links of version 3.30, and the types of q that version 3.24 floats.
_MIRROR_LINKS, _OFFSET_LINKS, _FLOATED_TYPES = (2, 4), (5, 6), (0, 1, 5)
_FREE = "so its q is free here"
#: Stock Synthesis overwrites every phase after the last that it was told to run with this.
_OVERWRITTEN = -1
#: A choice. The real models that we have seen end in phases 2 to 8, and most after this one.
_LAST_EARLY_PHASE = 3


@dataclass(frozen=True)
class Catchability:
    #: None if q is free, 0 if it is fixed, or else the sd of its prior.
    log_sd: float | None
    caveats: tuple[str, ...] = ()


def read_catchability(report: Report, fleet: int, about: Block) -> Catchability:
    """`about` is the fleet's row of INDEX_1."""
    try:
        return _catchability(report, fleet, about)
    except UNREADABLE:
        return Catchability(None, (f"the file does not show how it was scaled, {_FREE}",))


def _catchability(report: Report, fleet: int, about: Block) -> Catchability:
    def setting(column: str) -> int:
        return int(about.numbers(column)[0])

    if "qtype" in about.header:
        is_mirrored, is_floated = setting("qtype") < 0, setting("qtype") in _FLOATED_TYPES
    else:
        is_mirrored, is_floated = setting("link") in _MIRROR_LINKS, setting("float") > 0
        if setting("link") in _OFFSET_LINKS:
            offset = "the file adds an offset to it, but here it is in proportion to abundance"
            return Catchability(None, (offset,))
    if is_mirrored:
        return Catchability(None, ("the file ties its q to another fleet's, but here it is free",))
    base, changes = _parameters(report, fleet)
    if is_floated:
        has_prior = base is not None and _prior_sd(report, *base) is not None
        return Catchability(None, (f"the file floats its q under a prior, {_FREE}",) * has_prior)
    if base is None:
        raise KeyError("its base parameter")
    label, row = base
    phase, stop = float(row[2]), _early_stop(report, row)
    is_hidden = bool(stop) and phase == _OVERWRITTEN
    log_sd = 0.0 if phase <= 0 and not is_hidden else _prior_sd(report, label, row)
    if (log_sd is not None or is_hidden) and any(active.isdigit() for _, active, *_ in changes):
        return Catchability(None, (f"the file estimates changes in its q over time, {_FREE}",))
    if log_sd is not None and stop and any(map(_may_be_estimated, changes)):
        return Catchability(None, (f"{stop}, and may have estimated changes in its q, {_FREE}",))
    if is_hidden:
        outcome = _FREE if log_sd is None else "so its q keeps its prior here"
        return Catchability(log_sd, (f"{stop}, which hides whether its q is fixed, {outcome}",))
    return Catchability(log_sd)


def _early_stop(report: Report, q_row: list[str]) -> str:
    """Return a clause if the run seems to have stopped before the model's last phase.

    The report does not say. One sign is a run that ends in phase 1. Another is one that ends early
    with a q that is not its initial value, and so came from the par file of a longer run.
    """
    if report.setting(r"\s*Active_count:?\s+0\s*$") is not None:
        return "the model was run with estimation off"
    rows = report.labelled("PARAMETERS", 1).values()
    phases = [int(row[2]) for row in rows if len(row) > 2 and (row[1] + row[2]).isdigit()]
    phases += map(int, report.setting(r"\s*Max_phase:\s+(\d+)") or [])
    if not phases:
        return ""
    has_moved = abs(number_or_nan(q_row[0]) - number_or_nan(q_row[5])) > 1e-4
    is_early = max(phases) <= (_LAST_EARLY_PHASE if has_moved else 1)
    return f"the run ended in phase {max(phases)}" if is_early else ""


def _may_be_estimated(row: list[str]) -> bool:
    """Return whether a full run may have estimated this. Idle deviations print no phase."""
    return row[2:3] == ["_"] or row[2:3] == [str(_OVERWRITTEN)]


def _parameters(report: Report, fleet: int) -> tuple[tuple[str, list[str]] | None, list[list[str]]]:
    """The label and row of q's base, and the rows of the parameters that make it vary."""
    if report.is_before(3, 30):
        base, change = rf"lnq_base_{fleet}_.*", rf"q_(walk|dev|envlink)_{fleet}[y_].*"
    else:
        base = rf"(ln)?q_base_.*\({fleet}\)"
        change = rf"{base}_.+"
    rows = report.labelled("PARAMETERS", 1).items()
    return (
        next(((label, row) for label, row in rows if re.fullmatch(base, label)), None),
        [row for label, row in rows if re.fullmatch(change, label) and len(row) > 1],
    )


def _prior_sd(report: Report, label: str, row: list[str]) -> float | None:
    """The sd of ln q under its prior, or None if that is absent or vague."""
    value, _, _, low, high = map(number_or_nan, row[:5])
    kinds = ("normal", "sym_beta", "full_beta", "log_norm", "gamma")
    place = next((at for at, word in enumerate(row) if word.lower().startswith(kinds)), None)
    weight = Likelihood(report).prior_lambda
    if place is None or not weight:
        return None
    kind, sd = row[place].lower(), float(row[place + 2])
    if kind == "sym_beta":  # a beta with both shapes sd + 1, between the bounds
        sd = (high - low) / (2 * np.sqrt(2 * sd + 3))
    elif kind.startswith("log_norm"):
        sd *= abs(value)
    if not label.startswith("ln"):  # under normal errors the parameter is q itself
        sd /= abs(value)
    sd /= np.sqrt(weight)
    return float(sd) if 0 < sd < _VAGUE_SD else None
