"""The report of a night screened for sleep apnea."""

import os
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from capnokit.clock import clock
from capnokit.report.chart import Chart, spans_of
from capnokit.report.page import write_page

if TYPE_CHECKING:
    from capnokit.apnea import Night

_IMAGE_COLUMNS = 900
_DECADES = 1.5
# Pale to dark, so that the image prints well and reads the same in grey.
_SHADES = np.array([[252, 252, 246], [199, 233, 180], [65, 182, 196], [34, 94, 168], [8, 29, 88]])
_CLOSE_UP_MIN = 15


def write_apnea_report(night: "Night", path: str | os.PathLike[str]) -> None:
    """Write the night's R-R series, time-frequency image, flagged minutes and model card."""
    write_page(
        "night.html",
        path,
        night.beats.source,
        night.notes,
        night=night,
        summary=night.summary,
        clips=night.to_json()["clips"],
        simulated=False,
        overview=[_intervals(night), _image(night), _minutes(night)],
        close_ups=_close_ups(night),
    )


def _intervals(night: "Night", t0_s: float = 0, title: str | None = None) -> Chart:
    """The whole night, or with a title the close-up that starts at `t0_s`."""
    intervals = night.intervals
    rr_s = intervals.points()[1]
    y_range = (0.95 * rr_s.min(), 1.05 * rr_s.max()) if len(rr_s) else (0.4, 1.6)
    chart = Chart.over_time("R-R interval (s)", night.beats.duration_s, y_range, height=190)
    if title:
        t1_s = t0_s + 60 * _CLOSE_UP_MIN
        ticks = [(t_s, clock(t_s)) for t_s in np.arange(t0_s, t1_s, 120)]
        chart = Chart(f"{title}: R-R interval (s)", (t0_s, t1_s), y_range, ticks, "time", 150)
    times_s = intervals.edges_s[1:]
    shown = (times_s >= chart.x_range[0]) & (times_s <= chart.x_range[1])
    for style, flags in (
        ("flagged", night.minute_probabilities > 0.5),
        ("missing", np.isnan(night.minute_probabilities)),
    ):
        spans = spans_of(flags, 60)
        chart.shade(
            [s for s in spans if s[1] > chart.x_range[0] and s[0] < chart.x_range[1]], style
        )
    chart.line(times_s[shown], intervals.rr_s[shown], "wave" if title else "wave thin")
    return chart


def _close_ups(night: "Night") -> list[Chart]:
    """The quarters of an hour with the most and with the least sign of apnea."""
    mean = np.convolve(night.minute_probabilities, np.ones(_CLOSE_UP_MIN), "valid")
    if np.isnan(mean).all():
        return []
    starts = {int(np.nanargmin(mean)): "Quietest", int(np.nanargmax(mean)): "Most suspect"}
    return [_intervals(night, 60 * m, f"{name} 15 min") for m, name in reversed(starts.items())]


def _minutes(night: "Night") -> Chart:
    ticks = [(0, "0"), (0.5, "0.5"), (1, "1"), (-0.2, "clips")]
    title = "Probability of apnea in each minute"
    chart = Chart.over_time(title, night.beats.duration_s, (-0.3, 1), y_ticks=ticks)
    by_minute, by_clip = night.minute_probabilities, night.clip_probabilities
    chart.shade(spans_of(by_minute > 0.5, 60), "flagged", (0, 1))
    chart.shade(spans_of(np.isnan(by_minute), 60), "missing", (0, 1))
    chart.shade(spans_of(by_clip > 0.5, 900), "alarm", (-0.27, -0.13))
    chart.shade(spans_of(np.isnan(by_clip), 900), "missing", (-0.27, -0.13))
    chart.line(60 * np.arange(len(by_minute)) + 30, by_minute, "second")
    return chart


def _image(night: "Night") -> Chart:
    title = "R-R spectrogram (Hz)"
    chart = Chart.over_time(title, night.beats.duration_s, (0, 0.5), height=230)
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
