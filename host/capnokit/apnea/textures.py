"""The 90 co-occurrence texture features of a clip's image (Al-Abed 2006).

IND and IDM follow the thesis's worked example, which its printed formulas contradict.
"""

from typing import NamedTuple

import numpy as np

from capnokit.apnea import spectrogram
from capnokit.apnea.cleaning import BoolArray, Intervals
from capnokit.apnea.clips import CLIP_S
from capnokit.apnea.spectrogram import Levels
from capnokit.recording import FloatArray

_TILE = 125
_TILES = 17
_HALF = 64
_FREQUENCY, _TIME = 0, 1


class _Matrix(NamedTuple):
    encoding: str
    distance: int
    axis: int = _FREQUENCY
    rows: int = _TILE


_ENCODINGS = {
    "linear16": (spectrogram.encode_linear, 16),
    "linear32": (spectrogram.encode_linear, 32),
    "log": (spectrogram.encode_logarithmic, 16),
    "equal": (spectrogram.encode_equal_population, 16),
}
_MATRICES = (
    _Matrix("linear16", 5),
    _Matrix("linear16", 1),
    _Matrix("linear16", 5, rows=_HALF),
    _Matrix("linear16", 5, axis=_TIME),
    _Matrix("linear32", 5),
    _Matrix("linear32", 3),
    _Matrix("linear32", 1),
    _Matrix("log", 5),
    _Matrix("log", 5, rows=_HALF),
    _Matrix("equal", 5),
)
MEASURES = ("ENT", "ASM", "CON", "COR", "DIS", "IND", "IDM", "VAR", "INR")
NAMES = tuple(f"{measure}{n + 1}" for n in range(len(_MATRICES)) for measure in MEASURES)
SETS = {
    90: NAMES,
    30: tuple(name for name in NAMES if name[:3] in ("COR", "IND", "IDM")),
    17: (
        *("ENT10", "ASM1", "ASM2", "ASM10", "COR2", "COR3", "COR5", "COR6", "COR9"),
        *("DIS7", "IND2", "IDM10", "VAR2", "VAR3", "VAR8", "VAR10", "INR6"),
    ),
}


def night_textures(intervals: Intervals, scorable: BoolArray) -> FloatArray:
    """A row of features for each scorable clip."""
    rows = [clip_textures(intervals, clip * CLIP_S) for clip in np.flatnonzero(scorable).tolist()]
    return np.array(rows).reshape(-1, len(NAMES))


def clip_textures(intervals: Intervals, t0_s: float) -> FloatArray:
    """The features of the clip that starts at `t0_s`, in the order of NAMES."""
    image = spectrogram.magnitudes(spectrogram.resample(intervals, t0_s, CLIP_S))
    tiles = {
        name: encode(image, levels).reshape(_TILE, -1, _TILE)[:, :_TILES].transpose(1, 0, 2)
        for name, (encode, levels) in _ENCODINGS.items()
    }
    counts = (
        cooccurrences(tiles[m.encoding][:, : m.rows], _ENCODINGS[m.encoding][1], m.distance, m.axis)
        for m in _MATRICES
    )
    return np.concatenate([measures(matrices).mean(axis=0) for matrices in counts])


def cooccurrences(tiles: Levels, levels: int, distance: int, axis: int) -> FloatArray:
    """Count, in each tile and both ways round, the pairs of levels `distance` apart on `axis`."""
    lines = np.moveaxis(tiles, axis + 1, 1)
    pairs = lines[:, :-distance] * levels + lines[:, distance:]
    counts = np.array([np.bincount(tile.ravel(), minlength=levels**2) for tile in pairs], float)
    counts = counts.reshape(-1, levels, levels)
    return np.asarray(counts + counts.transpose(0, 2, 1))


def measures(counts: FloatArray) -> FloatArray:
    """The nine MEASURES of each symmetric matrix in a stack."""
    p = counts / counts.sum(axis=(1, 2), keepdims=True)
    levels = p.shape[1]
    i, j = np.indices((levels, levels))
    apart = np.abs(i - j)

    def mean(weights: FloatArray) -> FloatArray:
        return np.asarray((p * weights).sum(axis=(1, 2)))

    entropy = -mean(np.log(np.where(p > 0, p, 1)))
    contrast = mean(apart**2)
    variance = np.maximum(mean(i**2) - mean(i) ** 2, 0)
    columns = {
        "ENT": entropy,
        "ASM": mean(p),
        "CON": contrast,
        # Equal to covariance / variance for a symmetric matrix, and 1 for a tile of one level.
        "COR": 1 - contrast / (2 * np.maximum(variance, 1e-12)),
        "DIS": mean(apart),
        "IND": mean(1 / (1 + apart)),
        "IDM": mean(1 / (1 + (apart / levels) ** 2)),
        "VAR": variance,
        # The entropy when (i, j) and (j, i) count as one outcome.
        "INR": entropy - np.log(2) * mean(apart > 0),
    }
    return np.column_stack([columns[name] for name in MEASURES])
