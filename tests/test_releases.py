"""Every scenario that a release shipped or wrote is still accepted."""

import shutil

import pytest
import toy_stock
from cases import ROOT
from toy_report import Toy, toy_report

import steepwise
from steepwise.engine.planning import build_plan
from steepwise.scenario.context import Context

RELEASES = ROOT / "tests" / "data" / "releases"
# A name with two dots is that of a file which a scenario uses.
SCENARIOS = sorted(
    f"{path.parent.name}/{path.name}"
    for path in RELEASES.glob("*/*.toml")
    if path.name.count(".") == 1
)


@pytest.fixture(scope="module")
def copies(tmp_path_factory):
    """The releases' folders, each with the made-up assessments that `new --from` was given."""
    root = shutil.copytree(RELEASES, tmp_path_factory.mktemp("copies") / "releases")
    stock = toy_stock.simulate(aged=200)
    files = {
        "Report.sso": toy_report(Toy(cpue=True, age_samples=((1, 40.0),))),
        "seasonal.sso": toy_report(Toy(seasons=2)),
        "asap.dat": toy_stock.asap_text(stock),
    }
    for folder in root.iterdir():
        toy_stock.write(folder, files)
        toy_stock.write(folder / "lowestoft", toy_stock.lowestoft_files(stock))
    return root


def test_every_earlier_release_has_its_scenarios():
    minor = int(steepwise.__version__.split(".")[1])
    assert {name.split("/")[0] for name in SCENARIOS} >= {f"0.{n}" for n in range(1, minor)}


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_scenario_of_a_release_gives_a_plan_to_run(name, copies):
    assert build_plan(Context(copies / name)).chunks()
