"""capno demo"""

from pathlib import Path
from typing import Annotated, Any

import typer

from capnokit.cli.options import Force, Json, Seed
from capnokit.outputs import REPORT, check_output

_PATIENT: dict[str, Any] = {
    "duration_s": 180,
    "cough": [(94, 100)],
    "apnea": [(125, 160)],
    "severity": 5,
}
_INTRODUCTION = """\
A simulated patient with an obstructed airway breathes for 3 minutes, coughs at 1:34, and stops
breathing from about 2:05 to 2:40. The wave reaches the handheld's firmware as a sensor's bytes.
"""


def command(
    report: Annotated[Path, typer.Option(metavar="OUT.html", help="Where the report goes.")] = Path(
        "capno-demo.html"
    ),
    seed: Seed = 0,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Run a simulated patient through the emulated handheld.

    Needs no data and no hardware.

    Example: capno demo
    """
    from capnokit.cli.output import print_json, progress_bar
    from capnokit.cli.summary import print_emulation, print_field
    from capnokit.emulator import emulate
    from capnokit.evaluation import evaluate
    from capnokit.report import write_report
    from capnokit.simulator import simulate

    check_output(report, REPORT, force=force)
    recording, truth = simulate("obstruction", seed=seed, **_PATIENT)
    if not as_json:
        print(_INTRODUCTION, flush=True)
    with progress_bar("Emulating") as progress:
        emulation = emulate(recording, progress=progress)
        write_report(emulation.analysis, recording, report, simulated=True)
    if as_json:
        print_json({**emulation.to_json(), "report": str(report.resolve())})
        return
    print_emulation(emulation)
    score = evaluate(emulation.analysis, truth)
    found = f"{score.paired} of {score.paired + score.missed} scored breaths found"
    print_field("Against truth", f"{found}, and {score.extra} extra")
    print_field("Report", str(report.resolve()))
    print("\nNext: `capno monitor --emulate` puts the handheld in your browser.")
