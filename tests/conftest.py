import json
import os
from dataclasses import dataclass
from pathlib import Path

import pytest

from steepwise.cli.main import main

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="session")
def outside_data():
    """The folder of other people's files, which cannot be kept in the repository."""
    folder = Path(os.environ.get("STEEPWISE_OUTSIDE_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("needs other people's data files; see tests/data/README.md")
    return folder


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Run a command in this process."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return Outcome(stopped.value.code or 0, *capsys.readouterr())

    return run
