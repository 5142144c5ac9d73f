"""All-pole models of a wave: x[n] = a1 x[n-1] + ... + ap x[n-p] + error."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from capnokit.recording import FloatArray

# A model that leaves less than this share of the power has only rounding error left to fit.
_EXHAUSTED = 1e-12
# Singular values below this share of the largest are rounding error too.
_SINGULAR = 1e-9
# Distances from a peak, in its own half-widths: close together at the top, sparse on the skirts.
_HALF_WIDTHS = np.sinh(np.linspace(-12, 12, 241))


@dataclass(frozen=True, eq=False)
class Autoregression:
    coefficients: FloatArray
    error_power: float

    @property
    def order(self) -> int:
        return len(self.coefficients)

    def density(self, frequency_hz: FloatArray, rate_hz: float) -> FloatArray:
        """One-sided power per hertz, averaged over each cell of an even grid from 0 to rate_hz / 2.

        A nearly periodic wave has peaks far narrower than any grid, which plain sampling would
        miss or exaggerate. So the cells are integrated, through extra points around each pole.
        """
        polynomial = np.append(1, -self.coefficients)
        poles = np.roots(polynomial)
        angles = np.angle(poles)[:, None] + (1 - np.abs(poles))[:, None] * _HALF_WIDTHS
        near_poles_hz = angles[(angles > 0) & (angles < np.pi)] * rate_hz / (2 * np.pi)
        edges_hz = np.concatenate([[0], (frequency_hz[1:] + frequency_hz[:-1]) / 2, [rate_hz / 2]])
        points_hz = np.union1d(edges_hz, near_poles_hz)
        middles_hz = (points_hz[1:] + points_hz[:-1]) / 2
        response = np.abs(np.polyval(polynomial, np.exp(2j * np.pi * middles_hz / rate_hz)))
        power = 2 * self.error_power / rate_hz / response**2 * np.diff(points_hz)
        cells = np.add.reduceat(power, np.searchsorted(points_hz, edges_hz[:-1]))
        density: FloatArray = cells / np.diff(edges_hz)
        return density


def burg_models(wave: FloatArray, highest_order: int) -> list[Autoregression]:
    """Burg's models of order 0, 1, ... of a wave without a mean. Each is stable.

    The list ends early once the wave is fully predicted, as a pure tone soon is.
    """
    power = float(np.mean(wave**2))
    models = [Autoregression(np.empty(0), power)]
    forward, backward = wave[1:], wave[:-1]
    while len(models) <= highest_order and models[-1].error_power > _EXHAUSTED * power:
        # Summed afresh: the usual recursive update cancels badly on smooth waves.
        energy = forward @ forward + backward @ backward
        if energy == 0:
            break
        reflection = np.clip(2 * (forward @ backward) / energy, _EXHAUSTED - 1, 1 - _EXHAUSTED)
        last = models[-1]
        coefficients = last.coefficients - reflection * last.coefficients[::-1]
        error_power = last.error_power * float(1 - reflection**2)
        models.append(Autoregression(np.append(coefficients, reflection), error_power))
        forward, backward = (
            (forward - reflection * backward)[1:],
            (backward - reflection * forward)[:-1],
        )
    return models


def best_by_aic(models: list[Autoregression], samples: int) -> Autoregression:
    """The model with the least N ln(E) + 2P."""
    return min(models, key=lambda model: samples * np.log(model.error_power) + 2 * model.order)


def linear_prediction(wave: FloatArray, order: int) -> FloatArray:
    """Prediction coefficients by the covariance method: least squares, with no padding.

    Solved by SVD, as the normal equations of a smoothed wave are close to singular. Where many
    predictors are exact, this gives the smallest.
    """
    spans = sliding_window_view(wave, order + 1)
    past, present = spans[:, -2::-1], spans[:, -1]
    return np.linalg.lstsq(past, present, rcond=_SINGULAR)[0].astype(np.float64)
