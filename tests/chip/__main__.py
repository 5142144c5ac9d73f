"""`python -m tests.chip IMAGE.uf2 [CHECK...]`. Exits 1 if a target is missed."""

import os
import sys
import tempfile
import threading
import traceback
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from tests.benchmarks.figure import Figure, print_figures
from tests.chip import commands, rig, scripted

SCRIPTED = (
    *(scripted.alone, scripted.followed, scripted.other_sensor, scripted.heap),
    *(scripted.small_heap, scripted.longest_pass, scripted.slow_flash, scripted.unplugging),
)
CHECKS = {check.__name__: check for check in (commands.first_evening, *SCRIPTED)}
_PRINTING = threading.Lock()


def main(image="", *names):
    if problem := rig.unfit(image):
        remedy = (
            "Download the .uf2 at micropython.org/download/RPI_PICO, and run make chip UF2=FILE."
        )
        print(f"{image or 'UF2'}: {problem}. {remedy}", file=sys.stderr)
        return 2
    if unknown := set(names) - CHECKS.keys():
        print(f"no check {sorted(unknown)}; choose from {list(CHECKS)}", file=sys.stderr)
        return 2
    rig.prepare()
    checks = [CHECKS[name] for name in names or CHECKS]
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(os.cpu_count()) as pool:

        def carry_out(check):
            figures = []
            try:
                figures.extend(check(partial(rig.Pico, image, Path(scratch, check.__name__))))
            except Exception:  # The other checks still have something to say.
                traceback.print_exc()
                figures.append(Figure("stopped by the error above", 1, at_most=0))
            with _PRINTING:
                print(f"\n{check.__name__}")
                print_figures(figures)
                sys.stdout.flush()
            return all(figure.met for figure in figures)

        # The commands have timeouts in real time, so they get the computer to themselves.
        results = [carry_out(check) for check in checks if check not in SCRIPTED]
        results += pool.map(carry_out, [check for check in checks if check in SCRIPTED])
    return int(not all(results))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
