"""Pack a wave and its marks for the page's script, within a budget of bytes."""

import base64
import json
import math
import zlib
from typing import Any

import numpy as np

from capnokit.recording import FloatArray, Recording
from capnokit.report.chart import Chart, Range
from capnokit.resample import resample

# An 8 h wave fits at 20 samples/s or more; the lower rates are for days of noise.
_RATES_HZ = (100, 50, 20, 10, 5, 2)
_MOST_SAMPLES = 4_000_000
_STEP_MMHG = 0.1
_MISSING = -32768
_BUDGET_CHARACTERS = 3_600_000


def pack(recording: Recording, marks: dict[str, Any]) -> dict[str, Any]:
    """The wave at the highest rate that fits, and its marks."""
    packed_marks = pack_marks(marks)
    rates_hz = dict.fromkeys(min(recording.rate_hz, rate_hz) for rate_hz in _RATES_HZ)
    for rate_hz in (r for r in rates_hz if r * recording.duration_s <= _MOST_SAMPLES):
        slower = (
            recording if math.isclose(rate_hz, recording.rate_hz) else resample(recording, rate_hz)
        )
        packed = pack_series(slower.co2_mmhg, rate_hz, _STEP_MMHG) | packed_marks
        if len(packed["wave"]) + len(packed["marks"]) <= _BUDGET_CHARACTERS:
            break
    return packed


def pack_series(values: FloatArray, rate_hz: float, step: float) -> dict[str, Any]:
    """Evenly spaced values, in whole steps."""
    steps = np.clip(np.round(values / step), -32767, 32767)
    samples = np.nan_to_num(steps, nan=_MISSING).astype("<i2")
    # Differences (wrapping at 16 bits), with all the low bytes first, deflate far better.
    changes = np.diff(samples, prepend=np.int16(0)).astype("<i2")
    return {
        "wave": _deflate(changes.view(np.uint8).reshape(-1, 2).T.tobytes()),
        "rate_hz": rate_hz,
        "step": step,
        "missing": _MISSING,
    }


def pack_marks(marks: dict[str, Any]) -> dict[str, Any]:
    return {"marks": _deflate(json.dumps(marks, separators=(",", ":"), allow_nan=False).encode())}


def close_up(overview: Chart, span_s: Range, first_s: float) -> tuple[Chart, dict[str, Any]]:
    """The empty chart that the script draws in, and where things lie. `first_s` is the wave's."""
    detail = Chart(f"{overview.title}, close up", (0, 1), overview.y_range, [], "", height=220)
    return detail, {
        "box": detail.box,
        "overview_height": overview.box["height"],
        "first_s": first_s,
        "span_s": span_s,
        "y_range": overview.y_range,
    }


def _deflate(data: bytes) -> str:
    return base64.b64encode(zlib.compress(data)).decode()
