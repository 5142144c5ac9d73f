"""The main loop: polls each part in turn.

Nothing in a pass blocks for long, and nothing allocates unless something happened.
"""

from capnofw.app.lapses import Lapses

# Before the link would bring it in: each level of import takes a share of a small stack.
from capnofw.clinical.monitor import Monitor
from capnofw.compat import const
from capnofw.drivers.ssd1306 import SSD1306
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
    from capnofw.app.hardware import Board
    from capnofw.state.case import Case

_TICKS_MASK = const(0x3FFFFFFF)
_IDLE_MS = const(10)
_BEGUN = const(1 << 16)  # beside the monitor's event bits
# After a stall, the backlog is worked off over several passes.
_SAMPLES_PER_PASS = const(8)
# Chores run four times a second, and slower things are counted in those ticks.
_TICK_MS = const(250)
_BAROMETER_TICKS = const(240)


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
        self._link = Link(Console(), self.case)
        self._tick_ms = now_ms
        self._latest = 0
        self._awaiting_sensor = True
        self._links_turn = self._talking = False
        self.case.follow_settings()
        device.tell = self.panel.message
        startup.tell_problems(device, restarted, during_alarm)

    def __getattr__(self, name: str) -> object:
        """At the REPL, `app.settings` is the device's, `app.subject` the case's."""
        return getattr(self.device if hasattr(self.device, name) else self.case, name)

    def poll(self, now_ms: int) -> int:
        """Make one pass, and return how many ms may go by before the next."""
        # A flash write leaves the UART only its FIFO, so it comes when that has been drained.
        if not self._take_samples(now_ms) or self.recorder.poll():
            return 0
        if (now_ms - self._tick_ms) & _TICKS_MASK >= _TICK_MS:
            self._tick_ms = (self._tick_ms + _TICK_MS) & _TICKS_MASK  # They keep the date too.
            self._do_chores()
            return 0
        # While a host talks, it and the display take turns, so no pass bears the cost of both.
        if self._links_turn:
            self._links_turn = False
            self._talking = self._link.poll()
            return 1
        self._display.poll(now_ms)
        self._annunciator.poll(now_ms, self.monitor.alarms.active, self.device.technical)
        self.panel.poll(now_ms, self._keys.poll(now_ms))
        self._links_turn = self._talking or self._link.poll()
        return 0 if self._links_turn else _IDLE_MS

    def _take_samples(self, now_ms: int) -> bool:
        """Return True if the sensor is drained, and there is time left in this pass."""
        for _ in range(_SAMPLES_PER_PASS):
            co2_mmhg_e2 = self.sensor.read(now_ms)
            if co2_mmhg_e2 is None:
                return True
            self._latest = co2_mmhg_e2
            events = self._begin() if self._awaiting_sensor else 0
            events |= self.monitor.step(co2_mmhg_e2)
            self.recorder.sample(co2_mmhg_e2)
            self.panel.sample(co2_mmhg_e2)
            self._link.sample(co2_mmhg_e2)
            if events:
                self.case.record(events)
                return False
            if not self.sensor.more:
                return True
        return False

    def _begin(self) -> int:
        """Start recording with the first sample. That takes time, so it counts as an event."""
        self._awaiting_sensor = False
        if self.recorder.active:
            # It was started while there were no samples to count its time by.
            self.recorder.began_at(self.device.uptime_s(), self.device.clock_s())
        elif self.device.settings.values["auto_record"] == "on":
            self.case.start_recording()
        return _BEGUN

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
