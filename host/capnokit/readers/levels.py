"""Notice a wave that is cut off at the top, or that lies where no patient's does."""

from dataclasses import replace

import numpy as np

from capnokit.recording import FloatArray, Recording
from capnokit.span import Span

_SHORTEST_RUN_S = 0.2
_FEWEST_RUN_SAMPLES = 5
_FEWEST_RUNS = 2
_MOST_RUNS_EXAMINED = 40
_LEAST_SWING_MMHG = 5.0
_UPSTROKE_S = 3.0
# Noise turns a wave round at two samples in three; a smooth or coarsely rounded one hardly ever.
_NOISY_TURNS = 0.25
_BASELINES_MMHG = (-3.0, 15.0)
_HIGHEST_PLATEAU_MMHG = 100.0


def with_level_notes(recording: Recording) -> Recording:
    wave = recording.co2_mmhg
    some = wave[:: len(wave) // 500_000 + 1]
    some = some[~np.isnan(some)]
    if not len(some):
        return recording
    lowest, baseline, plateau = np.quantile(some, [0.02, 0.1, 0.95])
    notes = []
    check = "check the sensor's zero, the unit and the calibration"
    if baseline < _BASELINES_MMHG[0]:
        notes.append(f"its baseline lies at {baseline:.1f} mmHg, below zero; {check}")
    if lowest > _BASELINES_MMHG[1]:
        notes.append(
            f"its baseline never falls under {lowest:.0f} mmHg; unless CO2 was inhaled, {check}"
        )
    if plateau > _HIGHEST_PLATEAU_MMHG:
        notes.append(
            f"its plateau reaches {plateau:.0f} mmHg, as hardly any patient's does; {check}"
        )
    ceiling = float(np.fmax.reduce(wave))
    clipped_s = _clipped_spans(recording, ceiling) if ceiling - lowest > _LEAST_SWING_MMHG else ()
    if clipped_s:
        notes.append(
            f"the wave is clipped at {ceiling:.1f} mmHg, {len(clipped_s):,} times: those breaths "
            "have no known EtCO2 or shape. Record with a wider range"
        )
    return replace(recording, notes=(*recording.notes, *notes), clipped_s=clipped_s)


def _clipped_spans(recording: Recording, ceiling: float) -> tuple[Span, ...]:
    """Runs at the very top. A flat plateau, coarsely rounded, has those too, and is not clipped."""
    wave, rate_hz = recording.co2_mmhg, recording.rate_hz
    runs = np.flatnonzero(np.diff(wave == ceiling, prepend=False, append=False)).reshape(-1, 2)
    lengths = runs[:, 1] - runs[:, 0]
    long = runs[lengths >= max(_FEWEST_RUN_SAMPLES, _SHORTEST_RUN_S * rate_hz)]
    if len(long) < _FEWEST_RUNS:
        return ()
    reach = round(_UPSTROKE_S * rate_hz)
    examined = long[:: len(long) // _MOST_RUNS_EXAMINED + 1, 0].tolist()
    approaches = [wave[max(0, first - reach) : first] for first in examined]
    if 2 * sum(_is_cut(before[before < ceiling]) for before in approaches) <= len(approaches):
        return ()
    return tuple((first / rate_hz, stop / rate_hz) for first, stop in runs[lengths > 1].tolist())


def _is_cut(before: FloatArray) -> bool:
    """Whether a wave that led up to a flat top would not have gone flat by itself."""
    steps = np.diff(before)
    if len(steps) < _FEWEST_RUN_SAMPLES or not steps.any():
        return False
    if np.mean(steps[1:] * steps[:-1] < 0) > _NOISY_TURNS:
        return True
    # Without noise, it takes a corner: an upstroke that began gently and stops at full speed.
    rise = steps[np.flatnonzero(np.r_[True, steps <= 0])[-1] :]
    resolution = np.abs(steps[steps != 0]).min()
    return bool(
        len(rise) >= _FEWEST_RUN_SAMPLES
        and rise[1] < 0.6 * rise.max()
        and rise[-1] >= max(0.8 * rise[-2], 3 * resolution)
    )
