"""Run the benchmarks: `python -m tests.benchmarks [AREA...]`. Exits 1 if a target is missed."""

import sys
from importlib import import_module
from pathlib import Path

from capnokit.cli.output import print_table
from tests.benchmarks.figure import Unavailable

AREAS = sorted(p.stem.removeprefix("bench_") for p in Path(__file__).parent.glob("bench_*.py"))


def show(value):
    if value is None:
        return ""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def row(figure):
    bounds = [("<=", figure.at_most), (">=", figure.at_least)]
    target = " ".join(f"{sign} {show(bound)}" for sign, bound in bounds if bound is not None)
    return [
        figure.name,
        f"{show(figure.value)} {figure.unit}".strip(),
        f"{show(figure.baseline)} {figure.baseline_name}".strip(),
        target,
        target and ("met" if figure.met else "MISSED"),
    ]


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
        print_table(["figure", "measured", "baseline", "target", ""], map(row, figures))
        missed |= not all(figure.met for figure in figures)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
