from pathlib import Path
from typing import Annotated

import typer

from capnokit.cli.options import Json
from capnokit.cli.output import print_json, print_note, progress_bar
from capnokit.cli.usb import Clock, Port, offer_clock


def command(
    board: Annotated[str, typer.Option("--board", metavar="pico|esp32", help="The board.")],
    model: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="A .skops or exported .py model, in place of the shipped one."
        ),
    ] = None,
    sensor: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="capnostat, sprintir-w, sprintir-6s or sprintir-r."),
    ] = None,
    to: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the files here, not to a board.")
    ] = None,
    clock: Clock = None,
    port: Port = None,
    as_json: Json = False,
) -> None:
    """Put the firmware on a board, keeping what it has stored.

    The board needs MicroPython 1.26.1 or later. If flashing is interrupted, run it again.

    Example: capno flash --board pico --sensor sprintir-r
    """
    if to is not None and port is not None:
        raise typer.BadParameter("give either --to or --port")
    if to is not None:
        from capnokit.device.tree import build_tree

        files = build_tree(to, board, models=model or (), sensor=sensor)
        if as_json:
            print_json({"folder": str(to), "board": board, "files": files})
        else:
            print(f"Wrote {len(files)} files for {board} to {to}")
        return

    from dataclasses import asdict

    from capnokit.device import Handheld
    from capnokit.device.flash import flash

    with progress_bar("Copying") as progress:
        done = flash(board, port=port, models=model or (), sensor=sensor, progress=progress)
    for note in done.notes:
        print_note(note)
    with Handheld(port) as handheld:
        offer_clock(handheld, clock)
    if as_json:
        print_json({"board": board, **asdict(done)})
    else:
        print(f"{done.port}: MicroPython {done.micropython}")
        print(f"Copied {done.copied} of {done.files} files, and verified all of them.")
        print(f"Firmware {done.firmware} is running, set for a {done.sensor} sensor.")
