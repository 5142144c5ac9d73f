"""capno export"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from capnokit.cli.options import Force, Json
from capnokit.cli.output import print_json, print_note, print_table

if TYPE_CHECKING:
    from capnokit.export import Export


def command(
    model: Annotated[
        Path,
        typer.Argument(metavar="MODEL", help="A .skops file from `capno train`.", readable=False),
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            "--out", "-o", metavar="FILE", help="A .py or .mpy file. [default: MODEL as .py]"
        ),
    ] = None,
    board: Annotated[
        str, typer.Option(metavar="NAME", help="The board that it must fit: pico or esp32.")
    ] = "pico",
    card: Annotated[
        bool, typer.Option("--card", help="Also write the model card beside the module.")
    ] = False,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Turn a trained model into a checked MicroPython module.

    The module is run on MicroPython and in single precision, and compared with scikit-learn.
    It is written only if it agrees and fits the board.

    Example: capno export quality.skops --board esp32
    """
    from capnokit.export import export_model

    export = export_model(
        model, out or model.parent / f"{model.stem}.py", board, card=card, force=force
    )
    if as_json:
        print_json({"file": str(model), **export.to_json()})
    else:
        _print_export(export)
    for warning in export.warnings:
        print_note(warning)


def _print_export(export: "Export") -> None:
    print(f"Wrote {export.path}: {export.task}, from {', '.join(export.features)}")
    if export.simulated:
        print("Trained on simulation.")
    work = "not measured"
    if export.fuel is not None:
        work = f"{export.fuel:,} WASM fuel a score, about {export.rp2040_ms:g} ms on an RP2040"
    room = f"{export.ram_limit_bytes:,} B allowed on {export.board}"
    print(f"\n  flash  {export.flash_bytes:,} B as .mpy")
    print(f"  RAM    {export.ram_bytes:,} B ({export.ram_basis}), of {room}")
    print(f"  work   {work}\n")
    print_table(
        ["against scikit-learn", "rows", "decisions changed", "largest score error"],
        (
            [a.runtime, str(a.rows), str(a.changed_decisions), f"{a.largest_error:.1e}"]
            for a in export.agreements
        ),
    )
