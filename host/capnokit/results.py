"""What the firmware found in a recording, in physical units."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from math import inf
from statistics import median
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from capnofw.clinical.alarms import NAMES as ALARM_NAMES
from capnofw.clinical.journal import VITALS_FIELDS
from capnofw.dsp.records import Breath, Window, unscale
from capnokit.clock import clock
from capnokit.recording import FloatArray, Mark
from capnokit.screenings import Screening as Screening
from capnokit.screenings import whole_recording
from capnokit.shown import NUMBERS, median_over_time
from capnokit.span import Span
from capnokit.start import Start, start_json

if TYPE_CHECKING:
    import pandas as pd

    from capnokit.handheld_record import HandheldRecord

Row = dict[str, Any]
"""Feature name to value; None where it could not be measured."""

BREATH_FEATURES = tuple(name[:-3] for name in Breath.FIELDS)
WINDOW_FEATURES = tuple(name[:-3] for name in Window.FIELDS)
EXCLUDED = "excluded"
"""The flaw of a breath in a span that an edit excludes."""
CLIPPED = "clipped"
"""That of one whose top the recorder cut off."""
BREATH_COLUMNS = (*BREATH_FEATURES, "usable", "flaw")
WINDOW_COLUMNS = (*WINDOW_FEATURES, "regular")


@dataclass(frozen=True)
class Alarm:
    name: str
    t0_s: float
    t1_s: float | None
    """None if the alarm was still on when the recording ended."""

    @property
    def description(self) -> str:
        end = "the end" if self.t1_s is None else clock(self.t1_s)
        return f"{self.name} from {clock(self.t0_s)} to {end}"


@dataclass(frozen=True)
class Summary:
    """The number of breaths, and the medians over time of what the screen showed."""

    breaths: int
    etco2_mmhg: float | None
    rr_bpm: float | None
    fico2_mmhg: float | None
    left_out_s: float = 0.0
    """For how long the screen had dashes for EtCO2 and inspired CO2."""
    rr_left_out_s: float = 0.0
    """The same for the rate, which needs more breaths."""


@dataclass(frozen=True)
class AppliedEdits:
    file: str
    exclude_s: tuple[tuple[float, float], ...]
    removed: int
    added_t_exp_s: tuple[float, ...]
    misfits: tuple[str, ...]
    """The edits that could not be carried out."""

    @property
    def excluded_s(self) -> float:
        return sum(end_s - start_s for start_s, end_s in self.exclude_s)

    @property
    def description(self) -> str:
        parts = {
            f"{clock(self.excluded_s)} excluded": self.exclude_s,
            f"{self.removed} breath{'s' * (self.removed > 1)} removed": self.removed,
            f"{len(self.added_t_exp_s)} added": self.added_t_exp_s,
        }
        return ", ".join(text for text, any_such in parts.items() if any_such) or "none changes it"


@dataclass(frozen=True)
class Analysis:
    source: str
    duration_s: float
    rate_hz: int
    """The rate at which the firmware ran."""
    breaths: list[Row]
    windows: list[Row]
    alarms: list[Alarm]
    screening: Screening
    """The verdict on the whole recording."""
    notes: tuple[str, ...] = ()
    model_cards: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """By task, the card of each model used, as far as it is known."""
    vitals: list[Row] = field(default_factory=list)
    """What the screen showed: a row whenever a number changed, with None for dashes."""
    screenings: list[Screening] = field(default_factory=list)
    """Each screening, in order."""
    rise_time_ms: int | None = None
    """The sensor's rise time, if one was given."""
    screening_features: tuple[str, ...] = ()
    score_groups: Sequence[Sequence[float]] | None = None
    """The obstruction model's inputs, and the 10th, 50th and 90th percentile of its scores on
    the training data: not obstructive, then obstructive."""
    limits: Mapping[str, int] = field(default_factory=dict)
    """The alarm limits, at the start."""
    models: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """By task, the `name` and `checksum` of each model used, if they are known."""
    handheld: "HandheldRecord | None" = None
    """For a handheld's own recording, what the handheld saw at the time."""
    differences: tuple[str, ...] = ()
    """Where this analysis differs from that, and why."""
    edits: AppliedEdits | None = None
    """What a reviewer changed. Every number here is with those changes."""
    span_s: Span | None = None
    """The part that was analysed, unless it is all. Times still count from the first sample."""
    start: Start | None = None
    marks: tuple[Mark, ...] = ()

    @classmethod
    def from_journal(cls, rows: Iterable[Sequence[Any]], **details: Any) -> "Analysis":
        """Build from the rows of `capnofw.clinical.journal`; `details` are the other fields."""
        breaths, windows, vitals, changes, screenings = [], [], [], [], []
        for kind, *data in rows:
            if kind == "breath":
                features = _in_units(Breath.FIELDS, data[0])
                breaths.append(features | {"usable": data[1] is None, "flaw": data[1]})
            elif kind == "window":
                window = _in_units(Window.FIELDS, data[0])
                windows.append(window | {"breaths": int(window["breaths"]), "regular": data[1]})
            elif kind == "vitals":
                vitals.append(_in_units(VITALS_FIELDS, data))
            elif kind == "alarms":
                changes.append((data[0] / 1000, data[1]))
            elif kind == "screening":
                screenings.append(Screening.from_verdict(data[0]))
        alarms = alarm_spans(changes, ALARM_NAMES)
        found: dict[str, Any] = {"breaths": breaths, "windows": windows, "vitals": vitals}
        found |= {"screenings": screenings, "screening": whole_recording(screenings)}
        return cls(alarms=alarms, **(details | found))

    def within(self, span_s: Span) -> "Analysis":
        """Without the breaths, windows and alarms that lie outside a span."""
        t0_s, t1_s = span_s
        # A breath may be dated a little before the first sample, or after the last.
        first_s, last_s = t0_s or -inf, inf if t1_s >= self.duration_s else t1_s
        return replace(
            self,
            span_s=span_s,
            breaths=[
                b for b in self.breaths if first_s <= b["t_exp_s"] and b["t_insp_s"] <= last_s
            ],
            windows=[w for w in self.windows if t0_s <= w["t0_s"] and w["t1_s"] <= last_s],
            vitals=[row for row in self.vitals if t0_s <= row["t_s"] <= last_s],
            alarms=[
                replace(alarm, t1_s=None) if (alarm.t1_s or 0) >= last_s else alarm
                for alarm in self.alarms
                if t0_s <= alarm.t0_s < last_s
            ],
            marks=tuple(mark for mark in self.marks if t0_s <= mark.t_s <= t1_s),
        )

    @property
    def analysed_s(self) -> Span:
        return self.span_s or (0.0, self.duration_s)

    @property
    def is_mostly_clipped(self) -> bool:
        return 2 * sum(breath.get("flaw") == CLIPPED for breath in self.breaths) > len(self.breaths)

    @property
    def summary(self) -> Summary:
        t0_s, t1_s = self.analysed_s

        def middle(number: str) -> tuple[float | None, float]:
            value, left_out_s = median_over_time(self.vitals, number, t1_s)
            left_out_s = round(max(0.0, left_out_s - t0_s), 2)
            if self.vitals:
                return value, left_out_s
            # An analysis that was put together from breaths alone has no screen to describe.
            known = [row[number] for row in self.breaths if row[number] is not None]
            return (round(median(known), 2), 0.0) if known else (None, left_out_s)

        (etco2, left_out_s), (rate, rr_left_out_s), (fico2, _) = map(middle, NUMBERS)
        etco2 = None if self.is_mostly_clipped else etco2
        return Summary(len(self.breaths), etco2, rate, fico2, left_out_s, rr_left_out_s)

    def in_regular_windows(self, from_s: FloatArray, to_s: FloatArray) -> NDArray[np.bool_]:
        """For each stretch. Time before the first window or after the last is not regular."""
        edges_s = [window["t0_s"] for window in self.windows[:1]] or [inf]
        edges_s += [window["t1_s"] for window in self.windows]
        bad = [True, *(window["regular"] is not True for window in self.windows), True]
        bad_before = np.cumsum([0, *bad])
        first = np.searchsorted(np.array(edges_s), from_s.clip(0), side="right")
        last = np.searchsorted(np.array(edges_s), to_s, side="left")
        return np.asarray(bad_before[last + 1] == bad_before[first])

    def breath_arrays(self) -> dict[str, FloatArray]:
        """One array per feature, with NaN for unknown. `pandas.DataFrame` takes it as it is.

        `usable` is 1 or 0.
        """
        return _columns(self.breaths, (*BREATH_FEATURES, "usable"))

    def window_arrays(self) -> dict[str, FloatArray]:
        """Like `breath_arrays`; `regular` is 1, 0 or NaN."""
        return _columns(self.windows, (*WINDOW_FEATURES, "regular"))

    def breath_table(self) -> "pd.DataFrame":
        """A row for each breath, with NaN for a feature that could not be measured."""
        return _table(self.breaths, BREATH_COLUMNS, BREATH_FEATURES)

    def window_table(self) -> "pd.DataFrame":
        return _table(self.windows, WINDOW_COLUMNS, WINDOW_FEATURES)

    def vitals_table(self) -> "pd.DataFrame":
        return _table(self.vitals, ("t_s", *NUMBERS), ("t_s", *NUMBERS))

    def alarm_table(self) -> "pd.DataFrame":
        return _table(list(map(asdict, self.alarms)), ("name", "t0_s", "t1_s"), ("t0_s", "t1_s"))

    def screening_table(self) -> "pd.DataFrame":
        return _table(list(map(asdict, self.screenings)), list(asdict(self.screening)), ("score",))

    def edits_json(self) -> dict[str, Any] | None:
        if self.edits is None:
            return None
        return asdict(self.edits) | {"excluded_s": round(self.edits.excluded_s, 3)}

    def to_json(self) -> dict[str, Any]:
        return {
            "file": self.source,
            "duration_s": round(self.duration_s, 3),
            "span_s": self.span_s,
            **start_json(self.start),
            "rate_hz": self.rate_hz,
            "summary": asdict(self.summary),
            "vitals": self.vitals,
            "breaths": self.breaths,
            "windows": self.windows,
            "alarms": [asdict(alarm) for alarm in self.alarms],
            "marks": [asdict(mark) for mark in self.marks],
            "screening": asdict(self.screening),
            "screenings": [asdict(screening) for screening in self.screenings],
            "rise_time_ms": self.rise_time_ms,
            "limits": dict(self.limits),
            "models": dict(self.models),
            "handheld": self.handheld and self.handheld.to_json(),
            "edits": self.edits_json(),
            "differences": list(self.differences),
            "notes": [*self.notes, *self.differences],
        }


def alarm_spans(changes: Iterable[tuple[float, int]], names: Sequence[str]) -> list[Alarm]:
    """Turn (time in s, bits now active) into alarms, in order of onset."""
    alarms = []
    since: dict[str, float] = {}
    for t_s, active in changes:
        for bit, name in enumerate(names):
            if active >> bit & 1:
                since.setdefault(name, t_s)
            elif name in since:
                alarms.append(Alarm(name, since.pop(name), t_s))
    alarms += [Alarm(name, t0_s, None) for name, t0_s in since.items()]
    return sorted(alarms, key=lambda alarm: (alarm.t0_s, names.index(alarm.name)))


def _in_units(fields: Sequence[str], values: Sequence[int | None]) -> Row:
    return {
        name[:-3]: None if value is None else unscale(name, value)
        for name, value in zip(fields, values, strict=True)
    }


def _table(rows: Sequence[Row], names: Sequence[str], numbers: Sequence[str]) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(rows, columns=list(names)).astype(dict.fromkeys(numbers, float))


def _columns(rows: Sequence[Row], features: Sequence[str]) -> dict[str, FloatArray]:
    return {name: np.array([row.get(name) for row in rows], dtype=np.float64) for name in features}
