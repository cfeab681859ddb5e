"""report.html: one file that needs no network."""

import base64
import gzip
import hashlib
import json
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from importlib import resources
from typing import Any

import jinja2
import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from plotly.offline import get_plotlyjs

from steepwise.analysis.findings import Findings
from steepwise.analysis.pairs import m_of, treatments
from steepwise.analysis.pieces import grid_of, procedures_of, scenario_of
from steepwise.analysis.states import cell_label, drawn_of
from steepwise.errors import InputError
from steepwise.formats.toml_writing import scenario_text
from steepwise.operating.grid import NOT_RUN
from steepwise.report import comparison_figures, map_figures, run_figures
from steepwise.report.explorer import explore
from steepwise.report.selection import states_along
from steepwise.report.style import MARKERS, as_bytes, look_of
from steepwise.report.text.main_tables import SHARES, answer_table, reference_point_table
from steepwise.report.text.sentences import paragraph, paragraphs
from steepwise.report.text.tables import Table, extra_tables, robustness_table
from steepwise.results.trouble import describe_failures, flag_notes, remarks_of
from steepwise.scenario.truth.shared_grid import MODEL
from steepwise.statements.summary import statements_of
from steepwise.statements.terms import risk_is

_MOST_ROWS = 200
#: The procedures that fit across the page, in the table of every metric.
_MOST_COLUMNS = 4
_GLYPHS = dict(
    zip(MARKERS, "\u25cf\u25a0\u25b2\u25c6\u25bc\u271a\u2716\u25c0\u25b6\u2b22\u2605", strict=True)
)


@dataclass(frozen=True)
class Picture:
    """An SVG file, in base 64, with its size in pixels."""

    data: str
    width: int
    height: int


def _picture(draw: Callable[..., Figure], *arguments: Any) -> Picture | None:
    """None if the run has nothing for this figure to show."""
    with suppress(InputError):
        figure = draw(*arguments)
        width, height = (round(150 * side) for side in figure.get_size_inches())
        picture = Picture(base64.b64encode(as_bytes(figure, "svg")).decode(), width, height)
        figure.clear()
        return picture
    return None


def _h_is_nested(results: xr.Dataset) -> bool:
    """Whether each operating model has its own values of h, so that a line along h mixes them."""
    if results.sizes.get(MODEL, 1) == 1 or "h" not in results.dims:
        return False
    has_h = results.feasible.any([dim for dim in grid_of(results) if dim not in (MODEL, "h")])
    return bool((has_h.sum(MODEL) <= 1).all())


def _pictures(found: Findings) -> dict[str, list[Picture | None]]:
    """Draw each figure for the procedures as written, and then as tuned if that changes it."""
    results = found.results
    judged = {key: found.scores.attrs[key] for key in ("limit", "limit_of", "reference")}
    once: dict[str, tuple[Any, ...]] = {
        "trajectories": (partial(run_figures.trajectories, **judged), results),
        "history_fit": (run_figures.history_fit, results),
        "first_assessment": (run_figures.first_assessment, results),
    }
    if found.scores["yield"].notnull().any():
        trade_off = (
            comparison_figures.trade_off if found.curves else comparison_figures.yield_against_risk
        )
        once |= {
            "trade_off": (trade_off, found),
            "four": (comparison_figures.cost_of_fixing, found),
        }
    pictures = {name: [_picture(*call)] for name, call in once.items()}
    for each in filter(None, (found.with_pair(found.leading_pair), found.tuned)):
        for name, call in _of_one_mode(each).items():
            pictures.setdefault(name, []).append(_picture(*call) if call else None)
    return {name: drawn for name, drawn in pictures.items() if drawn[0]}


def _of_one_mode(found: Findings) -> dict[str, tuple[Any, ...]]:
    """Return how to draw each figure, or () if there is nothing for it to show."""
    results, basis = found.results, found.basis
    has_h = len(states_along(results, "h")) > 1 and not _h_is_nested(results)
    has_h = has_h and bool(found.scores["yield"].notnull().any())
    has_maps = not set(found.pair or ()) & set(found.untrusted)
    return {
        "kobe": (partial(run_figures.kobe, reference=found.scores.attrs["reference"]), results),
        "h_estimates": (run_figures.h_estimates, results),
        "estimation_error": (run_figures.estimation_error, results),
        "model_weights": (run_figures.model_weights, results),
        "by_h": (comparison_figures.against_true_h, found) if has_h else (),
        "yield_map": (map_figures.difference_maps, found, basis.catch) if has_maps else (),
        "risk_map": (map_figures.difference_maps, found, basis.risk) if has_maps else (),
    }


def _tables(found: Findings) -> list[list[Table]]:
    """Return each further table as written, and then as tuned if there is such a table."""
    tuned = {table.name: table for table in extra_tables(found.tuned)} if found.tuned else {}
    tuned.pop("against_file", None)
    return [[each, *filter(None, [tuned.get(each.name)])] for each in extra_tables(found)]


def render(found: Findings) -> str:
    run, results = found.run, found.results
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("steepwise.report", "."),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    anything = bool(found.card.under(None, ["yield"])["yield"].notnull().any())
    data = explore(found) if anything else None
    ours = (resources.files("steepwise.report") / name for name in ("explorer.js", "saving.js"))
    scripts = [get_plotlyjs(), *(path.read_text("utf-8") for path in ours)] if data else []
    count, records = results.sizes["procedure"], statements_of(found)
    empty = [
        (cell_label(run, dict(zip(grid_of(run), index, strict=True))), reason.rstrip("."))
        for index, reason in np.ndenumerate(run.reason.to_numpy())
        if reason and not reason.startswith(NOT_RUN)
    ]
    return environment.get_template("page.html.jinja").render(
        name=results.attrs["name"] or "Closed-loop simulation",
        found=found,
        records=records,
        paragraph=paragraph,
        paragraphs=paragraphs,
        answer_table=answer_table(found),
        reference_points=reference_point_table(found),
        tables=_tables(found),
        robustness=robustness_table(found),
        data=data,
        packed=base64.b64encode(gzip.compress(json.dumps(data).encode(), 6, mtime=0)).decode(),
        scripts=scripts,
        allowed=" ".join(map(_allowing, scripts)) or "'none'",
        pictures=_pictures(found) if anything else {},
        procedures=[_about(found, name) for name in procedures_of(results)],
        shares=SHARES.values(),
        columns_of_metrics=math.ceil(count / math.ceil(count / _MOST_COLUMNS)),
        risk_is=paragraph([risk_is(found)], found.basis),
        metrics={name: values.attrs for name, values in found.scores.data_vars.items()},
        empty=empty[:_MOST_ROWS],
        failures=[*describe_failures(results), *found.metric_failures],
        notes=[*json.loads(results.attrs["notes"]), *flag_notes(run), *remarks_of(run)],
        drawn=drawn_of(results),
        sizes=results.sizes,
        attrs=results.attrs,
        change=found.productivity_changes,
        grid={dim: _values_of(results[dim]) for dim in _grid_shown(results)},
        scenario=_scenario(results),
        versions=json.loads(results.attrs["versions"]),
    )


def _allowing(script: str) -> str:
    """The page's policy lets only these scripts run, whatever a user's text may hold."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"


def _about(found: Findings, name: str) -> dict[str, Any]:
    how, look = treatments(found.results)[name], look_of(found.results, name)
    about = {
        "fixed": f"h fixed at {float(found.results.h_assumed.sel(procedure=name)):g}",
        "true": "true h",
        "perfect": "knows the truth",
        "shortcut": "the truth with error",
        "none": "no assessment",
        "no_h": "an assessment with no h",
    }
    of_m, (treatment, M) = "", m_of(found.results, name)
    if how in ("fixed", "estimated", "true", "averaged") and treatment != "other":
        of_m = f", M {treatment}" + (f" at {M:g}" if treatment == "fixed" and M else "")
    return {
        "name": name,
        "about": about.get(how, f"h {how}") + of_m,
        "colour": look["color"],
        "glyph": _GLYPHS[look["marker"]],
        "made": int(found.fits.made.sel(procedure=name).sum()),
        "failed": int(found.fits.failed.sel(procedure=name).sum()),
    }


def _values_of(coordinate: xr.DataArray) -> list[Any]:
    values = coordinate.to_numpy().reshape(-1).tolist()
    is_by_model = coordinate.dims == ("operating_model",) and isinstance(values[0], float)
    return [f"{value:.3g}" for value in values] if is_by_model else values


def _grid_shown(results: xr.Dataset) -> list[str]:
    """With any dimension that was selected down to one value."""
    return [str(name) for name, c in results.feasible.coords.items() if c.size < 30]


def _scenario(results: xr.Dataset) -> str:
    """Return it as TOML. Results from before 0.4 have it only with every default filled in."""
    given = results.attrs.get("scenario_as_given")
    return scenario_text(json.loads(given) if given else scenario_of(results))
