import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from capnokit import CapnoError
from capnokit.apnea import Beats, hrv, screen
from capnokit.apnea.model import SHIPPED, load_apnea_model
from tests.capnokit.apnea.synthetic import night_rr_s

SAMPLE = Path(__file__).parents[2] / "samples" / "apnea-weights" / "v1.json"
RR_S = night_rr_s(180, apnea=range(60, 120))


@pytest.fixture
def night_file(tmp_path):
    np.savetxt(tmp_path / "night.txt", RR_S, fmt="%.3f")
    return tmp_path / "night.txt"


def test_cycles_are_flagged_where_they_are(capno, night_file):
    outcome = capno("apnea", night_file, "--json")
    (result,) = outcome.json
    assert outcome.status == 0
    minutes = result["minutes"]
    assert len(minutes) == 180
    assert all(minutes[63:117]) and not any(minutes[:55] + minutes[125:])
    assert [clip["t0_s"] for clip in result["clips"]] == list(range(0, 10800, 900))
    assert [clip["apnea"] for clip in result["clips"]][1::4] == [False, True, False]
    assert result["summary"]["osa"] is True
    assert 20 < result["summary"]["estimated_ahi"] < 40


def test_a_quiet_night():
    night = screen(Beats.from_intervals(night_rr_s(130)))
    assert (night.osa, night.estimated_ahi) == (False, 0)


def test_a_gap_is_unscorable_and_shifts_nothing():
    times_s = np.cumsum(RR_S)
    night = screen(Beats(times_s[(times_s < 1200) | (times_s > 1800)], 10800))
    assert [i for i, label in enumerate(night.minutes) if label is None] == list(range(20, 30))
    assert night.to_json()["clips"][1] == {"t0_s": 900, "apnea": None, "probability": None}
    assert all(night.minutes[63:117])


@pytest.mark.parametrize("rr_s", [np.ones(9000), np.random.default_rng(0).uniform(0.4, 1.2, 12000)])
def test_no_sinus_rhythm_gives_no_answer(rr_s):
    result = screen(Beats.from_intervals(rr_s)).to_json()
    assert set(result["minutes"]) == {None}
    assert (result["summary"]["osa"], result["summary"]["estimated_ahi"]) == (None, None)
    assert "unscorable" in result["notes"][0]


def test_one_clip_gets_labels_but_no_verdict():
    night = screen(Beats.from_intervals(night_rr_s(15)))
    assert night.to_json()["clips"][0]["apnea"] is False
    assert night.osa is None and "a verdict needs 120" in night.summary["reason"]


def test_a_bad_file_does_not_stop_the_batch(capno, night_file, tmp_path):
    np.savetxt(tmp_path / "short.txt", RR_S[:500])
    outcome = capno("apnea", tmp_path / "short.txt", night_file)
    assert outcome.status == 1
    assert "shorter than one 15 min clip" in outcome.err
    assert "signs of sleep apnea" in outcome.out and "#" * 50 in outcome.out


@pytest.mark.parametrize("method", ["thesis-90", "thesis-30", "thesis-17", "thesis-floating"])
def test_the_thesis_labels_only_the_clips(method):
    beats = Beats.from_intervals(night_rr_s(30, apnea=range(15, 30)))
    usual, published = screen(beats), screen(beats, method=method)
    assert published.minutes == usual.minutes
    assert not np.allclose(published.clip_probabilities, usual.clip_probabilities)
    assert np.isfinite(published.clip_probabilities).all()


def test_an_unknown_method(capno, night_file):
    outcome = capno("apnea", night_file, "--method", "tea-leaves")
    assert outcome.status == 1 and "thesis-30" in outcome.err


def test_screening_imports_neither_scikit_learn_nor_scipy(night_file):
    code = "import sys, capnokit.apnea as a; a.screen(sys.argv[1]); print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", code, night_file], capture_output=True, text=True)
    modules = set(run.stdout.split())
    assert "numpy" in modules and not modules & {"sklearn", "scipy", "skops"}


def test_the_shipped_model_is_small_and_credits_its_data():
    card = load_apnea_model().card
    assert SHIPPED.stat().st_size < 2_000_000
    assert "Penzel" in card.data[0].credit and "split by subject" in card.protocol
    assert "Ravelo" in card.data[1].credit and "licence was not seen" in card.data[1].terms
    assert "new_site_accuracy" in card.scores
    assert SHIPPED.with_name("apnea.card.md").read_text(encoding="utf-8") == card.to_markdown()


def test_the_first_version_of_the_weights_file_opens():
    night = screen(Beats.from_intervals(RR_S), model=SAMPLE)
    assert night.minutes[30::60] == [False, True, False]
    features = hrv.minute_features(night.intervals, 180)
    unadjusted = night.model.minutes.probability(features)
    np.testing.assert_allclose(night.minute_probabilities, unadjusted)
    assert night.osa and night.ahi_interval is None


def test_the_second_version_of_the_weights_file_opens():
    night = screen(Beats.from_intervals(RR_S), model=SAMPLE.with_name("v2.json"))
    assert night.minutes[30::60] == [False, True, False]
    low, high = night.ahi_interval
    assert (low**0.5 + 1, high**0.5 - 1) == pytest.approx([night.estimated_ahi**0.5] * 2, abs=0.02)


@pytest.mark.parametrize(
    ("apneic_minutes", "osa", "code"),
    [(4, False, None), (19, None, "borderline"), (50, True, None)],
)
def test_a_night_near_the_limit_is_too_close_to_call(apneic_minutes, osa, code):
    rr_s = night_rr_s(300, apnea=range(100, 100 + apneic_minutes))
    summary = screen(Beats.from_intervals(rr_s)).summary
    assert (summary["osa"], summary["code"]) == (osa, code)
    assert summary["ahi_low"] <= summary["estimated_ahi"] < summary["ahi_high"]
    assert ("too close" in summary["reason"]) == (osa is None)


def test_a_day_is_not_a_night_until_its_span_is_given(capno, tmp_path):
    np.savetxt(tmp_path / "day.txt", night_rr_s(15 * 60, apnea=range(600, 720)), fmt="%.3f")
    (day,) = capno("apnea", tmp_path / "day.txt", "--json").json
    assert day["summary"]["code"] == "not_one_night"
    assert day["summary"]["osa"] is day["summary"]["estimated_ahi"] is None
    assert "--start and --end" in day["notes"][0]
    span = ("--start", "9:00:00", "--end", 50400)
    (night,) = capno("apnea", tmp_path / "day.txt", *span, "--json").json
    assert night["summary"]["osa"] and night["span_s"] == [32400, 50400]
    assert night["clips"][0]["t0_s"] == 32400 and night["minutes"][30::90] == [False, True, False]


@pytest.mark.parametrize("variability", [1, 0.5])
def test_a_short_night_that_is_apneic_throughout(variability):
    rr_s = night_rr_s(125, apnea=range(125))
    rr_s = np.round(rr_s.mean() * (rr_s / rr_s.mean()) ** variability, 3)
    assert screen(Beats.from_intervals(rr_s)).minutes.count(True) > 115


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 3}, "too new"),
        ({"ahi_margin": -1}, "damaged"),
        ({"feature_set": 0}, "other feature definitions"),
        ({"format": "other"}, "not an apnea model"),
        ({"clips": {"features": ["night"], "mean": [0], "scale": [1], "networks": []}}, "damaged"),
    ],
)
def test_other_weights_files_are_refused(tmp_path, change, message):
    (tmp_path / "m.json").write_text(json.dumps(json.loads(SAMPLE.read_text()) | change))
    with pytest.raises(CapnoError, match=message):
        load_apnea_model(tmp_path / "m.json")


def test_real_nights(real_data):
    """These nights were learnt from, so this checks the path and not the accuracy."""
    apneic, normal = (screen(real_data / "apnea-ecg" / f"{name}.qrs") for name in ("a01", "c01"))
    assert (apneic.osa, normal.osa) == (True, False)
    assert len(apneic.minutes) == 493
    for night in (apneic, normal):
        first_hour = Beats(night.beats.times_s[night.beats.times_s < 3600], 3600)
        assert (
            np.nanmean(screen(first_hour, method="thesis-30").clip_probabilities) > 0.5
        ) == night.osa
