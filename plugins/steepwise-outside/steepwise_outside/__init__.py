"""An assessment that calls an outside program for each replicate, through CSV files."""

import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import steepwise
from steepwise_outside.inputs import write_inputs
from steepwise_outside.outputs import Answer, FailedFit, estimate_of, read_answer
from steepwise_outside.program import run_script

#: The keys of an assessment that only the built-in fits act on.
_NOT_TOLD = (
    "age_weight bias_correction breakpoint catch_cv deviations index_cv initial_deviations "
    "initial_f initial_numbers recruitment_years selectivity_blocks selectivity_level_from "
    "selectivity_sd unseen_recruits"
)


def outside(
    data: steepwise.Observations,
    assumptions: steepwise.Assumptions,
    previous: steepwise.Estimate | None,
    script: steepwise.InputFile,
    command: str | Sequence[str] = ("Rscript",),
    timeout: float = 60.0,
    keep: str | None = None,
) -> steepwise.Estimate:
    """Run `command script` in a fresh folder for each replicate. Failures go to `keep`."""
    seeds = (assumptions.random.uniform("seed") * (2**31 - 1)).astype(int)
    program, *flags = _words(command)
    arguments = [_found(program), *flags]
    answers: list[Answer | None] = []
    remarks: list[str] = []
    for row, seed in enumerate(seeds):
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            folder = Path(scratch)
            write_inputs(folder, data, assumptions, row, seed, script.path.parent)
            try:
                run_script(arguments, script, folder, timeout)
                answers.append(read_answer(folder, data.years, assumptions.max_f, remarks))
            except FailedFit as failure:
                answers.append(None)
                where = _kept(folder, keep, int(data.years[-1]) + 1)
                remarks.append(f"A fit by {script.path.name} failed, since {failure}. {where}")
    return estimate_of(answers, len(data.years), remarks)


def _words(command: Any) -> list[str]:
    words = [command] if isinstance(command, str) else command
    if not (isinstance(words, list | tuple) and words and all(isinstance(w, str) for w in words)):
        raise steepwise.InputError('command must be a name, or a list such as ["python", "-O"].')
    return list(words)


def _found(program: str) -> str:
    if (path := shutil.which(program)) is None:
        raise steepwise.InputError(
            f"The command '{program}' was not found. Install it, or give its full path. Any flags "
            "go after it in a list."
        )
    return str(Path(path).absolute())


def _kept(folder: Path, keep: str | None, year: int) -> str:
    """Keep a failed fit's files if that is wanted, and say how to find them."""
    if keep is None:
        return 'To see its files, give the assessment keep = "FOLDER".'
    Path(keep).mkdir(parents=True, exist_ok=True)
    shutil.copytree(folder, tempfile.mkdtemp(prefix=f"{year}-", dir=keep), dirs_exist_ok=True)
    return f"Its files are in {keep}."


def _check(keys: Mapping[str, Any], data: steepwise.Observations) -> Iterator[str]:
    given = keys["assessment"]
    _found(_words(given.get("command", "Rscript"))[0])
    if not given.get("timeout", 1) > 0:
        raise steepwise.InputError("timeout must be a number of seconds above 0, or inf.")
    if "spr" in keys["rule"] or keys["rule"].get("name") == "tier3":
        raise steepwise.InputError(
            "Its rule needs the F at an SPR, which an outside program cannot give. Have the "
            "program write that F as f_msy, and use a rule without spr."
        )
    varied = given.keys() - {"command", "at_age", "maturity", "selectivity", *_NOT_TOLD.split()}
    averages = any(isinstance(given[key], list | tuple) and given[key][1:] for key in varied)
    if averages and given.get("weights", "laplace") == "laplace":
        raise steepwise.InputError(
            'To average outside fits, give weights = "equal", or "aic" if the program writes aic.'
        )
    idle = given.keys() & _NOT_TOLD.split()
    if isinstance(given.get("selectivity"), str):  # a word asks for it to be estimated
        idle.add("selectivity")
    for key in sorted(idle):
        yield f"assessment.{key} has no effect, since the outside program is not told of it"


@steepwise.hookimpl
def steepwise_assessments() -> list[steepwise.Assessment]:
    return [
        steepwise.Assessment(
            name,
            outside,
            needs_ages=needs_ages,
            outputs={"objective": "the objective that the outside program reported"},
            check=_check,
            description=about,
        )
        for name, needs_ages, about in [
            ("outside", False, "Your own program, through CSV files"),
            ("outside_by_age", True, "The same, given the stock's schedules at age too"),
        ]
    ]
