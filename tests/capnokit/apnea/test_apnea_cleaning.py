import numpy as np
import pytest

from capnokit.apnea.cleaning import clean
from capnokit.apnea.peaks import find_beats
from tests.capnokit.apnea.synthetic import ecg_mv, night_rr_s

BEATS_S = np.cumsum(night_rr_s(20, apnea=range(10, 20)))


def error_s(beats_s):
    truth = clean(BEATS_S)
    times_s, rr_s = clean(beats_s).points()
    return np.abs(rr_s - np.interp(times_s, *truth.points())).max()


def test_clean_beats_are_untouched():
    intervals = clean(BEATS_S)
    np.testing.assert_allclose(intervals.rr_s, np.diff(BEATS_S))
    assert not intervals.repaired.any()


@pytest.mark.parametrize("fault", ["missed", "two missed", "doubled", "ectopic"])
def test_single_faults_are_repaired(fault):
    at = np.arange(30, 570, 27)
    ectopic = BEATS_S.copy()
    ectopic[at] -= 0.3
    beats_s = {
        "missed": np.delete(BEATS_S, at),
        "two missed": np.delete(BEATS_S, [at, at + 1]),
        "doubled": np.sort(np.r_[BEATS_S, BEATS_S[at] + 0.3]),
        "ectopic": ectopic,
    }[fault]
    intervals = clean(beats_s)
    assert intervals.known.all()
    assert intervals.repaired.sum() == len(at) * (2 if fault == "ectopic" else 1)
    assert error_s(beats_s) < 0.06


@pytest.mark.parametrize(("every", "pause"), [(2, 1.35), (3, 1.35), (3, 1.1)])
def test_spells_of_ectopy_leave_no_cycle_in_a_steady_rhythm(every, pause):
    rr_s = night_rr_s(20)
    at = np.arange(2, len(rr_s) - 2, every)
    at = at[at // 30 % 2 == 1]
    rr_s[at] *= 0.65
    rr_s[at + 1] *= pause
    intervals = clean(np.r_[0, np.cumsum(rr_s)])
    assert intervals.known.mean() > 0.95
    assert np.abs(intervals.points()[1] / 0.95 - 1).max() < 0.1


def test_a_gap_is_not_filled():
    intervals = clean(BEATS_S[(BEATS_S < 300) | (BEATS_S > 420)])
    known = intervals.known_fraction(np.array([200.0, 300, 330, 430]), 60)
    assert known == pytest.approx([1, 0, 0, 1])


@pytest.mark.parametrize(
    "rr_s", [np.random.default_rng(0).uniform(0.45, 1.1, 2000), np.ones(2000), np.full(2000, 9.0)]
)
def test_fibrillation_pacing_and_nonsense_are_unknown(rr_s):
    assert clean(np.cumsum(rr_s)).known.mean() < 0.02


@pytest.mark.parametrize(("rate_hz", "gain"), [(100, 1), (256, 1000), (500, -1)])
def test_r_peaks_are_found_across_pieces(rate_hz, gain):
    beats_s = BEATS_S[BEATS_S < 299.5]
    found_s = find_beats(gain * ecg_mv(beats_s, rate_hz, 300), rate_hz)
    assert len(found_s) == len(beats_s)
    np.testing.assert_allclose(np.diff(found_s), np.diff(beats_s), atol=0.015)


def test_an_inverted_noisy_ecg_is_timed_as_well_as_an_upright_one():
    beats_s = BEATS_S[BEATS_S < 299.5]
    ecg = ecg_mv(beats_s, 200, 300)
    # A Q wave as deep as the S wave, so that either may be the highest point once inverted.
    ecg -= 0.25 * np.roll(np.fmax(ecg - np.roll(ecg, 8), 0) > 0.6, -7)
    ecg += np.random.default_rng(1).normal(0, 0.08, len(ecg))
    np.testing.assert_allclose(find_beats(-ecg, 200), beats_s, atol=0.011)


def test_gaps_flat_lines_and_noise_have_no_beats_and_cost_no_others():
    beats_s = BEATS_S[BEATS_S < 599]
    ecg = ecg_mv(beats_s, 100, 600)
    ecg[6000:9000], ecg[15000:18000] = np.nan, 0
    ecg[30000:36000] = np.random.default_rng(0).normal(0, 3, 6000)
    found_s = find_beats(ecg, 100)
    for t0_s, t1_s in ((60, 90), (152, 178), (315, 345)):
        assert not ((found_s > t0_s) & (found_s < t1_s)).any()
    for t0_s, t1_s in ((92, 148), (182, 280), (380, 595)):
        wanted_s = beats_s[(beats_s > t0_s) & (beats_s < t1_s)]
        assert np.abs(wanted_s[:, None] - found_s).min(axis=1).max() < 0.02
