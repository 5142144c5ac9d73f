"""A handheld on the other end of a USB cable."""

import time
import unicodedata
from base64 import b64decode
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from struct import iter_unpack
from typing import Any, Self

from capnofw.dsp.records import MISSING
from capnofw.link.about_case import LONGEST_MARK, LONGEST_SUBJECT
from capnokit.device.connection import Connection, LinkLost
from capnokit.device.ports import find_port
from capnokit.errors import CapnoError
from capnokit.progress import Progress

_RETRY_S = 0.2
_COMEBACK_S = 30.0
# Each recording since power-on takes a flash write.
_DATING_S = 20.0


@dataclass(frozen=True)
class StoredRecording:
    number: int
    size_bytes: int
    active: bool
    """Still being recorded."""


@dataclass(frozen=True)
class Wave:
    """Samples are numbered from the handheld's power-on, which `boot` identifies."""

    boot: int
    first: int
    co2_mmhg: list[float]
    count: int
    """How many the handheld has taken so far."""


class Handheld:
    """Opens a port (see `find_port`) and checks that a handheld answers. Use it from one thread.

    >>> with Handheld("emulator") as handheld:  # doctest: +SKIP
    ...     print(handheld.status()["etco2_mmhg"])
    """

    def __init__(self, port: str | None = None, *, timeout_s: float = 5.0) -> None:
        self._wanted = port
        self.timeout_s = timeout_s
        self._open()

    def _open(self) -> None:
        self.port = find_port(self._wanted)
        self._connection = Connection(self.port)
        try:
            self.info = self._ask("hello")
        except BaseException:
            self.close()
            raise

    def reconnect(self) -> None:
        """Find the port again, as it may have a new name after being unplugged."""
        self.close()
        self._open()

    @contextmanager
    def patience(self, timeout_s: float) -> Iterator[None]:
        """Wait this long for each reply, for the time being."""
        usual, self.timeout_s = self.timeout_s, timeout_s
        try:
            yield
        finally:
            self.timeout_s = usual

    def _reconnect_until(self, ready: Callable[[], bool]) -> None:
        deadline = time.monotonic() + _COMEBACK_S
        while time.monotonic() < deadline:
            time.sleep(_RETRY_S)
            with suppress(LinkLost), self.patience(1):
                self.reconnect()
                if ready():
                    return
        remedy = "Check its cable and power, and try again."
        raise LinkLost(self.port, "the handheld did not come back", remedy)

    def close(self) -> None:
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _ask(self, do: str, **arguments: Any) -> dict[str, Any]:
        reply = self._connection.request(do, self.timeout_s, **arguments)
        del reply["id"]
        return reply

    def status(self) -> dict[str, Any]:
        """Vitals, alarms, screening and the handheld's own state. Unknown values are None."""
        status = self._ask("status")
        for name in ("etco2_mmhg", "fico2_mmhg", "rr_bpm"):
            value = status.pop(f"{name}_e2")
            status[name] = None if value is None else value / 100
        return status

    def wave(self, first: int) -> Wave:
        """Samples from number `first` on, or from the oldest that the handheld still has."""
        reply = self._ask("wave", first=first)
        samples = iter_unpack("<h", b64decode(reply["data"]))
        co2_mmhg = [float("nan") if value == MISSING else value / 100 for (value,) in samples]
        return Wave(reply["boot"], reply["first"], co2_mmhg, reply["count"])

    def settings(self) -> dict[str, int | str]:
        return dict(sorted(self._ask("settings")["settings"].items()))

    def change_settings(self, changes: Mapping[str, int | str]) -> None:
        """Apply all of the changes or none. A change of sensor restarts the handheld."""
        sensor = self._ask("settings", set=dict(changes))["settings"]["sensor"]
        if sensor != self.info["sensor"]:
            boot = self.info["boot"]
            self._reconnect_until(lambda: self.info["boot"] != boot)

    def set_clock(self, unix_s: float | None = None) -> None:
        """Set the clock, by default to this computer's, which dates the recordings since power-on.

        Without a DS3231 the time is lost at power-off.
        """
        with self.patience(max(self.timeout_s, _DATING_S)):
            self._ask("clock", clock_s=round(time.time() if unix_s is None else unix_s))

    def new_patient(self, subject: str | None = None) -> None:
        """End the recording, clear all that is known of the patient, and start the next."""
        self._ask("new_patient", subject=_short_text(subject, "a subject code", LONGEST_SUBJECT))

    def same_patient(self) -> None:
        """Decline the "New patient" that is offered after a long break."""
        self._ask("same_patient")

    def set_subject(self, subject: str | None) -> None:
        """Give or correct the code of the present patient, for all of the running recording."""
        self._ask("subject", subject=_short_text(subject, "a subject code", LONGEST_SUBJECT))

    def turn_to_subject(self, subject: str) -> bool:
        """Measure this subject from now on, and return whether that took a new patient.

        It does if the present one has another code, or if a new one is on offer after a break.
        """
        status = self.status()
        present = status.get("subject")
        new = present != subject.strip() and bool(present or status.get("break_s"))
        (self.new_patient if new else self.set_subject)(subject)
        return new

    def mark(self, text: str | None = None) -> None:
        """Set an event mark, in the history and the running recording."""
        self._ask("mark", text=_short_text(text, "a mark", LONGEST_MARK))

    def acknowledge(self) -> None:
        """Take down the sign of an alarm that ended unseen."""
        self._ask("acknowledge")

    def history(self) -> list[dict[str, Any]]:
        """The latest alarms and marks, oldest first. Times are from the start of the case."""
        names = ("serial", "t0_s", "t1_s", "alarm", "mark")
        rows: list[list[Any]] = []
        while page := self._ask("history", first=rows[-1][0] + 1 if rows else 0)["events"]:
            rows += page
        return [dict(zip(names, row, strict=False)) for row in rows]

    def trend(self) -> list[tuple[float, int | None, int | None]]:
        """Up to 80 points over the whole case: seconds from its start, EtCO2 in mmHg, and rate."""
        reply = self._ask("trend")
        pairs = enumerate(iter_unpack("BB", b64decode(reply["data"])), 1)
        return [
            (at * reply["step_ms"] / 1000, etco2 - 1 if etco2 else None, rate - 1 if rate else None)
            for at, (etco2, rate) in pairs
        ]

    def zero(self, timeout_s: float = 90.0, *, force: bool = False) -> None:
        """Zero the sensor in room air, and wait until it is done.

        Refused while it sees breaths and, without `force`, unless it reads near fresh air.
        """
        self._ask("zero", force=force)
        deadline = time.monotonic() + timeout_s
        while (zeroed := self.status()["zeroed"]) is None and time.monotonic() < deadline:
            time.sleep(_RETRY_S)
        if not zeroed:
            remedy = "Check that the sensor is warm, dry and in room air, and try again."
            raise CapnoError(self.port, "zeroing failed", remedy)

    def restart_screening(self) -> None:
        self._ask("screen")

    def keep_baseline(self) -> None:
        """Have the handheld compare later screenings with its present one."""
        self._ask("baseline")

    def start_recording(self) -> None:
        self._ask("start")

    def stop_recording(self) -> None:
        self._ask("stop")

    def recordings(self) -> list[StoredRecording]:
        """What is in the handheld's flash, oldest first."""
        active = self.status()["recording"]
        found: list[StoredRecording] = []
        while page := self._ask("list", first=found[-1].number + 1 if found else 0)["recordings"]:
            found += [StoredRecording(number, size, number == active) for number, size in page]
        return found

    def room_bytes(self) -> int:
        """The flash that is left for recordings."""
        return int(self._ask("room")["bytes"])

    def read_part(self, number: int, offset: int, size: int) -> bytes:
        """That many bytes of a recording's file, or those up to its end."""
        part = b""
        while len(part) < size and (chunk := self._chunk(number, offset + len(part))):
            part += chunk
        return part[:size]

    def _chunk(self, number: int, offset: int) -> bytes:
        return b64decode(self._ask("read", number=number, offset=offset)["data"])

    def read_recording(self, number: int, progress: Progress | None = None) -> bytes:
        """The recording's file; of a running one, all that has been synced.

        If the cable is pulled, this waits half a minute for it and goes on where it was.
        """
        size = dict(self._ask("list", first=number)["recordings"]).get(number, 0)
        content = bytearray()
        last = b""

        def is_the_same_file() -> bool:
            return self._chunk(number, len(content) - len(last)).startswith(last)

        while True:
            try:
                chunk = self._chunk(number, len(content))
            except LinkLost:
                # Another handheld on the same port must not supply the rest.
                self._reconnect_until(is_the_same_file)
                continue
            if not chunk:
                return bytes(content)
            content += (last := chunk)
            if progress:
                progress(len(content), max(len(content), size))

    def delete(self, number: int) -> None:
        self._ask("delete", number=number)

    def enter_repl(self) -> None:
        """Restart into MicroPython's REPL, with no watchdog, until the next reset."""
        self._ask("repl")


def _short_text(text: str | None, kind: str, longest: int) -> str | None:
    text = (text or "").strip()
    if len(text) > longest or any(unicodedata.category(c) in ("Cc", "Cs") for c in text):
        remedy = f"Give one line of up to {longest} characters."
        raise CapnoError(repr(text[: 2 * longest]), f"cannot be {kind}", remedy)
    return text or None


def wait_for_handheld(port: str | None, timeout_s: float) -> Handheld:
    """Open a handheld that is still starting, and whose port may not be there yet."""
    deadline = time.monotonic() + timeout_s
    while True:
        time.sleep(_RETRY_S)
        try:
            return Handheld(port, timeout_s=1)
        except LinkLost:
            if time.monotonic() > deadline:
                raise
