"""A CO2 driver and its twin on one cable, under a clock that is about to wrap."""

import io
import random
import struct

from capnofw.drivers.capnostat import Capnostat
from capnofw.drivers.sprintir import SprintIR
from capnokit.emulator.guest.sensor_line import SensorLine

# No two samples are alike, so a value tells its place.
RAMP = list(range(10, 15_000))


class Rig:
    """Also the driver's UART. With `trickle`, the last few bytes are often still on the wire."""

    def __init__(self, kind, samples=RAMP, pressure_mmhg=760, trickle=False):
        random.seed(0)
        self.faults = {}
        self.line = SensorLine(kind, self.faults)
        self.twin = self.line.twin
        self.line.open(self.twin.baud, 1024)
        self.line.patient.play(io.BytesIO(struct.pack(f"<{len(samples)}h", *samples)))
        self.elapsed_ms = 0
        self.sent = []
        self.samples = []
        self._trickle = trickle
        self._on_the_wire = 0
        driver = Capnostat if kind == "capnostat" else SprintIR
        self.driver = driver(self, self.twin.rate_hz, pressure_mmhg, self.now_ms)

    @property
    def now_ms(self):
        return (self.elapsed_ms - 12_000) % 2**30

    def any(self):
        return max(0, len(self.line.received) - self._on_the_wire)

    def readinto(self, buffer):
        assert self.any() >= len(buffer), "a real UART would have blocked"
        buffer[:] = self.line.received[: len(buffer)]
        self.line.received = self.line.received[len(buffer) :]

    def write(self, data):
        self.sent.append(bytes(data))
        self.line.send(data)

    def run(self, duration_s, passes_ms=(10,)):
        end_ms = self.elapsed_ms + round(1000 * duration_s)
        while self.elapsed_ms < end_ms:
            self.elapsed_ms += random.choice(passes_ms)
            before = len(self.line.received)
            self.line.catch_up(1000 * self.elapsed_ms)
            # A byte takes about 0.5 ms, so only what was sent in the last 3 ms can be under way.
            fresh = self.elapsed_ms - (self.line.next_us / 1000 - 1000 / self.twin.rate_hz) < 3
            late = self._trickle and fresh and len(self.line.received) > before
            self._on_the_wire = random.randrange(6) if late else 0
            self.drain()
        return self

    def start(self):
        """Run until samples flow."""
        while not self.samples:
            assert self.elapsed_ms < 15_000
            self.run(0.01)
        self.line.patient.started = True
        return self

    def drain(self):
        while (sample := self.driver.read(self.now_ms)) is not None:
            self.samples.append(sample)

    def stall(self, duration_ms, fifo_bytes=None):
        self.elapsed_ms += duration_ms
        self.line.catch_up(1000 * self.elapsed_ms, fifo_bytes)

    def inject(self, data):
        """Return the samples that these bytes give."""
        count = len(self.samples)
        self.line.received += data
        waiting = None
        while waiting != (waiting := self.any()):
            self.drain()
        return self.samples[count:]
