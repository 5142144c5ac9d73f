import numpy as np
import pytest
from scipy import signal
from statsmodels.regression.linear_model import burg
from statsmodels.tsa.ar_model import AutoReg

from capnokit.simulator import simulate
from capnokit.spectral.autoregression import (
    Autoregression,
    best_by_aic,
    burg_models,
    linear_prediction,
)
from capnokit.spectral.spectra import burg_estimate, fft_estimate

KNOWN = np.array([2.7607, -3.8106, 2.6535, -0.9238])
TIME_S = np.arange(400) / 20
GRID_HZ = np.linspace(0, 10, 2049)


def known_process(samples):
    noise = np.random.default_rng(0).normal(size=samples + 500)
    return centred(signal.lfilter([1], [1, *-KNOWN], noise)[500:])


def centred(wave):
    return wave - wave.mean()


def smoothed(wave):
    return centred(np.convolve(wave, np.ones(13) / 13, "valid"))


def breaths(**settings):
    return smoothed(simulate(duration_s=20.6, rate_hz=20, **settings)[0].co2_mmhg)


def tone(frequency_hz, phase=0.8):
    return np.sin(2 * np.pi * frequency_hz * TIME_S + phase)


AWKWARD = {
    "tone": centred(tone(0.25)),
    "square": smoothed(np.sign(np.resize(tone(0.25), 412))),
    "periodic": breaths(variability=0, noise_mmhg=0, resolution_mmhg=0),
    "whole mmHg": breaths(variability=0, noise_mmhg=0, resolution_mmhg=1),
    "eight levels": breaths(variability=0.01, resolution_mmhg=5),
}


@pytest.mark.parametrize("wave", [known_process(300), breaths()], ids=["process", "breaths"])
def test_both_methods_agree_with_statsmodels(wave):
    assert burg_models(wave, 10)[10].coefficients == pytest.approx(burg(wave, 10)[0], abs=1e-6)
    least_squares = AutoReg(wave, 8, trend="n").fit().params
    assert linear_prediction(wave, 8) == pytest.approx(least_squares, abs=1e-6)


def test_both_methods_recover_a_known_process_and_aic_its_order():
    wave = known_process(20_000)
    model = best_by_aic(burg_models(wave, 12), len(wave))
    assert model.coefficients == pytest.approx(KNOWN, abs=0.02)
    assert model.error_power == pytest.approx(1, abs=0.03)
    assert linear_prediction(wave, 4) == pytest.approx(KNOWN, abs=0.02)


def test_the_density_is_the_filters_response():
    response = signal.freqz([1], [1, *-KNOWN], GRID_HZ, fs=20)[1]
    density = Autoregression(KNOWN, 3.0).density(GRID_HZ, 20)
    assert density == pytest.approx(2 * 3 / 20 * np.abs(response) ** 2, rel=0.01)


@pytest.mark.parametrize("order", [10, 30, None])
@pytest.mark.parametrize("wave", AWKWARD.values(), ids=AWKWARD)
def test_burg_keeps_the_power_and_the_rate_of_awkward_waves(wave, order):
    estimate = burg_estimate(wave, order)
    power = np.trapezoid(estimate.density_mmhg2_per_hz, estimate.frequency_hz)
    assert power == pytest.approx(wave.var(), rel=0.02)
    assert estimate.components[0].frequency_hz == pytest.approx(0.25, rel=0.3 if order else 0.03)


@pytest.mark.parametrize("wave", AWKWARD.values(), ids=AWKWARD)
def test_prediction_of_awkward_waves_is_tame_and_close(wave):
    coefficients = linear_prediction(wave, 8)
    error = signal.lfilter([1, *-coefficients], 1, wave)[8:]
    assert np.abs(coefficients).max() < 20 and error.std() < 0.05 * wave.std()


def test_a_flat_wave_has_no_model():
    assert [model.order for model in burg_models(np.zeros(100), 10)] == [0]
    assert not linear_prediction(np.zeros(100), 8).any()


@pytest.mark.parametrize("estimate", [fft_estimate, burg_estimate])
def test_tones_are_counted_and_measured(estimate):
    [only] = estimate(centred(tone(0.25)), None).components
    assert (only.frequency_hz, only.magnitude) == pytest.approx((0.25, 1), rel=0.02)
    noise = np.random.default_rng(1).normal(0, 0.05, 400)
    first, second = estimate(centred(4 * tone(0.3) + 3 * tone(1.1) + noise), None).components
    assert (first.frequency_hz, second.frequency_hz) == pytest.approx((0.3, 1.1), rel=0.01)
    assert (first.magnitude, second.magnitude) == pytest.approx((0.8, 0.6), abs=0.05)


def test_a_tones_bandwidth_is_that_of_the_blackman_window():
    [lobe] = fft_estimate(tone(1), 256).components
    assert lobe.bandwidth_hz == pytest.approx(1.644 * 20 / 256, rel=0.01)
