"""All that the signal path reports on a recording, kept so that a monitor can hear it again."""

from array import array
from copy import copy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from capnofw.dsp import hump_trees, path
from capnofw.dsp.breath import BreathMeter
from capnofw.dsp.records import TICK_HZ, Breath, Window
from capnokit.progress import Progress

_BLOCK = 1 << 15


class Shape(NamedTuple):
    """A copy of the firmware's `Outline`."""

    points: "array[int]"
    base: int
    height: int
    span_ms: int


@dataclass(frozen=True)
class Found:
    """A breath, with the number of samples that had been taken when it was reported."""

    sample: int
    breath: Breath
    outline: Shape
    interval_ms: int | None
    judged_tick: int
    coughed: int = 0
    added: bool = False

    @classmethod
    def of(cls, meter: BreathMeter, sample: int, judged_tick: int, coughed: int = 0) -> "Found":
        outline = meter.outline
        shape = Shape(array("h", outline.points), outline.base, outline.height, outline.span_ms)
        return cls(sample, copy(meter.breath), shape, meter.interval_ms, judged_tick, coughed)

    @property
    def t_exp_s(self) -> float:
        return float(self.breath.t_exp_s_e3 / 1000)

    @property
    def t_insp_s(self) -> float:
        return float(self.breath.t_insp_s_e3 / 1000)


class Moment(NamedTuple):
    """The path's state at one of its events."""

    sample: int
    events: int
    in_gap: bool
    expiring_since: int
    coughed: int
    window: Window | None


class Tape:
    """`humps` has each hump's time and the breath trees' score, which is 0 or more for a breath."""

    def __init__(
        self,
        samples: NDArray[np.int16],
        rate_hz: int,
        rise_time_ms: int,
        progress: Progress | None = None,
    ) -> None:
        self.samples, self.rate_hz, self.rise_time_ms = samples, rate_hz, rise_time_ms
        self.breaths: list[Found] = []
        self.moments: list[Moment] = []
        self.humps: list[tuple[float, int]] = []
        self._path = signal = path.SignalPath(rate_hz, self._keep, self._score)
        signal.set_rise_time(rise_time_ms)
        for start in range(0, len(samples), _BLOCK):
            for sample in samples[start : start + _BLOCK].tolist():
                signal.step(sample)
            if progress:
                progress(signal.samples, len(samples))
        while events := signal.finish():
            self._keep(events)

    def _score(self, inputs: list[int]) -> int:
        score: int = hump_trees.score(inputs)  # type: ignore[no-untyped-call]
        self.humps.append((self._path.detector.hump.rise_tick / TICK_HZ, score))
        return score

    def _keep(self, events: int) -> int:
        signal = self._path
        detector = signal.detector
        if events & path.BREATH:
            found = Found.of(signal.meter, signal.samples, detector.judged_tick, detector.coughed)
            self.breaths.append(found)
            detector.coughed = 0  # as the monitor does
        window = copy(signal.window) if events & path.WINDOW else None
        since = detector.expiring_since()
        self.moments.append(
            Moment(signal.samples, events, signal.in_gap, since, detector.coughed, window)
        )
        return 0
