"""GSS SprintIR-W, -6S and -R: lines of text with no checksum, counter or time stamp.

Losses can only be counted by the clock, and a damaged digit only by the spike it makes, so each
sample is held back until the next has arrived. Settings live in an EEPROM that wears out: each is
read first, and written only if it differs.
"""

from capnofw.compat import const
from capnofw.drivers.sensor import Sensor
from capnofw.dsp.records import MISSING, SAMPLE_MAX

TYPE_CHECKING = False
if TYPE_CHECKING:
    from capnofw.drivers.sensor import Serial

_SPACE = const(0x20)
_LINE_BYTES = const(24)
_PLAIN_LINE_BYTES = const(10)
_PIECES_PER_READ = const(32)
_FIELD_BYTES = const(8)
_GAIN_SHIFT = const(14)
_SPIKE_MMHG_E2 = const(600)
_FIRST_READING_MS = const(2000)
_FRESH_AIR_PPM = const(420)
_NO_COMPENSATION = const(8192)
_OPTIONAL_TRIES = const(3)

_STREAM = b"K 1\r\n"
# What to ask instead, when a request that is not essential is refused or ignored. The maker's
# documents spell the first in two ways, and auto-zero takes days of unbroken power to act.
_INSTEAD = {
    b"@\r\n": b"@ \r\n",
    b"@ \r\n": b"s\r\n",
    b"@ 0\r\n": b"s\r\n",
    b"s\r\n": b"S 8192\r\n",
}


class SprintIR(Sensor):
    def __init__(self, uart: "Serial", rate_hz: int, pressure_mmhg: int, now_ms: int) -> None:
        # A lost line shows only if the UART is seen empty twice in each period.
        self.poll_ms = 10 if rate_hz > 20 else 20
        self._byte = bytearray(1)
        self._line = bytearray(_LINE_BYTES)
        self._head = memoryview(self._line)[:_PLAIN_LINE_BYTES]
        self._length = 0
        # How late a line may be before one counts as lost: not at all after an unreadable line.
        self._slack_ms = 0
        self._before = MISSING
        self._current: "int | None" = None
        super().__init__(uart, rate_hz, pressure_mmhg, now_ms)

    def set_pressure(self, pressure_mmhg: int) -> None:
        """Readings fall by 0.15 % for each mbar below 1013; then ppm become a partial pressure."""
        self._pressure_mmhg = pressure_mmhg
        sensitivity = 1 - 0.0015 * (1013.25 - 1.33322 * pressure_mmhg)
        mmhg_e2_per_count = (self._multiplier or 1) * pressure_mmhg / 10_000 / sensitivity
        self._gain = round(mmhg_e2_per_count * (1 << _GAIN_SHIFT))
        # Keeps counts x gain below 2**28.
        self._max_counts = (SAMPLE_MAX << _GAIN_SHIFT) // self._gain

    def zero(self) -> None:
        # "G" would rely on a stored target, whose scale the maker's documents disagree on.
        self._ask(("X %d\r\n" % (_FRESH_AIR_PPM // self._multiplier)).encode())
        self.state = "zeroing"

    def _restart(self) -> None:
        super()._restart()
        self._multiplier = 0
        self._masked = False
        self._ask(b".\r\n")

    def _talk(self, elapsed_ms: int) -> None:
        if self._tries >= _OPTIONAL_TRIES and self._request in _INSTEAD:
            self._ask(_INSTEAD[self._request])
        super()._talk(elapsed_ms)

    def read(self, now_ms: int) -> "int | None":
        after = self._read_line(now_ms) if self._held is None else self._dequeue()
        if after is None:
            return None
        before, co2 = self._before, self._current
        self._current = after
        if co2 is None:
            return None
        self._before = co2
        above = co2 - before > _SPIKE_MMHG_E2 and co2 - after > _SPIKE_MMHG_E2
        below = before - co2 > _SPIKE_MMHG_E2 and after - co2 > _SPIKE_MMHG_E2
        return MISSING if above or below else co2

    def _read_line(self, now_ms: int) -> "int | None":
        uart, line, length = self._uart, self._line, self._length
        sample = None
        for _ in range(_PIECES_PER_READ):
            # Between the lines of a stream, it is far cheaper to wait for a whole one.
            piece = self._byte if length or self._request else self._head
            if uart.any() < len(piece):
                return self._idle(now_ms)
            uart.readinto(piece)
            if piece is self._head and line[0] == _SPACE and line[8] == 0x0D and line[9] == 0x0A:
                sample = self._handle(_FIELD_BYTES)
                if sample is not None:
                    break
            for byte in piece:
                if byte == 0x0A:
                    found = None
                    if 2 < length < _LINE_BYTES and line[0] == _SPACE and line[length - 1] == 0x0D:
                        found = self._handle(length - 1)
                    if found is None:
                        self._slack_ms = 0
                    else:
                        sample = found
                    length = 0
                elif length < _LINE_BYTES:
                    line[length] = byte
                    length += 1
            self._length = length
            if sample is not None:
                break
        else:
            self.behind = True
        return sample

    def _handle(self, length: int) -> "int | None":
        """A data line ends in " z 01234", the unfiltered reading, if it holds that field at all."""
        line = self._line
        start = length - _FIELD_BYTES
        counts = -1
        if start in (0, _FIELD_BYTES) and line[start + 1] == 0x7A and line[start + 2] == _SPACE:
            counts = self._number(start + 3, length)
        if self._request:
            self._converse(length, counts)
        if counts < 0 or not self._streaming:
            return None
        co2_mmhg_e2 = MISSING
        if counts <= self._max_counts and self.state == "ok":
            co2_mmhg_e2 = (counts * self._gain + (1 << _GAIN_SHIFT - 1)) >> _GAIN_SHIFT
        lost = (self._late_ms - self._slack_ms) // self._period_ms
        self._slack_ms = self._period_ms >> 1
        return self._deliver(co2_mmhg_e2, lost if lost > 0 else 0)

    def _number(self, start: int, end: int) -> int:
        """Read up to five digits; -1 for anything else."""
        if not 0 < end - start <= 5:
            return -1
        value = 0
        while start < end:
            digit = self._line[start] - 0x30
            if not 0 <= digit <= 9:
                return -1
            value = value * 10 + digit
            start += 1
        return value

    def _converse(self, length: int, counts: int) -> None:
        """Go through multiplier, auto-zero, compensation and fields, picking replies from data."""
        request, letter, number = self._request, self._line[1], self._number(3, length)
        self._hear()
        if request == _STREAM and length % _FIELD_BYTES == 0 and letter != ord("K"):
            # With z alone a line is short enough for the UART's FIFO to outlast a flash erase.
            if counts >= 0 and (length == _FIELD_BYTES or self._masked):
                self._streaming = True
                self.state = "ok"
                self._ask(None)
            elif not self._masked:
                self._ask(b"M 2\r\n")
        elif letter == ord("?") and request in _INSTEAD:
            self._wait_ms = 0  # The request may only have been damaged.
        elif not request or letter != request[0]:
            return
        elif letter == ord("."):
            # It scales every reading and has no checksum, so it must be heard twice.
            if number in (10, 100):
                self._ask(b"@\r\n" if number == self._multiplier else request)
                self._multiplier = number
                self.set_pressure(self._pressure_mmhg)
        elif letter == ord("@"):
            # Auto-zero could take rebreathed CO2 for fresh air. It is changed while stopped.
            if number == 0:
                self._ask(b"s\r\n")
            elif request != b"@ 0\r\n":
                self._ask(b"K 0\r\n")
        elif letter == ord("K"):
            if request == _STREAM:
                self._ask(_STREAM, _FIRST_READING_MS)
            else:
                self._ask(b"@ 0\r\n")
        elif letter == ord("X"):
            self.state = "ok"
            self._ask(None)
        elif letter == ord("M") or number == _NO_COMPENSATION:
            self._masked = letter == ord("M")
            self._ask(_STREAM, _FIRST_READING_MS)
        elif letter == ord("s"):
            self._ask(b"S 8192\r\n")
