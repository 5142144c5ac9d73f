"""Respironics Capnostat 5, LoFlo and clones: 100 samples/s, in checksummed 7-bit frames.

The protocol is reconstructed from other hosts, not from its specification. Where a fact is
unverified, the driver works either way: it trusts the sequence byte only after seeing it count,
and it needs no answer to stop, wake, start or zero.
"""

from capnofw.compat import const
from capnofw.drivers.sensor import Sensor
from capnofw.dsp.records import MISSING

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from capnofw.drivers.sensor import Serial

_TICKS_MASK = const(0x3FFFFFFF)
_PERIOD_MS = const(10)
# After a longer wait for a packet, the clock is needed to count what was lost.
_STEADY_MS = const(190)
_ECHO_MS = const(500)
_STREAM = const(0x80)
_ZERO = const(0x82)
_SETTING = const(0x84)
_STOP = const(0xC9)
_PRESSURE = const(0x01)
_UNIT = const(0x07)
_SLEEP = const(0x08)
_ZERO_GAS = const(0x09)
_GAS = const(0x0B)
_STATUS = const(1)
_PLAIN_PACKET_BYTES = const(6)
_FRAME_BYTES = const(20)
_BYTES_PER_READ = const(48)
_OFFSET_MMHG_E2 = const(1000)
_TRUST_AFTER_PACKETS = const(8)
_NOT_COMPENSATED = const(3)
_ASLEEP = const(4)


def _frame(command: int, *data: int) -> bytes:
    body = bytes((command, len(data) + 1) + data)
    return body + bytes((-sum(body) & 0x7F,))


class Capnostat(Sensor):
    def __init__(self, uart: "Serial", rate_hz: int, pressure_mmhg: int, now_ms: int) -> None:
        self._packet = bytearray(_PLAIN_PACKET_BYTES)
        # By length byte, what follows when a packet brings a number or the status along.
        self._tails = {7: bytearray(3), 10: bytearray(6)}
        self._tail: "bytes | bytearray" = b""
        self._byte = bytearray(1)
        self._frame = bytearray(_FRAME_BYTES)
        self._mid_frame = False
        self._sync = 0
        # `lost` as of the last packet: what was filled in since then used up sequence numbers.
        self._counted = 0
        super().__init__(uart, rate_hz, pressure_mmhg, now_ms)
        reader, parser = self._reader(), self._parser()
        next(reader)
        next(parser)
        self._parse = parser.send
        self.read = reader.send

    def set_pressure(self, pressure_mmhg: int) -> None:
        self._pressure = _frame(_SETTING, _PRESSURE, pressure_mmhg >> 7, pressure_mmhg & 0x7F)
        if self._streaming:
            # Its echo is not a plain packet, and so ends the steady state.
            self._uart.write(self._pressure)
            self._ask(self._pressure, _ECHO_MS)
        else:
            self._restart()

    def zero(self) -> None:
        self._uart.write(_frame(_ZERO))

    def _restart(self) -> None:
        super()._restart()
        self._in_step = 0
        self._steady = False
        self._ask(_frame(_STOP) + _frame(_SETTING, _SLEEP, 0) + _frame(_SETTING, _UNIT))

    def _reader(self) -> "Generator[int | None, int, None]":
        """`read`, as a generator: it runs at 100 Hz, and locals cost far less than attributes."""
        waiting, read_into, packet = self._uart.any, self._uart.readinto, self._packet
        sample = None
        while True:
            now_ms = yield sample
            if not self._steady:
                sample = self._read_bytes(now_ms)
                continue
            # In the steady state nothing is lost or late, so the last packet's time will do.
            sync, last_ms = self._sync, self._empty_ms
            plain, count = True, 0
            while (now_ms - last_ms) & _TICKS_MASK <= _STEADY_MS:
                if count < _PLAIN_PACKET_BYTES and (count := waiting()) < _PLAIN_PACKET_BYTES:
                    now_ms = yield None
                    continue
                read_into(packet)
                command, length, number, high, low, checksum = packet
                count -= length + 2
                if length != 4:
                    checksum = self._skip_parameter(length, checksum)
                if not (
                    command == _STREAM
                    and number == sync
                    and checksum == (-4 - sync - high - low) & 0x7F
                    and high
                    and high | low < 0x80
                ):
                    plain = False
                    break
                sync = (sync + 1) & 0x7F
                last_ms = now_ms
                now_ms = yield (high << 7) + low - _OFFSET_MMHG_E2
            self._sync, self._empty_ms = sync, last_ms
            self._steady = False
            sample = self._read_bytes(now_ms) if plain else self._read_other(now_ms)

    def _skip_parameter(self, length: int, kind: int) -> int:
        """Read past the sensor's own numbers, or a status that reports nothing. Return the
        checksum without it, or else -1.
        """
        tail = self._tails.get(length)
        if not tail or self._uart.any() < len(tail):
            self._tail = b""
            return -1
        self._uart.readinto(tail)
        self._tail = tail
        troubled = length == 10 and (tail[0] & 0x03 or tail[1] & 0x0C or tail[4])
        if troubled or kind | max(tail) >= 0x80:
            return -1
        return (length - 4 + kind + sum(tail)) & 0x7F

    def _read_other(self, now_ms: int) -> "int | None":
        """The bytes just read are not the packet that was due."""
        sample = None
        for part in range(1 if self._packet[1] == 4 else 2):
            for byte in self._tail if part else self._packet:
                if self._parse(byte):
                    found = self._handle(now_ms)
                    sample = sample if found is None else found
        return self._read_bytes(now_ms) if sample is None else sample

    def _read_bytes(self, now_ms: int) -> "int | None":
        if self._held is not None:
            return self._dequeue()
        for _ in range(_BYTES_PER_READ):
            if not self._uart.any():
                sample = self._idle(now_ms)
                self._steady = (
                    self._late_ms < _PERIOD_MS
                    and self._in_step == _TRUST_AFTER_PACKETS
                    and self.state == "ok"
                    and not (self._mid_frame or self._request)
                )
                return sample
            self._uart.readinto(self._byte)
            if self._parse(self._byte[0]):
                sample = self._handle(now_ms)
                if sample is not None:
                    return sample
        self.behind = True
        return None

    def _parser(self) -> "Generator[bool, int, None]":
        """`_parse`: take one byte, and tell whether it completed a good frame."""
        frame = self._frame
        byte = 0
        while True:
            while byte < 0x80:
                byte = yield False
            frame[0] = total = byte
            self._mid_frame = True
            frame[1] = byte = yield False
            length = 2
            while byte < 0x80:
                total += byte
                if length > frame[1] + 1:
                    self._mid_frame = False
                    byte = yield not total & 0x7F
                    break
                byte = yield False
                # Of a longer frame only the head is kept, which holds all that is used.
                if length < _FRAME_BYTES:
                    frame[length] = byte
                length += 1

    def _handle(self, now_ms: int) -> "int | None":
        frame = self._frame
        self._hear()
        if frame[0] == _SETTING and frame[1] > 2:
            self._handle_setting()
        if frame[0] != _STREAM or frame[1] < 4:
            return None
        if not self._streaming:
            # Until the unit has been confirmed, a number could be in any of three.
            if not self._request or self._request[0] != _STREAM:
                return None
            self._streaming = True
            self.state = "ok"
            self._ask(None)
        if frame[1] >= 10 and frame[5] == _STATUS:
            self._handle_status(frame[6], frame[7], frame[10])
        co2_mmhg_e2 = (frame[3] << 7) + frame[4] - _OFFSET_MMHG_E2
        if co2_mmhg_e2 == -_OFFSET_MMHG_E2:
            co2_mmhg_e2 = MISSING
        elif self.state != "ok":
            self.withheld_mmhg_e2 = co2_mmhg_e2
            co2_mmhg_e2 = MISSING
        return self._deliver(co2_mmhg_e2, self._count_lost(frame[2], now_ms))

    def _handle_setting(self) -> None:
        """Go through unit, pressure and gas. A sensor wants the last two after every power-on.

        Waking it and choosing room air for its zero ride along, since a clone may know neither.
        """
        frame, request = self._frame, self._request
        if not request:
            return
        if request[0] == _STOP and frame[2] == _UNIT:
            self._ask(_frame(_SETTING, _UNIT, 0) if frame[3] else self._pressure)
        elif frame[: len(request)] != request:
            return
        elif frame[2] == _UNIT:
            self._ask(self._pressure)
        elif frame[2] == _PRESSURE:
            self._ask(_frame(_SETTING, _GAS, 16, 0, 0, 0))  # exhaled air: 16 % O2, no agent
        else:
            if not self._streaming:
                self._uart.write(_frame(_SETTING, _ZERO_GAS, 1))
            self._ask(None if self._streaming else _frame(_STREAM, 0))

    def _handle_status(self, flags: int, zeroing: int, code: int) -> None:
        """Believe whichever of the flags and the summary code reports trouble."""
        if code == 5 or zeroing & 0x0C == 0x04:
            self.state = "zeroing"
        elif code in (9, 10) or flags & 0x02:
            self.state = "check_line"
        elif code == 6:
            self.state = "warming"
        elif code == 7 or zeroing & 0x08 or flags & 0x01:
            self.state = "zero_needed"
        else:
            self.state = "fault" if code else "ok"
        if code == _NOT_COMPENSATED and not self._request:
            self._ask(self._pressure)
        elif code == _ASLEEP:
            self._uart.write(_frame(_SETTING, _SLEEP, 0))

    def _count_lost(self, sync: int, now_ms: int) -> int:
        """The sequence byte gives the count modulo 128, and the clock gives the rest."""
        skipped = (sync - self._sync - self.lost + self._counted) & 0x7F
        at_least = self._late_ms // _PERIOD_MS
        # The steady state dates a whole batch by its first packet, so the rest seem early.
        since_ms = ((now_ms - self._empty_ms) & _TICKS_MASK) + _STEADY_MS
        at_most = (self._late_ms + since_ms) // _PERIOD_MS + 5
        # Without the sequence byte, jitter of a period or two must not pass for a loss.
        lost = at_least if at_least > 2 else 0
        if self._in_step < _TRUST_AFTER_PACKETS:
            self._in_step = 0 if skipped else self._in_step + 1
        else:
            exact = skipped if at_least < skipped else skipped + ((at_least - skipped + 64) & -128)
            if not exact or exact <= at_most:
                lost = exact
            else:
                self._in_step = 0
        self._sync = (sync + 1) & 0x7F
        self._counted = self.lost + lost
        return lost
