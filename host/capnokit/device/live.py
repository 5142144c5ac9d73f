"""Follow a handheld's wave as it is measured, and write it to a file."""

import math
import os
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from threading import Event
from typing import Any, Self

from capnokit.device.client import Handheld
from capnokit.device.connection import LinkLost
from capnokit.errors import CapnoError

_POLL_S = 0.1
_STATUS_S = 0.25
# Giving up early costs nothing: samples wait in the handheld, and are asked for again.
_PATIENCE_S = 1.0
_LONGEST_UPDATE = 10_000
_SYNC_S = 2.0


@dataclass(frozen=True)
class Update:
    """The samples since the last update. Together, updates leave no sample number out."""

    connected: bool
    rate_hz: int
    first: int
    co2_mmhg: list[float]
    """NaN marks a sample that was lost, by the sensor or by the link."""
    status: dict[str, Any] | None
    """As from `Handheld.status`; None while not connected."""
    new_patient: bool = False
    """The handheld has turned to a new patient since the last update."""


def follow(handheld: Handheld) -> Iterator[Update]:
    """Yield updates without end, reconnecting whenever the handheld is unplugged or restarts.

    A gap is measured by the handheld's sample count. Across a restart that count is lost, and
    this computer's clock measures the gap instead.
    """
    rate_hz = handheld.info["rate_hz"]
    boot, wanted = handheld.info["boot"], handheld.wave(0).count
    wanted_at = time.time()
    delivered = 0
    status, status_at = None, -math.inf
    patient = None
    while True:
        try:
            with handheld.patience(_PATIENCE_S):
                if status is None and status_at > -math.inf:
                    handheld.reconnect()
                if status is None or time.monotonic() - status_at > _STATUS_S:
                    status_at = time.monotonic()
                    status = handheld.status()
                wave = handheld.wave(wanted)
                if wave.boot != handheld.info["boot"]:
                    handheld.reconnect()
                if wave.boot != boot:
                    wave = handheld.wave(0)
        except LinkLost:
            status = None
            yield Update(False, rate_hz, delivered, [], None)
            time.sleep(_POLL_S)
            continue
        if handheld.info["rate_hz"] != rate_hz:
            cause = f"the handheld now samples at {handheld.info['rate_hz']} Hz, not {rate_hz} Hz"
            raise CapnoError(handheld.port, cause, "Start again, with a new file.")

        # A restart counts from 1 again, and is no reason to think that the patient has changed.
        serial = status.get("patient")
        if patient and serial and serial > (patient if wave.boot == boot else 1):
            yield Update(True, rate_hz, delivered, [], status, new_patient=True)
        patient = serial
        if not wave.count:
            # Its sensor is still starting, so after a restart the gap has not ended yet.
            yield Update(True, rate_hz, delivered, [], status)
            time.sleep(_POLL_S)
            continue
        first_at = time.time() - (wave.count - wave.first) / rate_hz
        if wave.boot == boot:
            lost = wave.first - wanted
        else:
            lost = max(1, round((first_at - wanted_at) * rate_hz))
        boot, wanted = wave.boot, wave.first + len(wave.co2_mmhg)
        wanted_at = first_at + len(wave.co2_mmhg) / rate_hz
        while lost > 0:
            gap = [math.nan] * min(lost, _LONGEST_UPDATE)
            yield Update(True, rate_hz, delivered, gap, status)
            delivered += len(gap)
            lost -= len(gap)
        yield Update(True, rate_hz, delivered, wave.co2_mmhg, status)
        delivered += len(wave.co2_mmhg)
        if wanted >= wave.count:
            time.sleep(_POLL_S)


def check_new_csv(path: Path) -> None:
    if path.suffix.lower() != ".csv":
        raise CapnoError(path, "a live recording is written as CSV", "End the name in .csv.")
    if os.path.lexists(path):
        raise CapnoError(path, "exists already", "Choose another name, or remove it.")


class LiveFile:
    """A new CSV file of time and CO2, with an empty cell for each lost sample.

    Each update reaches the operating system at once and in whole rows, so the file is complete
    and readable however the program ends. An existing file is never replaced.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self.samples = 0
        self.lost_samples = 0
        self._synced_at = time.monotonic()
        check_new_csv(self.path)
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._file = self.path.open("xb", buffering=0)
        except OSError as error:
            raise self._unwritable(error) from error
        self._append("time_s,co2_mmhg\n")

    def write(self, update: Update) -> None:
        rows = []
        for co2_mmhg in update.co2_mmhg:
            cell = "" if math.isnan(co2_mmhg) else f"{co2_mmhg:.2f}"
            rows.append(f"{self.samples / update.rate_hz:.2f},{cell}\n")
            self.samples += 1
            self.lost_samples += not cell
        self._append("".join(rows))

    def _append(self, text: str) -> None:
        size = self._file.tell()
        rest = text.encode()
        try:
            while rest:
                rest = rest[self._file.write(rest) :]
            if time.monotonic() - self._synced_at > _SYNC_S:
                os.fsync(self._file.fileno())
                self._synced_at = time.monotonic()
        except OSError as error:
            self._file.truncate(size)  # Half a row would read as a wrong number.
            raise self._unwritable(error) from error

    def _unwritable(self, error: OSError) -> CapnoError:
        cause = f"cannot be written ({error.strerror})"
        return CapnoError(self.path, cause, "Choose another path, or free some space.")

    def close(self) -> None:
        self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def record(
    handheld: Handheld,
    file: LiveFile,
    *,
    duration_s: float | None = None,
    on_update: Callable[[Update], None] | None = None,
    stop: Event | None = None,
) -> None:
    """Write the wave until the duration is over, plugged in or not, or until `stop` is set.

    A new patient on the handheld ends it too.
    """
    rate_hz = handheld.info["rate_hz"]
    total = None if duration_s is None else max(1, round(duration_s * rate_hz))
    heard_at = time.monotonic()
    for update in follow(handheld):
        if update.co2_mmhg:
            heard_at = time.monotonic()
        if total is not None:
            left = total - file.samples
            # A few seconds' grace, in which the missing samples can still be fetched.
            overdue = time.monotonic() - heard_at > left / rate_hz + handheld.timeout_s
            update = replace(
                update, co2_mmhg=[math.nan] * left if overdue else update.co2_mmhg[:left]
            )
        file.write(update)
        if on_update:
            on_update(update)
        if file.samples == total or update.new_patient or (stop and stop.is_set()):
            return
