"""Figures of priors, and of estimability studies."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from steepwise.elicitation.summary import PriorLike, as_prior
from steepwise.errors import InputError
from steepwise.plugins.registry import Registry
from steepwise.priors.prior import Prior
from steepwise.report.style import COLOURS, INK, legend_above, panels, plain, styled
from steepwise.studies.estimability import DESIGN, over_cells


def _span(prior: Prior) -> list[float]:
    """Each end of the support if it is near, and otherwise as much of the tail as helps."""
    lowest, lower, upper, highest = prior.ppf([0.001, 0.25, 0.75, 0.995])
    far = lowest, min(highest, upper + 4 * (upper - lower))
    return [e if abs(e - f) < 2 * prior.sd else f for e, f in zip(prior.support, far, strict=True)]


def _labelled(given: Any, registry: Registry) -> list[tuple[str, Prior]]:
    is_table = isinstance(given, Mapping) and isinstance(given.get("prior"), str | Path)
    if isinstance(given, Mapping) and not is_table:
        return [(label, as_prior(each, registry)) for label, each in given.items()]
    is_one = is_table or isinstance(given, str) or not isinstance(given, Iterable)
    several = [as_prior(each, registry) for each in ([given] if is_one else given)]
    return [(prior.name or "prior", prior) for prior in several]


@styled
def priors(
    priors: PriorLike | Sequence[PriorLike] | Mapping[str, PriorLike],
    *,
    plugins: Iterable[Any] = (),
) -> Figure:
    """Draw the density of one prior or several, which a mapping can label.

    Each is a `Prior`, a name, a file, or a table as in a scenario.
    """
    named = _labelled(priors, Registry(plugins))
    if not named:
        raise InputError("There is no prior to draw. Give one or more.")
    ends = np.array([_span(prior) for _, prior in named])
    parameters = {prior.parameter for _, prior in named} - {None}
    parameter = parameters.pop() if len(parameters) == 1 else None
    is_h = parameter == "h"
    low = min(ends[:, 0].min(), 0.2 if is_h else np.inf)
    high = max(ends[:, 1].max(), 1.0 if is_h else -np.inf)
    x = np.linspace(low, high, 1001)[1:-1]
    figure, (ax,) = panels(1, 1, 3.0)
    handles = [
        ax.plot(
            x,
            prior.pdf(x),
            color=COLOURS[i % len(COLOURS)],
            linestyle=("-", "--", "-.", ":")[i % 4],
            linewidth=1.8,
        )[0]
        for i, (_, prior) in enumerate(named)
    ]
    top = max(np.quantile(prior.pdf(x), 0.995) for _, prior in named)
    label = {"h": "Steepness, h", "M": "Natural mortality, M (per year)"}.get(
        parameter or "", parameter or "Value"
    )
    ax.set(xlabel=label, ylabel="Density", xlim=(low, high), ylim=(0, 1.1 * top))
    legend_above(figure, handles, [name for name, _ in named])
    return figure


@styled
def estimability(study: xr.Dataset) -> Figure:
    """From `steepwise.estimability`: the root mean square error of h and of M under each design."""
    pooled = over_cells(study)
    histories = pooled.history.to_numpy().tolist()
    designs = list(itertools.product(*(pooled[dim].to_numpy().tolist() for dim in DESIGN[1:])))
    figure, axes = panels(2, 2, 0.32 * len(designs) + 1.0, extra=1.0, sharey=True)
    for ax, name in zip(axes, ("h", "M"), strict=True):
        values = pooled[f"{name}_rmse"].transpose(*DESIGN).to_numpy().reshape(len(histories), -1).T
        top = max(np.nanmax(values, initial=0), 1e-9)
        ax.imshow(values, cmap="Blues", vmin=0, vmax=top, aspect="auto")
        for (row, column), value in np.ndenumerate(values):
            text = "-" if np.isnan(value) else f"{value:.3f}"
            ax.text(
                column,
                row,
                text,
                ha="center",
                va="center",
                fontsize=9 if len(histories) < 5 else 7,
                color="white" if value > 0.6 * top else INK,
            )
        ax.set_xticks(
            range(len(histories)),
            [plain(each, 14) for each in histories],
            rotation=45,
            ha="right",
            rotation_mode="anchor",
            fontsize=9.5,
        )
        ax.set_title("RMSE of h" if name == "h" else "RMSE of M (per year)")
    axes[0].set_yticks(
        range(len(designs)),
        [f"{y} years, CV {cv:g}, {n} ages" for y, cv, n in designs],
        fontsize=9.5,
    )
    figure.supxlabel("Fishing history", fontsize=10.5)
    return figure
