"""Time the flashed firmware on a real board. No sensor is needed, and no file is written.

Switch the handheld on with the OK key held, then:

    mpremote run tests/benchmarks/on_board.py

A minute of made-up breaths reaches the real Capnostat driver as bytes, as fast as the board can
take them. In the emulator code takes no time, so only the display's bus shows in the figures.
"""

import gc
import time

import micropython

gc.threshold(8192)  # as main.py does, to pack the modules together

import board  # noqa: E402

from capnofw.app.loop import App  # noqa: E402
from capnofw.storage.settings import Settings  # noqa: E402

SAMPLES = 6000


class Sensor:
    """In place of the UART: a Capnostat that accepts every setting."""

    def __init__(self, baud):
        self.ring = micropython.RingIO(128)
        self.any, self.readinto = self.ring.any, self.ring.readinto

    def write(self, request):
        if request[0] != 0x80:
            self.ring.write(b"\x84\x03\x07\x00\x72" if request[0] == 0xC9 else request)

    def send(self, index):
        """15 breaths/min, with an EtCO2 of 38 mmHg."""
        phase = index % 400 - 150
        rising = min(140 * phase, 3550 + phase) if phase > 0 else 0
        word = 1030 + (max(0, 3800 - 190 * (phase + 150)) if phase < 0 and index > 150 else rising)
        body = bytes((0x80, 4, index & 0x7F, word >> 7, word & 0x7F))
        self.ring.write(body + bytes((-sum(body) & 0x7F,)))


def read_settings(settings, read=Settings.__init__):
    read(settings)
    settings.values.update({"sensor": "capnostat", "auto_record": "off"})


def start():
    Settings.__init__ = read_settings
    hardware, sensor = board.create(), Sensor(0)
    hardware.open_uart = lambda baud: sensor
    app = App(hardware, None, 0)
    gc.threshold(-1)
    for _ in range(8):
        app.poll(0)
    return app, sensor


def time_signal_path():
    app, sensor = start()
    app.monitor.path.pausing = False
    read, step, total_us, breaths = app.sensor.read, app.monitor.step, 0, 0
    for index in range(SAMPLES):
        sensor.send(index)
        began = time.ticks_us()
        while (sample := read(10 * index)) is not None:
            breaths += step(sample) & 1
        total_us += time.ticks_diff(time.ticks_us(), began)
    print(f"{SAMPLES} samples, {app.sensor.lost} lost, {breaths} breaths")
    print(f"driver and signal path: {total_us // SAMPLES} us per sample")


def time_main_loop():
    app, sensor = start()
    total_us = longest_us = 0
    for index in range(SAMPLES):
        sensor.send(index)
        wait_ms = 0
        while not wait_ms:
            began = time.ticks_us()
            wait_ms = app.poll(10 * index)
            took_us = time.ticks_diff(time.ticks_us(), began)
            total_us, longest_us = total_us + took_us, max(longest_us, took_us)
    app.board.speaker.duty_u16(0)
    gc.collect()
    print(f"main loop, display included: {total_us // SAMPLES} us per sample")
    print(f"longest pass: {longest_us} us")
    print(f"free heap: {gc.mem_free()} bytes")


time_signal_path()
gc.collect()
time_main_loop()
