"""Every variable of the result file, declared once."""

from dataclasses import dataclass, replace

from steepwise.engine.plan import Plan
from steepwise.engine.record import OUTPUT, TRACED
from steepwise.stages.assessment import Estimated

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Variable:
    """In `dims`, "cell" stands for the grid's dimensions. In `units`, "mass" is the scenario's."""

    dims: tuple[str, ...]
    long_name: str
    units: str = "1"
    is_flag: bool = False
    #: Whether it has values for the history, which all procedures share.
    has_past: bool = False


_EACH = ("cell", "replicate")
_YEARLY = ("cell", "procedure", "replicate", "year")
_RATE = "1/year"


def _state(long_name: str, units: str, *more_dims: str) -> Variable:
    return Variable((*_YEARLY, *more_dims), long_name, units, has_past=True)


TRUTH = {
    "ssb": _state("spawning biomass", "spawning"),
    "recruits": _state("recruitment", "recruits"),
    "catch": _state("catch", "mass"),
    "f": _state("fishing mortality at a selectivity of 1", _RATE),
    "ssb_unfished": _state("spawning biomass had there never been fishing", "spawning"),
    "tac": Variable(_YEARLY, "catch limit", "mass"),
    "catch_capped": Variable(_YEARLY, "the cap on F kept the catch from being taken", is_flag=True),
    "collapsed": replace(_state("SSB is below 1% of the unfished SSB", "1"), is_flag=True),
    "ssb0": Variable(_EACH, "unfished spawning biomass", "spawning"),
    "lowest_ssb": Variable(_EACH, "the lowest spawning biomass of the history", "spawning"),
    "ssb_no_fishing": Variable(
        (*_EACH, "year"), "spawning biomass if fishing stops when management starts", "spawning"
    ),
    "r0": Variable(_EACH, "unfished recruitment", "recruits"),
    "ssb_msy": Variable(_EACH, "spawning biomass at MSY", "spawning"),
    "f_msy": Variable(_EACH, "fishing mortality at MSY", _RATE),
    "msy": Variable(_EACH, "maximum sustainable yield", "mass"),
    "spr_msy": Variable(_EACH, "spawning potential ratio at MSY"),
    "msy_is_proxy": Variable(
        _EACH, "yield has no maximum, so F0.1 stands in for FMSY", is_flag=True
    ),
    "h_true": Variable(_EACH, "true steepness"),
    "M_true": Variable(_EACH, "true natural mortality", _RATE),
    "history_missed": Variable(_EACH, "the history could not be made as asked", is_flag=True),
    "log_marginal_likelihood": Variable(_EACH, "log marginal likelihood of the real data"),
    "failed": Variable(_YEARLY[:-1], "a plugin failed, and the projection stopped", is_flag=True),
}

_BELIEVED = {
    "ssb": ("spawning biomass", "spawning"),
    "f_msy": ("FMSY", _RATE),
    "h": ("steepness", "1"),
    "M": ("natural mortality", _RATE),
}
BELIEF = {
    **{
        f"{k}_hat": Variable(_YEARLY, f"estimated {name}", unit)
        for k, (name, unit) in _BELIEVED.items()
    },
    **{
        f"{k}_hat_{end}": Variable(_YEARLY, f"{end} 95% limit of estimated {name}", unit)
        for k, (name, unit) in _BELIEVED.items()
        for end in ("lower", "upper")
    },
    "ssb0_hat": Variable(_YEARLY, "estimated unfished spawning biomass", "spawning"),
    "converged": Variable(_YEARLY, "the assessment converged", is_flag=True),
    "on_bound": Variable(_YEARLY, "an estimate is on a bound", is_flag=True),
    "f_msy_hat_is_proxy": Variable(_YEARLY, "the estimated FMSY is F0.1", is_flag=True),
}

PREVAILING = {
    f"{name}_now": Variable(
        (*_EACH, "year"), f"{v.long_name}, under that year's productivity", v.units
    )
    for name, v in {
        **{name: TRUTH[name] for name in ("ssb0", "ssb_msy", "msy", "f_msy")},
        **{name: TRUTH[f"{name}_true"] for name in ("h", "M")},
    }.items()
} | {"cannot_persist": Variable(_EACH, "the change leaves no unfished equilibrium", is_flag=True)}


def _estimated_shapes(plan: Plan) -> list[str]:
    return [
        name
        for procedure in plan.procedures
        for member in procedure.members
        for name, how in member.assumptions.shape.items()
        if isinstance(how, Estimated)
    ]


def simulated_variables(plan: Plan) -> dict[str, Variable]:
    """Those that every run has, and those that this plan calls for."""
    found, fishery, future = TRUTH | BELIEF, plan.world.fishery, plan.world.truth.future
    forms = [cell.srr for cell in plan.world.truth.feasible]
    forms += [member.assumptions.srr for p in plan.procedures for member in p.members]
    for name in dict.fromkeys(["n", *(name for form in forms for name in form.shape)]):
        found[f"{name}_true"] = Variable(_EACH, f"true shape parameter {name}")
        found[f"{name}_hat"] = Variable(_YEARLY, f"estimated shape parameter {name}")
    for name in _estimated_shapes(plan):
        for end in ("lower", "upper"):
            about = f"{end} 95% limit of estimated shape parameter {name}"
            found[f"{name}_hat_{end}"] = Variable(_YEARLY, about)
    if fishery.stock is not None and fishery.stock.landed_weight is not None:
        found["landings"] = _state("the part of the catch that is landed", "mass")
    if fishery.stock is not None and fishery.stock.fbar_ages is not None:
        found["fbar"] = _state("mean F over ages {} to {}".format(*fishery.stock.fbar_ages), _RATE)
    if plan.fills_recruits:
        found["recruits_assumed"] = Variable(
            _YEARLY, "the recruits that the advice assumed, on the true scale", "recruits"
        )
    if future.moves_reference_points:
        found |= PREVAILING
    if future.regimes is not None:
        found["regime"] = Variable((*_EACH, "year"), "the regime of recruitment, counted from 1")
    if plan.numbers_at_age:
        found["numbers"] = _state(
            "numbers at age, at the start of the year", "recruits", "sex", "age"
        )
    if any(len(procedure.members) > 1 for procedure in plan.procedures):
        found["model_weight"] = Variable((*_YEARLY, "member"), "weight of each model in the advice")
    if fishery.data is not None:
        found["fitted_index"] = Variable(
            (*_EACH, "survey", "year"), "the index that the drawn history predicts"
        )
    if fishery.reported is not None:
        found["first_ssb_hat"] = Variable(
            _YEARLY, "past spawning biomass, as the first assessment has it", "spawning"
        )
    if fishery.fleets:
        found["fleet_catch"] = _state("catch of each fleet", "mass", "fleet")
    for assessment in (each.assessment for each in plan.procedures if each.assessment):
        found |= {OUTPUT + name: Variable(_YEARLY, v) for name, v in assessment.outputs.items()}
    of_procedures = {name: each for name, each in found.items() if each.dims[:4] == _YEARLY}
    for name in (of_procedures if plan.traces_in_full else TRACED) if plan.traces else ():
        found[f"traced_{name}"] = replace(
            found[name],
            dims=("cell", "procedure", "setting", *found[name].dims[2:]),
            long_name=f"{found[name].long_name}, at each traced setting",
            has_past=False,
        )
    for name, variable in of_procedures.items() if plan.is_tuned else ():
        about = f"{variable.long_name}, at the tuned setting"
        found[f"tuned_{name}"] = replace(variable, long_name=about, has_past=False)
    return found
