"""The report of an analysed capnogram."""

import math
import os
from dataclasses import replace
from statistics import median
from typing import TYPE_CHECKING, Any

import numpy as np

from capnofw.state import technical
from capnokit.handheld_record import limit_lines, model_lines, screening_lines
from capnokit.learning.card import ModelCard
from capnokit.readers.labels import is_simulated
from capnokit.recording import FloatArray, Recording
from capnokit.report.chart import HALF_WIDTH, Chart, Range, axis_from_zero, round_ticks, spans_of
from capnokit.report.packing import close_up, pack
from capnokit.report.page import write_page
from capnokit.report.scale import score_scale
from capnokit.report.shape import overlay
from capnokit.results import CLIPPED, EXCLUDED, Analysis, Row
from capnokit.rise_time import is_restored, restored
from capnokit.screenings import stretches
from capnokit.shown import steps

if TYPE_CHECKING:
    from capnokit.spectral.spectra import Estimate, Spectra

_ALARM_TEXT = {
    "no_breath": "No breath",
    "etco2_high": "EtCO₂ high",
    "etco2_low": "EtCO₂ low",
    "rr_high": "Breathing rate high",
    "rr_low": "Breathing rate low",
    "fico2_high": "Inspired CO₂ high",
} | {name: f"Technical: {name.replace('_', ' ')}" for name in technical.NAMES}
_SHAPE_FEATURES = (
    ("late_rise", "Late rise (share of the height)", 3),
    ("rise_time_s", "Rise time, 10-90 % (s)", 2),
    ("fall_time_s", "Fall time (s)", 2),
    ("s1_mmhg_per_s", "Upstroke slope S1 (mmHg/s)", 1),
    ("s2_mmhg_per_s", "Plateau slope S2 (mmHg/s)", 1),
    ("sr_percent", "Slope ratio SR (%)", 1),
    ("alpha_deg", "Alpha angle (°)", 0),
    ("ar1_mmhg_s", "Upstroke area AR1 (mmHg·s)", 2),
    ("ar2_mmhg_s", "Downstroke area AR2 (mmHg·s)", 2),
    ("ar4_mmhg_s", "Whole area AR4 (mmHg·s)", 1),
)
_MOST_ALARMS_LISTED = 60
_MOST_STRETCHES_LISTED = 20
_MOST_BREATHS_MARKED = 150
_ROOM_FOR_ALARMS = 1.1
_DECADES = 7
_HARMONICS = 8


def write_report(
    analysis: Analysis,
    recording: Recording,
    path: str | os.PathLike[str],
    *,
    simulated: bool | None = None,
) -> None:
    """Write the wave, its trends, shape, spectra, alarms and screening result as one HTML file.

    The page is marked as `simulated` if the recording's source or its labels say that it is.
    """
    from capnokit.analysis import usable_breaths

    usable = usable_breaths(analysis)
    shaped = usable or [
        breath for breath in analysis.breaths if breath.get("flaw") not in (EXCLUDED, CLIPPED)
    ]
    # A shape that was not screened gets no mark, which would pass for a finding.
    deciding = analysis.screening_features if analysis.screening.score is not None else ()
    co2_range = axis_from_zero(np.append(recording.co2_mmhg, _column(shaped, "etco2_mmhg")), 10)
    if analysis.alarms or (analysis.handheld and analysis.handheld.alarms):
        co2_range = (co2_range[0], _ROOM_FOR_ALARMS * co2_range[1])
    t0_s, t1_s = analysis.analysed_s
    first, stop = (math.ceil(t_s * recording.rate_hz - 1e-6) for t_s in (t0_s, t1_s))
    shown = replace(recording, co2_mmhg=recording.co2_mmhg[first:stop])
    first_s = first / recording.rate_hz
    overview = _overview(analysis, shown, first_s, co2_range)
    detail, layout = close_up(overview, (t0_s, t1_s), first_s)
    packed = pack(shown, _marks(analysis)) | layout
    cards = {task: ModelCard.from_json(card) for task, card in analysis.model_cards.items()}
    write_page(
        "capnogram.html",
        path,
        recording.source,
        analysis.notes,
        analysis=analysis,
        summary=analysis.summary,
        recording=recording,
        simulated=is_simulated(recording.source) if simulated is None else simulated,
        overview=overview,
        detail=detail,
        packed=packed,
        trends=_trends(analysis),
        scale=score_scale(analysis),
        stretches=stretches(analysis.screenings),
        overlay=overlay(restored(recording, analysis.rise_time_ms), shaped, deciding),
        most_listed=_MOST_STRETCHES_LISTED,
        usable=len(usable),
        restored=is_restored(analysis.rise_time_ms),
        shape_rows=_shape_rows(shaped, analysis.screening_features),
        alarm_text=_ALARM_TEXT,
        most_alarms=_MOST_ALARMS_LISTED,
        record=analysis.handheld,
        record_facts=_record_facts(analysis),
        cards=cards,
        **_spectra(analysis, recording),
    )


def _rejected(analysis: Analysis) -> list[Range]:
    return [(w["t0_s"], w["t1_s"]) for w in analysis.windows if w["regular"] is False]


def _excluded(analysis: Analysis) -> list[Range]:
    return list(analysis.edits.exclude_s) if analysis.edits else []


def _alarm_spans(analysis: Analysis, recorded: bool = False) -> list[Range]:
    theirs = analysis.handheld.alarms if analysis.handheld else []
    alarms = theirs if recorded else analysis.alarms
    return [(a.t0_s, analysis.duration_s if a.t1_s is None else a.t1_s) for a in alarms]


def _draw_event_marks(chart: Chart, analysis: Analysis) -> None:
    low, high = chart.y_range
    free_px = 0.0
    for mark in analysis.marks:
        chart.line([mark.t_s] * 2, [low, low + 0.88 * (high - low)], "dashed")
        if chart.x(mark.t_s) >= free_px:
            chart.label(mark.t_s, low + 0.9 * (high - low), str(mark.number))
            free_px = float(chart.x(mark.t_s)) + 18


def _record_facts(analysis: Analysis) -> list[tuple[str, list[str]]]:
    if not (record := analysis.handheld):
        return []
    return [
        ("Models", model_lines(record)),
        ("Limits", limit_lines(record)),
        ("Screenings", screening_lines(record)),
    ]


def _column(breaths: list[Row], feature: str) -> FloatArray:
    return np.array([breath[feature] for breath in breaths], dtype=float)


def _overview(analysis: Analysis, recording: Recording, first_s: float, co2_range: Range) -> Chart:
    """`recording` is the analysed span, which begins at `first_s`."""
    chart = Chart.over_time("CO₂ (mmHg)", analysis.analysed_s, co2_range, height=150)
    chart.shade(_rejected(analysis), "flagged")
    chart.shade(_excluded(analysis), "excluded")
    gaps = spans_of(np.isnan(recording.co2_mmhg), 1 / recording.rate_hz, first_s)
    chart.shade(gaps, "missing")
    low, high = co2_range
    chart.shade(_alarm_spans(analysis), "alarm", (high - 0.05 * (high - low), high))
    beneath = (high - 0.11 * (high - low), high - 0.06 * (high - low))
    chart.shade(_alarm_spans(analysis, recorded=True), "recorded", beneath)
    # Many breaths merge into a band, through which the shading must still show.
    merged = len(breaths := analysis.breaths) > _MOST_BREATHS_MARKED
    chart.line(first_s + recording.time_s, recording.co2_mmhg, "wave sheer" if merged else "wave")
    if not merged:
        for usable, style in ((True, "mark"), (False, "unusable")):
            some = [breath for breath in breaths if breath.get("usable", True) == usable]
            chart.dots(_column(some, "t_insp_s"), _column(some, "etco2_mmhg"), style)
    _draw_event_marks(chart, analysis)
    return chart


def _marks(analysis: Analysis) -> dict[str, Any]:
    """What the close-up draws on the wave. Small whole numbers pack best."""
    starts_cs, ends_cs = (
        np.round(100 * _column(analysis.breaths, name)).astype(int)
        for name in ("t_exp_s", "t_insp_s")
    )
    return {
        "after_cs": np.diff(starts_cs, prepend=0).tolist(),
        "length_cs": (ends_cs - starts_cs).tolist(),
        "etco2_dmmhg": [
            b["etco2_mmhg"] and round(10 * round(b["etco2_mmhg"], 1)) for b in analysis.breaths
        ],
        "unusable": [int(not breath.get("usable", True)) for breath in analysis.breaths],
        "excluded": _excluded(analysis),
        "flagged": _rejected(analysis),
        "alarms": _alarm_spans(analysis),
        "recorded": _alarm_spans(analysis, recorded=True),
        "events": [(mark.t_s, mark.name) for mark in analysis.marks],
    }


def _trends(analysis: Analysis) -> list[Chart]:
    if not analysis.breaths:
        return []
    times_s, etco2, fico2, rate = (
        _column(analysis.breaths, name)
        for name in ("t_insp_s", "etco2_mmhg", "fico2_mmhg", "rr_bpm")
    )
    levels, rates = (
        Chart.over_time(title, analysis.analysed_s, axis_from_zero(values, least), height=135)
        for title, values, least in (
            ("End-tidal and inspired CO₂ (mmHg)", [etco2, fico2], 10),
            ("Breathing rate (/min)", rate, 20),
        )
    )
    for chart, number, by_breath, style in (
        (levels, "fico2_mmhg", fico2, "second"),
        (levels, "etco2_mmhg", etco2, "mark"),
        (rates, "rr_bpm", rate, "wave"),
    ):
        chart.dots(times_s, by_breath, f"{style} sheer")
        chart.line(*steps(analysis.vitals, number, analysis.analysed_s[1]), style)
    for chart in (levels, rates):
        chart.shade(_rejected(analysis), "flagged")
        chart.shade(_excluded(analysis), "excluded")
        _draw_event_marks(chart, analysis)
    return [levels, rates]


def _shape_rows(breaths: list[Row], deciding: tuple[str, ...]) -> list[tuple[str, str]]:
    listed = {feature for feature, _, _ in _SHAPE_FEATURES}
    others = [(feature, feature, 3) for feature in deciding if feature not in listed]
    rows = []
    for feature, label, decimals in (*others, *_SHAPE_FEATURES):
        known = [breath[feature] for breath in breaths if breath.get(feature) is not None]
        label += " *" * (feature in deciding)
        rows.append((label, f"{median(known):z.{decimals}f}" if known else "--"))
    return rows


def _spectra(analysis: Analysis, recording: Recording) -> dict[str, Any]:
    from capnokit.spectral import spectrum
    from capnokit.spectral.table import describe_stretch, table_rows

    found = spectrum(recording, analysis)
    charts = [
        _spectrum_chart(title, estimate, found)
        for title, estimate in (("FFT", found.fft), ("Burg", found.burg))
        if estimate
    ]
    return {
        "spectra": charts,
        "spectra_text": describe_stretch(found),
        "lpc": found.lpc or (),
        "spectra_rows": table_rows(found) if charts else [],
    }


def _spectrum_chart(title: str, estimate: "Estimate", both: "Spectra") -> Chart:
    assert both.stretch and both.fft and both.burg
    top_hz = min(float(estimate.frequency_hz[-1]), _HARMONICS * both.stretch.breathing_hz)
    top_db = 10 * np.log10(max(e.density_mmhg2_per_hz.max() for e in (both.fft, both.burg))) + 5
    chart = Chart(
        f"{title} (dB re 1 mmHg²/Hz)",
        (0, top_hz),
        (top_db - 10 * _DECADES, top_db),
        round_ticks(0, top_hz, 6),
        "frequency (Hz)",
        height=190,
        width=HALF_WIDTH,
    )
    level_db = 10 * np.log10(estimate.density_mmhg2_per_hz + 1e-30)
    shown = estimate.frequency_hz <= top_hz
    chart.line(estimate.frequency_hz[shown], level_db[shown], "wave")
    peaks_hz = [c.frequency_hz for c in estimate.components if c.frequency_hz <= top_hz]
    chart.dots(peaks_hz, np.interp(peaks_hz, estimate.frequency_hz, level_db), "mark")
    return chart
