"""capno evaluate"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from capnokit.cli.options import Calibrate, Column, Force, Json, Models, Pressure, Rate, Unit
from capnokit.cli.output import (
    for_each_file,
    number,
    print_json,
    print_note,
    print_table,
    progress_bar,
)
from capnokit.errors import CapnoError
from capnokit.outputs import PICTURE, check_output

if TYPE_CHECKING:
    from capnokit.evaluation import Score


_HEADINGS = [
    *("recording", "paired", "missed", "extra", "F1", "EtCO2 error", "quality"),
    *("rate wrong", "rate dashes", "EtCO2 wrong"),
]
_KEY = """
EtCO2 error is the mean absolute error of a breath in mmHg; quality is balanced accuracy.
The last three columns are the shares of the time for which the screen was wrong or had dashes.
The breath trees and the shipped quality model learnt from CapnoBase InVivo, so scores there are
not held out. Their cards have the figures split by subject."""


def _known_rate(value: int | None) -> int | None:
    if value not in (None, 20, 50, 100):
        raise typer.BadParameter("must be 20, 50 or 100")
    return value


def command(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Labelled recordings, or folders.", readable=False),
    ],
    rate: Rate = None,
    unit: Unit = None,
    column: Column = None,
    calibrate: Calibrate = None,
    pressure: Pressure = None,
    as_json: Json = False,
    at: Annotated[
        int | None,
        typer.Option(
            metavar="20|50|100", callback=_known_rate, help="Resample to this rate first."
        ),
    ] = None,
    model: Models = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="OUT.png", help="Draw the six recordings that were shown worst."),
    ] = None,
    force: Force = False,
) -> None:
    """Score the numbers shown, the breaths and quality against labels.

    Takes CapnoBase records and recordings with a labels file, as `capno simulate` writes. The last
    row pools all counts; with --json, add up the counts of the lines.

    Example: capno evaluate capnobase/invivo --plot worst.png
    """
    from capnokit.analysis import analyze
    from capnokit.evaluation import Score, evaluate
    from capnokit.models import load_models
    from capnokit.readers import find_recordings, read, read_labels
    from capnokit.readers.folders import unlabelled_tables
    from capnokit.resample import resample

    if plot:
        from capnokit.pictures import check_picture_name, save_figure
        from capnokit.worst_records import Scored, WorstRecords

        check_picture_name(plot)
        worst = WorstRecords()
    models = load_models(model or ())
    reading: dict[str, Any] = {"rate": rate, "unit": unit, "column": column, "edits": False}
    reading |= {"calibration": calibrate, "pressure_mmhg": pressure}
    files = [file for path in paths for file in (path.is_dir() and find_recordings(path)) or [path]]
    if plot:
        check_output(plot, PICTURE, [*files, *(model or ())], force=force)
    for folder in filter(Path.is_dir, paths):
        if tables := unlabelled_tables(folder):
            names = ", ".join(table.name for table in tables[:3]) + ", ..." * (len(tables) > 3)
            print_note(f"{folder}: tables without labels are left out ({len(tables)}): {names}")
    scores: list[tuple[str, Score]] = []

    def work(file: Path) -> None:
        if file.is_dir():
            remedy = "Put a <stem>.labels.json beside each one, as `capno simulate` does."
            raise CapnoError(file, "holds no labelled recordings", remedy)
        recording = read(file, **reading)
        labels = read_labels(file)
        analysis = analyze(resample(recording, at) if at else recording, models=models)
        score = evaluate(analysis, labels)
        if as_json:
            print_json({"file": str(file), "simulated": labels.simulated, **score.to_json()})
        scores.append((file.name + (" (simulated)" if labels.simulated else ""), score))
        if plot:
            worst.add(Scored(scores[-1][0], recording, labels, analysis, score))
        progress(len(scores), len(files))

    try:
        with progress_bar("Scoring") as progress:
            for_each_file(files, work, as_json=as_json)
    finally:
        if scores and not as_json:
            total = (f"all {len(scores)}", sum((score for _, score in scores), Score()))
            print_table(_HEADINGS, (_row(name, score) for name, score in [*scores, total]))
            print(_KEY)
        if scores and plot:
            save_figure(worst.plot(), plot)
            print_note(f"wrote {plot}")


def _row(name: str, score: "Score") -> list[str]:
    shares = score.shown_shares()
    return [
        name,
        *map(str, (score.paired, score.missed, score.extra)),
        number(score.f1, 4),
        number(score.etco2_error_mmhg, 2),
        number(score.quality_balanced_accuracy, 3),
        *(_percent(shares[kind]) for kind in ("rate_wrong", "rate_dashes", "etco2_wrong")),
    ]


def _percent(share: float | None) -> str:
    return "--" if share is None else f"{100 * share:.1f} %"
