"""Withhold what a clipped wave cannot show. `readers.levels` finds where it is clipped."""

from bisect import bisect
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from capnofw.clinical.monitor import Monitor
from capnokit.recording import Recording
from capnokit.results import BREATH_FEATURES, CLIPPED, EXCLUDED, Analysis, Row
from capnokit.screenings import Screening
from capnokit.shown import shown_at
from capnokit.span import Span

_UNSPOILT = ("t_exp_s", "t_insp_s", "fico2_mmhg", "rr_bpm")
# The filter rounds a flat top off by less than this.
_AT_THE_CEILING_MMHG = 0.5


def keep_from_screening(monitor: Monitor, clipped_s: Sequence[Span]) -> None:
    """Have the monitor count a clipped breath as flawed."""
    gather = monitor.screening.on_breath

    def on_breath(breath: Any, outline: Any) -> None:
        if _touches(clipped_s, breath.t_exp_s_e3 / 1000, breath.t_insp_s_e3 / 1000):
            breath.flaw = CLIPPED
        gather(breath, outline)

    monitor.screening.on_breath = on_breath  # type: ignore[method-assign]


def without_clipped(
    analysis: Analysis, recording: Recording, *, kept_from_screening: bool
) -> Analysis:
    """A clipped EtCO2 is only a lower bound: it can show that CO2 is high, but never low."""
    spans = recording.clipped_s
    highest_mmhg = float(np.fmax.reduce(recording.co2_mmhg)) - _AT_THE_CEILING_MMHG

    def breath(row: Row) -> Row:
        if not _touches(spans, row["t_exp_s"], row["t_insp_s"]):
            return row
        unknown = dict.fromkeys(name for name in BREATH_FEATURES if name not in _UNSPOILT)
        return row | unknown | {"flaw": EXCLUDED if row["flaw"] == EXCLUDED else CLIPPED}

    def window(row: Row) -> Row:
        return row | {"regular": None} if _touches(spans, row["t0_s"], row["t1_s"]) else row

    def shown(row: Row) -> Row:
        return row | {"etco2_mmhg": None} if (row["etco2_mmhg"] or 0) >= highest_mmhg else row

    def screening(found: Screening) -> Screening:
        spoilt = found.code == "too_few" or not kept_from_screening
        if not (spoilt and _touches(spans, found.t0_s or 0, found.t1_s or 0)):
            return found
        reason = "the wave is clipped"
        return Screening("withheld", None, reason, CLIPPED, 0, found.t0_s, found.t1_s)

    alarms = [
        alarm
        for alarm in analysis.alarms
        if alarm.name != "etco2_low"
        or not shown_at(analysis.vitals, "etco2_mmhg", alarm.t0_s) >= highest_mmhg
    ]
    return replace(
        analysis,
        breaths=list(map(breath, analysis.breaths)),
        windows=list(map(window, analysis.windows)),
        vitals=list(map(shown, analysis.vitals)),
        alarms=alarms,
        screenings=list(map(screening, analysis.screenings)),
        screening=screening(analysis.screening),
    )


def _touches(spans: Sequence[Span], t0_s: float, t1_s: float) -> bool:
    later = bisect(spans, t0_s, key=lambda span: span[1])
    return later < len(spans) and spans[later][0] < t1_s
