"""The application: builds the parts, polls each in turn, and is the state they all read.

Nothing in a pass blocks for long, and nothing allocates unless something happened.
"""

from capnofw import VERSION
from capnofw.app import technical
from capnofw.app.fresh_air import FreshAir
from capnofw.app.lapses import Lapses
from capnofw.clinical import alarms
from capnofw.clinical.monitor import BREATH, SCREENING, WINDOW, Monitor
from capnofw.compat import const
from capnofw.drivers.battery import Battery
from capnofw.drivers.ssd1306 import SSD1306
from capnofw.dsp.records import MISSING, Breath, Window
from capnofw.link.console import Console
from capnofw.link.server import Link
from capnofw.models import loader
from capnofw.ondemand import borrow
from capnofw.storage.recorder import Recorder
from capnofw.storage.settings import Settings
from capnofw.ui.annunciator import Annunciator
from capnofw.ui.keys import Keys
from capnofw.ui.panel import Panel

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from capnofw.app.hardware import Board
    from capnofw.drivers.sensor import Sensor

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
        self.board = board
        self.restarted = restarted
        self.running = True
        self.next_boot = ""
        self.technical = 0
        self.battery_percent: "int | None" = None
        self.zeroed: bool | None = None  # the last zero's outcome, once it is known
        self.model_error: "str | None" = None
        self.settings = Settings()
        values = self.settings.values
        self.pressure_mmhg: int = values["pressure_mmhg"]
        self.sensor = _open_sensor(board, values["sensor"], self.pressure_mmhg, now_ms)
        self.rate_hz = self.sensor.rate_hz
        self._models: "dict[str, loader.Model]" = {}
        quality = self._load_model("quality", Window.FIELDS)
        obstruction = self._load_model("obstruction", Breath.FIELDS)
        severity = self._load_model("severity", Breath.FIELDS)
        self.monitor = Monitor(self.rate_hz, values, quality, obstruction, None, severity)
        self.recorder = Recorder(self.rate_hz)
        self.battery = Battery()
        self.lapses = Lapses(self.monitor, during_alarm or restarted is not None)
        self.fresh_air = FreshAir(self.monitor)
        self._barometers = [address for address in board.i2c.scan() if address in (0x76, 0x77)]
        self._measured_mmhg = 0
        self._display = SSD1306(board.i2c)
        self._keys = Keys(*board.keys)
        self._annunciator = Annunciator(board.red, board.yellow, board.speaker)
        self.panel = Panel(self._display, self._annunciator, self)
        self._link = Link(Console(), self)
        self._tick_ms = now_ms
        self._ticks = self._stop_ticks = self._latest = 0
        self._zeroing: "Iterator[bool] | None" = None
        self._awaiting_sensor = True
        self._links_turn = self._talking = False
        self._apply_settings()
        if during_alarm:
            self.panel.message("Restarted during an alarm. Check the patient.")
        if restarted:
            self.panel.message("Restarted after a fault (%s). See crash.log." % restarted)
        if self.settings.problem:
            self.panel.message(self.settings.problem + ". Check the limits, then save one.")
        if self.model_error:
            self.panel.message(self.model_error)

    def _load_model(self, task: str, fields: "tuple[str, ...]") -> "loader.Model | None":
        try:
            model = self._models[task] = loader.load(task, fields)
            return model
        except loader.ModelError as error:
            if task != "severity" or str(error) != "missing":  # None is shipped.
                self._refuse(task, str(error))
            return None

    def _refuse(self, task: str, reason: str) -> str:
        text = "The %s model is refused: %s." % (task, reason)
        self.model_error = self.model_error + " " + text if self.model_error else text
        return text

    def _drop_model(self, task: str) -> None:
        """A model that has failed once is not believed again."""
        model = self._models.pop(task, None)
        if model:
            del model.score  # From now on it fails whenever it is asked.
            self.panel.message(self._refuse(task, "failed while scoring"))

    def poll(self, now_ms: int) -> int:
        """Make one pass, and return how many ms may go by before the next."""
        # A flash write leaves the UART only its FIFO, so it comes when that has been drained.
        if not self._take_samples(now_ms) or self.recorder.poll():
            return 0
        if (now_ms - self._tick_ms) & _TICKS_MASK >= _TICK_MS:
            self._tick_ms = now_ms
            self._do_chores()
            return 0
        # While a host talks, it and the display take turns, so no pass bears the cost of both.
        if self._links_turn:
            self._links_turn = False
            self._talking = self._link.poll()
            return 1
        self._display.poll(now_ms)
        self._annunciator.poll(now_ms, self.monitor.alarms.active, self.technical)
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
                self._record(events)
                return False
            if not self.sensor.more:
                return True
        return False

    def _begin(self) -> int:
        """Start recording with the first sample. That takes time, so it counts as an event."""
        self._awaiting_sensor = False
        if self.settings.values["auto_record"] == "on":
            self.start_recording()
        return _BEGUN

    def _record(self, events: int) -> None:
        monitor = self.monitor
        if events & BREATH:
            self.recorder.breath(monitor.breath)
        self.recorder.alarms(monitor.alarms.active | self.technical << len(alarms.NAMES))
        # A window that could be measured has no verdict only if its model gave none.
        if events & WINDOW and monitor.regular is None and monitor.window.swing_mmhg_e2 is not None:
            self._drop_model("quality")
        verdict = monitor.screening.verdict
        if events & SCREENING and verdict:
            if verdict.code == "no_model":
                self._drop_model("obstruction")
            self.recorder.note(verdict.facts())

    def _do_chores(self) -> None:
        if self._barometers and (self._ticks == 0 or not self._measured_mmhg):
            self._read_barometer()
        self._ticks = (self._ticks + 1) % _BAROMETER_TICKS
        self.battery.update(self.board.battery_mv())
        self.battery_percent = self.battery.percent
        state, missing = self.sensor.state, self._latest == MISSING
        self.fresh_air.update(
            self.sensor.withheld_mmhg_e2 if state == "zero_needed" else self._latest
        )
        self.lapses.follow_alarms(self._annunciator.pause_s > 0)
        state = self.lapses.sensor_state(state, missing, self._zeroing is not None)
        self.technical = technical.alarm_bits(self, state, not self._display.present)
        self._record(0)
        if self._zeroing and not next(self._zeroing):
            self._zeroing = None
        if self._stop_ticks:
            self._stop_ticks -= 1
            if not self._stop_ticks:
                self.recorder.stop()
                self.next_boot = self.next_boot or ("resume" if self.lapses.alarming else "")
                self.running = False

    def _read_barometer(self) -> None:
        """If it stops answering, its last reading is still closer to the truth than the setting."""
        pressure_pa = borrow("drivers", "bmp280").pressure_pa
        try:
            measured_mmhg = (pressure_pa(self.board.i2c, self._barometers[0]) or 0) / 133.322
        except OSError:
            measured_mmhg = 0
        if 400 <= measured_mmhg <= 850 and abs(measured_mmhg - self._measured_mmhg) > 1:
            self._measured_mmhg = round(measured_mmhg)
            self._apply_settings()
        elif self._ticks > 4 and not self._measured_mmhg:
            self._barometers.pop(0)

    def _apply_settings(self) -> None:
        values = self.settings.values
        pressure_mmhg = self._measured_mmhg or values["pressure_mmhg"]
        if pressure_mmhg != self.pressure_mmhg:
            self.pressure_mmhg = pressure_mmhg
            self.sensor.set_pressure(pressure_mmhg)
        # A SprintIR that is flushed slowly rounds a healthy breath into an obstructive shape.
        self.monitor.set_sensor(values["rise_time_ms"], self.rate_hz < 100)

    def change_settings(self, changes: "dict[str, Any]") -> None:
        """Raises ValueError or OSError, with nothing changed. Another sensor means a restart."""
        sensor = self.settings.values["sensor"]
        self.settings.change(changes)
        self.recorder.note({"settings": self.settings.values})
        self._apply_settings()
        if sensor != self.settings.values["sensor"]:
            self._stop_ticks = 2

    def keep_baseline(self) -> bool:
        """Compare later screenings with the present one, if that measured a late rise."""
        test = self.monitor.screening
        if not test.verdict or test.verdict.late_rise_e4 is None:
            return False
        test.baseline = test.verdict
        self.recorder.note({"baseline_late_rise_e4": test.verdict.late_rise_e4})
        return True

    def start_recording(self) -> bool:
        values = self.settings.values
        return self.recorder.start(
            {
                "alarms": alarms.NAMES + technical.NAMES,
                "firmware": VERSION,
                "sensor": values["sensor"],
                "settings": values,
            }
        )

    def stop_recording(self) -> None:
        self.recorder.stop()

    def enter_repl(self) -> None:
        """Reset into the REPL, with no watchdog, once the host has had its reply."""
        self.next_boot = "repl"
        self._stop_ticks = 2

    def zero(self, force: bool = False) -> "str | None":
        """Start zeroing in fresh air, or return why not."""
        zeroing = borrow("app", "zeroing")
        refusal: str | None = zeroing.refusal(self, force)
        if not refusal:
            self.sensor.zero()
            self.zeroed = None
            self._zeroing = zeroing.follow(self, self.sensor.state == "zeroing")
        self.panel.message("Not zeroed: " + refusal if refusal else "Zeroing: keep in fresh air")
        return refusal


def _open_sensor(board: "Board", kind: str, pressure_mmhg: int, now_ms: int) -> "Sensor":
    """Only the fitted sensor's driver takes up memory."""
    if kind == "capnostat":
        from capnofw.drivers.capnostat import Capnostat

        return Capnostat(board.open_uart(19200), 100, pressure_mmhg, now_ms)
    from capnofw.drivers.sprintir import SprintIR

    baud, rate_hz = (38400, 50) if kind == "sprintir-r" else (9600, 20)
    return SprintIR(board.open_uart(baud), rate_hz, pressure_mmhg, now_ms)
