"""What the CO2 drivers share: asking without blocking, and one sample for every period.

A sample that never arrives is handed on as MISSING, so counting samples keeps time. The clock used
for that is the last moment at which the UART was seen empty, never the moment of reading: a
sample that only waited in the buffer while the loop was busy is not mistaken for a lost one.
"""

from capnofw.compat import const
from capnofw.dsp.records import MISSING

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Protocol

    class Serial(Protocol):
        def any(self) -> int: ...
        def readinto(self, __buffer: "bytearray | memoryview") -> "int | None": ...
        def write(self, __data: bytes) -> "int | None": ...


_TICKS_MASK = const(0x3FFFFFFF)
# Filling in lags the clock by this much, so that the next real sample can settle the exact count.
_FILL_AFTER_MS = const(250)
_OVERDUE_MS = const(_FILL_AFTER_MS - 50)
_SILENT_AFTER_MS = const(2000)
# A Capnostat ignores commands for its first 5 s.
_START_WITHIN_MS = const(10_000)
_RETRY_MS = const(500)
_MAX_TRIES = const(6)


class Sensor:
    """Call `read` until it returns None. Samples flow from the first packet on, and never pause.

    `state` is starting, warming, ok, zeroing, silent, check_line, zero_needed or fault. Only in
    "ok" are samples numbers. `lost` counts the samples that did not arrive.
    """

    # Each driver has these. `read` takes the time in ms, and returns the next sample in mmHg x 100,
    # or MISSING; None when there is no more for now. `zero` takes the gas in the sensor for fresh
    # air, and `state` tells how that goes.
    read: "Callable[[int], int | None]"
    set_pressure: "Callable[[int], None]"
    zero: "Callable[[], None]"
    # How often to read: 10, 20, 40 or 80. Less often costs less.
    poll_ms = 80

    def __init__(self, uart: "Serial", rate_hz: int, pressure_mmhg: int, now_ms: int) -> None:
        self.rate_hz = rate_hz
        self.state = "starting"
        self.lost = 0
        self.behind = False  # `read` gave None for lack of time, not of bytes
        self.withheld_mmhg_e2 = MISSING  # the last reading that was not passed on, for zeroing
        self._uart = uart
        self._period_ms = 1000 // rate_hz
        self._flowing = False
        self._empty_ms = now_ms
        # How long after the last sample's time the UART was still empty.
        self._late_ms = 0
        self._owed = 0
        self._held: "int | None" = None
        self._restart()
        self.set_pressure(pressure_mmhg)

    def _restart(self) -> None:
        """Forget all about the sensor, which may have been swapped. Drivers add a first request."""
        self._streaming = False
        self._answered = False
        self._quiet_ms = 0

    def _hear(self) -> None:
        """A sensor that has just been plugged in gets its full time to start."""
        if not self._answered:
            self._answered = True
            self._quiet_ms = 0

    def _ask(self, request: "bytes | None", delay_ms: int = 0) -> None:
        """Send a request after a delay, and again and again until another replaces it."""
        self._request = request
        self._wait_ms = delay_ms
        self._tries = 0

    def _idle(self, now_ms: int) -> "int | None":
        """Nothing is waiting: keep time, send what is due, and fill in for a silent sensor."""
        elapsed_ms = (now_ms - self._empty_ms) & _TICKS_MASK
        self._empty_ms = now_ms
        self.behind = False
        late_ms = self._late_ms + elapsed_ms
        # A sensor that runs fast pulls the sample clock forward.
        self._late_ms = late_ms if late_ms > 0 else 0
        if late_ms < _OVERDUE_MS and not self._request:
            return None
        self._talk(elapsed_ms)
        if not self._flowing:
            self._late_ms = 0
        if self._late_ms >= _FILL_AFTER_MS:
            self._late_ms -= self._period_ms
            self.lost += 1
            return MISSING
        return None

    def _talk(self, elapsed_ms: int) -> None:
        self._quiet_ms += elapsed_ms
        if self._quiet_ms > (_SILENT_AFTER_MS if self._streaming else _START_WITHIN_MS):
            self.state = "fault" if self._answered and not self._streaming else "silent"
            self._restart()
        if not self._request:
            return
        self._wait_ms -= elapsed_ms
        if self._wait_ms <= 0:
            self._uart.write(self._request)
            self._wait_ms = _RETRY_MS
            self._tries += 1
            if self._tries > _MAX_TRIES and self._streaming:
                self.state = "fault"
                self._restart()

    def _deliver(self, co2_mmhg_e2: int, lost: int) -> "int | None":
        """Queue a sample behind those lost before it, and return the first in the queue."""
        late_ms = self._late_ms - (lost + 1) * self._period_ms
        if late_ms > 0:
            # A sensor that runs slow holds the sample clock back, by a fraction of a period.
            late_ms -= min(late_ms, self._period_ms // 5)
        self._late_ms = late_ms
        self._flowing = True
        self._quiet_ms = 0
        self.lost += lost
        self._owed = lost
        self._held = co2_mmhg_e2
        return self._dequeue()

    def _dequeue(self) -> "int | None":
        if self._owed:
            self._owed -= 1
            return MISSING
        held, self._held = self._held, None
        return held
