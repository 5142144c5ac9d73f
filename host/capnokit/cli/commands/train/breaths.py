"""capno train breaths"""

from pathlib import Path
from typing import Annotated

import typer

from capnokit.cli.options import Force, Json
from capnokit.cli.train_options import Jobs
from capnokit.outputs import BREATH_TREES, CARD, check_output


def command(
    invivo: Annotated[Path, typer.Argument(metavar="FOLDER", help="CapnoBase InVivo.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the trees go.")] = Path("models"),
    jobs: Jobs = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Rebuild the firmware's trees that tell a breath from other humps.

    They are a fixed part of the firmware. The other shipped models learn from the breaths that they
    find, so run `capno train shipped` afterwards.

    Example: capno train breaths capnobase/invivo --out firmware/capnofw/dsp
    """
    from capnokit.cli.output import progress_bar
    from capnokit.cli.train_output import print_card
    from capnokit.training.breaths.trees import MODULE, rebuild_breath_trees
    from capnokit.training.task import Run

    check_output(out / MODULE, BREATH_TREES, force=force)
    check_output((out / MODULE).with_suffix(".card.json"), CARD, force=force)
    with progress_bar("Training") as progress:
        card, module, card_json = rebuild_breath_trees(invivo, out, Run(jobs, progress))
    print_card(card, 0, {"module": module, "card_json": card_json}, as_json=as_json)
