"""A capnogram in memory, and what its raters said about it."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from capnokit.recorded import HandheldRecord

FloatArray = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Recording:
    """Evenly spaced CO2 samples. NaN marks a sample that is missing."""

    co2_mmhg: FloatArray
    rate_hz: float
    source: str = "recording"
    notes: tuple[str, ...] = ()
    """What a reader assumed or left out, in words for the user."""
    rise_time_ms: int | None = None
    """The sensor's measured 10-90 % rise time. The samples are as it gave them, lag and all."""
    needs_rise_time: bool = False
    """The sensor is of a kind that is not screened through until its rise time is known."""
    handheld: "HandheldRecord | None" = None
    """For a handheld's own recording, what it stored beside the wave."""

    @property
    def duration_s(self) -> float:
        return len(self.co2_mmhg) / self.rate_hz

    @property
    def time_s(self) -> FloatArray:
        return np.arange(len(self.co2_mmhg), dtype=np.float64) / self.rate_hz


@dataclass(frozen=True)
class LabelledRange:
    """A stretch with one label, such as quality "excellent" or event "obstructive"."""

    kind: str
    """Either "quality" or "event"."""
    label: str
    t0_s: float
    t1_s: float


def _no_points() -> FloatArray:
    return np.empty(0)


@dataclass(frozen=True, eq=False)
class Labels:
    """Reference values for one recording: a data set's labels or the simulator's ground truth."""

    subject: str
    t_exp_s: FloatArray = field(default_factory=_no_points)
    t_insp_s: FloatArray = field(default_factory=_no_points)
    t_etco2_s: FloatArray = field(default_factory=_no_points)
    etco2_mmhg: FloatArray = field(default_factory=_no_points)
    ranges: tuple[LabelledRange, ...] = ()
    simulated: bool = False
