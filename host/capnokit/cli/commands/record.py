import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Annotated

import typer

from capnokit.cli.options import Json, positive
from capnokit.cli.output import print_json, print_note
from capnokit.cli.usb import Clock, Port, Subject, offer_clock, status_line, turn_to_subject
from capnokit.errors import CapnoError

if TYPE_CHECKING:
    from capnokit.device import Handheld
    from capnokit.device.live import Update


def command(
    file: Annotated[
        Path | None, typer.Argument(help="A new .csv file. By default, named by subject and time.")
    ] = None,
    duration: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", callback=positive, help="By default, until Ctrl-C."),
    ] = None,
    subject: Subject = None,
    clock: Clock = None,
    port: Port = None,
    as_json: Json = False,
) -> None:
    """Record a handheld's wave over USB, at the sensor's full rate.

    Recording goes on after the cable is plugged back in; the time between stays a gap. A new
    patient on the handheld ends it. With a subject, it is listed in the folder's manifest.csv.

    Example: capno record --subject P31 --duration 120
    """
    from capnokit.device import Handheld
    from capnokit.device.live import LiveFile, check_new_csv, record
    from capnokit.device.names import live_path

    with Handheld(port) as handheld, ExitStack() as files:
        # A bad name is refused before the handheld is told of a patient.
        if file:
            check_new_csv(file)
        offer_clock(handheld, clock)
        subject = _settle_subject(handheld, subject)
        path = file or live_path(Path(), subject)
        output = files.enter_context(LiveFile(path))
        if subject:
            _list_in_manifest(path, subject)
        rate_hz = handheld.info["rate_hz"]
        if rise_time_ms := handheld.settings().get("rise_time_ms"):
            print_note(f"the wave is stored raw: analyse it with --rise-time {rise_time_ms}")
        with _ctrl_c() as stop, closing(_Ticker()) as ticker:
            print_note(f"recording {handheld.port} at {rate_hz} Hz to {path}; Ctrl-C ends it")
            record(handheld, output, duration_s=duration, on_update=ticker.show, stop=stop)
    duration_s, lost_s = output.samples / rate_hz, output.lost_samples / rate_hz
    if as_json:
        facts = {"file": str(path), "subject": subject, "duration_s": duration_s}
        print_json(facts | {"rate_hz": rate_hz, "lost_s": lost_s})
    else:
        print(f"{path}: {duration_s:.1f} s" + (f", of which {lost_s:g} s lost" if lost_s else ""))


def _settle_subject(handheld: "Handheld", given: str | None) -> str | None:
    from capnokit.device.connection import TooOld

    if given is None:
        return handheld.status().get("subject")
    try:
        turn_to_subject(handheld, given)
    except TooOld:
        print_note("the handheld's firmware is too old for a subject, so only this file has it")
    return given.strip() or None


def _list_in_manifest(path: Path, subject: str) -> None:
    from capnokit.writers.manifest import add_to_manifest

    try:
        add_to_manifest(path, subject, datetime.now(UTC))
    except CapnoError as error:
        print_note(f"{path.name} is not listed. {error}")


@contextmanager
def _ctrl_c() -> Iterator[Event]:
    """Turn Ctrl-C into an event, so that it cannot fall between receiving and writing."""
    pressed = Event()
    usual = signal.signal(signal.SIGINT, lambda *_: pressed.set())
    try:
        yield pressed
    finally:
        signal.signal(signal.SIGINT, usual)


class _Ticker:
    """Reports the cable's comings and goings, and on a terminal keeps one line of vitals."""

    def __init__(self) -> None:
        self._connected = True
        self._width = 0

    def show(self, update: "Update") -> None:
        if update.connected != self._connected:
            self._connected = update.connected
            self._line("")
            print_note("connected again" if update.connected else "connection lost; waiting")
        if update.new_patient:
            self._line("")
            print_note("the handheld has a new patient, so this recording ends")
        elif update.status:
            self._line(f"{update.first / update.rate_hz:6.0f} s  {status_line(update.status)}")

    def _line(self, text: str) -> None:
        if sys.stderr.isatty():
            print(f"\r{text:{self._width}}\r", end="", file=sys.stderr, flush=True)
            self._width = len(text)

    def close(self) -> None:
        self._line("")
