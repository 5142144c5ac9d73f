"""Find the hump that a reviewer points at, and have the firmware measure it as a breath."""

from collections.abc import Sequence
from dataclasses import replace
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from capnofw.dsp.filter import shape_filter
from capnofw.dsp.path import SignalPath
from capnofw.dsp.records import MISSING, TICK_HZ
from capnokit.corrections.tape import Found, Tape

# Levels are mmHg x 100, and ticks are the detector's, of 50 ms.
_SMALLEST_HUMP = 100
_LONGEST_S = 20
_LEAD_IN_S = 3
_NEAR_FOOT_S = 1.0
_DOWNSTROKE_TICKS = 50


class Expiration(NamedTuple):
    """It begins at `foot_s`, goes on through any dip before `through_s`, and ends by `until_s`."""

    foot_s: float
    through_s: float
    until_s: float


def foot_near(
    tape: Tape, t_s: float, after_s: float, before_s: float, inside: tuple[float, float] = (0, 0)
) -> float | None:
    """Where the rise nearest to a time begins, or else the hump that the time lies on.

    None if the wave is flat there. Only rises between `after_s` and `before_s` count. `inside` is
    the end of the breath before, and the least rise that can split it.
    """
    if not -_NEAR_FOOT_S <= t_s < len(tape.samples) / tape.rate_hz:
        return None
    start_s = max(0, int(t_s) - _LONGEST_S)
    levels = _levels(tape, start_s, t_s + _LONGEST_S)
    rises = [rise for rise in _rises(levels) if after_s < start_s + rise[0] / TICK_HZ < before_s]
    at = max(0, min(round((t_s - start_s) * TICK_HZ), len(levels) - 1))

    def reaches(foot: int, peak: int) -> bool:
        """Whether the wave stays up from this rise until the time, ripples aside."""
        third = levels[foot] + (levels[peak] - levels[foot]) / 3
        return foot <= at and bool((levels[peak : at + 1] > third).all())

    def height(rise: tuple[int, int]) -> float:
        return float(levels[rise[1]] - levels[rise[0]])

    rises = [r for r in rises if start_s + r[0] / TICK_HZ >= inside[0] or height(r) >= inside[1]]
    near = [rise for rise in rises if abs(rise[0] - at) <= _NEAR_FOOT_S * TICK_HZ]
    under = [rise for rise in rises if reaches(*rise)]
    # A tall rise is preferred to a ripple beside it.
    chosen = max(near + under, key=height, default=None)
    return None if chosen is None else start_s + chosen[0] / TICK_HZ


def measure(tape: Tape, expirations: Sequence[Expiration]) -> Found | None:
    """Measure the last. Those before it are what it is compared with, to be called usable."""
    start_s = max(0, int(expirations[0].foot_s) - _LEAD_IN_S)
    last = expirations[-1]
    levels = _levels(tape, start_s, min(last.until_s, last.foot_s + _LONGEST_S))
    samples = tape.samples[start_s * tape.rate_hz :]
    signal = SignalPath(tape.rate_hz, score=lambda inputs: -1)
    signal.set_rise_time(tape.rise_time_ms)
    found = None
    for expiration in expirations:
        foot, through, until = (round(min(t_s - start_s, 1e4) * TICK_HZ) for t_s in expiration)
        hump = _outline(levels, foot, through, until, signal.detector.linger)
        found = None
        if hump is None:
            continue
        for sample in samples[signal.samples : (hump.end_tick + 1) * tape.rate_hz // TICK_HZ]:
            signal.step(int(sample))
        hump.hump = signal.detector.hump
        signal.meter.measure(hump, signal.samples - 1)
        found = Found.of(signal.meter, signal.samples, hump.fall_tick)
    if found is None:
        return None
    found.breath.t_exp_s_e3 += 1000 * start_s
    found.breath.t_insp_s_e3 += 1000 * start_s
    sample, tick = found.sample + start_s * tape.rate_hz, found.judged_tick + start_s * TICK_HZ
    return replace(found, sample=sample, judged_tick=tick)


def _levels(tape: Tape, start_s: int, end_s: float) -> NDArray[np.float64]:
    """The filtered wave at each tick, as the detector sees it. NaN where samples are missing."""
    samples = tape.samples[start_s * tape.rate_hz : int(end_s * tape.rate_hz) + 1]
    smoother = shape_filter(tape.rate_hz)
    next(smoother)
    smooth = np.full(len(samples), np.nan)
    for index, sample in enumerate(samples.tolist()):
        if sample != MISSING:
            smooth[index] = smoother.send(sample)
    ticks = np.arange(1, len(samples) * TICK_HZ // tape.rate_hz + 1)
    return smooth[-(-ticks * tape.rate_hz // TICK_HZ) - 1]


def _rises(levels: NDArray[np.float64]) -> list[tuple[int, int]]:
    """The foot and the peak of each rise that stands out from the noise."""
    bends = np.abs(np.diff(levels, 2))
    noise = float(np.median(bends[bends == bends])) if (bends == bends).any() else 0
    least = max(_SMALLEST_HUMP, 4 * noise)
    rises = []
    trough = peak = 0
    for at, level in enumerate([*levels.tolist(), np.nan]):
        risen = peak > trough and levels[peak] - levels[trough] >= least
        if risen and not level > levels[peak] - least:
            low = levels[trough] + (levels[peak] - levels[trough]) / 10
            rises.append((trough + int(np.flatnonzero(levels[trough:peak] <= low)[-1]), peak))
            trough = peak = at
        elif at == len(levels) or not level >= levels[trough]:
            trough = peak = at
        elif level > levels[peak]:
            peak = at
    return rises


def _outline(levels: NDArray[np.float64], foot: int, through: int, until: int, linger: int) -> Any:
    """What the firmware's detector would have handed on, or None if there is no rise."""
    wave = levels[foot : min(until, foot + _LONGEST_S * TICK_HZ)]
    wave = wave[: np.argmax(np.isnan(np.append(wave, np.nan)))]
    if len(wave) < 3:
        return None
    base = np.nanmin(levels[max(0, foot - 6) : foot + 2])
    heights = np.maximum.accumulate(wave) - base
    fallen = (16 * (wave - base) < 7 * heights) & (heights >= _SMALLEST_HUMP)
    fallen[: max(0, through - foot)] = False
    fall = int(fallen.argmax()) if fallen.any() else len(wave) - 1
    height = heights[fall]
    if height < _SMALLEST_HUMP / 2:
        return None
    down = np.append(wave[fall + linger : fall + _DOWNSTROKE_TICKS] < base + height / 16, True)
    return SimpleNamespace(
        base=int(base),
        peak=int(base + height),
        width=int(16 * (wave[: fall + 1] - base).sum() / height),
        rise_tick=foot + int(np.argmax(heights > min(120, height / 4))),
        peak_tick=foot + int(wave[: fall + 1].argmax()),
        fall_tick=foot + fall,
        end_tick=foot + min(fall + linger + int(down.argmax()), len(wave) - 1),
    )
