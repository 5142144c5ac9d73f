"""Play a tape, with its breaths corrected and some spans left out, to the firmware's monitor."""

from bisect import bisect
from collections.abc import Iterator, Sequence
from copy import copy
from typing import Any

from capnofw.clinical import journal
from capnofw.clinical.monitor import BREATH, VITALS, WINDOW, Monitor
from capnofw.dsp.records import Window
from capnokit.corrections.tape import Found, Moment, Shape, Tape
from capnokit.results import EXCLUDED
from capnokit.span import Span


class _Heard:
    """Stands for the signal path, and for its meter and detector."""

    samples = coughed = judged_tick = 0
    since = -1
    in_gap = False
    interval_ms: int | None = None
    outline: Shape

    def __init__(self) -> None:
        self.meter = self.detector = self

    def expiring_since(self) -> int:
        return self.since

    def finish(self) -> int:
        return 0


class Replay:
    """`rows` are those of `capnofw.clinical.journal`. An excluded span is heard as a gap."""

    def __init__(self, tape: Tape, monitor: Monitor, exclude_s: Sequence[Span]) -> None:
        self.rows: list[list[Any]] = []
        self._tape, self._monitor = tape, monitor
        self._starts_s, self._ends_s = ([span[end] for span in exclude_s] for end in (0, 1))
        self._heard = _Heard()
        self._excluding = self._after_excluded = False
        monitor.path = self._heard  # type: ignore[assignment]

    def play(self, breaths: Sequence[Found]) -> Iterator[int]:
        """Yield the number of samples so far before each event, for a change of limits."""
        upcoming = 0
        for moment in self._tape.moments:
            yield moment.sample
            events = moment.events & ~BREATH
            while upcoming < len(breaths) and breaths[upcoming].sample <= moment.sample:
                found, upcoming = breaths[upcoming], upcoming + 1
                # The monitor has to hear a breath together with what came with it.
                if found.sample == moment.sample and moment.events & BREATH and not moment.window:
                    self._hear(moment._replace(coughed=found.coughed), events, found)
                    events = 0
                else:
                    self._hear(moment._replace(sample=found.sample, coughed=0), 0, found)
            if events:
                self._hear(moment, events, None)
        for found in breaths[upcoming:]:
            self._hear(Moment(found.sample, 0, False, -1, 0, None), 0, found)
        self._heard.samples = len(self._tape.samples)
        self.rows += journal.closing(self._monitor)

    def _excludes(self, t0_s: float, t1_s: float) -> bool:
        later = bisect(self._ends_s, t0_s)
        return later < len(self._starts_s) and self._starts_s[later] < t1_s

    def _hear(self, moment: Moment, events: int, found: Found | None) -> None:
        heard, monitor = self._heard, self._monitor
        heard.samples = max(heard.samples, moment.sample)
        now_s = heard.samples / self._tape.rate_hz
        excluding = self._excludes(now_s, now_s)
        if excluding and not self._excluding:
            monitor.vitals.clear()
            self.rows += journal.entries(monitor, VITALS)
        self._excluding = excluding
        heard.in_gap = moment.in_gap or excluding
        heard.since, heard.coughed = moment.expiring_since, moment.coughed
        if found:
            events |= self._take_breath(found)
        if moment.window and events & WINDOW:
            monitor.window = moment.window
        if events and (events := monitor.react(events)):
            if events & WINDOW and self._spoils(monitor.window):
                self.rows.append(["window", monitor.window.row(), None, EXCLUDED])
                events &= ~WINDOW
            self.rows += journal.entries(monitor, events)
            if excluding and events & BREATH:
                monitor.vitals.clear()
                self.rows += journal.entries(monitor, VITALS)

    def _spoils(self, window: Window) -> bool:
        return self._excludes(window.t0_s_e0, window.t1_s_e0)

    def _take_breath(self, found: Found) -> int:
        heard, breath = self._heard, found.breath
        after_excluded = self._after_excluded
        self._after_excluded = self._excludes(found.t_exp_s, found.t_insp_s)
        if self._after_excluded:
            self.rows.append(["breath", breath.row(), EXCLUDED])
            return 0
        heard.outline, heard.judged_tick = found.outline, found.judged_tick
        heard.interval_ms = found.interval_ms
        since_s = found.t_exp_s - (found.interval_ms or 0) / 1000
        if after_excluded or (found.interval_ms and self._excludes(since_s, found.t_exp_s)):
            breath = copy(breath)
            heard.interval_ms = breath.rr_bpm_e2 = None
        self._monitor.breath = breath
        return int(BREATH)
