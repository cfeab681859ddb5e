"""The priors that come with steepwise."""

from scipy import stats

from steepwise.hookspecs import hookimpl
from steepwise.priors.prior import Prior, PriorFamily


def diffuse(a: float = 1.2, b: float = 1.2) -> Prior:
    return Prior(stats.beta(a, b, loc=0.2, scale=0.8), parameter="h", form="beverton_holt")


def lognormal(median: float, log_sd: float) -> Prior:
    return Prior(stats.lognorm(log_sd, scale=median))


@hookimpl
def steepwise_priors() -> list[PriorFamily]:
    return [PriorFamily("diffuse", diffuse), PriorFamily("lognormal", lognormal)]
