"""Spectra of five clean breaths: Blackman FFT, Burg's method and linear prediction."""

from capnokit.spectral.features import FEATURES, spectral_features
from capnokit.spectral.spectra import Spectra, spectrum

__all__ = ["FEATURES", "Spectra", "spectral_features", "spectrum"]
