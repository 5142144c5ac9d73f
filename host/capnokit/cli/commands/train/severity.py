from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from capnokit.cli import options, train_options
from capnokit.cli.output import print_note, progress_bar
from capnokit.cli.train_output import print_training


class Inputs(StrEnum):
    SHAPE = "shape"
    PAPER = "paper"
    BOTH = "both"
    S_PARAMETERS = "s-parameters"
    HJORTH = "hjorth"


def command(
    manifest: Annotated[
        Path, typer.Argument(readable=False, help="A table of file, subject and severity (1-10).")
    ],
    out: train_options.Out = Path("severity.skops"),
    features: Annotated[
        Inputs, typer.Option(help="The model's inputs; the other sets are scored beside it.")
    ] = Inputs.SHAPE,
    folds: train_options.Folds = 5,
    leave_one_out: train_options.LeaveOneOut = False,
    seed: options.Seed = 0,
    jobs: train_options.Jobs = None,
    credit: train_options.Credit = None,
    terms: train_options.Terms = None,
    simulated: train_options.Simulated = False,
    quality_model: train_options.QualityModel = None,
    rate: options.Rate = None,
    unit: options.Unit = None,
    column: options.Column = None,
    calibrate: options.Calibrate = None,
    pressure: options.Pressure = None,
    rise_time: options.RiseTime = None,
    no_edits: options.NoEdits = False,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Learn the 1-10 severity index from graded recordings, split by subject.

    Example: capno train severity cohort/manifest.csv --out severity.skops
    """
    from capnokit.learning.workflow import output_files
    from capnokit.severity.training import read_graded, train_severity
    from capnokit.training.provenance import with_statements

    output_files(out, [manifest, quality_model or manifest], force=force)
    with progress_bar("Measuring") as progress:
        dataset = read_graded(
            manifest,
            quality_model=quality_model,
            rate=rate,
            unit=unit,
            column=column,
            calibration=calibrate,
            pressure_mmhg=pressure,
            rise_time_ms=rise_time,
            edits=not no_edits,
            jobs=jobs,
            progress=progress,
            on_note=print_note,
        )
    sources = with_statements(dataset.sources, credit=credit, terms=terms, simulated=simulated)
    protocol = train_options.protocol(folds, leave_one_out, False, seed)
    with progress_bar("Validating") as progress:
        training = train_severity(
            replace(dataset, sources=sources), features, protocol, jobs=jobs, progress=progress
        )
    print_training(training, training.save(out), as_json=as_json)
