from pathlib import Path
from typing import Annotated

import typer

from capnokit.cli import options, output, train_options
from capnokit.cli.commands.apnea import Unit
from capnokit.cli.train_output import print_training


def command(
    nights: Annotated[
        list[Path],
        typer.Argument(
            metavar="MANIFEST...",
            help="Tables of file, subject, labels, ahi and site, or folders with a records.csv.",
        ),
    ],
    out: train_options.Out = Path("apnea.skops"),
    thesis_runs: Annotated[
        int,
        typer.Option(
            min=0, metavar="N", help="Random splits for the thesis's classifiers. 0 omits them."
        ),
    ] = 10,
    folds: train_options.Folds = 5,
    rate: options.Rate = None,
    unit: Unit = None,
    column: options.Column = None,
    credit: train_options.Credit = None,
    terms: train_options.Terms = None,
    simulated: train_options.Simulated = False,
    seed: options.Seed = 0,
    jobs: train_options.Jobs = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Train the sleep-apnea model on nights with a label for each minute.

    With two or more sites, it also tests on each after training on the others.

    Example: capno train apnea apnea-ecg/ our-nights.csv --out apnea.skops
    """
    from capnokit.apnea import training
    from capnokit.apnea.listing import read_nights
    from capnokit.learning.splits import Protocol
    from capnokit.training.provenance import with_statements

    training.output_files(out, nights, force=force)
    with output.progress_bar("Reading") as progress:
        labelled, known = read_nights(
            nights, rate=rate, unit=unit, column=column, progress=progress
        )
    sources = with_statements(known, credit=credit, terms=terms, simulated=simulated)
    with output.progress_bar("Training") as progress:
        trained = training.train_apnea(
            labelled,
            sources,
            Protocol(folds, seed=seed),
            thesis_runs=thesis_runs,
            jobs=jobs,
            progress=progress,
        )
    print_training(trained, training.save(trained, out), as_json=as_json)
