"""Perfect information: the benchmark against which real assessments are judged."""

from steepwise.biology.production import require_finite
from steepwise.biology.refpoints import management_target
from steepwise.hookspecs import hookimpl
from steepwise.stages.assessment import Assessment, Assumptions, Estimate, estimate_from
from steepwise.stages.observations import Observations


def assess(data: Observations, assumptions: Assumptions, previous: Estimate | None) -> Estimate:
    truth = assumptions.truth
    assert truth is not None
    model = truth.population.model
    unchanged = previous is not None and previous.memory[0] is model
    target = previous.memory[1] if previous and unchanged else management_target(model)
    target[0].f[model.ssb0 == 0] = 0.0  # no fishing is sustainable
    found = estimate_from(truth.population, truth.year, truth.noise, target, memory=(model, target))
    require_finite(truth.population, truth.year)
    return found


@hookimpl
def steepwise_assessments() -> list[Assessment]:
    about = "Knows the stock's true size and reference points"
    return [Assessment("perfect", assess, sees_truth=True, description=about)]
