"""A figure of the stock-recruit curves that a run took as true."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from steepwise.analysis.pieces import require_dimensions
from steepwise.analysis.states import feasible_cells
from steepwise.arrays import Array
from steepwise.biology.srr import SRR
from steepwise.errors import InputError
from steepwise.plugins.registry import Registry
from steepwise.report.selection import MOST_REPLICATES
from steepwise.report.style import COLOURS, FAINT, label_axes, legend_above, panels, plain, styled
from steepwise.results.reading import Results, as_results

_DEPLETIONS = np.linspace(0, 1.2, 241)
#: With more curves than there are colours, a legend could not tell them apart.
_MOST_NAMED = len(COLOURS)


@styled
def true_curves(results: Results, *, plugins: Iterable[Any] = ()) -> Figure:
    """Draw the true stock-recruit curves, before any change over time, in a panel for each form.

    Where replicates differ in h or the shape, the line is their median and the band holds 90% of
    them. Results hold a form's name and not its code, so give the run's `plugins` again, unless
    they are installed.
    """
    results = as_results(results)
    require_dimensions(results)
    curves = _curves_by_form(results, Registry(plugins))
    if not curves:
        raise InputError("These results hold no true state that could be run.")
    labels = list(dict.fromkeys(label for of_form in curves.values() for label in of_form))
    are_named = len(labels) <= _MOST_NAMED
    figure, axes = panels(
        len(curves), 2, 3.4 if len(curves) == 1 else 2.6, sharex=True, sharey=True
    )
    lines = {}
    for ax, (name, of_form) in zip(axes, curves.items(), strict=True):
        for label, recruits in of_form.items():
            colour = COLOURS[(3 + are_named * labels.index(label)) % len(COLOURS)]
            low, median, high = np.quantile(recruits, [0.05, 0.5, 0.95], axis=0)
            ax.fill_between(_DEPLETIONS, low, high, color=colour, alpha=0.2, linewidth=0)
            (lines[label],) = ax.plot(_DEPLETIONS, median, color=colour, label=label)
        replacement = ax.axline((0, 0), slope=1, color=FAINT, linestyle=":")
        ax.axvline(0.2, color=FAINT, linewidth=0.6)
        ax.set_title(plain(name, 30))
    axes[0].set(xlim=(0, _DEPLETIONS[-1]), ylim=(0, None))
    label_axes(figure, "SSB / SSB0", "Recruits / R0")
    named = lines if are_named else {"a true state": lines[labels[0]]}
    legend_above(figure, [*named.values(), replacement], [*named, "unfished replacement"])
    return figure


def _curves_by_form(results: xr.Dataset, registry: Registry) -> dict[str, dict[str, Array]]:
    """Evaluate each distinct curve as [replicate, depletion], by form and then by label."""
    curves: dict[str, dict[str, Array]] = {}
    for cell in feasible_cells(results):
        state = results.isel(cell).isel(replicate=slice(MOST_REPLICATES))
        form = _form_named(str(state.srr.item()), registry)
        true = {name: state[f"{name}_true"].to_numpy() for name in ("h", *form.shape)}
        was_run = np.isfinite(true["h"])
        if not was_run.any():
            continue
        true = {name: values[was_run, None] for name, values in true.items()}
        label = ", ".join(_described(name, values) for name, values in true.items())
        recruits = form(_DEPLETIONS, **true)
        of_form = curves.setdefault(form.name, {})
        if label in of_form and not np.array_equal(of_form[label], recruits):
            recruits = np.vstack([of_form[label], recruits])
        of_form[label] = recruits
    return curves


def _described(name: str, values: Array) -> str:
    if np.ptp(values) == 0:
        return f"{name} = {values.flat[0]:.4g}"
    return f"{name} {values.min():.3g} to {values.max():.3g}"


def _form_named(name: str, registry: Registry) -> SRR:
    forms = registry.components("srr")
    if name not in forms:
        raise InputError(
            f"The true form '{name}' came from a plugin. Give that again, as plugins=[...]."
        )
    return forms[name]
