"""The report of a night screened for sleep apnea."""

import os
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from capnokit.report.chart import Chart, Range, spans_of
from capnokit.report.packing import close_up, pack_marks, pack_series
from capnokit.report.page import write_page

if TYPE_CHECKING:
    from capnokit.apnea import Night

_IMAGE_COLUMNS = 900
_DECADES = 1.5
# Pale to dark, so that the image prints well and reads the same in grey.
_SHADES = np.array([[252, 252, 246], [199, 233, 180], [65, 182, 196], [34, 94, 168], [8, 29, 88]])
_CLOSE_UP_MIN = 15
_CLOSE_UP_RATE_HZ = 4
_STEP_S = 0.002


def write_apnea_report(night: "Night", path: str | os.PathLike[str]) -> None:
    """Write the night's R-R series, time-frequency image, flagged minutes and model card."""
    overview, extremes = _intervals(night), _extremes(night)
    detail, layout = close_up(overview, night.span_s, night.span_s[0])
    packed = _pack(night) | layout | {"open_at_s": extremes[0][1] if extremes else None}
    write_page(
        "night.html",
        path,
        night.beats.source,
        night.notes,
        night=night,
        summary=night.summary,
        clips=night.to_json()["clips"],
        simulated=False,
        overview=overview,
        detail=detail,
        packed=packed,
        extremes=extremes,
        close_up_s=60 * _CLOSE_UP_MIN,
        evidence=[_minutes(night), _image(night)],
    )


def _minute_spans(night: "Night") -> dict[str, list[Range]]:
    by_minute, first_s = night.minute_probabilities, night.span_s[0]
    return {
        "flagged": spans_of(by_minute > 0.5, 60, first_s),
        "missing": spans_of(np.isnan(by_minute), 60, first_s),
    }


def _intervals(night: "Night") -> Chart:
    rr_s = night.intervals.points()[1]
    y_range = (0.95 * float(rr_s.min()), 1.05 * float(rr_s.max())) if len(rr_s) else (0.4, 1.6)
    chart = Chart.over_time("R-R interval (s)", night.span_s, y_range, height=170)
    for style, spans in _minute_spans(night).items():
        chart.shade(spans, style)
    chart.line(night.span_s[0] + night.intervals.edges_s[1:], night.intervals.rr_s, "wave thin")
    return chart


def _pack(night: "Night") -> dict[str, Any]:
    """The intervals on an even grid, with a gap wherever they are not known."""
    intervals = night.intervals
    grid_s = np.arange(0, night.beats.duration_s, 1 / _CLOSE_UP_RATE_HZ)
    rr_s = np.full(len(grid_s), np.nan)
    if intervals.known.any():
        known = intervals.known_fraction(grid_s, 1 / _CLOSE_UP_RATE_HZ) > 0.5
        rr_s[known] = np.interp(grid_s[known], *intervals.points())
    return pack_series(rr_s, _CLOSE_UP_RATE_HZ, _STEP_S) | pack_marks(_minute_spans(night))


def _extremes(night: "Night") -> list[tuple[str, float]]:
    """The starts of the quarters of an hour with the most and with the least sign of apnea."""
    mean = np.convolve(night.minute_probabilities, np.ones(_CLOSE_UP_MIN), "valid")
    if np.isnan(mean).all():
        return []
    minutes = {"most suspect": np.nanargmax(mean), "quietest": np.nanargmin(mean)}
    return [(name, night.span_s[0] + 60 * int(minute)) for name, minute in minutes.items()]


def _minutes(night: "Night") -> Chart:
    ticks = [(0, "0"), (0.5, "0.5"), (1, "1"), (-0.2, "clips")]
    title = "Probability of apnea"
    chart = Chart.over_time(title, night.span_s, (-0.3, 1), y_ticks=ticks)
    by_minute, by_clip = night.minute_probabilities, night.clip_probabilities
    first_s = night.span_s[0]
    for style, spans in _minute_spans(night).items():
        chart.shade(spans, style, (0, 1))
    chart.shade(spans_of(by_clip > 0.5, 900, first_s), "alarm", (-0.27, -0.13))
    chart.shade(spans_of(np.isnan(by_clip), 900, first_s), "missing", (-0.27, -0.13))
    chart.line(first_s + 60 * np.arange(len(by_minute)) + 30, by_minute, "second")
    return chart


def _image(night: "Night") -> Chart:
    chart = Chart.over_time("R-R spectrogram (Hz)", night.span_s, (0, 0.5), height=230)
    chart.image(_image_pixels(night))
    return chart


def _image_pixels(night: "Night") -> NDArray[np.uint8]:
    """The thesis's transform of each run of scorable minutes, averaged into columns."""
    from capnokit.apnea import spectrogram

    duration_s = night.beats.duration_s
    totals = np.zeros((_IMAGE_COLUMNS, len(spectrogram.FREQUENCIES_HZ)))
    counts = np.zeros(_IMAGE_COLUMNS)
    for start_s, stop_s in spans_of(np.isfinite(night.minute_probabilities), 60):
        for t0_s in np.arange(start_s, stop_s, 900):
            length_s = min(900, stop_s - t0_s, duration_s - t0_s)
            times_s, image = spectrogram.centred_magnitudes(night.intervals, t0_s, length_s)
            columns = (times_s / duration_s * _IMAGE_COLUMNS).astype(int)
            np.add.at(totals, columns, image.T)
            np.add.at(counts, columns, 1)
    rgba = np.zeros((*totals.shape, 4), dtype=np.uint8)
    if (filled := counts > 0).any():
        level = np.log10(totals[filled] / counts[filled, None] + 1e-9)
        top = np.percentile(level, 99.5)
        stops = np.linspace(top - _DECADES, top, len(_SHADES))
        channels = [np.interp(level, stops, shades) for shades in _SHADES.T]
        rgba[filled] = np.stack([*channels, np.full(level.shape, 255)], axis=-1)
    return rgba.transpose(1, 0, 2)[::-1]
