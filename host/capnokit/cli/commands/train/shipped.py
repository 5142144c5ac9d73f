"""capno train shipped"""

from pathlib import Path
from typing import Annotated

import typer

from capnokit.cli.options import Force, Json
from capnokit.cli.train_options import Jobs


def command(
    invivo: Annotated[Path, typer.Argument(metavar="FOLDER", help="CapnoBase InVivo.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the models go.")] = Path("models"),
    jobs: Jobs = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Rebuild the firmware's two models and their cards.

    Example: capno train shipped capnobase/invivo --out firmware/capnofw/models
    """
    from capnokit.cli.output import progress_bar
    from capnokit.cli.train_output import print_training
    from capnokit.training.shipped import rebuild_shipped
    from capnokit.training.task import Run

    with progress_bar("Training") as progress:
        built = list(rebuild_shipped(invivo, out, Run(jobs=jobs, progress=progress), force=force))
    for training, path in built:
        files = {"module": path, "card_json": path.with_suffix(".card.json")}
        print_training(training, files, as_json=as_json)
