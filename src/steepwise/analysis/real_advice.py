"""Next year's catch on the real data, by the code that runs inside the loop."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from steepwise.compiled import announcing_compilation
from steepwise.errors import InputError, warn
from steepwise.management import procedure as management
from steepwise.scenario.context import Context
from steepwise.scenario.loading import ScenarioLike
from steepwise.scenario.procedures import build_procedure
from steepwise.scenario.setting import Setting, build_setting
from steepwise.stages.assessment import Estimate
from steepwise.stages.observations import Observations


@dataclass(frozen=True, eq=False)
class RealStock:
    context: Context
    setting: Setting
    data: Observations

    def procedure(self, name: str) -> management.Procedure:
        return build_procedure(self.context, self.setting, name, self.data)

    def with_assessment(self, name: str | None) -> management.Procedure:
        """The procedure of that name; or the only one that fits a model to data."""
        if name is None:
            every = [self.procedure(each) for each in self.context.spec.procedures]
            usable = [p.name for p in every if p.assessment and not _needs_truth(p)]
            if len(usable) != 1:
                fix = f"Choose one with --procedure: {', '.join(usable)}." if usable else "Add one."
                raise self.context.error(
                    "procedures", f"{len(usable)} of them fit an assessment to data. {fix}"
                )
            name = usable[0]
        procedure = self.procedure(name)
        if procedure.assessment is None or _needs_truth(procedure):
            why = (
                "has no assessment"
                if procedure.assessment is None
                else "looks at the true stock, which real data do not show"
            )
            raise self.context.error(f"procedures.{name}", f"It {why}. Choose another procedure.")
        return procedure


def _needs_truth(procedure: management.Procedure) -> bool:
    sees = procedure.assessment is not None and procedure.assessment.sees_truth
    return sees or any(member.known for member in procedure.members)


def real_stock(scenario: ScenarioLike, plugins: Iterable[Any]) -> RealStock:
    context = Context(scenario, plugins)
    setting = build_setting(context)
    if setting.data is None:
        why = " An ss3 file gives estimates, not data." if context.imported else ""
        raise context.error(
            "history.data", f"This needs real catches and an index.{why} Name their table."
        )
    return RealStock(context, setting, setting.data)


def warn_of_doubts(what: str, estimates: Sequence[Estimate]) -> None:
    def anywhere(flag: str) -> bool:
        return any(np.any(getattr(each, flag) & each.converged) for each in estimates)

    if anywhere("on_bound"):
        warn(
            f"In {what}, an estimate is on a bound, so the data do not settle it. If that is the "
            "stock's size, then SSB, MSY and any advice mean nothing."
        )
    if anywhere("msy_is_proxy"):
        warn(f"In {what}, yield has no maximum, so FMSY, SSBMSY and MSY are those of F0.1.")


def advise(
    scenario: ScenarioLike,
    procedure: str | Sequence[str] | None = None,
    *,
    last_limit: float | None = None,
    plugins: Iterable[Any] = (),
) -> xr.Dataset:
    """The catch limit for the year after the data, and the beliefs behind it, by procedure.

    By default it covers every procedure that does not need the truth. `last_limit`, the limit now
    in force, defaults to the last catch; it bounds any change, and stands if a fit fails.
    """
    stock = real_stock(scenario, plugins)
    names = (
        [procedure]
        if isinstance(procedure, str)
        else list(procedure or stock.context.spec.procedures)
    )
    every = [stock.procedure(name) for name in names]
    usable = [p for p in every if procedure or not _needs_truth(p)]
    if not usable:
        raise stock.context.error(
            "procedures", "None of them can run on real data. Add one that can."
        )
    if last_limit is not None and not last_limit >= 0:
        raise InputError(f"last_limit = {last_limit:g} must be 0 or more.")
    last = (
        None
        if last_limit is None
        else management.Advice(np.array([last_limit * 1.0]), np.array([True]), (), np.ones((1, 1)))
    )
    year, rows = int(stock.data.years[-1]) + 1, []
    for each in usable:
        with announcing_compilation():
            advice = management.advise(
                each, stock.data.available(len(stock.data.years), each.lag), year, last
            )
        if not advice.converged[0]:
            warn(f"The fit of '{each.name}' failed, so its advice is the last limit, unchanged.")
        used = [e for e, w in zip(advice.estimates, advice.weights, strict=False) if w[0] > 0.05]
        warn_of_doubts(f"the fit of '{each.name}'", used)
        row = {"catch": advice.limit[0], "converged": advice.converged[0]}
        for name in ("ssb", "ssb0", "f_msy", "msy", "h", "M"):
            row[name] = advice.belief([getattr(e, name) for e in advice.estimates] or [None])[0]
        rows.append(
            row
            | {
                "depletion": row["ssb"] / row["ssb0"],
                "on_bound": any(np.any(e.on_bound) for e in used),
            }
        )
    return xr.Dataset(
        {name: ("procedure", [row[name] for row in rows]) for name in rows[0]},
        {"procedure": [each.name for each in usable]},
        {"year": year, "left_out": [each.name for each in every if each not in usable]},
    )
