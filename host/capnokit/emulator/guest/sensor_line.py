"""The CO2 sensor on its cable, up to the UART's receive buffer."""

import random

from .capnostat_twin import CapnostatTwin
from .patient import Patient
from .sprintir_twin import SprintIRTwin

_SEA_LEVEL_MMHG = 760
_LONGEST_BACKLOG_BYTES = 8192
_UNHEARD = ("sensor_unplugged", "sensor_crossed", "sensor_deaf", "sensor_other_protocol")
_PHASEIN_FRAME = b"\xaa\x55\x01\x01\x01\xf4" + bytes(8) + b"\x32\xff\xff\xff\xff\x00\xdb"


class SensorLine:
    """`spoiled` counts the samples that were sent but did not reach the buffer intact.

    `disguised` counts those among them in which two errors cancel in a Capnostat's checksum.
    """

    def __init__(self, kind: str, faults: "dict[str, float]") -> None:
        self.twin = CapnostatTwin(faults) if kind == "capnostat" else SprintIRTwin(kind, faults)
        self.patient = Patient()
        self.next_us = 0
        self.spoiled = self.disguised = 0
        self._faults = faults
        self._period_us = 1_000_000 // self.twin.rate_hz
        self.open(0, 0)

    def open(self, baud: int, buffer_bytes: int, inverted: bool = False) -> None:
        self.received = b""
        self.by_dma = False  # Then nothing is lost here: the ring's size is the limit.
        self._baud, self._inverted = baud, inverted
        self._buffer_bytes = buffer_bytes

    def ambient_mmhg(self) -> float:
        return self._faults.get("low_pressure", _SEA_LEVEL_MMHG)

    def send(self, data: bytes) -> None:
        if self._understood() and not any(fault in self._faults for fault in _UNHEARD):
            self._receive(self.twin.receive(self._spoil(data)), self._limit(None))
            # From here on a Capnostat's first packet is the recording's first sample.
            if isinstance(self.twin, CapnostatTwin) and self.twin.streaming:
                self.patient.started = True

    def catch_up(self, now_us: int, fifo_bytes: "int | None" = None) -> None:
        """Bring in what was sent until now; with interrupts off, only as much as a FIFO holds."""
        limit = self._limit(fifo_bytes)
        faults = self._faults
        while self.next_us <= now_us:
            self.next_us += self._period_us
            co2_mmhg_e2 = self.patient.sample()
            if "sensor_clock" in faults:
                self.next_us -= round(self._period_us * faults["sensor_clock"] / 100)
            if "sensor_unplugged" not in faults:
                sent = self.twin.tick(co2_mmhg_e2, faults.get("low_pressure", _SEA_LEVEL_MMHG))
                if "sensor_other_protocol" in faults:
                    sent = b"" if self.next_us % 50_000 >= self._period_us else _PHASEIN_FRAME
                if "sensor_crossed" in faults or not self._receive(sent, limit):
                    self.spoiled += 1

    def _understood(self) -> bool:
        """Do the UART and the sensor agree on speed and polarity?"""
        faults = self._faults
        baud = 9600 if "sensor_other_protocol" in faults else self.twin.baud
        agreed = self._baud == faults.get("sensor_baud", baud)
        return agreed and self._inverted == ("sensor_inverted" in faults)

    def _limit(self, fifo_bytes: "int | None") -> int:
        if self.by_dma:
            return _LONGEST_BACKLOG_BYTES
        return min(self._buffer_bytes, len(self.received) + (fifo_bytes or self._buffer_bytes))

    def _receive(self, sent: bytes, limit: int) -> bool:
        data = self._spoil(sent) if self._faults else sent
        if not self._understood():
            data = bytes([random.getrandbits(8) for _ in data])
        if len(self.received) + len(data) > limit:
            data = data[: limit - len(self.received)]
        self.received += data
        if data != sent and len(data) == len(sent) and data[:3] == sent[:3]:
            self.disguised += max(data[1:]) < 0x80 and not sum(data) & 0x7F
        return data == sent

    def _spoil(self, data: bytes) -> bytes:
        dropped, corrupt = self._faults.get("drop_bytes"), self._faults.get("corrupt_bytes")
        if dropped:
            data = bytes([byte for byte in data if random.random() >= dropped])
        if corrupt:
            flips = [(random.random() < corrupt) << random.getrandbits(3) for _ in data]
            data = bytes([byte ^ flip for byte, flip in zip(data, flips)])
        return data
