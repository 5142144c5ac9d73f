import pytest

from capnokit.analysis import analyze
from capnokit.readers import find_recordings, read, read_labels
from capnokit.simulator import simulate
from tests.shapes import RISE_MS_PER_S, through_cheap_sensor, uneven_breathing

VERDICTS = {False: "not_obstructive", True: "obstructive"}


def screen(recording, *lags_s, given=0):
    """`given` is the rise time that is stated, over the true one of the first lag."""
    rise_time_ms = round(RISE_MS_PER_S * lags_s[0] * given)
    return analyze(through_cheap_sensor(recording, *lags_s), rise_time_ms=rise_time_ms).screening


@pytest.mark.parametrize("fin", [False, True])
@pytest.mark.parametrize("rr_bpm", [8, 15, 28])
def test_a_given_lag_is_undone(rr_bpm, fin):
    recording, _ = uneven_breathing(rr_bpm, fin, seed=rr_bpm)
    results = [screen(recording, lag_s, given=1).result for lag_s in (0.2, 0.5, 0.8)]
    assert results == [VERDICTS[fin]] * 3


@pytest.mark.parametrize("severity", [1, 4])
@pytest.mark.parametrize("rr_bpm", [8, 14, 18, 24, 30])
def test_no_lag_turns_a_verdict_over_if_unknown_misstated_or_double(rr_bpm, severity):
    recording = simulate(rr_bpm=rr_bpm, severity=severity, variability=0.15, duration_s=100)[0]
    results = [screen(recording, lag_s) for lag_s in (0.1, 0.2, 0.25, 0.3, 0.4, 0.8, 2)]
    results += [screen(recording, s, given=off) for s in (0.2, 0.4, 0.8) for off in (0.75, 1.25)]
    results += [screen(recording, 0.5, second_s, given=1) for second_s in (0.15, 0.3)]
    assert VERDICTS[severity == 1] not in {screening.result for screening in results}


def test_a_wave_that_is_clear_despite_an_unknown_lag_is_called_clear():
    recording, _ = uneven_breathing(12, False, seed=3)
    assert screen(recording, 0.25).result == "not_obstructive"


@pytest.mark.parametrize(
    ("lags_s", "given", "words"),
    [
        ((0.8,), 0, "give its rise time"),
        ((0.8,), 0.75, "still slow"),
        ((0.5, 0.4), 1, "still slow"),
        ((0.8,), 1.25, "undershoots"),
    ],
)
def test_the_reason_says_what_is_wrong_with_the_rise_time(lags_s, given, words):
    screening = screen(simulate(rr_bpm=10)[0], *lags_s, given=given)
    assert (screening.code, screening.score, screening.late_rise) == ("slow_sensor", None, None)
    assert words in screening.reason


def test_real_verdicts_survive_a_given_lag_and_none_turns_over(real_data):
    survived = []
    for path in find_recordings(real_data / "capnobase" / "invivo"):
        labels = {rated.label for rated in read_labels(path).ranges}
        if not labels & {"regular", "obstructive"}:
            continue
        recording = read(path)
        before = analyze(recording).screening.result
        unknown = {screen(recording, lag_s).result for lag_s in (0.3, 0.7)}
        assert ("obstructive" if "regular" in labels else "not_obstructive") not in unknown
        if before != "withheld":
            after = [screen(recording, lag_s, given=1).result for lag_s in (0.3, 0.8)]
            assert set(after) <= {before, "withheld"}
            survived += [result == before for result in after]
    assert len(survived) > 50 and sum(survived) >= 0.85 * len(survived)
