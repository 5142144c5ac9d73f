"""Run a compiled module on MicroPython: its scores, and what it costs."""

import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from capnokit.runtimes.unix import run_unix
from capnokit.runtimes.wasm import run_wasm

Rows = Sequence[Sequence[float]]

_UNIX_HEAP_BYTES = 16 << 20

_SCORES = """\
import gc
gc.collect()
before = gc.mem_alloc()
import {name} as model
gc.collect()
print(gc.mem_alloc() - before)
for line in open({rows!r}):
    print(repr(float(model.score([float(text) for text in line.split()]))))
"""

# With the collector off, what the import leaves as garbage is counted too: a slight excess.
_COST = """\
def main():
    before = gc.mem_alloc()
    import {name} as model
    print(gc.mem_alloc() - before)
    function = model.{function}
    rows = {rows!r}
    mark()
    for row in rows[:1]:
        mark()
        mark()
    for row in rows:
        mark()
        result = function(row)
        mark()
        print(repr(result))
main()
"""


class TrialError(Exception):
    """The module failed on MicroPython; the message is the last line of its traceback."""


@dataclass(frozen=True)
class UnixTrial:
    scores: list[float]
    ram_bytes: int
    """With 64-bit words: up to twice what a board needs."""


@dataclass(frozen=True)
class WasmTrial:
    results: list[str]
    ram_bytes: int
    fuel: list[int]
    """For each row."""


def try_on_unix(interpreter: str, compiled: Path, rows: Rows) -> UnixTrial:
    """Writes its script and the rows beside `compiled`."""
    script, table = compiled.with_name("_trial.py"), compiled.with_name("_rows.txt")
    table.write_text("".join(" ".join(map(repr, row)) + "\n" for row in rows))
    script.write_text(_SCORES.format(name=compiled.stem, rows=str(table)), encoding="utf-8")
    try:
        run = run_unix(
            interpreter, script, import_path=[compiled.parent], heap_bytes=_UNIX_HEAP_BYTES
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise TrialError(str(error)) from error
    if run.returncode:
        raise TrialError(_last_line(run.stdout + run.stderr))
    ram, *scores = run.stdout.split()
    return UnixTrial(list(map(float, scores)), int(ram))


def try_on_wasm(compiled: Path, rows: Rows, function: str = "score") -> WasmTrial:
    """Nothing is collected there, so give few rows."""
    script = _COST.format(name=compiled.stem, function=function, rows=rows)
    run = run_wasm(script, import_path=[compiled.parent])
    if not run.ok:
        raise TrialError(_last_line(run.stdout + run.stderr))
    ram, *results = run.stdout.splitlines()
    marking, *calls = [end - start for start, end in pairwise(run.marks)][1::2]
    return WasmTrial(results, int(ram), [fuel - marking for fuel in calls])


def _last_line(output: str) -> str:
    return output.strip().rpartition("\n")[2] or "it stopped without a message"
