"""The spectra in words, for the terminal and the report."""

from capnokit.spectral.spectra import Spectra
from capnokit.spectral.stretch import BREATHS

_ROWS = (
    ("Components", "components", 0),
    ("First component (Hz)", "frequency_hz", 3),
    ("Its magnitude (0-1)", "magnitude", 3),
    ("Its bandwidth (Hz)", "bandwidth_hz", 3),
    ("Second component (Hz)", "second_frequency_hz", 3),
    ("Total power (mmHg²)", "total_power_mmhg2", 1),
    ("Window (samples)", "window_samples", 0),
    ("Order", "order", 0),
)


def describe_stretch(spectra: Spectra) -> str:
    """Say which breaths were used, counting from 1, or why none were."""
    if (stretch := spectra.stretch) is None:
        return f"No spectrum: {spectra.reason}"
    return (
        f"Breaths {stretch.first_breath + 1}-{stretch.first_breath + BREATHS}, "
        f"{stretch.t0_s:.1f}-{stretch.t1_s:.1f} s, "
        f"at {60 * stretch.breathing_hz:.1f}/min ({stretch.breathing_hz:.3f} Hz)"
    )


def table_rows(spectra: Spectra) -> list[tuple[str, str, str]]:
    """Rows of label, FFT and Burg. A cell is empty where the method has no such feature."""
    document = spectra.to_json()

    def cell(method: str, key: str, decimals: int) -> str:
        if key not in document[method]:
            return ""
        value = document[method][key]
        return "--" if value is None else f"{value:.{decimals}f}"

    return [
        (label, cell("fft", key, places), cell("burg", key, places)) for label, key, places in _ROWS
    ]
