"""Figures of fits to real data."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from steepwise.errors import InputError
from steepwise.report.run_figures import index_points
from steepwise.report.style import (
    COLOURS,
    FAINT,
    INK,
    label_axes,
    legend_above,
    panels,
    plain,
    styled,
)

_BLUE, _ORANGE = COLOURS[3], COLOURS[1]


def _needs(fit: xr.Dataset, name: str, what: str) -> None:
    if name not in fit:
        raise InputError(f"This fit has no {what}.")


@styled
def fit(fit: xr.Dataset) -> Figure:
    """From `steepwise.fit`: SSB, recruits, F and catch, then each index with its residuals."""
    _needs(fit, "index_fitted", "fitted series")
    groups = fit.coords.get("survey_group", fit.survey).to_numpy()
    names = list(dict.fromkeys(groups.tolist()))
    figure, axes = panels(4 + 2 * len(names), 2, 1.9, sharex=True)
    ages = "{}-{}".format(*fit.attrs["fbar_ages"]) if "fbar" in fit else ""
    f, f_msy = ("fbar", "fbar_msy") if ages else ("f", "f_msy")
    _series(axes[0], fit, "ssb", "SSB", "ssb_msy")
    _series(axes[1], fit, "recruits", "Recruits")
    _series(axes[2], fit, f, f"Fbar, ages {ages}" if ages else "F (per year)", f_msy)
    _series(axes[3], fit, "catch", f"Catch ({fit.attrs['units']})", "msy")
    for name, left, right in zip(names, axes[4::2], axes[5::2], strict=True):
        own = fit.isel(survey=groups == name)
        is_at_age = "survey_age" in own.coords and bool(own.survey_age.notnull().all())
        (_index_at_age if is_at_age else _index)(left, right, own)
        left.set_title(plain(name, 34), loc="left")
    axes[-1].xaxis.set_major_locator(MaxNLocator(4, integer=True))
    figure.supxlabel("Year", fontsize=10.5)
    keys = [
        Line2D([], [], color=INK, marker="o", linestyle="", markersize=4),
        Line2D([], [], color=_BLUE),
        Line2D([], [], color=INK, linestyle="--"),
    ]
    legend_above(figure, keys, ["data", "fit (95% band)", "at MSY"])
    if not fit.converged:
        axes[0].set_title("DID NOT CONVERGE", color=COLOURS[2], loc="left")
    return figure


def _series(ax: Axes, fit: xr.Dataset, name: str, label: str, at_msy: str = "") -> None:
    ax.plot(fit.year, fit[name], color=_BLUE)
    top = float(fit[name].fillna(0).max())
    if f"{name}_se" in fit:
        spread = np.exp(np.minimum(1.96 * fit[f"{name}_se"] / fit[name], 20))
        low, high = fit[name] / spread, fit[name] * spread
        ax.fill_between(fit.year, low, high, color=_BLUE, alpha=0.25, linewidth=0)
        top = min(float(high.fillna(top).max()), 2.5 * top)
    level = float(fit[at_msy].fillna(0)) if at_msy else 0.0
    if level > 2.5 * top:  # the line would flatten all that the stock has done
        shown = f"{level:,.0f}" if level > 100 else f"{level:.3g}"
        ax.set_title(f"At MSY: {shown}", loc="right", color=FAINT, fontsize=9)
    elif level:
        ax.axhline(level, color=INK, linestyle="--", linewidth=0.9)
        top = max(top, level)
    ax.set(ylabel=plain(label, 18), ylim=(0, 1.06 * top if 0 < top < np.inf else 1))
    ax.ticklabel_format(axis="y", scilimits=(-3, 4), useMathText=True)


def _index(left: Axes, right: Axes, fit: xr.Dataset) -> None:
    own = fit.isel(survey=0)
    left.plot(own.year, own.index_fitted, color=_BLUE)
    index_points(left, own.year, own["index"].to_numpy(), own.index_log_sd.to_numpy())
    left.set_ylabel("Index (own units)")
    right.vlines(own.year, 0, own.index_residual, color=_BLUE)
    right.plot(own.year, own.index_residual, "o", color=_BLUE, markersize=3)
    right.axhline(0, color=FAINT, linewidth=0.8)
    right.set_ylabel("Residual (sd)")


def _index_at_age(left: Axes, right: Axes, fit: xr.Dataset) -> None:
    """The mean over ages of the log index, each about its own mean; and every residual."""
    observed, fitted = (xr.apply_ufunc(np.log, fit[name]) for name in ("index", "index_fitted"))
    centre, seen = observed.mean("year"), observed.notnull()
    left.plot(fit.year, np.exp((fitted - centre).where(seen).mean("survey")), color=_BLUE)
    left.plot(fit.year, np.exp((observed - centre).mean("survey")), "o", color=INK, markersize=2.5)
    left.set(ylabel="All ages (relative)", ylim=(0, None))
    _bubbles(right, fit.year, fit.survey_age, fit.index_residual.to_numpy().T, 3.0, 28)
    right.set_title("Residuals: blue above the fit", loc="left", color=FAINT, fontsize=9)


def _bubbles(ax: Axes, years: Any, ages: Any, values: Any, largest: float, area: float) -> None:
    """`values` are [year, age]."""
    age, year = np.meshgrid(ages, years)
    for chosen, colour in ((values > 0, _BLUE), (values < 0, _ORANGE)):
        sizes = area * np.minimum(np.abs(values[chosen]) / largest, 1)
        ax.scatter(year[chosen], age[chosen], s=sizes, color=colour, alpha=0.8, linewidths=0)
    ax.set(ylabel="Age (years)", ylim=(age.min() - 0.7, age.max() + 0.7))
    ax.yaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))


@styled
def age_residuals(fit: xr.Dataset) -> Figure:
    """From `steepwise.fit`: Pearson residuals of the age samples."""
    _needs(fit, "ages_fitted", "age samples")
    figure, axes = panels(fit.sizes["source"], 1, 2.7, sharex=True)
    expected = fit.ages_fitted + 1e-4
    residuals = (fit.ages_observed - fit.ages_fitted) * np.sqrt(
        fit.age_samples / (expected * abs(1 - expected))
    )
    largest = max(float(abs(residuals).quantile(0.99)), 2.0)
    for ax, own in zip(axes, residuals.transpose("source", "year", "age"), strict=True):
        _bubbles(ax, own.year, own.age, own.to_numpy(), largest, 70)
        ax.set_title(plain(own.source.item()))
    axes[-1].set_xlabel("Year")
    axes[-1].xaxis.set_major_locator(MaxNLocator(integer=True))
    keys = [
        Line2D([], [], color=c, marker="o", linestyle="", markersize=70**0.5)
        for c in (_BLUE, _ORANGE)
    ]
    legend_above(figure, keys, [f"{largest:.0f} sd more than fitted", f"{largest:.0f} sd fewer"])
    return figure


@styled
def retrospective(fit: xr.Dataset) -> Figure:
    """From `steepwise.fit`: SSB as each year of data is taken away."""
    _needs(fit, "retrospective_ssb", "retrospective")
    figure, (ax,) = panels(1, 1, 3.0)
    handles, labels = [*ax.plot(fit.year, fit.ssb, color=INK, linewidth=2)], ["all data"]
    for place, peel in enumerate(fit.retrospective_ssb):
        known, colour = peel.dropna("year"), COLOURS[place % len(COLOURS)]
        handles += ax.plot(
            known.year,
            known,
            color=colour,
            linewidth=1,
            marker="o",
            markevery=[-1] if len(known) else [],
            markersize=4,
        )
        labels.append(f"to {int(fit.year[-1]) - place - 1}")
    ax.set(
        xlabel="Year",
        ylabel="SSB",
        ylim=(0, None),
        title=f"Mohn's rho = {float(fit.mohn_rho):+.3f}",
    )
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    legend_above(figure, handles, labels)
    return figure


@styled
def profile(table: Any) -> Figure:
    """From `steepwise.profile`: the likelihood over h, with a line for each M or shape."""
    shapes = table.loc[:, "stock":"nll"].columns[1:-1] if "stock" in table else ()
    along, *others = [name for name in dict.fromkeys(["h", "M", "n", *shapes]) if name in table]
    figure, (ax,) = panels(1, 1, 3.0)
    groups = list(table.groupby(others)) if others else [((), table)]
    handles, labels = [], []
    for place, (values, rows) in enumerate(groups):
        handles += ax.plot(
            rows[along],
            rows.nll - table.nll.min(),
            "o-",
            markersize=3,
            color=COLOURS[(place + 3) % len(COLOURS)],
        )
        labels.append(
            ", ".join(f"{k} = {v:g}" for k, v in zip(others, values, strict=True))
            or "deviations integrated out"
        )
    if not others and not np.allclose(table.nll, table.nll_penalised, equal_nan=True):
        handles += ax.plot(
            table[along],
            table.nll_penalised - table.nll_penalised.min(),
            "s:",
            markersize=3,
            color=_ORANGE,
        )
        labels.append("deviations penalised")
    handles.append(ax.axhline(1.92, color=FAINT, linestyle="--", linewidth=0.9))
    ax.set(
        xlabel=along,
        ylabel="Negative log-likelihood above the least",
        ylim=(-0.1, min(max(ax.get_ylim()[1], 2.5), 15)),
    )
    legend_above(figure, handles, [*labels, "95% limit"])
    return figure


@styled
def spawner_recruit(fits: xr.Dataset) -> Figure:
    """From `steepwise.fit_srr`: the pairs, each form's curve, and the replacement line."""
    figure, axes = panels(fits.sizes["stock"], 2, 2.4 if fits.sizes["stock"] > 1 else 3.4)
    forms = fits.srr.to_numpy().tolist()
    looks: list[dict[str, Any]] = [
        {"color": COLOURS[i % len(COLOURS)], "linestyle": ("-", "--", "-.")[i % 3]}
        for i in range(len(forms))
    ]
    for ax, name in zip(axes, fits.stock.to_numpy(), strict=True):
        own = fits.sel(stock=name)
        ax.scatter(own.ssb, own.recruits, s=10, color=INK, alpha=0.6, linewidths=0)
        for form, look in zip(forms, looks, strict=True):
            ax.plot(own.curve_ssb, own.curve.sel(srr=form), linewidth=1.5, **look)
        ax.plot(own.curve_ssb, own.curve_ssb / own.phi0, color=FAINT, linestyle=":")
        ax.set(title=plain(name, 30), xlim=(0, None), ylim=(0, 1.08 * float(own.recruits.max())))
        ax.ticklabel_format(scilimits=(-3, 4))
    label_axes(figure, "Spawning biomass (the table's units)", "Recruits (the table's units)")
    legend_above(
        figure,
        [*(Line2D([], [], **look) for look in looks), Line2D([], [], color=FAINT, linestyle=":")],
        [*forms, "unfished replacement"],
    )
    return figure
