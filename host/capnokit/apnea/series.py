"""Filters and averages of the R-R series, once it lies on an even grid."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from capnokit.recording import FloatArray

RATE_HZ = 2
BREATHING_HZ = (0.14, 0.5)

Features = dict[str, FloatArray]
"""By name, a value for each minute."""


class Bands:
    """Zero-phase band-pass filters of one series."""

    _PAD = 300 * RATE_HZ

    def __init__(self, series: FloatArray) -> None:
        self._length = len(series)
        padded = np.pad(series - series.mean(), self._PAD, mode="reflect")
        self._size = -(-len(padded) // 4096) * 4096
        self._spectrum = np.fft.rfft(padded, self._size)
        self._frequency_hz = np.maximum(np.fft.rfftfreq(self._size, 1 / RATE_HZ), 1e-9)

    def analytic(self, low_hz: float, high_hz: float) -> NDArray[np.complex128]:
        """The band as a complex series: its real part is the wave, its modulus the envelope."""
        f_hz = self._frequency_hz
        gain = 2 / (1 + (low_hz / f_hz) ** 6) / (1 + (f_hz / high_hz) ** 6)
        return np.fft.ifft(self._spectrum * gain, self._size)[self._PAD :][: self._length]


@dataclass(frozen=True, eq=False)
class Averager:
    """Averages in which only known samples count."""

    known: FloatArray
    """One row per minute."""

    def mean(self, series: FloatArray) -> FloatArray:
        total = np.einsum("ij,ij->i", series.reshape(self.known.shape), self.known)
        return np.asarray(total / (self.known.sum(axis=1) + 1e-9))

    def log_rms(self, series: NDArray[np.complex128]) -> FloatArray:
        return 0.5 * np.log(self.mean(np.abs(series) ** 2) + 1e-6)

    def smooth(self, values: FloatArray, sigma_min: float) -> FloatArray:
        """A Gaussian average over minutes."""
        reach = int(3 * sigma_min) + 1
        kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma_min) ** 2)
        weights = self.known.mean(axis=1) + 1e-9
        smoothed = np.convolve(values * weights, kernel) / np.convolve(weights, kernel)
        return np.asarray(smoothed[reach:-reach])
