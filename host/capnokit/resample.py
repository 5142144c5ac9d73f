"""Change a recording's sample rate, and convert it to the firmware's integers."""

from dataclasses import replace
from math import ceil, isclose

import numpy as np
from numpy.typing import NDArray

from capnofw.dsp.records import MISSING, RATES_HZ, SAMPLE_MAX, SAMPLE_MIN
from capnokit.recording import FloatArray, Recording

# The anti-aliasing kernel: a Kaiser-windowed sinc, this many output samples to each side.
_KERNEL_REACH = 4
_KAISER_BETA = 5.0


def firmware_rate(rate_hz: float) -> int:
    """Choose the slowest of the firmware's rates that loses nothing, or else its fastest."""
    return next((rate for rate in RATES_HZ if rate_hz <= 1.02 * rate), RATES_HZ[-1])


def resample(recording: Recording, rate_hz: float) -> Recording:
    """Resample at any ratio, with no delay. A gap stays a gap, and no sample is drawn across one.

    Going down, the wave is low-passed first. Interpolation is monotone cubic, because a sinc rings
    at the corners of a capnogram and the ringing would be read as EtCO2.
    """
    if isclose(recording.rate_hz, rate_hz, rel_tol=1e-9):
        return recording
    step = recording.rate_hz / rate_hz
    values = recording.co2_mmhg
    out = np.full(int(len(values) / step + 1e-6), np.nan)
    edges = np.flatnonzero(np.diff(np.isfinite(values), prepend=False, append=False))
    kernel = _low_pass(step) if step > 1.02 else None
    for first, stop in edges.reshape(-1, 2).tolist():
        run = values[first:stop]
        # The last sample of all stands for its whole period, as every other does.
        end = len(out) if stop == len(values) else int((stop - 1) / step + 1e-6) + 1
        begin = ceil(first / step - 1e-6)
        if begin >= end:
            continue
        if kernel is not None:
            run = np.convolve(np.pad(run, len(kernel) // 2, mode="edge"), kernel, mode="valid")
        out[begin:end] = _interpolate(run, np.arange(begin, end) * step - first)
    if step > 1:
        # A gap that falls between two new samples would otherwise vanish.
        lost = np.rint(np.flatnonzero(~np.isfinite(values)) / step).astype(np.intp)
        out[lost[lost < len(out)]] = np.nan
    return replace(recording, co2_mmhg=out, rate_hz=rate_hz)


def to_samples(recording: Recording, rate_hz: int) -> NDArray[np.int16]:
    """Return mmHg x 100 at `rate_hz`. Gaps and values beyond a sensor's range are MISSING."""
    scaled = np.rint(resample(recording, rate_hz).co2_mmhg * 100)
    scaled[~((scaled >= SAMPLE_MIN) & (scaled <= SAMPLE_MAX))] = MISSING
    return scaled.astype(np.int16)


def _low_pass(step: float) -> FloatArray:
    reach = ceil(_KERNEL_REACH * step)
    kernel = np.sinc(np.arange(-reach, reach + 1) / step) * np.kaiser(2 * reach + 1, _KAISER_BETA)
    return np.asarray(kernel / kernel.sum())


def _interpolate(values: FloatArray, positions: FloatArray) -> FloatArray:
    positions = np.clip(positions, 0, len(values) - 1)
    nearest = np.rint(positions)
    if np.abs(positions - nearest).max() < 1e-6:
        return values[nearest.astype(np.intp)]
    from scipy.interpolate import PchipInterpolator

    # In blocks: a cubic takes four numbers per sample, and a recording may have millions.
    out = np.empty(len(positions))
    for start in range(0, len(positions), 1 << 16):
        block = positions[start : start + (1 << 16)]
        low, high = max(0, int(block[0]) - 2), min(len(values), int(block[-1]) + 4)
        cubic = PchipInterpolator(np.arange(low, high), values[low:high])
        out[start : start + len(block)] = cubic(block)
    return out
