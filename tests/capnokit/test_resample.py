import numpy as np
import pytest

from capnofw.dsp.records import MISSING
from capnokit.recording import Recording
from capnokit.resample import firmware_rate, resample, to_samples
from tests.waves import trapezoids


def tone(frequency_hz, rate_hz):
    return 20 + 10 * np.sin(2 * np.pi * frequency_hz * np.arange(round(20 * rate_hz)) / rate_hz)


@pytest.mark.parametrize("source_hz", [12.5, 25, 62.5, 99.7, 128, 300, 1000])
@pytest.mark.parametrize("target_hz", [20, 100])
def test_a_slow_wave_keeps_its_level_and_timing(source_hz, target_hz):
    out = resample(Recording(tone(0.5, source_hz), source_hz), target_hz).co2_mmhg
    assert len(out) == 20 * target_hz
    assert out[10:-10] == pytest.approx(tone(0.5, target_hz)[10:-10], abs=0.1)


def test_hum_is_not_folded_into_the_breathing_band():
    out = resample(Recording(tone(60.3, 300), 300), 20).co2_mmhg
    assert out[10:-10] == pytest.approx(20, abs=0.05)


def test_going_up_adds_no_overshoot():
    assert resample(Recording(trapezoids(3, edge_s=0.04, rate_hz=25), 25), 50).co2_mmhg.max() == 38


@pytest.mark.parametrize(("source_hz", "lost"), [(25, 50), (300, 600), (300, 1)])
def test_a_gap_stays_a_gap_of_its_size(source_hz, lost):
    values = np.full(10 * source_hz, 30.0)
    values[4 * source_hz + 1 : 4 * source_hz + 1 + lost] = np.nan
    out = resample(Recording(values, source_hz), 100).co2_mmhg
    assert 1 <= np.isnan(out).sum() == pytest.approx(100 * lost / source_hz, abs=4)
    assert out[~np.isnan(out)] == pytest.approx(30)


def test_values_that_no_sensor_sends_are_missing_not_clipped():
    samples = to_samples(Recording(np.array([38.004, 200, -50, np.nan, np.inf]), 100), 100)
    assert samples.tolist() == [3800, *[MISSING] * 4]


def test_the_firmware_rate_loses_nothing():
    assert [firmware_rate(hz) for hz in (10, 20, 25, 50, 62.5, 300)] == [20, 20, 50, 50, 100, 100]
