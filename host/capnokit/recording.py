"""A capnogram in memory, and what its raters said about it."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from capnokit.span import Span
from capnokit.start import Start

if TYPE_CHECKING:
    from capnokit.edits import Edits
    from capnokit.handheld_record import HandheldRecord

FloatArray = NDArray[np.float64]
UNSCORED = "unscored"
"""The label of an event range in which no breath was labelled, so that none is scored."""


@dataclass(frozen=True)
class Mark:
    """An event that somebody noted while recording."""

    t_s: float
    number: int
    """On a handheld, counted from the start of the patient's case."""
    text: str | None
    """None if it was set with a key."""

    @property
    def name(self) -> str:
        return self.text or f"Mark {self.number}"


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
    edits: "Edits | None" = None
    """A reviewer's corrections, which `analyze` applies. The samples are without them."""
    start: Start | None = None
    """When the first sample was taken, if the file says."""
    marks: tuple[Mark, ...] = ()
    clipped_s: tuple[Span, ...] = ()
    """Where the wave is cut off at the top of the recorder's range."""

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


def finite_numbers(values: object, name: str) -> FloatArray:
    """From a JSON list. Raises ValueError."""
    if not isinstance(values, list) or not all(
        type(value) in (int, float) and math.isfinite(value) for value in values
    ):
        raise ValueError(f'"{name}" must hold numbers only')
    return np.array(values, dtype=np.float64)


def range_from(entry: object) -> LabelledRange:
    """From a JSON object. Raises ValueError."""
    if not isinstance(entry, dict) or set(entry) != {"kind", "label", "t0_s", "t1_s"}:
        raise ValueError('a range needs "kind", "label", "t0_s" and "t1_s"')
    t0_s, t1_s = finite_numbers([entry["t0_s"], entry["t1_s"]], "t0_s and t1_s")
    if entry["kind"] not in ("quality", "event") or t1_s < t0_s:
        raise ValueError('a range must be of kind "quality" or "event", and end after it starts')
    return LabelledRange(entry["kind"], str(entry["label"]), float(t0_s), float(t1_s))
