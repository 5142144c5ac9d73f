from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from capnokit.cli.options import Force, Json
from capnokit.cli.output import print_json, print_note, print_table, progress_bar
from capnokit.cli.usb import Clock, Port, offer_clock
from capnokit.clock import clock as elapsed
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
        bool, typer.Option("--csv", help="Also write the wave, breaths, alarms and marks as CSV.")
    ] = False,
    force: Force = False,
    clock: Clock = None,
    port: Port = None,
    as_json: Json = False,
) -> None:
    """Copy recordings from a handheld's flash.

    Files are named by subject and date, and listed in the folder's manifest.csv.

    Example: capno download --out recordings --stop --delete
    """
    if list_only and (stop or delete or csv):
        raise typer.BadParameter("--list changes and saves nothing, so it goes alone")
    from capnokit.device import Handheld

    with Handheld(port) as handheld:
        if unknown := set(numbers or ()) - {entry.number for entry in handheld.recordings()}:
            cause = f"has no recording {min(unknown)}"
            raise CapnoError(handheld.port, cause, "See capno download --list.")
        offer_clock(handheld, clock)
        if stop:
            handheld.stop_recording()
        chosen = [e for e in handheld.recordings() if not numbers or e.number in numbers]
        if not chosen:
            print_note("the handheld has no recordings")
        elif list_only:
            _list(handheld, chosen, as_json)
            return
        for entry in chosen:
            facts = asdict(entry) | _fetch(
                handheld, entry, out, delete=delete, csv=csv, force=force
            )
            if as_json:
                print_json(facts)
            else:
                deleted = ", deleted from the handheld" if facts["deleted"] else ""
                print(f"{facts['file']}: {facts['duration_s']:.0f} s{deleted}")


def _list(handheld: "Handheld", entries: "list[StoredRecording]", as_json: bool) -> None:
    from capnokit.device.listing import describe

    described = []
    with progress_bar("Listing") as progress:
        for entry in entries:
            described.append((entry, describe(handheld, entry)))
            progress(len(described), len(entries))
    if as_json:
        for entry, about in described:
            print_json(asdict(entry) | about.to_json())
        return
    rows = [
        [
            str(entry.number),
            about.subject or "--",
            f"{about.started.astimezone():%Y-%m-%d %H:%M}" if about.started else "--",
            elapsed(about.duration_s),
            f"{entry.size_bytes / 1000:.1f}",
            (about.screening or "--").replace("_", " "),
            f"{about.alarms}: {' '.join(about.alarm_names)}" if about.alarms else "none",
            "recording" if entry.active else "",
        ]
        for entry, about in described
    ]
    headings = ["number", "subject", "start", "duration", "kB", "last screening", "alarms", ""]
    print_table(headings, rows, flush_left=(0, 1, 2, 5, 6))
    print(f"{handheld.room_bytes() / 1000:.0f} kB free")


def _fetch(
    handheld: "Handheld",
    entry: "StoredRecording",
    folder: Path,
    *,
    delete: bool,
    csv: bool,
    force: bool,
) -> dict[str, Any]:
    from capnokit.device.download import download, write_tables
    from capnokit.readers.formats.handheld import read_log

    with progress_bar(f"Recording {entry.number}") as progress:
        path = download(handheld, entry.number, folder, progress=progress, on_note=print_note)
    facts: dict[str, Any] = {"file": str(path), "duration_s": 0.0, "started": None}
    facts["subject"] = None
    try:
        log = read_log(path)
    except CapnoError as error:
        print_note(f"{path}: {error.cause}")
    else:
        facts["duration_s"] = log.recording.duration_s
        facts["started"] = log.started and log.started.isoformat()
        facts["subject"] = log.recording.handheld and log.recording.handheld.subject
        for note in log.recording.notes:
            print_note(f"{path}: {note}")
        if csv:
            write_tables(path, force=force)
    if entry.active:
        print_note(f"recording {entry.number} is still running, and stays on the handheld")
    facts["deleted"] = delete and not entry.active
    if facts["deleted"]:
        handheld.delete(entry.number)
    return facts
