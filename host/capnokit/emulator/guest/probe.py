"""Watch the running firmware as a debugger would, and report what it finds. Changes nothing."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .world import World

_MISSING = -32768
_PAUSED = 128


class Probe:
    """Reports breaths, windows and alarms for the first `samples` of the patient, if given."""

    def __init__(self, world: "World", journal_code: "Any") -> None:
        self.finished = False
        self.missing = 0
        self._world = world
        self._journal_code = journal_code
        self.samples: "int | None" = None
        self._technical = 0
        self._journal: dict[str, Any] = {}
        self.watch({})

    def watch(self, names: "dict[str, Any]") -> None:
        """Wait for main.py to put the application among these global names."""
        self.app: "Any" = None
        self.steps = 0
        self.first_index = 0
        self._names = names
        self._journal.clear()
        self._monitor_step: "Any" = None

    def observe(self) -> None:
        app = self.app
        if app is None:
            app = self._names.get("app")
            if app is None or not self._world.in_firmware:
                return
            self.app = app
            self._monitor_step = app.monitor.step
            app.monitor.step = self._step
        if not self.steps:
            # Which of the patient's samples would be the first to reach this run's monitor.
            line = self._world.line
            unread = len(line.received) // line.twin.sample_bytes + self._samples_held()
            self.first_index = max(0, line.patient.index - unread)
        if app.technical != self._technical:
            self._technical = app.technical
            self._world.emit("technical", [self._world.now_us, app.technical])

    def _step(self, co2_mmhg_e2: int) -> int:
        if self.finished:
            return 0
        if not self.steps:
            self._begin()
        events: int = self._monitor_step(co2_mmhg_e2)
        if events == _PAUSED:
            return events
        self.steps += 1
        if co2_mmhg_e2 == _MISSING:
            self.missing += 1
        if self.samples is not None:
            if events:
                self._world.emit("rows", self._journal["entries"](self.app.monitor, events))
            if self.first_index + self.steps >= self.samples:
                self.finish()
        return events

    def _samples_held(self) -> int:
        """The SprintIR driver keeps one sample back."""
        return 1 if self.app.rate_hz < 100 else 0

    def _begin(self) -> None:
        line = self._world.line
        if not line.patient.started:
            # A SprintIR streams unasked, so its patient has waited until now for a listener.
            line.patient.started = True
            for _ in range(1 + self._samples_held() + len(line.received) // line.twin.sample_bytes):
                line.patient.sample()
        if self.samples is not None:
            exec(self._journal_code, self._journal)
            self._world.emit("run", self.first_index)
            self._world.pause_us = self._world.now_us

    def finish(self) -> None:
        """The recording is over: have the monitor decide what it still holds."""
        if self._journal and not self.finished:
            self._world.emit("rows", self._journal["closing"](self.app.monitor))
        self.finished = True
        self._world.pause_us = self._world.now_us
