import threading
from concurrent.futures import ThreadPoolExecutor

import cases
import xarray as xr
from cases import SMALL

import steepwise
from steepwise.assessment.search import fitting
from steepwise.engine.chunk import simulate_chunks
from steepwise.engine.planning import build_plan
from steepwise.scenario.context import Context

ALBACORE = cases.ALBACORE.replace(
    {"years": 1, "replicates": 2, "equal_risk": None, "truth": {"h": [0.5, 0.8], "M": 0.3}}
)


def test_real_data_are_first_assessed_once_for_all_true_states(monkeypatch):
    made, start = [], fitting.search_from

    def counted(problem, theta, *more):
        made.extend([len(theta)] * (problem.process.cap_share == 1))  # and so not a history
        return start(problem, theta, *more)

    monkeypatch.setattr(fitting, "search_from", counted)
    procedures = {"fixed": {"assessment": {"h": 0.6}}, "told": {"assessment": {"h": "true"}}}
    scenario = ALBACORE.replace({"procedures": procedures})
    both = steepwise.run(scenario, jobs=1, progress=False)
    assert made == [1, 1, 1]  # the procedure that is told h has one fit for each true state
    alone = steepwise.run(scenario.replace({"truth.h": [0.8]}), jobs=1, progress=False)
    xr.testing.assert_equal(both.tac.sel(h=[0.8]), alone.tac)


def test_threads_that_share_a_plan_never_share_an_estimate():
    """Its `catch_at` writes to its own arrays, so another thread could spoil the answer."""
    given = []

    def spy(now):
        given.append((threading.get_ident(), now.estimate.catch_at))
        return now.last_limit

    rule = steepwise.HarvestRule("spy", spy)
    spying = {"assessment": {"h": 0.6}, "rule": {"name": "spy"}}
    procedures = {"a": spying, "b": spying | {"interval": 2}}  # so they are not in one batch
    plan = build_plan(Context(SMALL.replace({"years": 1, "procedures": procedures}), [rule]))
    given.clear()
    simulate_chunks(plan, plan.chunks())
    with ThreadPoolExecutor(1) as pool:
        pool.submit(simulate_chunks, plan, plan.chunks()).result()
    here_a, here_b, there_a, there_b = given
    assert here_a == here_b and there_a == there_b
    assert here_a[1] is not there_a[1]
