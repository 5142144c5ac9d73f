import json
import os
from dataclasses import dataclass

# The tests already run in parallel; threads inside each would only fight for the cores.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest

from capnokit.cli.main import main
from capnokit.runtimes.unix import find_micropython
from tests.real_data import NO_REAL_DATA, REAL_DATA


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
    if not REAL_DATA.is_dir():
        pytest.skip(NO_REAL_DATA)
    return REAL_DATA


@pytest.fixture(scope="session")
def micropython():
    interpreter = find_micropython()
    if interpreter is None:
        pytest.skip("no MicroPython unix port for this platform, and none on PATH")
    return interpreter
