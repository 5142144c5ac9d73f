"""Follows a handheld in the background, and keeps what the page shows of it."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any, Self

from capnofw.dsp.records import RATES_HZ
from capnofw.state.case import ALARM_NAMES
from capnofw.ui.annunciator import PATIENT_ALARMS, priority
from capnokit.device import Handheld
from capnokit.device.live import Update, follow
from capnokit.errors import CapnoError
from capnokit.monitor.case import CaseLog
from capnokit.monitor.tape import Tape

Order = Callable[[Handheld], object]

_KEPT_S = 20
_PATIENCE_S = 1.0
_SETTINGS_EVERY_S = 2.0
# A mark or a new patient that is carried out much later would be wrong.
_ORDER_LAPSES_S = 5.0
_ALARMS = {
    name: {"name": name, "priority": priority(bit), "technical": bit >= PATIENT_ALARMS}
    for bit, name in enumerate(ALARM_NAMES)
}


class Feed:
    """Only its own thread talks to the handheld; every method may be called from any other."""

    def __init__(self, handheld: Handheld, folder: Path) -> None:
        self._handheld = handheld
        self._folder = folder
        self._lock = threading.Lock()
        self._thread = threading.Thread(target=self._run, name="monitor feed", daemon=True)
        self._closing = threading.Event()
        self._orders: deque[tuple[Order, Future[object]]] = deque()
        self.case = CaseLog()
        self._samples: deque[float] = deque(maxlen=_KEPT_S * max(RATES_HZ))
        self._count = 0
        self._rate_hz = handheld.info["rate_hz"]
        self._status: Mapping[str, Any] | None = None
        self._heard_s = 0.0
        self._settings: Mapping[str, Any] = {}
        self._problem: str | None = None
        self._tape: Tape | None = None
        self._last_tape: Tape | None = None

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
                    "active": self._tape is not None,
                    "path": self._last_tape and str(self._last_tape.path),
                    "duration_s": self._last_tape.duration_s if self._last_tape else 0.0,
                },
                "problem": self._problem,
            }

    def record(self, wanted: bool) -> None:
        """Start a new file in the folder, or close the present one."""
        with self._lock:
            if not wanted:
                self._close_tape()
            elif self._tape is None:
                self._open_tape()

    def order(self, order: Order, *, wait: bool = True) -> None:
        """Have the feed's thread do this with the handheld. With `wait`, raise what it raises."""
        outcome: Future[object] = Future()
        self._orders.append((order, outcome))
        if not wait:
            return
        try:
            outcome.result(_ORDER_LAPSES_S)
        except TimeoutError:
            if outcome.cancel():
                remedy = "Check the cable, and try again."
                raise CapnoError("not done", "the handheld does not answer", remedy) from None
            outcome.result()

    def _open_tape(self) -> None:
        self._tape = self._last_tape = Tape(self._folder, (self._status or {}).get("subject"))
        self._problem = None

    def _close_tape(self) -> None:
        tape, self._tape = self._tape, None
        try:
            if tape:
                tape.close()
        except CapnoError as error:
            self._problem = f"The recording is saved, but not listed. {error}"

    def _abandon_tape(self, error: CapnoError) -> None:
        if self._tape:
            self._close_tape()
            self._problem = f"Recording stopped. {error}"

    def _run(self) -> None:
        while not self._closing.is_set():
            try:
                self._follow()
            except CapnoError as error:
                # A change of sensor changes the rate, and a file has only one.
                with self._lock:
                    self._status = None
                    self._abandon_tape(error)
                self.case.lose()
                self._closing.wait(_PATIENCE_S)
                with suppress(CapnoError), self._handheld.patience(_PATIENCE_S):
                    self._handheld.reconnect()

    def _follow(self) -> None:
        settings_due_s = 0.0
        for update in follow(self._handheld):
            if self._closing.is_set():
                return
            self._take(update)
            if not update.status:
                self.case.lose()
                continue
            # A link that fails here fails in `follow` too, which reports and mends it.
            with suppress(CapnoError), self._handheld.patience(_PATIENCE_S):
                for mark in self.case.follow(self._handheld, update.status):
                    self._tape_mark(mark["mark"], max(0, update.status["case_s"] - mark["t0_s"]))
                self._obey()
                if time.monotonic() > settings_due_s:
                    settings_due_s = time.monotonic() + _SETTINGS_EVERY_S
                    self._settings = self._handheld.settings()

    def _obey(self) -> None:
        while self._orders:
            order, outcome = self._orders.popleft()
            if outcome.set_running_or_notify_cancel():
                try:
                    outcome.set_result(order(self._handheld))
                except CapnoError as error:
                    outcome.set_exception(error)

    def _tape_mark(self, text: str, age_s: float) -> None:
        with self._lock:
            try:
                if self._tape:
                    self._tape.mark(text, age_s)
            except CapnoError as error:
                self._problem = f"A mark is only on the handheld. {error}"

    def _take(self, update: Update) -> None:
        with self._lock:
            if update.rate_hz != self._rate_hz:
                self._samples.clear()
            self._rate_hz = update.rate_hz
            self._samples.extend(update.co2_mmhg)
            self._count += len(update.co2_mmhg)
            self._status = update.status
            self._heard_s = time.monotonic()
            try:
                if self._tape and update.new_patient:
                    self._close_tape()
                    self._open_tape()
                if self._tape:
                    self._tape.write(update)
            except CapnoError as error:
                self._close_tape()
                self._problem = f"Recording stopped. {error}"
