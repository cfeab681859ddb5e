"""The choices that a reader of the report has, and the view that each of them leads to."""

from typing import Any

import numpy as np
import xarray as xr

from steepwise.analysis.findings import Findings
from steepwise.analysis.pieces import grid_of, procedures_of
from steepwise.analysis.states import Group, groups, single_states
from steepwise.analysis.tuned import mode_of
from steepwise.report.style import look_of
from steepwise.report.text.main_tables import MOST_STATES
from steepwise.report.text.wording import PERCENT, ROWS, percent, risk_label, yield_scale
from steepwise.report.trajectories import Trajectories
from steepwise.report.views import Choice, as_drawn, pairs_offered, view_of

_RISKS = (*range(1, 21), 25, 30, 40, 50)
_NUMBERS_IN_TRAJECTORIES = 3_000_000


def explore(found: Findings) -> dict[str, Any]:
    """The page's data. `view_of[weighting][state]` is a number in `views`."""
    results, names = found.results, procedures_of(found.results)
    first_risk = found.risk_shown
    risks = sorted({first_risk, found.at_risk, found.acceptable_risk, *(n / 100 for n in _RISKS)})
    pair = [names.index(name) for name in found.leading_pair or names[:1] * 2]
    pairs = pairs_offered(len(names), baseline=pair[1])
    modes = [each for each in (found, found.tuned) if each is not None]
    size = 30 * len(modes) * len(names) * results.sizes["year"]
    most = int(np.clip(_NUMBERS_IN_TRAJECTORIES // size, 5, MOST_STATES))
    singles = single_states(results, most)
    states = [Group("", "", results.feasible.compute()), *groups(results)]
    if len({group.dim for group in states[1:]}) > 1 and found.cells > 1:
        states += singles
    weightings = {found.weighting: found.weights, **found.other_weightings}
    choices, numbers = _choices(weightings, states)
    trajectories, scale = [Trajectories(each, names) for each in modes], yield_scale(found.basis)
    views = [
        view_of(found, choice, risks, pairs)
        | {
            "series": [each.under(choice.weights) for each in trajectories],
            "rows": _rows(choice, singles),
        }
        for choice in choices
    ]
    return {
        "procedures": [{"name": name, **look_of(results, name)} for name in names],
        "pair": pair,
        "four": [
            {"label": row, "number": names.index(n)}
            for row, n in zip(ROWS, found.four or (), strict=False)
        ],
        "labels": {"yield": f"Yield ({scale.label})", "risk": f"{risk_label(found.basis)} (%)"},
        "yield_units": scale.label,
        "baselines": sorted({b for _, b in pairs}),
        "risks": [
            {"label": percent(risk) if risk < 1 else "any", "percent": 100 * risk} for risk in risks
        ],
        "risk": risks.index(first_risk),
        "acceptable": risks.index(found.acceptable_risk),
        "states": [{"group": _heading(found, g, len(singles)), "label": g.label} for g in states],
        "weightings": [text.removeprefix("weighted ") for text in weightings],
        "view_of": numbers,
        "views": views,
        "state_labels": [single.label for single in singles],
        "by_state": [_by_state(each, singles, names) for each in modes],
        "modes": [mode_of(each.results) for each in modes],
        "series_labels": {
            "ssb": "SSB / SSBMSY",
            "catch": "Catch / MSY",
            "f": "F / FMSY",
            "own_ssb": f"SSB ({results.ssb.units})",
            "own_catch": f"Catch ({results.catch.units})",
        },
        "years": results.year.to_numpy().tolist(),
        "managed_from": int(results.attrs["first_projected_year"]),
        "replicates_drawn": trajectories[0].replicates,
    }


def _heading(found: Findings, group: Group, singles: int) -> str:
    some = f" ({singles} of the {found.cells})" * (singles < found.cells)
    return f"By {group.dim.replace('_', ' ')}" if group.dim else f"Single states{some}"


def _choices(
    weightings: dict[str, xr.DataArray], states: list[Group]
) -> tuple[list[Choice], list[list[int]]]:
    """Weights make no difference within one cell, unless they differ by replicate."""
    choices: dict[tuple[int, str], Choice] = {}
    numbers: list[list[int]] = []
    for weighting, weights in weightings.items():
        numbers.append([])
        for place, group in enumerate(states):
            within, about = weights * group.mask, weighting
            is_single = "replicate" not in within.dims and int(group.mask.sum()) == 1
            if is_single or not within.any():
                within, about = group.mask * 1.0, "weighted equally, since they have no weight"
            key = (place, "" if is_single else weighting)
            choices.setdefault(key, Choice(group, about, within))
            numbers[-1].append(list(choices).index(key))
    return list(choices.values()), numbers


def _rows(choice: Choice, singles: list[Group]) -> list[int]:
    """Those of `_by_state` that belong to the choice. One state, or a band, needs none."""
    if "replicate" in choice.group.mask.dims or choice.group.mask.sum() < 2:
        return []
    mask = choice.group.mask.to_numpy()
    return [row for row, single in enumerate(singles) if (mask & single.mask.to_numpy()).any()]


def _by_state(found: Findings, singles: list[Group], names: list[str]) -> dict[str, Any]:
    """Yield and risk as [procedure][state]."""
    kept = np.any([single.mask.to_numpy() for single in singles], axis=0)
    by_cell = found.by_cell.reindex(procedure=names).transpose("procedure", *grid_of(found.results))
    return {
        "yield": as_drawn(by_cell[found.basis.catch].to_numpy()[:, kept], yield_scale(found.basis)),
        "risk": as_drawn(by_cell[found.basis.risk].to_numpy()[:, kept], PERCENT),
    }
