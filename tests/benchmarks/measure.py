"""Measures the figures of docs/performance.md. Run it on an idle machine:

    python tests/benchmarks/measure.py [fits twin jobs catch start memory million]

With no names it runs all but `million`.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
from joblib.externals.loky import get_reusable_executor
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

sys.path.insert(0, str(Path(__file__).parents[1]))
import twin
from cases import write_toml

import steepwise
from steepwise.assessment.fitting import fit
from steepwise.assessment.problem import Problem
from steepwise.biology.stock import ogive
from steepwise.engine.plan import build_plan
from steepwise.scenario.context import Context

BENCHMARK = steepwise.Scenario.load(Path(__file__).with_name("benchmark.toml"))
SMALLER = BENCHMARK.replace({"stock.max_age": 12, "history.years": 20, "history.depletion": 0.5})
CONSTANT = {"procedures": {"constant": {"rule": {"name": "constant_catch"}}}}
COMMAND = [sys.executable, "-m", "steepwise"]


def plain_curve(s, h):
    k = 4 * h / (1 - h)
    return k * s / (1 + (k - 1) * s)


def timed(scenario, clock=time.process_time, **options):
    start = clock()
    results = steepwise.run(scenario, progress=False, **{"jobs": 1, **options})
    return clock() - start, results


def fits():
    """All of `run` is counted: history, fits, reference points, advice and the result file."""
    plugin = steepwise.SRR("plain", plain_curve)
    on_plugin = BENCHMARK.replace(
        {"truth.srr": "plain", "procedures.estimated_h.assessment.srr": "plain"}
    )
    designs = {
        "h estimated": BENCHMARK,
        "h fixed": BENCHMARK.replace({"procedures.estimated_h.assessment.h": 0.7}),
        "h estimated, plugin curve": on_plugin,
    }
    timed(BENCHMARK, replicates=2)
    for name, scenario in designs.items():
        seconds, results = zip(*(timed(scenario, plugins=[plugin]) for _ in range(3)), strict=True)
        count, converged = int(results[0].converged.count()), int(results[0].converged.sum())
        print(
            f"{name}: {1000 * statistics.median(seconds) / count:.2f} ms of CPU a fit, "
            f"{converged} of {count} converged"
        )


def twin_baseline():
    """A first assessment, by the kernels and by the NumPy twin under scipy.optimize."""
    shown = []
    spy = steepwise.HarvestRule("spy", lambda now: shown.append(now.data) or now.last_limit)
    scenario = BENCHMARK.replace(
        {"replicates": 1, "years": 1, "procedures.estimated_h.rule": {"name": "spy"}}
    )
    assumptions = build_plan(Context(scenario, [spy])).procedures[0].members[0].assumptions
    timed(scenario, plugins=[spy])
    problem, data, stock = (
        Problem(shown[-1], replace(assumptions, bias_correction="full")),
        shown[-1],
        assumptions.stock,
    )
    row, start = np.array([0]), time.process_time()
    ours = fit(problem).solution.theta[0]
    kernel_seconds = time.process_time() - start

    def values_at(x):
        values, penalty = problem.parameters.values(x[None, : problem.structural], row)
        return {name: value[0] for name, value in values.items()}, penalty[0]

    def objective(x):
        (v, penalty), deviations = values_at(x), x[problem.structural :]
        selectivity = ogive(stock.ages, v["selectivity a50"], v["selectivity width"])
        try:
            path = twin.trajectory(
                stock,
                lambda s: plain_curve(s, v["h"]),
                v["biomass0"],
                0.2,
                data.catch[0],
                np.exp(deviations),
                selectivity=selectivity,
            )
        except ValueError:  # the stock crashed
            return 1e9
        selected = path["numbers"] * selectivity
        nll = twin.index_nll(data.index[0], selected @ stock.weight[0], data.surveys[0].log_sd)
        nll += twin.ages_nll(data.ages, 0, selected * -np.expm1(-path["z"]) / path["z"], stock.ages)
        return nll + penalty + np.sum((deviations + 0.18) ** 2) / 0.72

    guess, start = (
        np.append(problem.parameters.start[0], np.zeros(problem.deviations)),
        time.process_time(),
    )
    with np.errstate(all="ignore"):
        theirs = minimize(objective, guess, method="BFGS", options={"gtol": 1e-2}).x
    print(
        f"one cold fit alone: {1000 * kernel_seconds:.0f} ms; the twin under BFGS: "
        f"{time.process_time() - start:.0f} s"
    )
    for name in ("h", "biomass0"):
        print(f"  {name}: {values_at(ours)[0][name]:.5g} and {values_at(theirs)[0][name]:.5g}")


def jobs():
    """Each run with two jobs starts its workers afresh."""
    timed(BENCHMARK, replicates=2)
    for _ in range(3):
        one, two = (timed(BENCHMARK, time.perf_counter, replicates=2400, jobs=n)[0] for n in (1, 2))
        get_reusable_executor(reuse=True).shutdown(wait=True)
        print(f"24,000 fits: {one:.1f} s with 1 job, {two:.1f} s with 2: {one / two:.2f} times")


def catch():
    seconds = [
        timed(BENCHMARK.replace(CONSTANT), time.perf_counter, replicates=10_000)[0]
        for _ in range(3)
    ]
    print(
        f"constant catch, 10,000 replicates with their history: {statistics.median(seconds):.1f} s"
    )


def watch(*arguments, **environment):
    """A command's seconds, and its peak memory in MB summed over its processes."""
    start, peak = time.perf_counter(), 0
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = psutil.Popen(
        [*COMMAND, *map(str, arguments)], env={**os.environ, **environment}, **quiet
    )
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(
                peak, sum(p.memory_info().rss for p in [process, *process.children(recursive=True)])
            )
        time.sleep(0.01 if time.perf_counter() - start < 1 else 0.1)
    assert process.returncode == 0, arguments
    return time.perf_counter() - start, peak / 1e6


def start():
    print(f"--help: {statistics.median(watch('--help')[0] for _ in range(5)):.2f} s")
    with tempfile.TemporaryDirectory() as cache:
        code = [
            sys.executable,
            "-c",
            "from steepwise.engine.warm_up import compile_kernels as c; c()",
        ]
        seconds = []
        for _ in range(2):
            began = time.perf_counter()
            subprocess.run(
                code, env={**os.environ, "NUMBA_CACHE_DIR": cache}, check=True, capture_output=True
            )
            seconds.append(time.perf_counter() - began)
    print("starting with nothing compiled: {:.1f} s; afterwards: {:.1f} s".format(*seconds))


def sized(scenario, counts, jobs):
    for replicates in counts:
        with tempfile.TemporaryDirectory() as folder:
            path = write_toml(
                Path(folder) / "s.toml",
                scenario.replace(
                    {"procedures.slope.rule.name": "index_slope", "procedures.slope.interval": 3}
                ),
            )
            commands = {
                "run": ["run", path, "--out", folder, "--replicates", replicates, "--jobs", jobs],
                "compare": ["compare", folder, "estimated_h", "slope"],
                "report": ["report", folder],
            }
            for name, arguments in commands.items():
                print(
                    f"{replicates:,} replicates, {name}: "
                    + "{:.1f} s, {:.0f} MB".format(*watch(*arguments))
                )
            with steepwise.open_results(folder) as results:
                failed = steepwise.metrics(results).failed_fits.sel(procedure="estimated_h").item()
            print(
                f"  {failed:.4%} of fits failed; results.nc is "
                f"{(Path(folder) / 'results.nc').stat().st_size / 1e6:.0f} MB"
            )


def memory():
    sized(SMALLER, (1_000, 10_000), jobs=2)


def million():
    sized(SMALLER, (100_000,), jobs=2)


if __name__ == "__main__":
    parts = {
        "fits": fits,
        "twin": twin_baseline,
        "jobs": jobs,
        "catch": catch,
        "start": start,
        "memory": memory,
        "million": million,
    }
    for part in sys.argv[1:] or list(parts)[:-1]:
        with threadpool_limits(1):
            parts[part]()
        sys.stdout.flush()
