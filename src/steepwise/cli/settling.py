"""The command that would settle an unclear answer, and how long it would take."""

import re
from collections.abc import Iterable
from pathlib import Path

from steepwise.analysis.findings import Findings
from steepwise.cli.output import duration
from steepwise.engine.workers.dispatch import Workers
from steepwise.results.folder import description_in


def command_to_settle(
    found: Findings, folder: Path, jobs: int | None, plugins: Iterable[Path] | None
) -> str:
    """Return it with its time, from the CPU that the run took; or "" if there is none to give."""
    run, wanted = description_in(folder), found.replicates_to_settle
    if run is None or wanted is None or not Path(run["path"]).is_file():
        return ""
    # Found values move with the replicates, so about a third of the old work is done again.
    added = wanted / run["replicates"] - (2 / 3 if run["found"] else 1)
    workers = Workers(jobs).count
    words = ["steepwise", "run", run["path"], "--out", folder, "--extend", "--replicates", wanted]
    words += [word for plugin in plugins or () for word in ("--plugin", plugin)]
    time = duration(run["seconds"] * added / workers)
    cores = f"{workers} core{'s' if workers > 1 else ''}"
    command = " ".join(_quoted(str(word)) for word in words)
    return f"To settle the gap would take about {time} on {cores}: {command}"


def _quoted(word: str) -> str:
    """Double quotes serve in sh, PowerShell and cmd alike."""
    return word if re.fullmatch(r"[\w./\\:-]+", word) else f'"{word}"'
