"""What the network is told about five clean breaths."""

import math
from statistics import fmean

from capnokit.analysis import typical_features
from capnokit.recording import Recording
from capnokit.results import Analysis
from capnokit.spectral.features import features_of
from capnokit.spectral.spectra import PAPER_ORDER, Spectra, spectrum
from capnokit.spectral.stretch import BREATHS

TASK = "severity"
LEVELS = (1, 10)

_PAPER = (
    "lpc_1",
    "lpc_4",
    "burg_components",
    "burg_magnitude",
    "burg_frequency_hz",
    "burg_second_frequency_hz",
)
# Fall time and rate tell nothing of obstruction; they let the network allow for sensor and pace.
_SHAPE = ("plateau_slope_per_s", "fullness", "rise_time_s", "fall_time_s", "rr_bpm")
_HJORTH = ("activity", "mobility", "complexity")

INPUT_SETS = {
    "shape": _SHAPE,
    "paper": _PAPER,
    "both": _PAPER + _SHAPE,
    "s-parameters": ("s1_mmhg_per_s", "s2_mmhg_per_s", "sr_percent"),
    "hjorth": _HJORTH,
}


def measure(
    recording: Recording, analysis: Analysis, t0_s: float = 0, t1_s: float = math.inf
) -> tuple[Spectra, dict[str, float | None]]:
    """The chosen stretch and every input, all from the same breaths. No stretch, no inputs."""
    spectra = spectrum(recording, analysis, t0_s=t0_s, t1_s=t1_s, order=PAPER_ORDER)
    if (stretch := spectra.stretch) is None:
        return spectra, {}
    breaths = analysis.breaths[stretch.first_breath : stretch.first_breath + BREATHS]
    windows = [w for w in analysis.windows if w["t0_s"] < stretch.t1_s and w["t1_s"] > stretch.t0_s]
    inputs = features_of(spectra) | typical_features(breaths)
    inputs["rr_bpm"] = 60 * stretch.breathing_hz
    for name in _HJORTH:
        known = [window[name] for window in windows if window[name] is not None]
        inputs[name] = fmean(known) if known else None
    return spectra, inputs
