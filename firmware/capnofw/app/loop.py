"""The main loop: polls each part in turn, and sleeps until one is due again.

A pass does one piece of work, so that the sound is never kept waiting for more than 20 ms.
Nothing allocates unless something happened.
"""

import gc

from capnofw.app.lapses import Lapses

# Before the link would bring it in: each level of import takes a share of a small stack.
from capnofw.clinical.monitor import Monitor
from capnofw.compat import const
from capnofw.drivers.ssd1306 import SSD1306
from capnofw.dsp.path import PAUSED
from capnofw.dsp.records import MISSING
from capnofw.link.console import Console
from capnofw.link.server import Link
from capnofw.ondemand import borrow
from capnofw.state import technical
from capnofw.ui.annunciator import Annunciator
from capnofw.ui.keys import Keys
from capnofw.ui.panel import Panel

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from capnofw.app.hardware import Board
    from capnofw.state.case import Case

_TICKS_MASK = const(0x3FFFFFFF)
# Waking costs more than the work that it finds, so all but the sensor is looked at this seldom.
_FRAME_MS = const(40)
_KEY_DOWN_MS = const(10)
_SAMPLES_PER_PASS = const(10)
# After a stall each sample costs three times as much, until the backlog is worked off.
_STALL_MS = const(160)
_SAMPLES_PER_LATE_PASS = const(6)
# Chores run four times a second, and slower things are counted in those ticks.
_TICK_MS = const(250)
_BAROMETER_TICKS = const(240)
# Collecting garbage takes a whole pass, and must come before an allocation forces it. To ask how
# much there is would take half as long, so passes are counted: these leave up to 70 kB.
_PASSES_PER_COLLECTION = const(200)


class App:
    """`restarted` is "crash" or "watchdog" if that is what ended the last run."""

    def __init__(
        self, board: "Board", restarted: "str | None", now_ms: int, during_alarm: bool = False
    ) -> None:
        startup = borrow("app", "startup")
        self.board = board
        self.restarted = restarted
        self.running = True
        self.case: "Case" = startup.first_case(board, restarted, now_ms)
        self.device = device = self.case.device
        self.monitor: Monitor = self.case.monitor
        self.sensor = device.sensor
        self.recorder = device.recorder
        self.lapses = Lapses(self.monitor, during_alarm or restarted is not None)
        self._barometers = [address for address in board.i2c.scan() if address in (0x76, 0x77)]
        self._display = SSD1306(board.i2c)
        self._display.poll(now_ms)  # Finds it, before the first chores would call it missing.
        self._keys = Keys(*board.keys)
        self._annunciator = Annunciator(board.red, board.yellow, board.speaker)
        self.panel = Panel(self._display, self._annunciator, self.case)
        console = Console()
        self.wait = console.wait
        self._link = Link(console, self.case)
        self._tick_ms = now_ms
        self._latest = self._sensor_turn = self._frame = 0
        self._sampling = self._serving = False
        self._sensor_ms, self._alarms = self.sensor.poll_ms, self.monitor.alarms
        self.monitor.path.pausing = True
        # Generators keep their state in locals, at less than half the cost of attributes.
        sampler, server = self._sample(), self._serve()
        next(sampler)
        next(server)
        self._take_samples, self._serve_others = sampler.send, server.send
        self.case.follow_settings()
        device.tell = self.panel.message
        startup.tell_problems(device, restarted, during_alarm)

    def __getattr__(self, name: str) -> object:
        """At the REPL, `app.settings` is the device's, `app.subject` the case's."""
        return getattr(self.device if hasattr(self.device, name) else self.case, name)

    def poll(self, now_ms: int) -> int:
        """Make one pass, and return for how many ms to `wait` before the next."""
        period_ms: int = self._sensor_ms
        wait_ms = period_ms
        patient, device = self._alarms.active, self.device.technical
        if patient or device or self._annunciator.active:
            wait_ms = self._annunciator.poll(now_ms, patient, device)
        if self._sampling or now_ms // period_ms != self._sensor_turn:
            self._sensor_turn = now_ms // period_ms
            self._sampling = self._take_samples(now_ms)
            if self._sampling or self._serving or now_ms // _FRAME_MS != self._frame:
                return 0
        else:
            self._serving = self._serve_others(now_ms)
            if self._serving:
                return 0
        if self._keys.down:
            period_ms = _KEY_DOWN_MS
        elif period_ms > _FRAME_MS:
            period_ms = _FRAME_MS
        period_ms -= now_ms % period_ms
        return period_ms if period_ms < wait_ms else wait_ms

    def _sample(self) -> "Generator[bool, int, None]":
        """Send it the time, until it yields False: then the sensor is drained."""
        monitor, sensor, read = self.monitor, self.sensor, self.sensor.read
        record, offer = self.recorder.sample, self._link.sample
        begun = more = False
        then_ms = 0
        while True:
            now_ms = yield more
            step, plot = monitor.step, self.panel.sample
            late = more or (now_ms - then_ms) & _TICKS_MASK > _STALL_MS
            more, then_ms = True, now_ms
            for _ in range(_SAMPLES_PER_LATE_PASS if late else _SAMPLES_PER_PASS):
                co2_mmhg_e2 = read(now_ms)
                if co2_mmhg_e2 is None:
                    more = sensor.behind
                    break
                self._latest = co2_mmhg_e2
                if not begun:
                    self._begin()
                events = step(co2_mmhg_e2)
                while events == PAUSED:
                    yield True
                    events = step(co2_mmhg_e2)
                record(co2_mmhg_e2)
                plot(co2_mmhg_e2)
                offer(co2_mmhg_e2)
                if events or not begun:
                    begun = True
                    self.case.record(events)
                    break

    def _serve(self) -> "Generator[bool, int, None]":
        """The same for all else."""
        link, panel, display = self._link, self.panel, self._display
        talking = drawing = False
        passes = 0
        now_ms = yield False
        while True:
            key = 0
            if not (talking or drawing) or now_ms // _FRAME_MS != self._frame:
                self._frame = now_ms // _FRAME_MS
                if self.recorder.poll():
                    now_ms = yield True
                if (now_ms - self._tick_ms) & _TICKS_MASK >= _TICK_MS:
                    self._tick_ms = (self._tick_ms + _TICK_MS) & _TICKS_MASK  # They keep the date.
                    self._do_chores()
                    now_ms = yield True
                if passes >= _PASSES_PER_COLLECTION:
                    passes = 0
                    now_ms = yield True
                    gc.collect()
                    now_ms = yield True
                key = self._keys.poll(now_ms)
                talking = drawing = True
            # While a host talks, it and the screen take turns.
            if talking and (talking := link.poll()):
                passes += 1
                now_ms = yield True
            if drawing and (drawing := panel.poll(now_ms, key) or display.poll(now_ms)):
                passes += 1
                now_ms = yield True
            elif not talking:
                now_ms = yield False

    def _begin(self) -> None:
        """Start recording with the first sample."""
        if self.recorder.active:
            # It was started while there were no samples to count its time by.
            self.recorder.began_at(self.device.uptime_s(), self.device.clock_s())
        elif self.device.settings.values["auto_record"] == "on":
            self.case.start_recording()

    def _do_chores(self) -> None:
        device, sensor, lapses = self.device, self.sensor, self.lapses
        if self._barometers and not (device.ticks % _BAROMETER_TICKS and device.measured_mmhg):
            self._read_barometer()
        device.ticks += 1
        device.battery.update(self.board.battery_mv())
        device.battery_percent = device.battery.percent
        state, missing = sensor.state, self._latest == MISSING
        reading = sensor.withheld_mmhg_e2 if state == "zero_needed" else self._latest
        device.fresh_air.update(reading, self.monitor)
        if not device.next_boot:
            lapses.follow_alarms(self._annunciator.pause_s > 0)
        state = lapses.sensor_state(state, missing, device.zeroing is not None)
        no_display = not self._display.present
        device.technical = technical.alarm_bits(device, state, no_display, lapses.restarted)
        self.case.tick()
        if device.zeroing and not next(device.zeroing):
            device.zeroing = None
        if device.stop_ticks:
            device.stop_ticks -= 1
            if not device.stop_ticks:
                self.recorder.stop()
                device.next_boot = device.next_boot or ("resume" if lapses.alarming else "")
                self.running = False

    def _read_barometer(self) -> None:
        """If it stops answering, its last reading is still closer to the truth than the setting."""
        device = self.device
        pressure_pa = borrow("drivers", "bmp280").pressure_pa
        try:
            measured_mmhg = (pressure_pa(self.board.i2c, self._barometers[0]) or 0) / 133.322
        except OSError:
            measured_mmhg = 0
        if 400 <= measured_mmhg <= 850 and abs(measured_mmhg - device.measured_mmhg) > 1:
            device.set_pressure(round(measured_mmhg))
        elif device.ticks > 4 and not device.measured_mmhg:
            self._barometers.pop(0)
