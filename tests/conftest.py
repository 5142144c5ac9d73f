import json
import os
from dataclasses import dataclass
from pathlib import Path

# The tests already run in parallel; threads inside each would only fight for the cores.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest

from capnokit.cli.main import main
from capnokit.runtimes.unix import find_micropython


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return [json.loads(line) for line in self.out.splitlines()]


@pytest.fixture
def capno(capsys):
    """Run a `capno` command line in this process."""

    def run(*arguments):
        capsys.readouterr()
        status = main([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def real_data():
    """The folder of public recordings, which is not part of the project."""
    beside_checkout = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("CAPNO_DATA", beside_checkout))
    if not folder.is_dir():
        pytest.skip("no real recordings: set CAPNO_DATA to their folder")
    return folder


@pytest.fixture(scope="session")
def micropython():
    interpreter = find_micropython()
    if interpreter is None:
        pytest.skip("no MicroPython unix port for this platform, and none on PATH")
    return interpreter
