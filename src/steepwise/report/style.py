"""What every figure has in common: its size, its colours, and how it shows a user's text."""

import functools
import io
import math
import textwrap
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, ParamSpec

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from steepwise.analysis.pieces import scenario_of
from steepwise.analysis.tuned import AS_WRITTEN, mode_of
from steepwise.errors import InputError
from steepwise.files import whole_file

#: Narrow enough to be read on a phone, and as wide as a printed page.
WIDTH = 6.6
#: Petroff 2021, "Accessible color sequences for data visualization", its palest darkened.
#: Its brown and its orange are changed, since both looked like its red.
COLOURS = (
    "#717581",
    "#ffa90e",
    "#bd1f01",
    "#3f90da",
    "#832db6",
    "#35b5b0",
    "#00564d",
    "#e377c2",
    "#b9ac70",
    "#94a4a2",
)
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "<", ">", "h", "*")
#: In inches: the strip under a figure, for a note.
_FOOT = 0.16
INK, FAINT = "#222222", "#777777"
_STYLE: dict[Any, Any] = {
    "font.size": 10.5,
    "axes.titlesize": 10.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
    "text.usetex": False,
    "text.parse_math": True,
}
Arguments = ParamSpec("Arguments")


def styled(draw: Callable[Arguments, Figure]) -> Callable[Arguments, Figure]:
    """Draw with our settings, and leave the user's own as they were."""

    @functools.wraps(draw)
    def wrapper(*arguments: Arguments.args, **named: Arguments.kwargs) -> Figure:
        with mpl.rc_context(_STYLE):
            return draw(*arguments, **named)

    return wrapper


def of_procedures(draw: Callable[Arguments, Figure]) -> Callable[Arguments, Figure]:
    """As `styled`, and say in the figure whether its procedures are as written or as tuned."""

    @functools.wraps(draw)
    def wrapper(*arguments: Arguments.args, **named: Arguments.kwargs) -> Figure:
        given: Any = arguments[0] if arguments else named["results"]
        results = getattr(given, "results", given)
        mode = mode_of(results) if isinstance(results, xr.Dataset) else AS_WRITTEN
        figure = draw(*arguments, **named)
        figure.set_figheight(figure.get_figheight() + _FOOT)
        foot = _FOOT / figure.get_figheight()
        figure.set_layout_engine("constrained", rect=(0, foot, 1, 1 - foot))
        figure.text(
            0.995, 0.004, f"Procedures {mode}", ha="right", va="bottom", color=FAINT, size=8
        )
        return figure

    return styled(wrapper)


def plain(text: object, width: int = 40) -> str:
    """Wrapped, never read as mathematics, and never hidden from a legend by an underscore."""
    wrapped = "\n".join(textwrap.wrap(str(text), width, max_lines=4, placeholder="..."))
    return (" " * wrapped.startswith("_") + wrapped).replace("$", r"\$")


def look_of(results: xr.Dataset, procedure: str) -> dict[str, Any]:
    """A procedure's colour and marker, which survive selecting some of the procedures."""
    every = list(scenario_of(results)["procedures"])
    place = every.index(procedure) if procedure in every else 0
    return {"color": COLOURS[place % len(COLOURS)], "marker": MARKERS[place % len(MARKERS)]}


def panels(
    count: int, columns: int, height: float, extra: float = 0.6, **sharing: Any
) -> tuple[Figure, list[Axes]]:
    """`count` axes in rows `height` inches tall. Each column's lowest keeps its tick labels."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(WIDTH, rows * height + extra))
    axes = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for spare in axes[count:]:
        spare.remove()
    for ax in axes[count - columns : count]:
        ax.tick_params(labelbottom=True)
    return figure, axes[:count]


def legend_above(figure: Figure, handles: Sequence[Any], labels: Sequence[str]) -> None:
    """The figure grows to make room for it."""
    texts = [plain(label, 28) for label in labels]
    longest = max(len(line) for text in texts for line in text.split("\n"))
    columns = int(np.clip(72 // (longest + 7), 1, 5))
    lines = math.ceil(len(texts) / columns) * max(text.count("\n") + 1 for text in texts)
    figure.set_figheight(figure.get_figheight() + 0.22 * lines)
    figure.legend(
        handles, texts, loc="outside upper center", ncols=columns, columnspacing=1.2, fontsize=10
    )


def label_axes(figure: Figure, x: str, y: str) -> None:
    figure.supxlabel(x, fontsize=10.5)
    figure.supylabel(y, fontsize=10.5)


def as_bytes(figure: Figure, kind: str = "png") -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        if kind == "png":  # savefig would draw it twice
            figure.set_dpi(150)
            FigureCanvasAgg(figure).print_png(buffer)
        else:
            with mpl.rc_context({"svg.hashsalt": "steepwise"}):  # so that it repeats
                undated = {"Date": None} if kind == "svg" else None
                figure.savefig(buffer, format=kind, dpi=150, metadata=undated)
    return buffer.getvalue()


def save_figure(figure: Figure, path: Path) -> None:
    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"{path} must end in .png, .pdf or .svg.")
    with whole_file(path) as scratch:
        scratch.write_bytes(as_bytes(figure, path.suffix[1:].lower()))
