"""The FFT, Burg and linear prediction features of one stretch (Kazemi and Malarvili 2017)."""

import math
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np
from scipy.signal import welch

from capnokit.analysis import analyze
from capnokit.errors import CapnoError
from capnokit.readers import read
from capnokit.recording import FloatArray, Recording
from capnokit.results import Analysis
from capnokit.spectral.autoregression import best_by_aic, burg_models, linear_prediction
from capnokit.spectral.components import Component, find_components
from capnokit.spectral.stretch import BREATHS, RATE_HZ, NoCleanStretch, Stretch, choose_stretch

PAPER_ORDER = 10
LPC_ORDER = 8
HIGHEST_ORDER = 150
SHORTEST_WINDOW = 16
_SAMPLES_PER_COEFFICIENT = 3
_GRID_POINTS = 2**15  # 0.0006 Hz apart: about 1 % of the slowest breathing


@dataclass(frozen=True, eq=False)
class Estimate:
    """One estimate of the power spectrum, and its peaks."""

    frequency_hz: FloatArray
    density_mmhg2_per_hz: FloatArray
    components: tuple[Component, ...]
    size: int
    """The FFT's window in samples, or Burg's order."""


@dataclass(frozen=True, eq=False)
class Spectra:
    """Either a stretch with its spectra, or the reason that there is none."""

    source: str
    reason: str | None = None
    stretch: Stretch | None = None
    fft: Estimate | None = None
    burg: Estimate | None = None
    lpc: tuple[float, ...] | None = None

    def to_json(self) -> dict[str, Any]:
        """The same keys whatever happened, with null for what is not known."""
        stretch, fft, burg = self.stretch, self.fft, self.burg
        return {
            "file": self.source,
            "reason": self.reason,
            "stretch": stretch
            and {
                "t0_s": stretch.t0_s,
                "t1_s": stretch.t1_s,
                "breaths": [stretch.first_breath + index for index in range(BREATHS)],
                "rr_bpm": round(60 * stretch.breathing_hz, 2),
                "smoothing_samples": stretch.smoothing_samples,
            },
            "fft": {
                "frequency_hz": _of_component(fft, 0, "frequency_hz"),
                "magnitude": _of_component(fft, 0, "magnitude"),
                "bandwidth_hz": _of_component(fft, 0, "bandwidth_hz"),
                "components": fft and len(fft.components),
                "window_samples": fft and fft.size,
            },
            "burg": {
                "frequency_hz": _of_component(burg, 0, "frequency_hz"),
                "magnitude": _of_component(burg, 0, "magnitude"),
                "second_frequency_hz": _of_component(burg, 1, "frequency_hz"),
                # Burg's recursion gives its model exactly the power of the wave.
                "total_power_mmhg2": stretch and round(float(stretch.smoothed_mmhg.var()), 4),
                "components": burg and len(burg.components),
                "order": burg and burg.size,
            },
            "lpc": self.lpc and [round(coefficient, 6) for coefficient in self.lpc],
        }


def _of_component(estimate: Estimate | None, index: int, name: str) -> float | None:
    if estimate is None or index >= len(estimate.components):
        return None
    return round(float(getattr(estimate.components[index], name)), 4)


def spectrum(
    recording: Recording | str | PathLike[str],
    analysis: Analysis | None = None,
    *,
    t0_s: float = 0,
    t1_s: float = math.inf,
    order: int | None = None,
    window: int | None = None,
) -> Spectra:
    """Spectra of the steadiest five clean breaths between `t0_s` and `t1_s`.

    `analysis` is that of this recording, if it is already at hand. `order` is Burg's, by default
    chosen by AIC; `window` is the FFT's in samples, by default the whole stretch. The papers use
    10 and 256, which blur slow breathing with its harmonics.
    """
    if order is not None and not 2 <= order <= HIGHEST_ORDER:
        raise CapnoError("order", f"{order} is out of range", f"Give 2 to {HIGHEST_ORDER}.")
    if window is not None and window < SHORTEST_WINDOW:
        raise CapnoError("window", f"{window} is too short", f"Give {SHORTEST_WINDOW} or more.")
    if not isinstance(recording, Recording):
        recording = read(recording)
    try:
        stretch = choose_stretch(recording, analysis or analyze(recording), t0_s, t1_s)
    except NoCleanStretch as refusal:
        return Spectra(recording.source, reason=str(refusal))
    wave = stretch.smoothed_mmhg - stretch.smoothed_mmhg.mean()
    # Anything slower is drift, or one breath differing from the next.
    lowest_hz = 0.6 * stretch.breathing_hz
    return Spectra(
        recording.source,
        stretch=stretch,
        fft=fft_estimate(wave, window, lowest_hz),
        burg=burg_estimate(wave, order, lowest_hz),
        lpc=tuple(linear_prediction(wave, LPC_ORDER).tolist()),
    )


def fft_estimate(wave: FloatArray, window: int | None, lowest_hz: float = 0) -> Estimate:
    """Blackman periodogram. A window shorter than the wave slides along it, and is averaged."""
    length = min(window or len(wave), len(wave))
    frequency_hz, density = welch(
        wave,
        RATE_HZ,
        window="blackman",
        nperseg=length,
        noverlap=length * 7 // 8,
        nfft=max(_GRID_POINTS, length),
        detrend=False,
    )
    # The paper's rule: a main lobe is at least 4π/M radians wide.
    narrowest_hz = 2 * RATE_HZ / length
    lobes = find_components(frequency_hz, density, lowest_hz=lowest_hz, narrowest_hz=narrowest_hz)
    return Estimate(frequency_hz, density, lobes, length)


def burg_estimate(wave: FloatArray, order: int | None, lowest_hz: float = 0) -> Estimate:
    """Burg's spectrum. The order is at most a third of the samples, whatever is asked."""
    models = burg_models(wave, min(order or HIGHEST_ORDER, len(wave) // _SAMPLES_PER_COEFFICIENT))
    model = models[-1] if order else best_by_aic(models, len(wave))
    frequency_hz = np.linspace(0, RATE_HZ / 2, _GRID_POINTS // 2 + 1)
    density = model.density(frequency_hz, RATE_HZ)
    # Burg's method can split one tone into peaks closer than a wave of this length resolves.
    narrowest_hz = RATE_HZ / len(wave)
    peaks = find_components(frequency_hz, density, lowest_hz=lowest_hz, narrowest_hz=narrowest_hz)
    return Estimate(frequency_hz, density, peaks, model.order)
