"""Run the benchmarks: `python -m tests.benchmarks [AREA...]`. Exits 1 if a target is missed."""

import sys
from importlib import import_module
from pathlib import Path

from tests.benchmarks.figure import Unavailable, print_figures

AREAS = sorted(p.stem.removeprefix("bench_") for p in Path(__file__).parent.glob("bench_*.py"))


def main(areas):
    if unknown := set(areas) - set(AREAS):
        print(f"no benchmark {sorted(unknown)}; choose from {AREAS}", file=sys.stderr)
        return 2
    missed = False
    for area in areas or AREAS:
        module = import_module(f"tests.benchmarks.bench_{area}")
        print(f"\n{area}: {module.__doc__.splitlines()[0]}", flush=True)
        try:
            figures = module.run()
        except Unavailable as reason:
            print(f"  skipped: {reason}")
            continue
        print_figures(figures)
        missed |= not all(figure.met for figure in figures)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
