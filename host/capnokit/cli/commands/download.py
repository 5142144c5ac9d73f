from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from capnokit.cli.options import Json
from capnokit.cli.output import print_json, print_note, print_table, progress_bar
from capnokit.cli.usb import Port
from capnokit.errors import CapnoError

if TYPE_CHECKING:
    from capnokit.device import Handheld, StoredRecording


def command(
    numbers: Annotated[
        list[int] | None,
        typer.Argument(metavar="[NUMBER]...", help="Which recordings. By default, all."),
    ] = None,
    out: Annotated[Path, typer.Option("--out", "-o", metavar="DIR", help="Where to.")] = Path("."),
    list_only: Annotated[bool, typer.Option("--list", help="Only list the recordings.")] = False,
    stop: Annotated[bool, typer.Option("--stop", help="First end the running recording.")] = False,
    delete: Annotated[
        bool, typer.Option("--delete", help="Delete each from the handheld once it is saved.")
    ] = False,
    csv: Annotated[
        bool, typer.Option("--csv", help="Also write the wave, breaths and alarms as CSV.")
    ] = False,
    port: Port = None,
    as_json: Json = False,
) -> None:
    """Copy recordings from a handheld's flash.

    Example: capno download --out recordings --stop --delete
    """
    if list_only and (stop or delete or csv):
        raise typer.BadParameter("--list changes and saves nothing, so it goes alone")
    from dataclasses import asdict

    from capnokit.device import Handheld

    with Handheld(port) as handheld:
        if unknown := set(numbers or ()) - {entry.number for entry in handheld.recordings()}:
            cause = f"has no recording {min(unknown)}"
            raise CapnoError(handheld.port, cause, "See capno download --list.")
        if stop:
            handheld.stop_recording()
        chosen = [e for e in handheld.recordings() if not numbers or e.number in numbers]
        if not chosen:
            print_note("the handheld has no recordings")
        elif list_only and not as_json:
            _print_list(chosen, handheld.room_bytes())
            return
        for entry in chosen:
            facts = asdict(entry)
            if not list_only:
                facts |= _fetch(handheld, entry, out, delete=delete, csv=csv)
            if as_json:
                print_json(facts)
            else:
                deleted = ", deleted from the handheld" if facts["deleted"] else ""
                print(f"{facts['file']}: {facts['duration_s']:.0f} s{deleted}")


def _print_list(entries: "list[StoredRecording]", room_bytes: int) -> None:
    rows = [
        [str(entry.number), f"{entry.size_bytes / 1000:.1f}", "recording" if entry.active else ""]
        for entry in entries
    ]
    print_table(["number", "kB", ""], rows)
    print(f"{room_bytes / 1000:.0f} kB free")


def _fetch(
    handheld: "Handheld", entry: "StoredRecording", folder: Path, *, delete: bool, csv: bool
) -> dict[str, Any]:
    from capnokit.device.download import download, write_tables
    from capnokit.readers.handheld import read_log

    with progress_bar(f"Recording {entry.number}") as progress:
        path = download(handheld, entry.number, folder, progress=progress)
    facts: dict[str, Any] = {"file": str(path), "duration_s": 0.0, "started": None}
    try:
        log = read_log(path)
    except CapnoError as error:
        print_note(f"{path}: {error.cause}")
    else:
        facts["duration_s"] = log.recording.duration_s
        facts["started"] = log.started and log.started.isoformat()
        for note in log.recording.notes:
            print_note(f"{path}: {note}")
        if csv:
            write_tables(path)
    if entry.active:
        print_note(f"recording {entry.number} is still running, and stays on the handheld")
    facts["deleted"] = delete and not entry.active
    if facts["deleted"]:
        handheld.delete(entry.number)
    return facts
