"""Play one recording through the emulated handheld, and collect what its firmware found."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from typing import Any

from capnofw.clinical.limits import LIMITS
from capnofw.state.technical import NAMES as TECHNICAL_NAMES
from capnokit.clipping import without_clipped
from capnokit.device.bytecode import is_model
from capnokit.device.tree import BUILD
from capnokit.differences import with_handheld
from capnokit.emulator import provision, script
from capnokit.emulator.display import Display
from capnokit.emulator.oled import Oled
from capnokit.emulator.provision import PathLike
from capnokit.emulator.schedule import Action, plan
from capnokit.emulator.stepped import Emulator
from capnokit.errors import CapnoError
from capnokit.models import ModelSet, load_models
from capnokit.progress import Progress
from capnokit.readers import read
from capnokit.recording import Recording
from capnokit.results import Alarm, Analysis, alarm_spans
from capnokit.screenings import Screening, whole_recording

# A sensor that has not streamed by then is not waited for.
_START_WITHIN_US = 15_000_000
# The firmware may lag the sensor by a stall, but not by more than this.
_END_WITHIN_S = 3
_TIMES = ("t_s", "t_exp_s", "t_insp_s", "t0_s", "t1_s")


@dataclass(frozen=True)
class Reset:
    t_s: float
    cause: str
    """One of power, watchdog, reset (asked for by the firmware, as after a crash) and button."""


@dataclass(frozen=True)
class Emulation:
    """Times are seconds from the recording's first sample."""

    analysis: Analysis
    runtime: str
    board: str
    sensor: str
    technical_alarms: list[Alarm]
    missing_samples: int
    """Samples that the firmware knew to be lost or invalid."""
    resets: list[Reset]
    screens: dict[float, Oled]
    """The display at each of the times asked for."""
    _display: Display = field(repr=False)

    @property
    def screen(self) -> Oled:
        """The display at the end."""
        return self._display.look()

    def to_json(self) -> dict[str, Any]:
        return self.analysis.to_json() | {
            "runtime": self.runtime,
            "board": self.board,
            "sensor": self.sensor,
            "technical_alarms": [asdict(alarm) for alarm in self.technical_alarms],
            "missing_samples": self.missing_samples,
            "resets": [asdict(reset) for reset in self.resets],
        }


def emulate(
    recording: Recording | PathLike,
    *,
    rate: float | None = None,
    unit: str | None = None,
    column: str | None = None,
    faults: Iterable[str] = (),
    keys: Iterable[str] = (),
    screens_at_s: Iterable[float] = (),
    progress: Progress | None = None,
    **hardware: Any,
) -> Emulation:
    """Boot the firmware, and feed it a recording as its sensor's bytes.

    `rate`, `unit` and `column` are for `read`, when given a file. A fault is written like
    "sensor_unplugged@30-45" or "corrupt_bytes=0.01", and a key like "right@30" or "ok@30-32".
    `hardware` is for `Emulator`: board, sensor, settings, models, tree, flash, heap_kb, runtime
    and seed.
    """
    fault_entries, key_entries = script.parse_faults(faults), script.parse_keys(keys)
    if not isinstance(recording, Recording):
        recording = read(recording, rate=rate, unit=unit, column=column, edits=False)
    with _Playback(recording, **hardware) as playback:
        screens: dict[float, Oled] = {}
        actions = plan(playback, fault_entries, key_entries) + playback.limit_changes()
        for t_s in screens_at_s:
            if not 0 <= t_s <= recording.duration_s:
                cause = f"has no screen at {t_s:g} s"
                remedy = f"Give a time from 0 to {recording.duration_s:g} s."
                raise CapnoError(recording.source, cause, remedy)
            actions.append((t_s, partial(playback.keep_screen, screens, t_s)))
        playback.play(sorted(actions, key=lambda action: action[0]), progress)
        return playback.result(screens)


class _Playback(Emulator):
    """Keeps a journal for each run of the firmware: a reset starts its monitor's time anew."""

    def __init__(self, recording: Recording, **hardware: Any) -> None:
        self._recording = recording
        self._runs: list[tuple[float, list[Any]]] = []
        self._technical: list[tuple[int, int]] = []
        self._origin_us = 0
        self._notes = list(recording.notes)
        self._given = dict(hardware.get("settings") or {})
        stated = dict(recording.handheld.limits) if recording.handheld else {}
        if recording.rise_time_ms:
            stated["rise_time_ms"] = recording.rise_time_ms
        hardware["settings"] = stated | self._given
        self._limits: dict[str, int] = {}
        fitted = hardware.get("sensor") or self._given.get("sensor")
        if recording.needs_rise_time and not (
            fitted or hardware.get("tree") or hardware.get("flash")
        ):
            hardware["sensor"] = "sprintir-w"  # A Capnostat would vouch for the wave.
        self._rise_time_ms = 0
        hardware["models"] = list(hardware.get("models", ()))
        # A tree or an image brings its own models, and no cards for them.
        known = hardware.get("tree") is None and hardware.get("flash") is None
        self._models = load_models(hardware["models"]) if known else ModelSet()
        super().__init__(recording, **hardware)

    def _install(self, files: Mapping[str, bytes], sensor: str | None, changes: Any) -> None:
        """Firmware 0.1 does not keep the numbers that a result now has, so it is upgraded."""
        present = {*files, *self.files()}
        if "capnofw/app/loop.mpy" in present and BUILD not in present:
            current = provision.installed_firmware(self.board, (), compiled=True)
            own = {n for n in present if is_model(n.replace(".mpy", ".py")) or n == "board.mpy"}
            files = {**files, **{name: current[name] for name in current if name not in own}}
            self._notes.append("older firmware was upgraded; its models and settings were kept")
        super()._install(files, sensor, changes)

    def _hear(self, kind: str, content: Any) -> None:
        super()._hear(kind, content)
        if kind == "run":
            self._runs.append((content / self.rate_hz, []))
        elif kind == "rows":
            self._runs[-1][1].extend(content)
        elif kind == "technical":
            self._technical.append((content[0], content[1]))
        elif kind == "reset" and self._runs:
            # A board that is not running shows no number and raises no alarm.
            start_s, rows = self._runs[-1]
            if rows[-1:] != [["reset"]]:
                age_ms = round(1000 * (self._patient_s(content[0]) - start_s))
                rows += [["vitals", age_ms, None, None, None], ["alarms", age_ms, 0], ["reset"]]

    def _patient_s(self, time_us: float) -> float:
        return round(
            max(0.0, min((time_us - self._origin_us) / 1e6, self._recording.duration_s)), 2
        )

    def limit_changes(self) -> list[Action]:
        """Those that a handheld recorded, made again at their times."""
        record = self._recording.handheld
        return [
            (t_s, partial(self._call, "change_settings", {**changed, **self._given}))
            for t_s, changed in (record.limit_changes if record else ())
        ]

    def keep_screen(self, screens: dict[float, Oled], t_s: float) -> None:
        screens[t_s] = self.screen()

    def play(self, actions: list[Action], progress: Progress | None) -> None:
        duration_s = self._recording.duration_s
        self._call("keep_journal", self._patient_samples)
        self._run_slice(_START_WITHIN_US)
        if self._status["state"] == "repl":
            reason = (self._failure or "it has no main loop").strip().splitlines()[-1]
            remedy = "Check the tree, the flash image and the heap size."
            raise CapnoError("the firmware", f"did not start ({reason})", remedy)
        if self._status["state"] == "monitoring":
            settings = self.evaluate("app.settings.values")
            self._limits = {name: settings[name] for name in LIMITS}
        self._call("start_patient")
        self._origin_us = self._status["patient_us"]
        for t_s, action in [*actions, (duration_s + _END_WITHIN_S, None)]:
            end_us = self._origin_us + round(1e6 * min(t_s, duration_s + _END_WITHIN_S))
            while self._status["now_us"] < end_us and not self._status["finished"]:
                self._run_slice(min(end_us, self._status["now_us"] + 30_000_000))
                if progress:
                    progress(self._patient_s(self._status["now_us"]), duration_s)
            if action and t_s <= duration_s:
                action()
        if self._status["state"] == "monitoring":
            self._notes += filter(None, self.evaluate("[app.settings.problem, app.model_error]"))
            self._rise_time_ms = self.evaluate("app.settings.values['rise_time_ms']")
        else:
            self._notes.append("the firmware was not running at the end")
        self._call("finish")

    def result(self, screens: dict[float, Oled]) -> Emulation:
        missing = self._status["missing"]
        if missing:
            self._notes.append(f"{missing / self.rate_hz:.2f} s were lost or invalid, and left out")
        resets = [Reset(self._patient_s(1e6 * t_s), cause) for t_s, cause in self.resets]
        if resets:
            self._notes.append("after a reset the windows and the screening start anew")
        changes = [(self._patient_s(time_us), bits) for time_us, bits in self._technical]
        technical = alarm_spans(changes, TECHNICAL_NAMES)
        hardware = (self.runtime, self.board, self.sensor)
        return Emulation(
            self._analysis(), *hardware, technical, missing, resets, screens, self._display
        )

    def _analysis(self) -> Analysis:
        details = {
            "source": self._recording.source,
            "duration_s": self._recording.duration_s,
            "rate_hz": self.rate_hz,
            "notes": (*self._notes, *self._models.notes),
            "rise_time_ms": self._rise_time_ms or None,
            "limits": self._limits,
            "start": self._recording.start,
            "marks": self._recording.marks,
            **self._models.describe(),
        }
        whole = Analysis.from_journal([], **details)
        for start_s, rows in self._runs:
            run = Analysis.from_journal(rows, **details)
            whole = replace(
                whole,
                breaths=whole.breaths + [_later(row, start_s) for row in run.breaths],
                vitals=whole.vitals + [_later(row, start_s) for row in run.vitals],
                windows=whole.windows + [_later(row, start_s) for row in run.windows],
                alarms=whole.alarms + [Alarm(**_later(asdict(a), start_s)) for a in run.alarms],
                screenings=whole.screenings
                + [Screening(**_later(asdict(s), start_s)) for s in run.screenings],
            )
        whole = replace(whole, screening=whole_recording(whole.screenings))
        if self._recording.clipped_s:
            whole = without_clipped(whole, self._recording, kept_from_screening=False)
        return with_handheld(whole, self._recording.handheld)


def _later(row: Mapping[str, Any], by_s: float) -> dict[str, Any]:
    times = {name: round(row[name] + by_s, 3) for name in _TIMES if row.get(name) is not None}
    return {**row, **times}
