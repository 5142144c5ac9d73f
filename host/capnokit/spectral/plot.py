"""Draw the chosen breaths beside their two spectra."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from capnokit.spectral.spectra import Estimate, Spectra
from capnokit.spectral.stretch import RATE_HZ
from capnokit.spectral.table import describe_stretch

_INK, _FAINT, _MARK = "#1f5fa8", "#a9b1ba", "#c2410c"
_HARMONICS_SHOWN = 8
_DECADES_SHOWN = 7


def plot_spectra(spectra: Spectra) -> Figure:
    """A figure that belongs to no pyplot state. Without a clean stretch, it gives the reason."""
    figure = Figure(figsize=(9, 5.6), layout="constrained")
    stretch = spectra.stretch
    if not (stretch and spectra.fft and spectra.burg):
        figure.set_figheight(1)
        figure.text(0.5, 0.5, describe_stretch(spectra), ha="center", va="center")
        return figure
    axes = figure.subplot_mosaic([["wave", "wave"], ["fft", "burg"]], height_ratios=[2, 3])

    time_s = stretch.t0_s + np.arange(len(stretch.co2_mmhg)) / RATE_HZ
    smoothing = f"average of {stretch.smoothing_samples}"
    wave = axes["wave"]
    wave.plot(time_s, stretch.co2_mmhg, color=_FAINT, label=f"{RATE_HZ} samples/s")
    wave.plot(time_s, stretch.smoothed_mmhg, color=_INK, label=smoothing)
    wave.set(xlabel="Time (s)", ylabel="CO₂ (mmHg)", xlim=(stretch.t0_s, stretch.t1_s))
    wave.set_title(describe_stretch(spectra), loc="left", size=11)
    wave.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=2, frameon=False)

    axes["burg"].sharey(axes["fft"])
    _draw(axes["fft"], spectra.fft, stretch.breathing_hz, f"FFT, {spectra.fft.size}-point Blackman")
    _draw(axes["burg"], spectra.burg, stretch.breathing_hz, f"Burg, order {spectra.burg.size}")
    highest = max(estimate.density_mmhg2_per_hz.max() for estimate in (spectra.fft, spectra.burg))
    axes["fft"].set(ylabel="Power (mmHg²/Hz)", ylim=(highest / 10**_DECADES_SHOWN, highest * 8))
    for panel in axes.values():
        panel.spines[["top", "right"]].set_visible(False)
    return figure


def _draw(panel: Axes, estimate: Estimate, breathing_hz: float, title: str) -> None:
    top_hz = min(RATE_HZ / 2, _HARMONICS_SHOWN * breathing_hz)
    shown = estimate.frequency_hz <= top_hz
    frequency_hz, density = estimate.frequency_hz, estimate.density_mmhg2_per_hz
    peaks_hz = [component.frequency_hz for component in estimate.components]
    count = f"{len(peaks_hz)} component{'' if len(peaks_hz) == 1 else 's'}"
    panel.axvline(breathing_hz, color=_FAINT, linestyle="--", label="breathing rate")
    panel.semilogy(frequency_hz[shown], density[shown], color=_INK)
    panel.plot(peaks_hz, np.interp(peaks_hz, frequency_hz, density), "o", color=_MARK, label=count)
    panel.set(xlabel="Frequency (Hz)", xlim=(0, top_hz))
    panel.set_title(title, loc="left", size=11)
    panel.legend(loc="upper right", frameon=False)
