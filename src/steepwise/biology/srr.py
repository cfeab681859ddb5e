"""A stock-recruit form, and all that follows from its curve alone."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from steepwise.arrays import Array, Flags, Rows, filled
from steepwise.biology.solvers import find_maximum, find_root
from steepwise.errors import InputError, PluginError, suggest

_DEPLETIONS = np.concatenate(
    [np.geomspace(1e-12, 0.02, 16)[:-1], np.linspace(0.02, 1, 50), np.geomspace(1, 1e3, 12)[1:]]
)


class _Defaults(dict[str, float]):
    """A form's defaults. The truth and every assessment share them, so none may change them."""

    def _refuse(self, *given: Any, **named: Any) -> Any:
        raise TypeError("a form's shape cannot be changed; use dataclasses.replace for a new form")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return _Defaults, (dict(self),)


@dataclass(frozen=True, eq=False)
class SRR:
    """A stock-recruit form: `curve(s, h, **shape)` is R/R0 at depletion s = S/S0.

    The curve is plain NumPy, is given one-dimensional arrays of equal length, and must satisfy
    f(0) = 0, f(0.2) = h and f(1) = 1. `shape` holds the defaults of any other parameters.
    `h_range` is the open interval of h, or a function of the shape that returns it; the upper
    end is allowed too where the curve exists there.

    The other arguments are optional closed forms, each taking the shape as keywords:
    `k_from_h(h)` and `h_from_k(k)` for the compensation ratio K = f'(0);
    `equilibrium(spr, h)` for the depletion at a spawning potential ratio;
    `production_msy(h)` for the production model's pair (FMSY/M, BMSY/B0); and
    `crowding(h)` for the pair (c, p) in f(s) = K s (1 - c s^p + ...).
    """

    name: str
    curve: Callable[..., Any]
    h_range: tuple[float, float] | Callable[..., tuple[Any, Any]] = (0.2, 1.0)
    shape: Mapping[str, float] = field(default_factory=dict)
    _: KW_ONLY
    k_from_h: Callable[..., Any] | None = None
    h_from_k: Callable[..., Any] | None = None
    equilibrium: Callable[..., Any] | None = None
    production_msy: Callable[..., Any] | None = None
    crowding: Callable[..., Any] | None = None
    #: False for a form that largely repeats another, and so would double its weight in `fit_srr`.
    compared: bool = True
    description: str = ""

    def __post_init__(self) -> None:
        if isinstance(self.shape, Mapping):
            object.__setattr__(self, "shape", _Defaults(self.shape))

    def __call__(self, s: ArrayLike, h: ArrayLike, **shape: ArrayLike) -> Array:
        """R/R0, with the arguments broadcast against each other."""
        return evaluate(self, self.curve, (s, h), shape)


def evaluate(
    srr: SRR,
    function: Callable[..., Any],
    arguments: tuple[ArrayLike, ...],
    shape: Mapping[str, ArrayLike],
) -> Array:
    """Call one of a form's functions on flat arrays; the result has the broadcast shape.

    NumPy takes shortcuts for scalars and broadcast exponents that change the last digit. Flat
    arrays of two or more keep a replicate's result the same in whatever batch it falls.
    """
    for name in shape:
        if name not in srr.shape:
            raise InputError(f"'{srr.name}' has no parameter '{name}'. {suggest(name, srr.shape)}")
    named = {**srr.shape, **shape}
    dimensions = np.broadcast(*arguments, *named.values()).shape
    flat = [filled(value, dimensions).ravel() for value in (*arguments, *named.values())]
    size = flat[0].size
    if size == 1:
        flat = [np.repeat(value, 2) for value in flat]
    keywords = dict(zip(named, flat[len(arguments) :], strict=True))
    result = call_flat(srr, function, flat[: len(arguments)], keywords)
    if result.shape[-1:] != flat[0].shape:
        raise PluginError(
            f"The stock-recruit form '{srr.name}' must return one value for each value it is "
            f"given, but returned shape {result.shape} for {flat[0].size}."
        )
    return result[..., :size].reshape(result.shape[:-1] + dimensions)


def call_flat(
    srr: SRR, function: Callable[..., Any], arguments: Sequence[Array], shape: Mapping[str, Array]
) -> Array:
    try:
        with np.errstate(all="ignore"):
            return np.asarray(function(*arguments, **shape), dtype=float)
    except Exception as error:
        raise PluginError(
            f"The stock-recruit form '{srr.name}' raised {error!r}. Its functions are given "
            "NumPy arrays."
        ) from error


def h_limits(srr: SRR, **shape: ArrayLike) -> tuple[Array, Array]:
    """The ends of the range of h at this shape."""
    span = srr.h_range
    if not callable(span):
        return np.asarray(span[0], dtype=float), np.asarray(span[1], dtype=float)
    low, high = evaluate(srr, lambda x, **at: np.broadcast_arrays(*span(**at), x)[:2], (0,), shape)
    return low, high


def h_exists(srr: SRR, h: ArrayLike, **shape: ArrayLike) -> Flags:
    low, high = h_limits(srr, **shape)
    h = np.asarray(h, dtype=float)
    at_top = (h == high) & np.isclose(srr(0.2, h, **shape), h) & (srr(0.0, h, **shape) == 0)
    return (h > low) & ((h < high) | at_top)


def shape_limits(srr: SRR, name: str, h: Array, **others: Array) -> tuple[Array, Array]:
    """How far one shape parameter can go each way while `h` still exists.

    The search goes 20-fold from a positive default, and 20 either side of any other.
    """
    default = srr.shape[name]
    if not callable(srr.h_range):
        return filled(0.0 if default > 0 else -np.inf, len(h)), filled(np.inf, len(h))
    steps = np.linspace(-1, 1, 41)
    reach = default * 20.0**steps if default > 0 else default + 20 * steps
    ends = []
    for way in (-1, 1):
        grid = reach[::way]
        possible = h_exists(srr, h, **{**others, name: grid[:, None]})
        last = len(grid) - 1 - possible[::-1].argmax(axis=0)
        inside, outside = grid[last], grid[np.minimum(last + 1, len(grid) - 1)]
        for _ in range(40):
            middle = (inside + outside) / 2
            good = h_exists(srr, h, **{**others, name: middle})
            inside, outside = np.where(good, middle, inside), np.where(good, outside, middle)
        ends.append(inside)
    return ends[0], ends[1]


def why_impossible(srr: SRR, h: float, **shape: float) -> str:
    """Why this h and shape give no curve, with the feasible range; empty if they give one."""
    setting = "".join(f" with {name} = {value:g}" for name, value in shape.items())
    low, high = (float(end) for end in h_limits(srr, **shape))
    if not low < high:
        return f"'{srr.name}'{setting} allows no h at all"
    if h_exists(srr, h, **shape):
        return ""
    sign = "<=" if np.isfinite(high) and h_exists(srr, high, **shape) else "<"
    allowed = f"{low:.4g} < h {sign} {high:.4g}" if np.isfinite(high) else f"h > {low:.4g}"
    hint = " (h is a share, not a percentage)" if h > 20 else ""
    return f"h = {h:g} is out of range: '{srr.name}'{setting} needs {allowed}{hint}"


def first_impossible(srr: SRR, h: Array, **shape: Array) -> str:
    """`why_impossible` for the first row of these flat arrays that gives no curve, if any."""
    for row in np.flatnonzero(~h_exists(srr, h, **shape))[:1]:
        return why_impossible(srr, h[row], **{name: value[row] for name, value in shape.items()})
    return ""


def compensation(srr: SRR, h: ArrayLike, **shape: ArrayLike) -> Array:
    """K = f'(0): 0 for a depensatory curve, and infinite for one that starts vertically."""
    if srr.k_from_h is not None:
        return evaluate(srr, srr.k_from_h, (h,), shape)
    slope = _slope_at_origin(srr, (1e-50, 1e-70, 1e-90), 1e-9, h, shape)
    if not (slope > 0).all():  # a curve written as 1 - exp(-x) rounds to zero that close in
        further_out = _slope_at_origin(srr, (1e-4, 1e-6, 1e-8), 1e-5, h, shape)
        slope = np.where(slope > 0, slope, further_out)
    return np.where(slope < 1e-4, 0.0, np.where(slope > 1e14, np.inf, slope))


def _slope_at_origin(
    srr: SRR,
    steps: tuple[float, float, float],
    rounding: float,
    h: ArrayLike,
    shape: Mapping[str, ArrayLike],
) -> Array:
    """The limit of f(s) / s, from three ever smaller s.

    No one s can show it: s^0.99 starts vertically, yet has f(s) / s = 4 at s = 1e-60. A slope that
    has a limit gains less at each step. One that keeps its pace is on its way to infinity, and
    one whose inverse does is on its way to 0.
    """
    s = np.reshape(steps, (3, *[1] * np.broadcast(h, *shape.values()).ndim))
    slopes = srr(s, h, **shape) / s

    def runs_away(values: Array) -> Flags:
        first_gain, second_gain = np.diff(values, axis=0)
        return (second_gain > rounding * values[1]) & (second_gain > 0.9 * first_gain)

    with np.errstate(all="ignore"):
        return np.select([runs_away(slopes), runs_away(1 / slopes)], [np.inf, 0.0], slopes[-1])


def steepness(srr: SRR, k: ArrayLike, **shape: ArrayLike) -> Array:
    """The h at which the compensation ratio is `k`; NaN where the form has none."""
    if srr.h_from_k is not None:
        return evaluate(srr, srr.h_from_k, (k,), shape)
    dimensions = np.broadcast(k, *shape.values()).shape
    target = np.log(filled(k, dimensions).ravel())
    flat = {name: filled(value, dimensions).ravel() for name, value in shape.items()}
    low, high = (filled(end, target.size) for end in h_limits(srr, **flat))
    width = np.where(np.isfinite(high), high - low, np.nan)

    def h_at(x: Array, rows: Rows) -> Array:
        return low[rows] + np.where(np.isnan(width[rows]), np.exp(x), width[rows] * expit(x))

    def miss(x: Array, rows: Rows) -> Array:
        at = {name: value[rows] for name, value in flat.items()}
        return np.log(np.clip(compensation(srr, h_at(x, rows), **at), 1e-9, 1e30)) - target[rows]

    # An assessment calls this in every pass. ln(K - 1) is nearly linear in x, so secants on
    # that scale settle most rows in a step or two, and bracketing is left for the rest.
    everyone = np.arange(target.size)
    with np.errstate(all="ignore"):
        aim = np.log(np.expm1(target))
        x, slope, before = aim - 1.5, np.ones(target.size), None
        for _ in range(8):
            error = miss(x, everyone)
            unsettled = ~(np.abs(error) < 1e-13)
            if not unsettled.any():
                break
            now = np.log(np.expm1(error + target))
            if before is not None:
                slope = (now - before[1]) / (x - before[0])
            before = (x, now)
            x = np.where(unsettled, np.clip(x + (aim - now) / slope, -30, 30), x)
        rest = np.flatnonzero(unsettled)
        if rest.size:
            x[rest] = find_root(lambda z, rows: miss(z, rest[rows]), -30, 30, rest.size)
            # Where K jumps past the target, as it does to infinity, bracketing finds the jump.
            x[rest] = np.where(np.abs(miss(np.nan_to_num(x[rest]), rest)) < 0.01, x[rest], np.nan)
    return h_at(x, everyone).reshape(dimensions)


def equilibrium_depletion(srr: SRR, spr: Array, h: Array, **shape: Array) -> Array:
    """The largest root of f(s) = s / SPR, or 0 if there is none (Mangel et al. 2010, eq. 55)."""
    if srr.equilibrium is not None:
        return np.maximum(evaluate(srr, srr.equilibrium, (spr, h), shape), 0.0)

    def surplus(s: Array, rows: Rows) -> Array:
        """[row, point]. The allowance keeps the flat stretch of a hockey stick a root."""
        at = {name: value[rows, None] for name, value in shape.items()}
        return spr[rows, None] * srr(s, h[rows, None], **at) / s - (1 - 1e-14)

    everyone = np.arange(len(spr))
    grid = filled(_DEPLETIONS, (len(spr), len(_DEPLETIONS)))
    values = surplus(grid, everyone)
    # Near its collapse a depensatory curve has both roots between two points of the grid.
    humped = np.flatnonzero((values.max(axis=1) < 0) & (values[:, 0] < values.max(axis=1) - 1e-9))
    if humped.size:
        peak = find_maximum(lambda s: surplus(s, humped), grid[humped])
        nearest = np.abs(grid[humped] - peak[:, None]).argmin(axis=1)
        grid[humped, nearest], values[humped, nearest] = peak, surplus(peak[:, None], humped)[:, 0]
    alive = np.flatnonzero((values >= 0).any(axis=1))
    last = np.minimum(
        grid.shape[1] - 1 - (values[alive, ::-1] >= 0).argmax(axis=1), grid.shape[1] - 2
    )
    depletion = np.where(np.isnan(values).all(axis=1), np.nan, 0.0)
    if alive.size:
        depletion[alive] = find_root(
            lambda s, rows: surplus(s[:, None], alive[rows])[:, 0],
            grid[alive, last],
            grid[alive, last + 1],
            alive.size,
        )
    return depletion


def crash_spr(srr: SRR, h: Array, **shape: Array) -> Array:
    """The spawning potential ratio below which the stock has no equilibrium: min s / f(s)."""
    at = {name: value[:, None] for name, value in shape.items()}

    def per_spawner(s: Array) -> Array:
        return srr(s, h[:, None], **at) / s

    grid = _DEPLETIONS[_DEPLETIONS <= 1]
    peak = find_maximum(per_spawner, filled(grid, (len(h), len(grid))))
    return 1 / np.maximum(per_spawner(peak[:, None])[:, 0], compensation(srr, h, **shape))
