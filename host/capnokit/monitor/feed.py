"""Follows a handheld in the background, and keeps what the page shows of it."""

import math
import threading
import time
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from itertools import count, islice
from pathlib import Path
from typing import Any, Self

from capnofw.app import technical
from capnofw.clinical import alarms
from capnofw.dsp.records import RATES_HZ
from capnofw.ui.annunciator import PATIENT_ALARMS, priority
from capnokit.device import Handheld
from capnokit.device.live import LiveFile, Update, follow
from capnokit.errors import CapnoError

_KEPT_S = 20
_PATIENCE_S = 1.0
_SETTINGS_EVERY_S = 2.0
_ALARMS = {
    name: {"name": name, "priority": priority(bit), "technical": bit >= PATIENT_ALARMS}
    for bit, name in enumerate(alarms.NAMES + technical.NAMES)
}


class Feed:
    """Only its own thread talks to the handheld; every method may be called from any other."""

    def __init__(self, handheld: Handheld, folder: Path) -> None:
        self._handheld = handheld
        self._folder = folder
        self._lock = threading.Lock()
        self._thread = threading.Thread(target=self._run, name="monitor feed", daemon=True)
        self._closing = threading.Event()
        self._restart_screening = threading.Event()
        self._keep_baseline = threading.Event()
        self._samples: deque[float] = deque(maxlen=_KEPT_S * max(RATES_HZ))
        self._count = 0
        self._rate_hz = handheld.info["rate_hz"]
        self._status: Mapping[str, Any] | None = None
        self._heard_s = 0.0
        self._settings: Mapping[str, Any] = {}
        self._problem: str | None = None
        self._file: LiveFile | None = None
        self._path: Path | None = None
        self._recorded_s = 0.0

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._thread.join()
        self.record(False)

    def snapshot(self, first: int) -> dict[str, Any]:
        """The present state, with the samples from number `first` on that are still kept."""
        with self._lock:
            oldest = self._count - len(self._samples)
            first = min(max(first, oldest), self._count)
            samples = islice(self._samples, first - oldest, None)
            names = self._status["alarms"] + self._status["technical"] if self._status else []
            unknown = {"priority": 1, "technical": True}
            active = [_ALARMS.get(name, {"name": name, **unknown}) for name in names]
            return {
                "device": {**self._handheld.info, "port": self._handheld.port},
                "age_s": time.monotonic() - self._heard_s if self._status else None,
                "status": self._status,
                "alarms": sorted(active, key=lambda alarm: -alarm["priority"]),
                "settings": self._settings,
                "rate_hz": self._rate_hz,
                "first": first,
                "co2_mmhg": [None if math.isnan(sample) else sample for sample in samples],
                "recording": {
                    "active": self._file is not None,
                    "path": self._path and str(self._path),
                    "duration_s": self._recorded_s,
                },
                "problem": self._problem,
            }

    def record(self, wanted: bool) -> None:
        """Start a new file in the folder, or close the present one."""
        with self._lock:
            if not wanted:
                self._close_file()
            elif self._file is None:
                path = _unused_path(self._folder)
                self._file = LiveFile(path)
                self._path, self._recorded_s, self._problem = path, 0.0, None

    def restart_screening(self) -> None:
        self._restart_screening.set()

    def keep_baseline(self) -> None:
        self._keep_baseline.set()

    def _close_file(self) -> None:
        file, self._file = self._file, None
        if file:
            file.close()

    def _abandon_file(self, error: CapnoError) -> None:
        if self._file:
            self._problem = f"Recording stopped. {error}"
            self._close_file()

    def _run(self) -> None:
        while not self._closing.is_set():
            try:
                self._follow()
            except CapnoError as error:
                # A change of sensor changes the rate, and a file has only one.
                with self._lock:
                    self._status = None
                    self._abandon_file(error)
                self._closing.wait(_PATIENCE_S)
                with suppress(CapnoError), self._handheld.patience(_PATIENCE_S):
                    self._handheld.reconnect()

    def _follow(self) -> None:
        settings_due_s = 0.0
        for update in follow(self._handheld):
            if self._closing.is_set():
                return
            self._take(update)
            if not update.connected:
                continue
            # A link that fails here fails in `follow` too, which reports and mends it.
            with suppress(CapnoError), self._handheld.patience(_PATIENCE_S):
                if self._restart_screening.is_set():
                    self._restart_screening.clear()
                    self._handheld.restart_screening()
                if self._keep_baseline.is_set():
                    self._keep_baseline.clear()
                    self._handheld.keep_baseline()
                if time.monotonic() > settings_due_s:
                    settings_due_s = time.monotonic() + _SETTINGS_EVERY_S
                    self._settings = self._handheld.settings()

    def _take(self, update: Update) -> None:
        with self._lock:
            if update.rate_hz != self._rate_hz:
                self._samples.clear()
            self._rate_hz = update.rate_hz
            self._samples.extend(update.co2_mmhg)
            self._count += len(update.co2_mmhg)
            self._status = update.status
            self._heard_s = time.monotonic()
            if self._file:
                try:
                    self._file.write(update)
                    self._recorded_s += len(update.co2_mmhg) / update.rate_hz
                except CapnoError as error:
                    self._abandon_file(error)


def _unused_path(folder: Path) -> Path:
    stem = f"capno-{datetime.now():%Y%m%d-%H%M%S}"
    paths = (folder / f"{stem}{f'-{number}' if number > 1 else ''}.csv" for number in count(1))
    return next(path for path in paths if not path.exists()).absolute()
