"""The code in the docs runs, and the reference pages leave nothing out."""

import ast
import importlib
import inspect
import os
import pkgutil
import re
import runpy
import shlex
import shutil
import subprocess
import sysconfig
import tomllib

import pytest
import typer
from cases import ROOT, SCENARIOS, code_blocks, write_toml

import steepwise
from steepwise.cli.main import app
from steepwise.plugins.registry import BUILT_IN
from steepwise.results import variables
from steepwise.scenario import schema

DOCS = ROOT / "docs"
PAGES = sorted(DOCS.glob("*.md"))


def on_each_page_with(language):
    pages = [page for page in PAGES if code_blocks(page, language)]
    assert pages, language
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.stem)


def commands_on(page):
    """The arguments of each line of its `sh` blocks."""
    lines = [shlex.split(line) for line in "".join(code_blocks(page, "sh")).splitlines()]
    assert all(line[0] == "steepwise" for line in lines)
    return [line[1:] for line in lines]


@on_each_page_with("toml")
def test_the_scenarios_on_a_page_load(page):
    for block in code_blocks(page, "toml"):
        steepwise.Scenario.from_dict(tomllib.loads(block))


@on_each_page_with("sh")
def test_the_commands_on_a_page_parse(page):
    for arguments in commands_on(page):
        command = typer.main.get_command(app)
        while hasattr(command, "commands"):
            command = command.commands[arguments.pop(0)]
        command.make_context(command.name, arguments)


@on_each_page_with("python")
def test_the_python_on_a_page_compiles_and_its_calls_fit_the_public_functions(page):
    source = "\n".join(code_blocks(page, "python"))
    compile(source, page.name, "exec")
    for call in (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call)):
        name = re.sub(r"^convert\.", "steepwise.convert.", ast.unparse(call.func))
        if re.fullmatch(r"steepwise(\.\w+)+", name):
            keywords = {keyword.arg: None for keyword in call.keywords if keyword.arg}
            inspect.signature(pkgutil.resolve_name(name)).bind(*call.args, **keywords)


def test_the_tutorial_runs_in_small(cli, tmp_path, monkeypatch):
    """With one true state, two replicates, and an assessment only every fifteenth year."""
    page, small = DOCS / "tutorial.md", {"truth.h": 0.6, "replicates": 2}
    monkeypatch.chdir(tmp_path)
    for arguments in commands_on(page):
        if arguments[0] == "run":
            arguments += ["--replicates", 2, "--jobs", 1, "--no-report"]
        outcome = cli(*arguments)
        assert outcome.status == 0, outcome.err
        if arguments[0] == "new":
            (path,) = (tmp_path / arguments[1]).glob("*.toml")
            scenario = steepwise.Scenario.load(path)
            seldom = {f"procedures.{p}.interval": 15 for p in scenario.to_dict()["procedures"]}
            write_toml(path, scenario.replace(small | seldom))
    (source,) = code_blocks(page, "python")
    (tmp_path / "page.py").write_text(source.replace("replicates=10", "replicates=2, jobs=1"))
    runpy.run_path("page.py")
    assert (tmp_path / "trajectories.png").exists()


@on_each_page_with("(?:sh|python|toml)")
@pytest.mark.slow
def test_the_code_on_a_page_runs(page, cli, tmp_path, monkeypatch):
    shutil.copytree(SCENARIOS, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    for arguments in commands_on(page):
        outcome = cli(*arguments)
        assert outcome.status == 0, outcome.err
    (tmp_path / "page.py").write_text("\n".join(code_blocks(page, "python")), "utf-8")
    runpy.run_path("page.py")
    for block in code_blocks(page, "toml"):
        scenario = steepwise.Scenario.from_dict(tomllib.loads(block))
        if "max_age" in block:
            assert steepwise.check(scenario)["cells"]


@pytest.mark.slow
def test_the_code_on_the_r_page_runs(tmp_path):
    has_r = shutil.which("Rscript") and not (
        subprocess.run(["Rscript", "-e", "library(ncdf4)"], capture_output=True).returncode
    )
    if not has_r:
        assert not os.environ.get("CI"), "CI must provide R and its package ncdf4"
        pytest.skip("needs Rscript on the PATH, with the R package ncdf4")
    (tmp_path / "page.R").write_text("\n".join(code_blocks(DOCS / "r.md", "r")), "utf-8")
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    done = subprocess.run(
        ["Rscript", "page.R"],
        cwd=tmp_path,
        env={**os.environ, "PATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    (shown,) = code_blocks(DOCS / "r.md", "text")
    assert all(word in done.stdout for word in shown.split())


def test_the_readme_gives_powershell_the_same_commands_without_what_it_lacks():
    """PowerShell 5.1 has no &&, and does not expand * for a program."""
    for_posix, for_windows = (code_blocks(ROOT / "README.md", s) for s in ("sh", "powershell"))
    assert for_windows == [
        block.replace("python3", "py").replace(".venv/bin/", ".\\.venv\\Scripts\\")
        for block in for_posix
    ]
    assert re.findall(r"&&|\*", "".join(for_windows)) == []


def test_the_readmes_test_command_installs_every_plugin():
    lines = (ROOT / "tests" / "requirements.txt").read_text("utf-8").splitlines()
    plugins = {f"./plugins/{path.name}" for path in ROOT.glob("plugins/steepwise-*")}
    assert plugins - set(lines) == set()


def test_the_page_of_functions_is_current():
    written = runpy.run_path(str(DOCS / "functions.py"))["page"]()
    assert (DOCS / "functions.md").read_text("utf-8") == written, "Run: python docs/functions.py"


def test_the_reference_pages_name_everything():
    def missing(page, names):
        written = [path for path in DOCS.glob(page) if path.name != "functions.md"]
        text = "".join(path.read_text("utf-8") for path in written)
        return [name for name in names if not re.search(rf"`[^`\n]*\b{name}\b[^`\n]*`", text)]

    for file in pkgutil.iter_modules(schema.__path__):
        module = importlib.import_module(f"{schema.__name__}.{file.name}")
        sections = [
            each
            for each in vars(module).values()
            if hasattr(each, "model_fields") and each.__module__ == module.__name__
        ]
        assert missing("*.md", {key for each in sections for key in each.model_fields}) == []
    stored = [*variables.TRUTH, *variables.BELIEF, *variables.PREVAILING]
    assert (
        missing("results.md", [name for name in stored if not name.endswith(("_lower", "_upper"))])
        == []
    )
    assert missing("reference-points.md", steepwise.convert.__all__) == []
    for kind, page in {
        "rule": "procedures.md",
        "prior": "priors.md",
        "metric": "decisions.md",
        "srr": "*.md",
    }.items():
        assert (
            missing(
                page,
                [
                    r["name"]
                    for r in steepwise.list_plugins()
                    if (r["kind"], r["origin"]) == (kind, BUILT_IN)
                ],
            )
            == []
        )


@pytest.mark.parametrize("page", [ROOT / "README.md", *PAGES], ids=lambda p: p.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), flags=re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings
            ]


def test_the_files_and_folders_that_the_architecture_page_names_exist():
    text = (DOCS / "architecture.md").read_text("utf-8")
    named = re.findall(r"`([\w/]+(?:\.pyi?|/))`", text)
    assert len(named) > 20
    for name in named:
        assert (ROOT / name).exists() or (ROOT / "src" / "steepwise" / name).exists(), name


@pytest.mark.slow
def test_the_script_draws_the_docs_figures():
    script = runpy.run_path(str(DOCS / "figures" / "draw.py"))
    for draw in script["FIGURES"]:
        figure = draw(5) if draw.__name__ == "three_parameters" else draw()
        assert figure.axes and (DOCS / "figures" / f"{draw.__name__}.png").exists()
