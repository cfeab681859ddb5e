"""A program and its children end with their fit and with the run."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

import steepwise

SCENARIO = """
replicates = 1
years = 1
stock = {{ model = "production", M = 0.2 }}
truth.h = {h}
[procedures.p.assessment]
model = "outside"
script = "fit.py"
command = ['{python}', "-S"]
timeout = {timeout}
"""
#: It leaves three orphans: a plain one, one in a new session, and one with no inherited settings.
FIT = r"""
import os, subprocess, sys, time
def note(pid): open(os.path.join(os.path.dirname(__file__), f"{pid}.pid"), "w").close()
if sys.argv[1:]:
    bare = {key: value for key, value in os.environ.items() if "STEEPWISE" not in key}
    for options in [{}, {"start_new_session": True}, {"env": bare}]:
        sleep = [sys.executable, "-S", "-c", "import time; time.sleep(120)"]
        note(subprocess.Popen(sleep, **options).pid)
    sys.exit()
subprocess.run([sys.executable, "-S", __file__, "parent"])
note(os.getpid())
open("estimate.csv", "w").write("ssb,f_msy\n1,0.1")
open("forecast.csv", "w").write("f,catch\n0,0\n3,3")
"""
HANG = "time.sleep(120)"


def write_study(folder, ending="", timeout="inf", h=0.7):
    (folder / "fit.py").write_text(FIT + ending)
    (folder / "s.toml").write_text(SCENARIO.format(python=sys.executable, timeout=timeout, h=h))
    return folder / "s.toml"


def started(folder):
    return [int(path.stem) for path in folder.glob("*.pid")]


def running(folder):
    processes = []
    for pid in started(folder):
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(pid)
            is_same = process.create_time() < (folder / f"{pid}.pid").stat().st_mtime + 2
            if is_same and process.status() != psutil.STATUS_ZOMBIE:
                processes.append(process)
    return processes


def soon(condition, seconds=20):
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.05)
    return condition()


@pytest.mark.parametrize("timeout", ["inf", "1e300"])
def test_a_fit_that_works_leaves_no_child(tmp_path, timeout):
    results = steepwise.run(write_study(tmp_path, timeout=timeout), jobs=1, progress=False)
    assert results.converged.sum() == 1
    assert len(started(tmp_path)) == 4
    assert soon(lambda: not running(tmp_path))


@pytest.mark.slow
def test_a_fit_that_runs_out_of_time_leaves_no_child(tmp_path):
    with pytest.warns(steepwise.SteepwiseWarning, match="stopped after 8 s"):
        steepwise.run(write_study(tmp_path, HANG, timeout=8), jobs=1, progress=False)
    assert len(started(tmp_path)) == 4
    assert soon(lambda: not running(tmp_path))


@pytest.mark.slow
@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize(
    "how", ["SIGTERM"] if os.name == "nt" else ["SIGTERM", "SIGKILL", "SIGINT"]
)
def test_a_run_that_is_ended_leaves_no_fit(tmp_path, how, jobs):
    scenario = write_study(tmp_path, HANG, h=[0.5, 0.7])
    code = (
        "import signal, sys, steepwise\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        f"steepwise.run(sys.argv[1], jobs={jobs})"
    )
    run = subprocess.Popen([sys.executable, "-c", code, scenario])
    try:
        soon(lambda: run.poll() is not None or len(started(tmp_path)) == 4 * jobs, seconds=300)
        assert len(running(tmp_path)) == 4 * jobs
        run.send_signal(getattr(signal, how))
        assert soon(lambda: not running(tmp_path))
    finally:
        run.kill()
        run.wait()


def test_the_program_inherits_no_open_file(tmp_path):
    with (tmp_path / "held.txt").open("wb") as held:
        os.set_inheritable(held.fileno(), True)
        if os.name == "nt":
            import msvcrt

            handle = msvcrt.get_osfhandle(held.fileno())
            attempt = f"import _winapi; _winapi.WriteFile({handle}, b'seen')"
        else:
            attempt = f"os.write({held.fileno()}, b'seen')"
        ending = f"try: {attempt}\nexcept OSError: pass"
        results = steepwise.run(write_study(tmp_path, ending), jobs=1, progress=False)
    assert results.converged.sum() == 1
    assert (tmp_path / "held.txt").read_bytes() == b""
