"""Runs that are interrupted, killed or shared, with real processes."""

import os
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest
import xarray as xr
from cases import FIXED, PERFECT, SMALL, write_toml

import steepwise
from steepwise.results.folder import OUTPUTS
from steepwise.results.pieces import Pieces

posix_only = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals and limits")

#: While the file named by HOLD exists, this rule waits, in the last two true states only.
PLUGIN = """
import os, pathlib, time
import steepwise

SHARE = 0.9

def patient(now):
    hold = pathlib.Path(os.environ.get("HOLD", "absent"))
    while now.estimate.h[0] in (0.7, 0.8) and hold.exists():
        hold.with_name(f"waiting-{os.getpid()}").touch()
        time.sleep(0.05)
    return SHARE * now.estimate.catch_at(now.estimate.f_msy)

@steepwise.hookimpl
def steepwise_harvest_rules():
    return [steepwise.HarvestRule("patient", patient)]
"""
TABLE = "year,catch,index\n" + "".join(f"{2000 + y},{50 + y},{10 - 0.4 * y}\n" for y in range(12))
AT_AGE = "age,weight,maturity\n" + "".join(f"{age},{50 + age},{age / 5}\n" for age in range(6))


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)
    return found


class Project:
    def __init__(self, folder):
        self.folder, self.out, self.hold, self.started = folder, folder / "out", folder / "hold", []
        (folder / "rule.py").write_text(PLUGIN)
        (folder / "data.csv").write_text(TABLE)
        procedures = {"patient": {**PERFECT, "rule": {"name": "patient"}}, "fixed": FIXED}
        changes = {
            "plugins": ["rule.py"],
            "truth.h": [0.5, 0.6, 0.7, 0.8],
            "history": {"data": "data.csv", "chain_steps": 50},
        }
        self.scenario = write_toml(
            folder / "s.toml", SMALL.replace({**changes, "procedures": procedures})
        )
        self.command = ["run", self.scenario, "--out", self.out, "--no-report"]

    def start(self, *arguments, module="steepwise", **options):
        environment = {**os.environ, "HOLD": str(self.hold)}
        process = subprocess.Popen(
            [sys.executable, "-m", module, *map(str, arguments)],
            env=environment,
            stdout=subprocess.DEVNULL,
            **{"stderr": subprocess.PIPE, "text": True, **options},
        )
        self.started.append(process)
        return process

    def waiting(self):
        return [int(path.name[8:]) for path in self.folder.glob("waiting-*")]

    def start_and_hold(self, *arguments, **options):
        self.hold.touch()
        process = self.start(*self.command, *arguments, **options)
        wait_for(
            lambda: (
                process.poll() is not None
                or (self.waiting() and len(list(self.out.glob("unfinished/chunk*"))) >= 2)
            )
        )
        assert process.poll() is None, process.stderr.read()
        return process

    def check_refuses_each_change(self, cli):
        """To the scenario, its data and its plugin. Each is undone afterwards."""
        for name, old, new in (
            ("s.toml", "0.4", "0.41"),
            ("data.csv", ",55,", ",56,"),
            ("rule.py", "0.9", "0.8"),
        ):
            path = self.folder / name
            original = path.read_text()
            path.write_text(original.replace(old, new))
            outcome = cli(*self.command)
            assert outcome.status == 2 and "has changed since" in outcome.err, name
            path.write_text(original)

    def check_equals_a_fresh_run(self):
        with steepwise.open_results(self.out) as resumed:
            xr.testing.assert_identical(resumed.load(), steepwise.run(self.scenario, jobs=1))
        assert {path.name for path in self.out.iterdir()} <= {*OUTPUTS, "pieces", ".lock"}


@pytest.fixture
def project(tmp_path):
    project = Project(tmp_path)
    yield project
    project.hold.unlink(missing_ok=True)
    for process in project.started:
        process.kill()
        process.communicate()


def heed_ctrl_c():
    """A shell's background jobs, and so perhaps these tests, ignore it."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_an_interrupted_command_refuses_changed_inputs_and_goes_on_to_the_identical_result(
    project, cli, monkeypatch
):
    """The small version, in one process, of the slow tests that send real signals."""
    (project.folder / "data.csv").write_text(AT_AGE)
    unfitted = {
        "history": {"years": 5, "f_over_fmsy": [1, 1]},
        "stock": {"at_age": "data.csv", "selectivity": {"a50": 2}, "M": 0.3, "sigma_r": 0.4},
        "procedures.fixed": None,
    }
    write_toml(project.scenario, steepwise.Scenario.load(project.scenario).replace(unfitted))
    save, saved = Pieces.save, []

    def interrupt_the_third(pieces, plan, chunk, outcome):
        saved.append(chunk.cell)
        if len(saved) == 3:
            raise KeyboardInterrupt
        save(pieces, plan, chunk, outcome)

    monkeypatch.setattr(Pieces, "save", interrupt_the_third)
    project.command += ["--jobs", 1]
    assert cli(*project.command).status == 130
    assert not (project.out / "results.nc").exists()
    project.check_refuses_each_change(cli)

    resumed = cli(*project.command)
    assert resumed.status == 0 and "Resuming: 2 of 4" in resumed.err
    assert saved == [0, 1, 2, 2, 3]
    project.check_equals_a_fresh_run()


@pytest.mark.parametrize("blow", [pytest.param("ctrl-c", marks=posix_only), "kill", "dead worker"])
@pytest.mark.slow
def test_the_same_command_goes_on_to_the_identical_result(blow, project, cli):
    options = {"start_new_session": True, "preexec_fn": heed_ctrl_c} if blow == "ctrl-c" else {}
    process = project.start_and_hold("--jobs", 2, **options)
    second = cli(*project.command)
    assert second.status == 2 and "Another run is writing" in second.err
    if blow == "ctrl-c":
        os.killpg(process.pid, signal.SIGINT)
    elif blow == "kill":
        process.kill()
    else:
        psutil.Process(project.waiting()[0]).kill()
    said = process.communicate(timeout=60)[1]
    killed = -9 if os.name == "posix" else 1
    assert process.returncode == {"ctrl-c": 130, "kill": killed, "dead worker": 1}[blow]
    assert blow == "kill" or ("run the same command again" in said and "Traceback" not in said)
    wait_for(lambda: all(map(is_gone, project.waiting())), 20)
    assert not (project.out / "results.nc").exists()

    resumed = cli(*project.command, "--jobs", 2)
    assert resumed.status == 0 and "Resuming: 2 of 4" in resumed.err
    project.check_equals_a_fresh_run()


@posix_only
@pytest.mark.slow
def test_a_full_disk_loses_nothing(project, cli):
    import resource

    def small_files():  # room for a chunk, but not for the results
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    steepwise.run(project.scenario, replicates=1, jobs=1)  # so that nothing is left to compile
    process = project.start(*project.command, "--jobs", 1, preexec_fn=small_files)
    said = process.communicate(timeout=120)[1]
    assert (
        process.returncode == 1
        and "Check that the disk has room" in said
        and "Traceback" not in said
    )
    assert {path.name for path in project.out.iterdir()} <= {"unfinished", ".lock"}
    assert "Resuming: 4 of 4" in cli(*project.command).err
    project.check_equals_a_fresh_run()


@pytest.mark.slow
def test_changed_inputs_are_never_mixed_with_old_chunks_and_results_are_never_replaced(
    project, cli
):
    process = project.start_and_hold("--jobs", 1)
    process.kill()
    process.wait()
    project.check_refuses_each_change(cli)
    (project.folder / "rule.py").write_text(PLUGIN.replace("0.9", "0.8"))
    afresh = cli(*project.command, "--overwrite")
    assert afresh.status == 0 and "Resuming" not in afresh.err
    project.check_equals_a_fresh_run()
    before = (project.out / "results.nc").read_bytes()
    again = cli(*project.command, "--replicates", 1)
    assert (
        again.status == 2
        and "--overwrite" in again.err
        and (project.out / "results.nc").read_bytes() == before
    )


def test_a_changed_plugin_object_is_noticed_and_an_unchanged_one_resumes(tmp_path, capsys):
    def attempt(share):
        def rule(now):
            if now.estimate.h[0] == 0.8 and (tmp_path / "stop").exists():
                raise KeyboardInterrupt
            return share * now.last_limit

        scenario = SMALL.replace({"truth.h": [0.5, 0.8], "procedures.perfect.rule.name": "mine"})
        steepwise.run(
            scenario,
            out=tmp_path,
            plugins=[steepwise.HarvestRule("mine", rule)],
            jobs=1,
            report=False,
        ).close()

    (tmp_path / "stop").touch()
    with pytest.raises(KeyboardInterrupt):
        attempt(0.9)
    (tmp_path / "stop").unlink()
    with pytest.raises(steepwise.InputError, match="has changed since"):
        attempt(0.8)
    attempt(0.9)
    assert "Resuming: 1 of 2" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("fault", "said"), [("1 / 0", "raised ZeroDivisionError"), ("float('nan')", "returned NaN")]
)
@pytest.mark.slow
def test_a_failing_plugin_is_named_and_the_other_work_is_kept(fault, said, project):
    broken = f"({fault} if now.year == 2014 and now.estimate.h[0] == 0.6 else SHARE) *"
    (project.folder / "rule.py").write_text(PLUGIN.replace("SHARE *", broken))
    process = project.start(*project.command[:-1], "--jobs", 2)
    error = process.communicate(timeout=120)[1]
    assert process.returncode == 1 and "Traceback" not in error
    assert (
        f"state (beverton_holt, h = 0.6, M = 0.3), year 2014: The harvest rule 'patient' {said}"
        in error
    )
    with steepwise.open_results(project.out) as results:
        lost = results.ssb.isnull().any(["replicate", "year"])
        assert (
            lost.sum() == 1
            and lost.sel(h=0.6, procedure="patient")
            and (lost == results.failed.all("replicate")).all()
        )
        assert steepwise.metrics(results, weights="equal")[
            "yield"
        ].isnull().to_numpy().tolist() == [True, False]
    assert "A plugin failed" in (project.out / "report.html").read_text("utf-8")


def test_a_curve_that_returns_nan_in_the_projection_is_named():
    def curve(s, h):
        return np.where((s > 0.011) & (s < 0.0195), np.nan, 4 * h * s / (1 - h + (5 * h - 1) * s))

    greedy = {**PERFECT, "rule": {"multiple": 4}}
    scenario = SMALL.replace({"truth.srr": "holed", "years": 40, "procedures.greedy": greedy})
    with pytest.warns(
        steepwise.SteepwiseWarning,
        match=r"'greedy', true state \(holed.*year \d+: The .* 'holed' returned NaN",
    ):
        results = steepwise.run(scenario, plugins=[steepwise.SRR("holed", curve)], jobs=1)
    assert results.failed.all("replicate").to_numpy().ravel().tolist() == [False, True]


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_local_result(project, tmp_path):
    """The workers start in an empty folder, and the plugin and data files vanish as they work."""
    distributed = pytest.importorskip("distributed")
    quiet, info = (
        {"stderr": subprocess.DEVNULL, "module": "dask", "cwd": tmp_path / "elsewhere"},
        tmp_path / "scheduler.json",
    )
    quiet["cwd"].mkdir()
    project.start(
        "scheduler",
        "--host",
        "127.0.0.1",
        "--port",
        0,
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        info,
        **quiet,
    )
    with distributed.Client(scheduler_file=str(info), timeout=60, set_as_default=False) as client:
        address = client.scheduler.address
        for _ in range(2):
            project.start(
                "worker",
                address,
                "--host",
                "127.0.0.1",
                "--nthreads",
                1,
                "--no-nanny",
                "--no-dashboard",
                "--dashboard-address",
                "127.0.0.1:0",
                **quiet,
            )
        client.wait_for_workers(2, timeout=60)
    project.hold.touch()
    process = project.start(*project.command, "--scheduler", address)
    victim = wait_for(
        lambda: (
            project.waiting() or (process.poll() is not None and pytest.fail(process.stderr.read()))
        )
    )[0]
    assert victim in [each.pid for each in project.started[1:3]]
    kept = {path: path.read_text() for path in (tmp_path / "rule.py", tmp_path / "data.csv")}
    for path in kept:
        path.unlink()
    psutil.Process(victim).kill()
    project.hold.unlink()
    said = process.communicate(timeout=120)[1]
    assert process.returncode == 0, said
    for path, text in kept.items():
        path.write_text(text)
    project.check_equals_a_fresh_run()


@pytest.mark.slow
def test_a_limit_is_enforced_by_the_real_command(project):
    process = project.start(*project.command, "--replicates", 10**8)
    assert (
        "The limit is 1,000,000 replicates" in process.communicate(timeout=60)[1]
        and process.returncode == 2
    )


def test_a_worker_ends_with_its_parent_even_if_getppid_never_changes(project):
    """That is how Windows behaves."""
    parent = subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE)
    code = (
        "import os, time; from steepwise.engine.workers.worker import _follow; "
        f"os.getppid = lambda: {parent.pid}; _follow({parent.pid}); "
        "time.sleep(0.2); print('alive', flush=True); time.sleep(300)"
    )
    worker = subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, text=True)
    project.started += [parent, worker]
    assert worker.stdout.readline() == "alive\n"
    parent.kill()
    assert worker.wait(timeout=60) == 1
