from dataclasses import replace

import numpy as np
import pytest

from capnokit import Recording, analyze, read
from capnokit.readers import read_labels
from capnokit.simulator import add_lag, simulate
from capnokit.spectral import FEATURES, spectral_features, spectrum
from capnokit.writers import write_wave


def judged(recording, irregular=()):
    """The firmware's breaths, with verdicts that the test chooses."""
    analysis = analyze(recording)
    windows = [w | {"regular": i not in irregular} for i, w in enumerate(analysis.windows)]
    spoilt = {"usable": False, "flaw": "notched"}
    breaths = [b | spoilt if b["t_insp_s"] // 15 in irregular else b for b in analysis.breaths]
    return replace(analysis, windows=windows, breaths=breaths)


@pytest.fixture(scope="module")
def quiet():
    return simulate(duration_s=90, rate_hz=20)[0]


@pytest.mark.parametrize(
    ("rr_bpm", "rate_hz"), [(3, 20), (8, 25), (15, 300), (40, 62.5), (92, 100), (150, 100)]
)
def test_the_first_component_is_the_breathing_rate_in_hertz(rr_bpm, rate_hz):
    recording, _ = simulate(
        duration_s=max(30, 540 / rr_bpm), rate_hz=rate_hz, rr_bpm=rr_bpm, variability=0.01
    )
    result = spectrum(recording, judged(recording)).to_json()
    assert result["fft"]["frequency_hz"] == pytest.approx(rr_bpm / 60, rel=0.03)
    assert result["burg"]["frequency_hz"] == pytest.approx(rr_bpm / 60, rel=0.15)
    assert 0.8 < result["fft"]["magnitude"] <= 1


def test_only_total_power_depends_on_the_scale(quiet):
    analysis = judged(quiet)
    doubled = replace(quiet, co2_mmhg=2 * quiet.co2_mmhg + 3)
    expected = spectral_features(quiet, analysis)
    expected["burg_total_power_mmhg2"] *= 4
    assert tuple(expected) == FEATURES
    assert spectral_features(doubled, analysis) == pytest.approx(expected, rel=1e-4)


def test_the_stretch_keeps_to_usable_breaths_and_names_its_breaths(quiet):
    analysis = judged(quiet, irregular={0, 1, 4})
    stretch = spectrum(quiet, analysis).to_json()["stretch"]
    assert 27 <= stretch["t0_s"] < stretch["t1_s"] <= 62
    first, *_, last = stretch["breaths"]
    starts_s = [breath["t_exp_s"] for breath in analysis.breaths]
    assert (last - first, starts_s[first], starts_s[last + 1]) == (4, *list(stretch.values())[:2])


def test_a_given_lag_is_undone_before_the_spectrum(quiet):
    def power(recording, **options):
        return spectral_features(recording, analyze(recording, **options))["burg_total_power_mmhg2"]

    lagging = add_lag(quiet, 0.6)
    assert power(lagging) < 0.7 * power(quiet)
    assert power(lagging, rise_time_ms=1320) == pytest.approx(power(quiet), rel=0.06)


def test_the_stretch_keeps_to_the_time_range(quiet):
    assert spectrum(quiet, judged(quiet), t0_s=60).stretch.t0_s >= 60
    assert spectral_features(quiet, judged(quiet), 10, 25) is None


def test_no_stretch_spans_a_gap_or_a_pause(quiet):
    holed = quiet.co2_mmhg.copy()
    holed[::300] = np.nan
    assert "missing" in spectrum(Recording(holed, 20), judged(quiet)).reason
    paused, _ = simulate(rate_hz=20, duration_s=60, apnea=[(14, 24), (36, 46)])
    assert "alike" in spectrum(paused, judged(paused)).reason


def test_unusable_breaths_give_nulls_under_the_same_keys(quiet):
    found = spectrum(quiet, judged(quiet)).to_json()
    refused = spectrum(quiet, judged(quiet, irregular={1, 3, 5})).to_json()
    assert "no 5 consecutive breaths are usable" in refused["reason"] and found["reason"] is None
    assert refused.keys() == found.keys() and refused["lpc"] is None
    assert all(refused[method] == dict.fromkeys(found[method]) for method in ("fft", "burg"))


def test_the_command_avoids_speech_and_reports_every_file(capno, tmp_path):
    talk, flat = tmp_path / "talk $1$.csv", tmp_path / "flat.csv"
    write_wave(simulate(duration_s=90, speech=[(0, 40)])[0], talk)
    write_wave(Recording(np.full(1200, 38.0), 20), flat)
    words = ["--order", 10, "--window", 256, "--plot", tmp_path / "{name}.png", "--json"]
    outcome = capno("spectrum", talk, tmp_path / "absent.csv", flat, *words)
    found, absent, refused = outcome.json
    assert outcome.status == 1 and "error" in absent
    assert found["stretch"]["t0_s"] > 40 and len(found["lpc"]) == 8
    assert (found["burg"]["order"], found["fft"]["window_samples"]) == (10, 256)
    assert refused["fft"]["frequency_hz"] is None and "only 0 breaths" in refused["reason"]
    assert sorted(path.stem for path in tmp_path.glob("*.png")) == ["flat", "talk $1$"]
    text = capno("spectrum", talk, flat)
    assert text.status == 0 and "No spectrum" in text.out
    assert f"Breaths {found['stretch']['breaths'][0] + 1}-" in text.out


@pytest.mark.parametrize(
    "words", [["--order", "ten"], ["--order", 1], ["--start", 9, "--end", 3], ["--plot", "a.png"]]
)
def test_bad_usage(capno, words):
    assert capno("spectrum", "a.csv", "b.csv", *words).status == 2


@pytest.mark.parametrize("case", ["0123_A", "0103_B", "0333_A"])
def test_real_first_lobes_lie_at_the_raters_rate(real_data, case):
    path = real_data / "capnobase" / "invivo" / case
    rate_hz = 1 / np.median(np.diff(read_labels(path).t_exp_s))
    lobe = spectrum(read(path)).fft.components[0]
    assert lobe.frequency_hz == pytest.approx(rate_hz, rel=0.05)
