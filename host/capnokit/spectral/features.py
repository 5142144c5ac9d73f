"""The spectra as named numbers, for training."""

import math

from capnokit.recording import Recording
from capnokit.results import Analysis
from capnokit.spectral.spectra import LPC_ORDER, PAPER_ORDER, Spectra, spectrum

_OF_METHOD = {
    "fft": ("frequency_hz", "magnitude", "bandwidth_hz", "components"),
    "burg": ("frequency_hz", "magnitude", "second_frequency_hz", "total_power_mmhg2", "components"),
}
FEATURES = (
    *(f"{method}_{key}" for method, keys in _OF_METHOD.items() for key in keys),
    *(f"lpc_{number}" for number in range(1, LPC_ORDER + 1)),
)


def spectral_features(
    recording: Recording, analysis: Analysis, t0_s: float = 0, t1_s: float = math.inf
) -> dict[str, float | None] | None:
    """FEATURES of the steadiest five clean breaths between two times; None if there are none.

    Burg's order is the papers' 10, since counts of components at different orders do not compare.
    """
    spectra = spectrum(recording, analysis, t0_s=t0_s, t1_s=t1_s, order=PAPER_ORDER)
    return features_of(spectra) if spectra.stretch else None


def features_of(spectra: Spectra) -> dict[str, float | None]:
    document = spectra.to_json()
    values = [document[method][key] for method, keys in _OF_METHOD.items() for key in keys]
    features = dict(zip(FEATURES, [*values, *document["lpc"]], strict=True))
    # Having no second component is the papers' sign of health, so a model needs a number for it.
    if features["burg_components"] == 1:
        features["burg_second_frequency_hz"] = 0.0
    return features
