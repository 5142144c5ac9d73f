"""Lists of beats, as wearables and laboratories save them."""

import numpy as np
import pytest
from scipy.io import savemat

from capnokit import CapnoError
from capnokit.apnea import read_beats
from tests.capnokit.apnea.synthetic import ecg_mv, night_rr_s

RR_S = night_rr_s(20)
RR_MS = np.rint(1000 * RR_S).astype(int)


def lines(values):
    return "".join(f"{value}\n" for value in values)


def assert_intervals(beats, rr_s=RR_S):
    np.testing.assert_allclose(np.diff(beats.times_s), rr_s, atol=0.011)


def test_polar(tmp_path):
    header = (
        "[Params]\nDate=20200101\nStartTime=22:00:00.0\nInterval={}\n\n[HRZones]\n180\n[HRData]\n"
    )
    (path := tmp_path / "a.hrm").write_text(header.format(238) + lines(RR_MS), newline="\r\n")
    assert_intervals(beats := read_beats(path))
    assert str(beats.start) == "2020-01-01 22:00:00"
    path.write_text(header.format(5) + lines([62] * 300))
    with pytest.raises(CapnoError, match="R-R mode"):
        read_beats(path)


@pytest.mark.parametrize(
    ("first_line", "start"),
    [
        ("1577916000.000000, IBI", "2020-01-01 22:00:00 UTC"),
        ('"1577916000"," IBI"', "2020-01-01 22:00:00 UTC"),
        ("1.58E+09, IBI", "None"),
    ],
)
def test_empatica_keeps_the_beats_that_it_left_out_as_a_gap(tmp_path, first_line, start):
    ends_s, kept = 20 + np.cumsum(RR_S), np.r_[:300, 400 : len(RR_S)]
    rows = (f"{ends_s[i]:.6f},{round(64 * RR_S[i]) / 64:.6f}" for i in kept)
    (path := tmp_path / "IBI.csv").write_text(f"{first_line}\n{lines(rows)}")
    beats = read_beats(path)
    assert_intervals(beats, np.r_[RR_S[:300], RR_S[300:400].sum(), RR_S[400:]])
    assert beats.times_s[0] == pytest.approx(20, abs=0.01)
    assert str(beats.start) == start


@pytest.mark.parametrize("at", [500, len(RR_MS)])
def test_a_stray_line_costs_that_line(tmp_path, at):
    (path := tmp_path / "rr.txt").write_text(lines([*RR_MS[:at], "@", *RR_MS[at:]]))
    assert_intervals(beats := read_beats(path))
    assert f"line {at + 1}" in beats.notes[0]


def test_a_day_without_a_heading_is_told_from_an_ecg(tmp_path):
    day = np.tile(np.rint(1000 * night_rr_s(100, range(50))).astype(int), 15)
    (path := tmp_path / "day.txt").write_text(lines(day))
    assert_intervals(beats := read_beats(path), day / 1000)
    assert "read as intervals" in beats.notes[0]
    path.write_text(lines(np.rint(1024 + 200 * ecg_mv(np.cumsum(RR_S), 200, 450)).astype(int)))
    with pytest.raises(CapnoError, match="may be an ECG"):
        read_beats(path)


def test_arrays(tmp_path):
    savemat(tmp_path / "rr.mat", {"rr": RR_S})
    np.save(tmp_path / "rr.npy", RR_MS)
    np.savez(tmp_path / "peaks.npz", r_peaks_s=np.cumsum(np.r_[0, RR_S]))
    savemat(tmp_path / "ecg.mat", {"ecg": ecg_mv(np.cumsum(RR_S), 200, 60), "fs": 200})
    for name in ("rr.mat", "rr.npy", "peaks.npz"):
        assert_intervals(read_beats(tmp_path / name))
    assert len(read_beats(tmp_path / "ecg.mat").times_s) == pytest.approx(63, abs=2)


@pytest.mark.parametrize("heading", ["", "rr_ms\n"])
def test_an_overlong_list_is_refused_before_it_is_loaded(tmp_path, monkeypatch, heading):
    (path := tmp_path / "rr.txt").write_text(heading + lines(RR_MS) * 400)
    monkeypatch.setattr("capnokit.readers.tables.row_splitting.Sheet.chunks", None)
    with pytest.raises(CapnoError, match=r"about 13\d h, and the limit is 96 h"):
        read_beats(path)
