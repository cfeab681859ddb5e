"""How a difference is put into words."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from steepwise.analysis.basis import Basis
from steepwise.analysis.means import Interval
from steepwise.analysis.objectives import Objective


class Shown(str):
    """A number as it is shown, which remembers its `value` for a table that is saved."""

    value: float

    @classmethod
    def of(cls, value: float, text: str) -> "Shown":
        shown = cls(text if math.isfinite(value) else "-")
        shown.value = value
        return shown


class Scale(NamedTuple):
    """How a quantity is shown. `unit` follows a number, and `label` heads a column or an axis."""

    factor: float
    digits: int
    unit: str
    label: str

    def number(self, value: Any, sign: str = "", more_digits: int = 0) -> str:
        digits = self.digits + more_digits
        shown = round(self.factor * float(value), digits) + 0
        return Shown.of(self.factor * float(value), f"{shown:{sign},.{digits}f}")

    def amount(self, value: Any) -> str:
        return f"{self.number(value)}{self.unit}"

    def more_or_less(self, value: Any) -> str:
        return f"{self.amount(abs(value))} {'less' if value < 0 else 'more'}"


#: The four procedures, in the order of `Four`.
ROWS = ("Both fixed", "h estimated", "M estimated", "Both estimated")
PERCENT = Scale(100, 1, "%", "%")
POINTS = Scale(100, 1, " percentage points", "percentage points")
OF_MSY = Scale(100, 1, "% of MSY", "% of MSY")


def yield_scale(basis: Basis) -> Scale:
    return catch_scale(basis) if basis.is_mass else OF_MSY


def catch_scale(basis: Basis) -> Scale:
    digits = min(max(3 - math.floor(math.log10(basis.largest_catch)), 0), 12)
    return Scale(1, digits, f" {basis.units} a year", f"{basis.units} a year")


def risk_noun(basis: Basis) -> str:
    return "added risk" if basis.is_added else "risk"


def risk_label(basis: Basis) -> str:
    return risk_noun(basis).capitalize()


def limit_text(limit: float, of: str, units: str) -> str:
    if of == "absolute":
        return f"{limit:,.10g} {units}".strip()
    if of == "lowest_ssb":
        return "its lowest past value" if limit == 1 else f"{limit:g} times its lowest past value"
    return f"{limit:g} of {'SSBMSY' if of == 'ssb_msy' else 'SSB0'}"


def objective_text(objective: Objective | None, bound: float | None = None) -> str:
    """Word an objective, at its own bound unless another is given."""
    assert objective is not None
    bound = objective.bound if bound is None else bound
    amount = percent(bound) if objective.is_share else f"{bound:,.10g}"
    years = " from {} to {}".format(*objective.years) if objective.years else ""
    return f"{objective.metric} of at {'least' if objective.is_floor else 'most'} {amount}{years}"


def a_risk_of(basis: Basis, risk: float) -> str:
    return f"{risk_noun(basis)} of {percent(risk)}"


def count_of(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or f'{one}s'}"


def quoted(names: Sequence[str]) -> str:
    return listed([f"'{name}'" for name in names])


def percent(share: float) -> str:
    return f"{round(100 * share, 4):g}%"


def as_sentence(clause: str) -> str:
    return f"{clause[0].upper()}{clause[1:]}."


def listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def rebuilding_goal(goal: Mapping[str, Any]) -> str:
    of = {"ssb_msy": "SSBMSY", "ssb0": "SSB0", "ssb_unfished": "dynamic B0"}[goal["target_of"]]
    target = of if goal["target"] == 1 else f"{goal['target']:g} of {of}"
    return f"a {percent(goal['chance'])} chance that SSB is at or above {target}"


def size_of(gap: Interval, scale: Scale) -> str:
    """Of a gap that is clear, with its interval and no sign."""
    near, far = sorted([abs(gap.lower), abs(gap.upper)])
    more = int(round(scale.factor * near, scale.digits) == 0)
    mean, low, high = (scale.number(abs(each), "", more) for each in (gap.mean, near, far))
    return f"{mean}{scale.unit} (95% interval {low} {'or more' if high == '-' else f'to {high}'})"


def change(gap: Interval, noun: str, scale: Scale) -> str:
    if gap.sign:
        return f"{'more' if gap.mean > 0 else 'less'} {noun}, by {size_of(gap, scale)}"
    ends = f"{scale.number(-gap.lower)} less to {scale.number(gap.upper)} more, in {scale.label}"
    return f"no clear difference in {noun}" + f" (95% interval {ends})" * (gap.upper > gap.lower)
