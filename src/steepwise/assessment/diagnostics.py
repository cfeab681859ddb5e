"""Why a fit of one stock failed, or why it should be doubted, in words."""

import numpy as np

from steepwise.assessment.age.kernels import CATCH, FIRST_SURVEY, ROBUSTNESS
from steepwise.assessment.age.model import AgeModel
from steepwise.assessment.age.recorder import AgePath
from steepwise.assessment.age.sources import age_samples
from steepwise.assessment.search.fitting import Fit
from steepwise.biology.forms.segmented import KINK_RANGE
from steepwise.stages.assessment import Estimated

#: The thresholds here are choices, not tests of significance, set to flag only gross misfit.
#: Residuals this many times their stated size, or a log-sd this large, make a bad fit.
_WORST_RATIO, _WORST_LOG_SD = 2.0, 1.2
#: SSB0 is far out at this multiple of the highest SSB, or at this share of the lowest.
HIGHEST_SSB0, _LOWEST_SSB0 = 5.0, 0.7
#: An age is seen well by a gear that selects it at this share of its peak, in these last years.
_WELL_SEEN, _RECENT_YEARS = 0.25, 5


def why_failed(fit: Fit) -> str:
    """The cause and what to try; empty if it converged."""
    problem, path = fit.problem, fit.trial.path
    if fit.solution.converged[0]:
        return ""
    if not path.structure.start.ssb_before[0] > 0:
        advice = "Lower initial_f"
        if not problem.assumptions.estimates_initial_numbers:
            advice += ', or set initial_numbers = "estimate"'
        return f"the stock cannot persist in its first year's conditions. {advice}"
    if not np.isfinite(fit.trial.data_nll[0]):
        return "the model gives no stock that could yield these data. Check their units and ages"
    if fit.falls_short()[0]:
        year = problem.data.years[path.f[0, :-1].argmax()]
        advice = "Check that catch, or try a larger sigma_r or catch_cv"
        if problem.assumptions.selectivity is None:
            advice += ", or an estimated selectivity"
        return f"the stock cannot supply the catch of {year}. {advice}"
    hints = list(doubts(fit).values())
    cause = f", and at its best point {hints[0].rstrip('.')}" if hints else ""
    free = [key for key in ("h", "M") if isinstance(getattr(problem.assumptions, key), Estimated)]
    advice = f", or fix {' or '.join(free)}" if free else ""
    return f"the search did not settle{cause}. Try a larger catch_cv{advice}"


def doubts(fit: Fit) -> dict[str, str]:
    """By what each is about. They begin in small letters, to follow a "where"."""
    with np.errstate(all="ignore"):
        return (
            _of_ages(fit)
            | _of_indices(fit)
            | _of_series(fit)
            | _of_scale(fit)
            | _of_unseen(fit)
            | _of_breakpoint(fit)
            | _of_priors(fit)
        )


def _of_ages(fit: Fit) -> dict[str, str]:
    model, data, found = fit.problem.model, fit.problem.data, {}
    if not isinstance(model, AgeModel):
        return {}
    for source, samples in age_samples(data).items():
        expected = model.expected_ages(fit.trial.path, source) + ROBUSTNESS
        observed = samples.proportions[0] + ROBUSTNESS
        sizes = samples.sizes * fit.problem.assumptions.age_weight
        deviance = 2 * sizes @ (observed * np.log(observed / expected)).sum(axis=1)
        # A bin that should hold under half a fish adds next to nothing to the deviance.
        freedom = np.maximum((expected * sizes[:, None] > 0.5).sum(axis=1) - 1, sizes > 0).sum()
        if (ratio := np.sqrt(deviance / freedom)) > _WORST_RATIO:
            name, fix = "the catch", "Check its sample sizes and selectivity"
            if source != CATCH:
                name = f"'{data.surveys[source - FIRST_SURVEY].name}'"
            elif model.layers.fishery is None:
                fix = "Its selectivity is fixed, so estimate that"
            found[f"ages of {name}"] = (
                f"the ages of {name} are fitted badly, with residuals {ratio:.1f} times what their "
                f"sample sizes allow. {fix}."
            )
    return found


def _of_indices(fit: Fit) -> dict[str, str]:
    index, surveys, found = fit.trial.index, fit.problem.data.surveys, {}
    names = np.array([survey.group or survey.name for survey in surveys])
    for name in dict.fromkeys(names.tolist()):
        weight, residual = index.weight[0, names == name], index.residual[0, names == name]
        count = (weight > 0).sum()
        ratio, log_sd = (np.sqrt((w * residual**2).sum() / count) for w in (weight, 1.0))
        if ratio > _WORST_RATIO or log_sd > _WORST_LOG_SD:
            size = f"of log-sd {log_sd:.1f}"
            if ratio > _WORST_RATIO:
                size = f"{ratio:.1f} times its stated error"
            found[f"index {name}"] = (
                f"the index '{name}' is fitted badly, with residuals {size}. Check its CV, timing "
                "and selectivity."
            )
    return found


def _of_series(fit: Fit) -> dict[str, str]:
    squares, problem, found = (fit.terms.weight * fit.terms.residual**2)[0], fit.problem, {}
    for name, terms, key in (
        ("catches", problem.layout["catch"], "catch_cv"),
        ("recruits", problem.deviations, "sigma_r"),
    ):
        if squares[terms].size and (ratio := np.sqrt(squares[terms].mean())) > _WORST_RATIO:
            found[name] = f"the {name} vary {ratio:.1f} times as much as {key} allows. Raise it."
    off = fit.terms.residual[0, problem.deviations]
    sd = fit.solution.deviation_prior.sigma_r[0] / np.sqrt(max(len(off), 1))
    if off.size and abs(off.mean()) > max(3 * sd, 0.25):  # both clear and large
        found["curve"] = (
            f"recruitment has averaged {np.exp(off.mean()):.2g} times what the curve gives, so "
            "this h does not fit the past."
        )
    return found


def _of_breakpoint(fit: Fit) -> dict[str, str]:
    structure = fit.trial.path.structure
    if "breakpoint" not in structure.values or structure.model.shape["kink"][0] < KINK_RANGE[1]:
        return {}
    return {
        "breakpoint": "the breakpoint is not below SSB0, so the stock could not replace itself, "
        f"and the curve's kink was put at {KINK_RANGE[1]:.0%} of SSB0 instead. Lower it."
    }


def _of_priors(fit: Fit) -> dict[str, str]:
    problem, path = fit.problem, fit.trial.path
    against = problem.parameters.against_prior(path.theta[:, : problem.structural], path.rows)
    return {
        f"prior on {name}": f"{name} = {path.structure.values[name][0]:.3g} is against an end of "
        "its prior, so the prior may be what stops it. Try a wider prior."
        for name, flags in against.items()
        if flags[0]
    }


def _of_unseen(fit: Fit) -> dict[str, str]:
    """Of the last years' spawners at older ages, which no gear sees well."""
    model, path = fit.problem.model, fit.trial.path
    if not isinstance(model, AgeModel) or not isinstance(path, AgePath):
        return {}
    stock, recent = model.stock, slice(-1 - _RECENT_YEARS, -1)
    fishery = path.run.selectivity[:1, model.layers.period[recent]].mean(axis=1)
    in_use = fit.trial.index.weight[0].any(axis=1)
    gears = [gear for gear, is_used in zip(model.gears(path), in_use, strict=True) if is_used]
    curves = np.vstack([fishery, *(gear.selected(fishery)[:1] for gear in gears)])
    is_seen = (curves >= _WELL_SEEN * curves.max(axis=1, keepdims=True)).any(axis=0)
    hidden = ~is_seen & (stock.class_ages > stock.class_ages[is_seen].min())
    spawners = path.run.numbers[0, recent].mean(axis=0) * stock.fecundity[-1]
    share = spawners[hidden].sum() / spawners.sum()
    if not share > 0.5:
        return {}
    return {
        "unseen": f"{share:.0%} of the recent SSB is at ages that the fishery and the surveys "
        f"hardly see, from {stock.class_ages[hidden].min()} up. Those fish may not exist. Pool the "
        "older ages with stock.max_age, or make selectivity level from a younger age."
    }


def _of_scale(fit: Fit) -> dict[str, str]:
    path = fit.trial.path
    ssb, ssb0 = path.ssb[0, :-1], path.structure.model.ssb0[0]
    if fit.solution.held[0, 0]:
        return {"size": "the stock's size is on a bound, so the data do not settle SSB0 or MSY."}
    if ssb0 > HIGHEST_SSB0 * ssb.max():
        shown = f"{ssb0 / ssb.max():.0f} times the highest"
    elif ssb0 < _LOWEST_SSB0 * ssb.min():
        shown = f"only {ssb0 / ssb.min():.2f} of the lowest"
    else:
        return {}
    return {
        "ssb0": f"SSB0 is {shown} SSB that the stock has shown. So SSB0, MSY and all that is "
        "measured against them rest on the curve, and not on data."
    }
