"""The panel on a bench: real screens, keys and driver, with a state that a test sets.

It runs on CPython and on MicroPython, and its `run` allocates nothing itself.
"""

import sys

if sys.implementation.name != "micropython":
    from capnokit.emulator.guest import framebuf_standin

    sys.modules["framebuf"] = framebuf_standin

from capnofw.clinical.screening import Screening, Verdict
from capnofw.drivers.ssd1306 import SSD1306
from capnofw.state.case import Case
from capnofw.state.device import Device
from capnofw.ui.annunciator import Annunciator
from capnofw.ui.panel import Panel


class Thing:
    def __init__(self, **attributes):
        for name, value in attributes.items():
            setattr(self, name, value)


class Output:
    """A pin, or a PWM channel."""

    def __init__(self):
        self.level = self.hertz = 0

    def value(self, level):
        self.level = level

    duty_u16 = value

    def freq(self, hertz):
        self.hertz = hertz


class Bus:
    """I2C with a display on it, unless `oled` is None."""

    def __init__(self, oled):
        self.oled = oled
        self.sent_bytes = 0

    def writeto(self, address, data):
        if self.oled is None or address != 0x3C:
            raise OSError(5)
        self.sent_bytes += 1 + len(data)
        self.oled.write(data)


class Tape:
    """A recorder with no flash behind it."""

    active = full = wanted = False
    number = 0

    def start(self, facts, uptime_s):
        self.active = not self.full
        self.number += self.active
        return self.active

    def stop(self):
        self.active = False

    def note(self, facts, urgent=False):
        pass

    alarms = set_subject = note


class App(Device):
    """The device's state, with its `case`, whose monitor shows what a test sets."""

    def __init__(self, settings):
        sensor = Thing(state="ok", rate_hz=100, set_pressure=bool)
        super().__init__("bench", settings, sensor, Tape())
        self.battery_percent = 80
        self.zeroings = 0
        self.monitor = Thing(
            regular=True,
            vitals=Thing(etco2_mmhg_e2=3800, fico2_mmhg_e2=40, rr_bpm_e2=1500, overdue=False),
            alarms=Thing(active=0),
            screening=Screening(
                Thing(features=("late_rise",), fields=[], groups=((-2, -1, 0.2), (0, 1, 3)))
            ),
            now_ms=lambda: 100000,
            forget_patient=lambda: None,
        )
        self.case = Case(self, self.monitor)

    def pass_time(self, seconds):
        """For the case alone: the screen's time is the rig's."""
        for _ in range(4 * seconds):
            self.ticks += 1
            self.case.record(0)
            self.case.trend.tick(self.monitor.vitals)

    def conclude(self, result="withheld", score=None, reason=None):
        """Put up a verdict on a ramp of a breath, 12 s old."""
        screening = self.monitor.screening
        verdict = screening.verdict = Verdict(screening.run)
        verdict.result, verdict.score, verdict.reason = result, score, reason
        verdict.t1_ms, verdict.span_ms, verdict.outline = 88000, 2500, bytes(range(10, 250, 10))
        if score is not None:
            verdict.low, verdict.high, verdict.threshold = score - 0.25, score + 0.25, 0
            verdict.late_rise_e4, verdict.scatter_e4 = 1300 + int(500 * score), 100

    def zero(self, force=False):
        self.zeroings += 1


class Rig:
    def __init__(self, i2c, settings, now_ms=0):
        self.app = App(settings)
        self.now_ms = now_ms
        self.display = SSD1306(i2c)
        self.annunciator = Annunciator(Output(), Output(), Output())
        self.panel = Panel(self.display, self.annunciator, self.app.case)

    def step(self, co2_mmhg_e2=None, key=0):
        """One pass of the main loop, 10 ms after the last."""
        self.now_ms = (self.now_ms + 10) & 0x1FFFFFFF  # wraps early, to stay a small integer
        if co2_mmhg_e2 is not None:
            self.panel.sample(co2_mmhg_e2)
        self.annunciator.poll(self.now_ms, self.app.monitor.alarms.active, self.app.technical)
        self.panel.poll(self.now_ms, key)
        self.display.poll(self.now_ms)

    def run(self, ms=700, co2_mmhg_e2=None):
        for _ in range(ms // 10):
            self.step(co2_mmhg_e2)

    def press(self, *keys):
        for key in keys:
            self.step(None, key)
        self.run()
