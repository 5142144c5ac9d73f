"""Time stamps give the right rate and the right gaps, however they are written or taken."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from capnokit import read
from tests.capnokit.readers.helpers import assert_wave, notes, refusal, table, wave

T, CO2 = wave(20, 60)
KEPT = (T < 31.3) | (T >= 38.6)
WITH_GAP = np.where(KEPT, CO2, np.nan)
EPOCH_S = 1_706_745_570.35


def stamps(pattern, start="2024-01-31 23:59:30.350", times_s=T):
    first = datetime.fromisoformat(start)
    return np.array([(first + timedelta(seconds=s)).strftime(pattern) for s in times_s])


WRITTEN_AS = {
    "seconds from an offset": ("time", np.round(T + 432, 2)),
    "negative seconds": ("t", np.round(T - 10, 2)),
    "milliseconds": ("time_ms", np.rint(T * 1000)),
    "milliseconds without a unit": ("timestamp", np.rint(T * 1000).astype(int) + 5000),
    "microseconds without a unit": ("time", np.rint(T * 1e6).astype(int)),
    "millis that overflow": ("millis", (np.rint(T * 1000).astype(int) - 9000) % 2**32),
    "minutes": ("Time (min)", np.round(T / 60, 6)),
    "epoch seconds": ("timestamp", np.round(T + EPOCH_S, 3)),
    "whole epoch seconds": ("timestamp", (T + EPOCH_S).astype(int)),
    "epoch milliseconds": ("time", np.rint((T + EPOCH_S) * 1e3).astype(int)),
    "epoch nanoseconds": ("time", np.rint((T + EPOCH_S) * 1e3).astype(int) * 10**6),
    "spreadsheet days": ("Time", np.round(45322.9997 + T / 86400, 9)),
    "ISO": ("when", stamps("%Y-%m-%dT%H:%M:%S.%f")),
    "ISO in UTC": ("time", stamps("%Y-%m-%dT%H:%M:%S.%fZ")),
    "ISO without zero fractions": (
        "time",
        np.char.replace(stamps("%Y-%m-%d %H:%M:%S.%f"), ".000000", ""),
    ),
    "into summer time": (
        "time",
        np.where(
            T < 20,
            stamps("%Y-%m-%d %H:%M:%S.%f+01:00", "2024-03-31 01:59:40"),
            stamps("%Y-%m-%d %H:%M:%S.%f+02:00", "2024-03-31 02:59:40"),
        ),
    ),
    "day first": ("time", stamps("%d/%m/%Y %H:%M:%S.%f", "2024-02-01 23:59:30")),
    "month first": ("time", stamps("%m/%d/%y %I:%M:%S.%f %p", "2024-02-01 23:59:30")),
    "dots and a comma": ("Zeit", stamps("%d.%m.%Y %H:%M:%S,%f")),
    "compact date": ("time", stamps("%Y%m%dT%H:%M:%S.%f")),
    "Chinese date": ("时间", stamps("%Y年%m月%d日 %H:%M:%S.%f")),
    "month names": ("time", stamps("%a %b %d %H:%M:%S %Y")),
    "date and time apart": ("Date;Time", stamps("%b %d,%y;%I:%M:%S %p")),
    "clock past midnight": ("clock", stamps("%H:%M:%S.%f")),
    "whole seconds past midnight": ("Time", stamps("%H:%M:%S")),
    "12-hour clock past one": ("Time", stamps("%I:%M:%S.%f", "2024-01-31 12:59:45")),
    "spreadsheet minutes past the hour": (
        "Time",
        [s[:7] for s in stamps("%M:%S.%f", "2024-01-31 23:59:30.3")],
    ),
    "pandas durations": ("time", stamps("0 days %H:%M:%S.%f", "2024-01-31 00:00:00")),
    "coarse beside fine": ("Time;elapsed_s", np.char.add(stamps("%H:%M:%S;"), T.astype(str))),
    "stamp on each second's first row": (
        "Time",
        np.where(T % 1 == 0, stamps("%H:%M:%S", "2024-01-31 10:00"), ""),
    ),
}


@pytest.mark.parametrize("way", WRITTEN_AS)
def test_every_way_of_writing_time(saved, way):
    heading, times = WRITTEN_AS[way]
    assert_wave(read(saved(table(f"{heading};co2_mmhg", times, CO2, separator=";"))), CO2, 20)


@pytest.mark.parametrize("way", [way for way in WRITTEN_AS if "first row" not in way])
def test_rows_that_are_absent_become_a_gap(saved, way):
    heading, times = WRITTEN_AS[way]
    content = table(f"{heading};co2_mmhg", np.array(times)[KEPT], CO2[KEPT], separator=";")
    assert_wave(read(saved(content)), WITH_GAP, 20)


def test_marked_gaps_keep_their_place_under_coarse_stamps(saved):
    expected = np.where(np.arange(len(T)) % 97 == 5, np.nan, WITH_GAP)
    content = table("Time,co2_mmhg", stamps("%H:%M:%S"), expected).replace("nan", "--")
    assert_wave(read(saved(content)), expected, 20)


def test_trend_rows_under_coarse_stamps_are_not_samples(saved):
    cells = [
        f"{co2}," + (f"\n{s},,38" if i % 20 == 7 else "")
        for i, (s, co2) in enumerate(zip(stamps("%X"), CO2, strict=True))
    ]
    assert_wave(read(saved(table("Time,co2_mmhg,etco2", stamps("%X"), cells))), CO2, 20)


@pytest.mark.parametrize(
    ("rate_hz", "decimals"),
    [(300, 3), (300, 2), (62.5, 2), (75, 2), (40, 2), (128, 2), (1000, 3), (100, 1)],
)
def test_rounded_stamps_give_the_true_rate(saved, rate_hz, decimals):
    time_s, co2 = wave(rate_hz, 12)
    assert_wave(read(saved(table("time_s,co2_mmhg", time_s.round(decimals), co2))), co2, rate_hz)


def test_a_rate_that_is_not_round_is_kept(saved):
    time_s, co2 = wave(99.87, 30)
    assert_wave(read(saved(table("time_s,co2_mmhg", time_s.round(4), co2))), co2, 99.87)


def test_stamps_that_lose_digits_as_they_grow(saved):
    time_s, co2 = wave(100, 60)
    path = saved(table("time_s,co2_mmhg", time_s + 9960, co2, row="{:g},{}"))
    assert_wave(read(path), co2, pytest.approx(100, rel=1e-3))


def stalled(time_s, chance):
    late = time_s + chance.exponential(0.001, len(time_s))
    for start in (7, 21, 44):
        late[(time_s >= start) & (late < start + 0.8)] = start + 0.8
    return np.maximum.accumulate(late)


TAKEN_WITH = {
    "slight jitter": lambda t, chance: t + chance.uniform(-0.002, 0.002, len(t)),
    "heavy jitter": lambda t, chance: t + chance.uniform(-0.009, 0.009, len(t)),
    "jitter that reorders": lambda t, chance: t + chance.normal(0, 0.006, len(t)),
    "latency": lambda t, chance: np.maximum.accumulate(t + chance.exponential(0.008, len(t))),
    "a 64 Hz system clock": lambda t, chance: np.ceil(t * 64 + 0.3) / 64,
    "packets of ten": lambda t, chance: np.floor(t * 5 + 1e-6) / 5,
    "USB bursts": lambda t, chance: np.floor(t * 2 + 1e-6) / 2 + (t + 1e-6) % 0.5 / 200,
    "stalls": stalled,
    "some stamps repeated": lambda t, chance: np.where(chance.random(len(t)) < 0.05, t - 0.02, t),
}


@pytest.mark.parametrize("way", TAKEN_WITH)
@pytest.mark.parametrize("seed", range(3))
def test_rough_stamps_neither_add_nor_hide_gaps(saved, way, seed):
    time_s, co2 = wave(50, 60)
    rough = TAKEN_WITH[way](time_s, np.random.default_rng(seed)).round(5)
    assert_wave(read(saved(table("time_s,co2_mmhg", rough, co2))), co2, 50)
    kept = (time_s < 30) | (time_s >= 34)
    recording = read(saved(table("time_s,co2_mmhg", rough[kept], co2[kept])))
    present = ~np.isnan(recording.co2_mmhg)
    assert recording.rate_hz == 50
    np.testing.assert_array_equal(recording.co2_mmhg[present], co2[kept])
    assert np.abs(recording.time_s[present] - time_s[kept]).max() < 0.021


@pytest.mark.parametrize(("share", "jitter_s"), [(0.002, 0), (0.2, 0), (0.03, 0.003)])
def test_single_lost_rows_are_single_gaps(saved, share, jitter_s):
    time_s, co2 = wave(50, 60)
    chance = np.random.default_rng(0)
    kept = np.r_[True, chance.random(len(co2) - 2) > share, True]
    rough = (time_s + chance.uniform(-jitter_s, jitter_s, len(co2))).round(4)
    recording = read(saved(table("time_s,co2_mmhg", rough[kept], co2[kept])))
    assert_wave(recording, np.where(kept, co2, np.nan), 50)


def test_a_loop_that_sleeps_between_samples_has_no_gaps(saved):
    _, co2 = wave(50, 60)
    times_s = np.cumsum(0.02 + np.random.default_rng(0).exponential(0.001, len(co2))).round(4)
    recording = read(saved(table("time_s,co2_mmhg", times_s, co2)))
    assert recording.rate_hz == pytest.approx(1 / 0.021, rel=0.003)
    assert len(recording.co2_mmhg) == len(co2)


@pytest.mark.parametrize("copies", [2, np.where(np.arange(len(T)) % 50 == 0, 2, 1)])
def test_rows_written_twice_count_once(saved, copies):
    recording = read(saved(table("time_s,co2_mmhg", np.repeat(T, copies), np.repeat(CO2, copies))))
    assert_wave(recording, CO2, 20)
    assert "repeated rows" in notes(recording)


def test_a_slow_wave_in_a_table_of_faster_rows(saved):
    time_s = np.arange(len(T) * 5) / 100
    cells = np.where(np.arange(len(time_s)) % 5 == 0, np.repeat(CO2, 5).astype(str), "")
    assert_wave(read(saved(table("Time,ecg,co2_mmhg", time_s, cells, row="{},0.1,{}"))), CO2, 20)


@pytest.mark.parametrize("heading", ["sample", ""])
def test_row_numbers_show_gaps_but_not_the_rate(saved, heading):
    path = saved(table(f"{heading},co2_mmhg", np.flatnonzero(KEPT), CO2[KEPT]))
    assert "--rate" in refusal(path)
    assert_wave(read(path, rate=20), WITH_GAP, 20)


def test_times_in_steps_of_one_are_ambiguous(saved):
    path = saved(table("time,co2_mmhg", range(len(T)), CO2))
    assert "samples, milliseconds or seconds" in refusal(path)
    assert_wave(read(path, rate=20), CO2, 20)


def test_times_in_an_unknown_form_are_named_as_the_trouble(saved):
    path = saved(table("time,co2_mmhg", stamps("%Hh%Mm%Ss"), CO2))
    assert "column 1 in a form that is not understood" in refusal(path)
    assert "gaps cannot be seen" in notes(read(path, rate=20))


def test_stamps_in_whole_minutes(saved):
    time_s, co2 = wave(20, 260)
    path = saved(table("time,co2_mmhg", stamps("%d/%m/%Y %H:%M", times_s=time_s), co2))
    assert_wave(read(path), co2, 20)


def test_stamps_that_never_change_need_the_rate(saved):
    path = saved(table("time,co2_mmhg", CO2, row="1.70675E+09,{}"))
    assert "--rate" in refusal(path)
    assert_wave(read(path, rate=20), CO2, 20)


@pytest.mark.parametrize(
    ("times", "line"),
    [
        (np.r_[T[:600], T[:600]], 602),
        (T[::-1], 3),
        (np.r_[T[:99], T[100], T[99], T[101:]], 102),
        (
            np.r_[stamps("%X", "2024-01-01 10:00")[:600], stamps("%X", "2024-01-01 09:58")[600:]],
            602,
        ),
    ],
)
def test_time_going_backwards_is_refused(saved, times, line):
    assert f"backwards on line {line}." in refusal(saved(table("time,co2_mmhg", times, CO2)))


@pytest.mark.parametrize("factor", [0.5, 0.8, 2])
@pytest.mark.parametrize("at", [1000, 2000])
def test_a_change_of_rate_is_refused(saved, factor, at):
    time_s, co2 = wave(50, 60)
    times_s = np.r_[time_s[:at], time_s[at] + (time_s[at:] - time_s[at]) * factor].round(4)
    assert "changes its sampling rate" in refusal(saved(table("time_s,co2_mmhg", times_s, co2)))


def test_times_overrule_a_rate_stated_above_them(saved):
    recording = read(saved(table("Sample rate: 1000 Hz\ntime_s,co2_mmhg", T, CO2)))
    assert_wave(recording, CO2, 20)
    assert "it states 1000 samples per second" in notes(recording)


def test_a_rate_flag_must_agree_with_the_times(saved):
    path = saved(table("time_s,co2_mmhg", T, CO2))
    assert_wave(read(path, rate=20), CO2, 20)
    assert "has 20 samples/s, but --rate says 100" in refusal(path, rate=100)
