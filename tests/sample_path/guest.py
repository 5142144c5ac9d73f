"""Runs on WASM MicroPython: a driver alone, or with the monitor behind it, one period at a time."""

import micropython

from capnofw.clinical.monitor import Monitor
from capnofw.drivers.capnostat import Capnostat
from capnofw.drivers.sprintir import SprintIR
from capnofw.dsp.records import Breath, Window
from capnofw.models.loader import load

_REPLIES = {
    0xC9: b"\x84\x03\x07\x00\x72",
    0x80: b"",
    ord("."): b" . 00010\r\n",
    ord("@"): b" @ 0\r\n",
    ord("s"): b" s 08192\r\n",
}


class Uart:
    def __init__(self):
        self.ring = micropython.RingIO(65000)
        self.any, self.readinto = self.ring.any, self.ring.readinto

    def write(self, request):
        self.ring.write(_REPLIES.get(request[0], request))


def run(mark, rate_hz, sent, monitor=False, locked=False, control=False, idle=False):
    """Mark before and after the stream, and print the driver's state and losses.

    `idle` runs the loop alone, whose work is not the firmware's. `control` must allocate.
    """
    uart = Uart()
    now_ms = 2**30 - 5000
    sensor = (Capnostat if rate_hz == 100 else SprintIR)(uart, rate_hz, 760, now_ms)
    for _ in range(10):
        sensor.read(now_ms)
    step = abs
    if monitor:
        # A model's floats allocate, once a window at most, so the lock is tried without them.
        tasks = () if locked else (("quality", Window.FIELDS), ("obstruction", Breath.FIELDS))
        step = Monitor(rate_hz, None, *[load(*task) for task in tasks]).step
    read, feed, period_ms = sensor.read, uart.ring.write, 1000 // rate_hz
    if locked:
        micropython.heap_lock()
    mark()
    for data in sent:
        feed(data)
        now_ms = (now_ms - 0x3FFFFFFF + period_ms - 1) & 0x3FFFFFFF  # wraps with no big integer
        if idle:
            continue
        while (sample := read(now_ms)) is not None:
            step(sample)
    mark()
    if control:
        period_ms <<= 30
    if locked:
        micropython.heap_unlock()
    print(sensor.state, sensor.lost)
