"""Figures of what happened in the simulations, and of what the assessments made of it."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from steepwise.analysis.criteria import criteria_of
from steepwise.analysis.pairs import treatments
from steepwise.analysis.pieces import (
    grid_of,
    procedures_of,
    projection,
    require_dimensions,
    with_reference,
)
from steepwise.analysis.sets import reference_set
from steepwise.analysis.skill import skill
from steepwise.analysis.states import cell_label, feasible_cells
from steepwise.arrays import Array
from steepwise.errors import InputError
from steepwise.report.selection import MOST_REPLICATES, choose_cell, thinned
from steepwise.report.style import (
    COLOURS,
    FAINT,
    INK,
    label_axes,
    legend_above,
    look_of,
    of_procedures,
    panels,
    plain,
    styled,
)
from steepwise.results.against_file import against_files
from steepwise.results.reading import Results, as_results


def _whole(results: Results) -> xr.Dataset:
    require_dimensions(opened := as_results(results))
    return opened


def _bands(ax: Axes, x: Any, values: Array, colour: str) -> float:
    """The median with 50% and 90% bands of `values` [replicate, x]. Returns their top."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # a failed procedure
        low, lower, median, upper, high = np.nanquantile(
            values, [0.05, 0.25, 0.5, 0.75, 0.95], axis=0
        )
    ax.fill_between(x, low, high, color=colour, alpha=0.22, linewidth=0)
    ax.fill_between(x, lower, upper, color=colour, alpha=0.35, linewidth=0)
    ax.plot(x, median, color=colour, linewidth=1.8)
    ax.xaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
    return float(np.nanmax(high, initial=0))


@of_procedures
def trajectories(
    results: Results,
    cell: Mapping[str, Any] | None = None,
    *,
    limit: float | None = None,
    limit_of: str | None = None,
    reference: str | None = None,
    relative: bool = True,
) -> Figure:
    """SSB and catch through time in one true state, such as {"h": 0.4}; by default a central one.

    They are shares of SSBMSY and MSY, or in the stock's own units if not `relative`. The other
    settings default to the scenario's [metrics].
    """
    results = _whole(results)
    chosen, names = choose_cell(results, cell), procedures_of(results)
    criteria = criteria_of(results, limit=limit, limit_of=limit_of, reference=reference)
    one = criteria.with_points(results).isel(chosen).isel(replicate=slice(MOST_REPLICATES))
    figure, axes = panels(
        2 * len(names), 2, 1.35 if len(names) < 7 else 0.95, extra=0.8, sharex=True, sharey="col"
    )
    ssb_unit, catch_unit = (one.ssb_msy, one.msy) if relative else (1, 1)
    labels = ["SSB /\nSSBMSY", "Catch /\nMSY"]
    if not relative:
        labels = [plain(f"{k} ({one[k.lower()].units})", 12) for k in ("SSB", "Catch")]
    tops = [1.1 * relative] * 2
    for row, name in enumerate(names):
        own, colour = one.sel(procedure=name), look_of(results, name)["color"]
        for column, ratio in enumerate((own.ssb / ssb_unit, own.catch / catch_unit)):
            ax, values = axes[2 * row + column], ratio.transpose("replicate", "year").to_numpy()
            tops[column] = max(tops[column], _bands(ax, own.year, values, colour))
            ax.plot(own.year, values[:3].T, color=INK, linewidth=0.45, alpha=0.7)
            if relative:
                ax.axhline(1, color=FAINT, linewidth=0.8)
            ax.axvline(
                results.attrs["first_projected_year"] - 0.5,
                color=FAINT,
                linewidth=0.8,
                linestyle=":",
            )
        level = (criteria.ssb_limit(own) / ssb_unit).median("replicate")
        axes[2 * row].plot(
            own.year, level.broadcast_like(own.year), color=INK, linestyle="--", linewidth=0.9
        )
        axes[2 * row].set_title(plain(name, 36), loc="left", fontweight="bold", pad=2)
    for column, top in enumerate(tops):
        axes[column].set_ylim(0, 1.08 * top)
        for ax in axes[column::2]:
            ax.set_ylabel(labels[column], fontsize=9.5)
    figure.supxlabel("Year", fontsize=10.5)
    if label := cell_label(results, chosen):
        figure.suptitle(plain(f"True state: {label}", 70), fontsize=10.5)
    return figure


@of_procedures
def kobe(results: Results, *, reference: str | None = None) -> Figure:
    """Each replicate's last year against the true reference points, with all true states pooled."""
    results = reference_set(_whole(results))
    last, names = with_reference(thinned(results), reference).isel(year=-1), procedures_of(results)
    x, y = (last.ssb / last.ssb_msy).compute(), (last.f / last.f_msy).compute()
    reach = [
        float(np.clip(np.nanquantile(v, 0.97) if v.notnull().any() else 2, 2, 4)) for v in (x, y)
    ]
    figure, axes = panels(
        len(names),
        2 if len(names) in (2, 4) else 3,
        2.1 if len(names) > 2 else 2.8,
        sharex=True,
        sharey=True,
    )
    for ax, name in zip(axes, names, strict=True):
        own = [v.sel(procedure=name).to_numpy().ravel() for v in (x, y)]
        ssb, f = (v[np.isfinite(own[0] + own[1])] for v in own)
        ax.fill_between([1, reach[0]], 0, 1, color="#009e73", alpha=0.14, linewidth=0)
        ax.fill_between([0, 1], 1, reach[1], color="#d55e00", alpha=0.14, linewidth=0)
        colour = look_of(results, name)["color"]
        ax.scatter(
            np.minimum(ssb, reach[0]),
            np.minimum(f, reach[1]),
            s=7,
            color=colour,
            alpha=0.55,
            linewidths=0,
            clip_on=False,
        )
        ax.axhline(1, color=FAINT, linewidth=0.8)
        ax.axvline(1, color=FAINT, linewidth=0.8)
        ax.set(xlim=(0, reach[0]), ylim=(0, reach[1]), title=plain(name, 20))
    label_axes(figure, f"SSB / SSBMSY in {int(last.year)}", "F / FMSY")
    return figure


@of_procedures
def h_estimates(results: Results) -> Figure:
    """The last estimate of h against the true h, wherever it is estimated or averaged."""
    results = reference_set(_whole(results))
    names = [name for name, how in treatments(results).items() if how in ("estimated", "averaged")]
    if not names:
        raise InputError("No procedure estimates h.")
    some = with_reference(projection(thinned(results)), "prevailing")
    figure, axes = panels(
        len(names),
        2 if len(names) < 5 else 3,
        3.3 if len(names) == 1 else 2.6,
        sharex=True,
        sharey=True,
    )
    top = 1.0
    for ax, name in zip(axes, names, strict=True):
        own, colour = some.sel(procedure=name), look_of(results, name)["color"]
        assessed = own.year[
            own.converged.notnull().any([d for d in own.converged.dims if d != "year"])
        ]
        final = own.sel(year=assessed[-1] if len(assessed) else own.year[-1])
        true, estimate = (v.to_numpy().ravel() for v in xr.broadcast(final.h_true, final.h_hat))
        true, estimate = true[np.isfinite(estimate)], estimate[np.isfinite(estimate)]
        levels = np.unique(true)
        on_grid = len(levels) <= 25 and len(levels) < len(true)
        spread = 0.2 * np.min(np.diff(levels), initial=0.1) * on_grid
        ax.scatter(
            true + spread * np.sin(7.0 * np.arange(len(true))),
            estimate,
            s=7,
            color=colour,
            alpha=0.5,
            linewidths=0,
        )
        if on_grid:
            ax.plot(
                levels,
                [np.median(estimate[true == h]) for h in levels],
                "o-",
                color=INK,
                markersize=4,
                linewidth=1,
            )
        if np.isfinite(prior := own.h_prior.to_numpy()).all():
            ax.axhspan(
                *np.interp([0.05, 0.95], own.share, prior),
                color=FAINT,
                alpha=0.13,
                linewidth=0,
                zorder=0,
            )
            ax.axhline(float(own.h_assumed), color=FAINT, linestyle=":")
        ax.axline((0.5, 0.5), slope=1, color=INK, linestyle="--", linewidth=0.9)
        ax.set_title(plain(name, 24))
        top = max(top, np.quantile(np.append(estimate, [*true, 1]), 0.99))
    axes[0].set(xlim=(0.18, top + 0.02), ylim=(0.18, top + 0.02))
    label_axes(figure, "True h", "Last estimate of h")
    keys = [
        Line2D([], [], color=INK, linestyle="--"),
        Line2D([], [], color=FAINT, linestyle=":"),
        Patch(color=FAINT, alpha=0.2),
    ]
    legend_above(figure, keys, ["no error", "prior mean", "90% of prior"])
    return figure


@of_procedures
def estimation_error(results: Results) -> Figure:
    """The bias of estimated SSB and FMSY, and their intervals' coverage, over true states."""
    results = reference_set(_whole(results))
    unfitted = ("perfect", "shortcut", "none")
    names = [name for name, how in treatments(results).items() if how not in unfitted]
    if not names:
        raise InputError("No procedure fits an assessment.")
    pooled = skill(results.sel(procedure=names)).mean(grid_of(results))
    figure, axes = panels(4, 2, 1.9, sharex=True, sharey="row")
    for ax, key in zip(
        axes, ("ssb_bias", "f_msy_bias", "ssb_coverage", "f_msy_coverage"), strict=True
    ):
        is_bias = key.endswith("bias")
        for name in names:
            line = pooled[key].sel(procedure=name).dropna("year")
            ax.plot(
                line.year,
                line * (1 if is_bias else 100),
                markersize=4,
                linewidth=1.2,
                **look_of(results, name),
            )
        ax.axhline(0 if is_bias else 95, color=FAINT, linestyle="--", linewidth=0.9)
        ax.xaxis.set_major_locator(MaxNLocator(4, integer=True))
    axes[0].set(title="SSB", ylabel="Mean of\nln(estimate / truth)")
    axes[1].set(title="FMSY")
    axes[2].set(ylabel="Truth within the\n95% interval (%)", ylim=(-4, 104))
    figure.supxlabel("Year of assessment", fontsize=10.5)
    legend_above(figure, [Line2D([], [], **look_of(results, name)) for name in names], names)
    return figure


@styled
def history_fit(results: Results) -> Figure:
    """Each true state's median history: against the real indices, and as depletion."""
    results = _whole(results)
    if "observed_index" not in results:
        raise InputError("This run has no real data.")
    past = results.sel(year=slice(None, results.attrs["first_projected_year"] - 1)).isel(
        procedure=0, replicate=slice(200)
    )
    surveys = past.survey.to_numpy().tolist()
    figure, axes = panels(len(surveys) + 1, 1, 2.1, sharex=True)
    cells = list(feasible_cells(results))
    look: dict[str, Any] = {
        "color": "#44546a",
        "linewidth": 1.1,
        "alpha": float(np.clip(2 / len(cells) ** 0.6, 0.12, 1)),
    }
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        for cell in cells:
            one = past.isel(cell)
            for ax, fitted in zip(axes, one.fitted_index.median("replicate"), strict=False):
                ax.plot(past.year, fitted, **look)
            axes[-1].plot(past.year, (one.ssb / one.ssb0).median("replicate"), **look)
    for ax, name in zip(axes, surveys, strict=False):
        own = past.sel(survey=name)
        series = xr.broadcast(own.observed_index, own.observed_log_sd)  # models' data may differ
        rows = (
            each.transpose(..., "year").to_numpy().reshape(-1, past.year.size) for each in series
        )
        for index, log_sd in zip(*rows, strict=True):
            index_points(ax, past.year, index, log_sd)
        ax.set_ylabel(plain(f"{name} (own units)", 22))
    axes[-1].set(xlabel="Year", ylabel="SSB / SSB0", ylim=(0, None))
    axes[-1].xaxis.set_major_locator(MaxNLocator(8, integer=True))
    keys = [
        Line2D([], [], color=INK, marker="o", linestyle="", markersize=4),
        Line2D([], [], color=look["color"]),
    ]
    legend_above(figure, keys, ["data, with 95% interval", "a true state's median"])
    return figure


@styled
def first_assessment(results: Results) -> Figure:
    """For an import at its own h and M: the true SSB and its first assessment, over the file's."""
    results = _whole(results)
    if not (found := against_files(results)):
        raise InputError("This run has no true state with the h and M of an imported report.")
    state, procedure = found[0].state, found[0].procedure
    past = state.sel(year=slice(None, results.attrs["first_projected_year"] - 1))
    series = {"True state": past.ssb.isel(procedure=0, missing_dims="ignore")}
    series |= {f"First assessment of {procedure}": past.first_ssb_hat} if procedure else {}
    figure, axes = panels(len(series), 1, 2.0, sharex=True, sharey=True)
    for ax, (title, ssb), colour in zip(axes, series.items(), COLOURS[3:], strict=False):
        _bands(ax, past.year, ssb.transpose("replicate", "year").to_numpy(), colour)
        (line,) = ax.plot(past.year, past.file_ssb, color=INK, linewidth=1.2, linestyle="--")
        ax.set_title(plain(title, 60), loc="left")
        ax.set_ylabel("SSB (file's units)")
    axes[-1].set(xlabel="Year", ylim=(0, None))
    axes[-1].xaxis.set_major_locator(MaxNLocator(8, integer=True))
    legend_above(figure, [line], ["the file's SSB"])
    return figure


def index_points(ax: Axes, years: Any, index: Array, log_sd: Array) -> None:
    spread = np.exp(1.96 * np.nan_to_num(log_sd))
    ax.errorbar(
        years,
        index,
        [index - index / spread, index * spread - index],
        fmt="o",
        color=INK,
        markersize=3.5,
        elinewidth=0.6,
    )
    ax.autoscale(axis="y")
    ax.set_ylim(0, None)


@of_procedures
def model_weights(results: Results) -> Figure:
    """The mean weight of each model at the last assessment, for procedures that average several."""
    results = _whole(results)
    if "model_weight" not in results:
        raise InputError("No procedure averages models.")
    some = projection(thinned(results))
    names = [
        name
        for name in procedures_of(results)
        if (some.model_label.sel(procedure=name) != "").any()
    ]
    cells = list(feasible_cells(results))
    cells = cells[:: max(len(cells) // 24, 1)]
    figure, axes = panels(len(names), 1, 0.9 + 0.24 * max(len(cells), 3))
    for ax, name in zip(axes, names, strict=True):
        own = some.sel(procedure=name)
        mean = (
            own.model_weight.mean("replicate")
            .dropna("year", how="all")
            .isel(year=slice(-1, None))
            .mean("year")
        )
        left = np.zeros(len(cells))
        labels = [text for text in own.model_label.to_numpy().tolist() if text]
        for member, label in enumerate(labels):
            widths = np.array([float(mean.isel({**cell, "member": member})) for cell in cells])
            shade = str(0.9 - 0.75 * member / max(len(labels) - 1, 1))
            ax.barh(
                range(len(cells)),
                widths,
                left=left,
                color=shade,
                edgecolor="white",
                label=plain(label, 22),
            )
            left += widths
        ax.set_yticks(
            range(len(cells)), [plain(cell_label(results, cell), 34) for cell in cells], fontsize=9
        )
        ax.set(xlim=(0, 1), xlabel="Mean weight in the last advice", title=plain(name))
        if len(labels) <= 12:
            ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize=9)
    return figure
