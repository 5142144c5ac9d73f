"""Workbooks, EDF, WFDB, .vital and MAT files, each written by its own library."""

import gzip
import sys
from datetime import datetime, timedelta

import numpy as np
import pytest

from capnokit import read
from capnokit.readers.channels import Wanted
from capnokit.readers.formats.registry import read_channel
from tests.capnokit.readers.helpers import KPA, assert_wave, notes, refusal, wave

T, CO2 = wave()
WITH_GAP = np.where((T >= 5) & (T < 8), np.nan, CO2)
pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword")  # inside wfdb
ECG = np.sin(np.arange(5 * len(T)) / 9)


def workbook(path, **sheets):
    import openpyxl

    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    "stamp",
    [
        float,
        lambda s: datetime(2024, 1, 31, 23, 59, 50) + timedelta(seconds=s),
        lambda s: (datetime(2024, 1, 31, 23, 59, 50) + timedelta(seconds=s)).time(),
        lambda s: timedelta(seconds=s),
    ],
    ids=["numbers", "dates", "times of day", "durations"],
)
def test_workbook(tmp_path, stamp):
    rows = [(None, stamp(s), "--" if c != c else c) for s, c in zip(T, WITH_GAP, strict=True)]
    path = workbook(
        tmp_path / "a.xlsx",
        about=[("Patient", "Jane Roe"), ("Age", 45), ("Weight", 70)],
        trend=[("Time (s)", "EtCO2 (mmHg)"), *((s, 38) for s in range(20))],
        wave=[("Jane Roe",), (), (None, "Time", "CO₂\n(mmHg)"), *rows],
    )
    assert_wave(read(path), WITH_GAP, 50)


def test_workbook_with_whole_lines_in_its_first_column(tmp_path):
    rows = [("time_s;co2_mmhg",), *((f"{s};{c}",) for s, c in zip(T, CO2, strict=True))]
    assert_wave(read(workbook(tmp_path / "a.xlsx", data=rows)), CO2, 50)


def test_workbook_with_two_waves_says_which_was_read(tmp_path):
    rows = [("time_s", "co2_mmhg"), *zip(T, CO2, strict=True)]
    assert "only sheet 2" in notes(read(workbook(tmp_path / "a.xlsx", a=rows, b=rows)))


def edf(path, label="Capnogram", unit="kPa"):
    import edfio

    signals = [
        edfio.EdfSignal(ECG, 250, label="ECG II", physical_dimension="mV"),
        edfio.EdfSignal(np.full(20, 5.0), 1, label="CO2", physical_dimension="kPa"),
        edfio.EdfSignal(CO2 / KPA, 50, label=label, physical_dimension=unit),
    ]
    edfio.Edf(signals, patient=edfio.Patient(name="Jane_Roe"), annotations=[]).write(path)
    return path


@pytest.mark.parametrize("label", ["Capnogram", "CO2", "EtCO2", "Resp CO2"])
def test_edf_wave_is_preferred_to_a_slow_channel(tmp_path, label):
    assert_wave(read(edf(tmp_path / "a.edf", label)), CO2, 50)


def test_edf_is_known_by_its_content_even_when_compressed(tmp_path, saved):
    assert_wave(read(saved(gzip.compress(edf(tmp_path / "a.edf").read_bytes()), "a.rec")), CO2, 50)


def test_edf_without_a_unit(tmp_path):
    assert "--unit kPa or --unit percent" in refusal(edf(tmp_path / "a.edf", unit=""))


def test_discontinuous_edf_keeps_its_gap(tmp_path, saved):
    data = edf(tmp_path / "a.edf").read_bytes().replace(b"EDF+C", b"EDF+D")
    for second in range(19, 9, -1):
        data = data.replace(b"+%d\x14\x14" % second, b"+%d\x14\x14" % (second + 30))
    assert_wave(read(saved(data, "b.edf")), np.r_[CO2[:500], np.full(1500, np.nan), CO2[500:]], 50)


def test_edf_cut_short(tmp_path, saved):
    assert "cut short" in refusal(saved(edf(tmp_path / "a.edf").read_bytes()[:-900], "b.edf"))


def test_another_signal_can_be_asked_for(tmp_path):
    channel = read_channel(edf(tmp_path / "a.edf"), Wanted("ECG", lambda name: "ecg" in name))
    assert (channel.rate_hz, channel.unit) == (250, "mV")
    np.testing.assert_allclose(channel.values, ECG, atol=1e-4)


@pytest.fixture
def wfdb_record(tmp_path):
    import wfdb

    signals = np.column_stack([ECG[::5], WITH_GAP])
    wfdb.wrsamp(
        "r", 50, ["mV", "mmHg"], ["II", "CO2"], signals, fmt=["16"] * 2, write_dir=str(tmp_path)
    )
    return tmp_path / "r"


@pytest.mark.parametrize("suffix", ["", ".hea", ".dat"])
def test_wfdb(wfdb_record, suffix):
    assert_wave(read(wfdb_record.with_suffix(suffix)), WITH_GAP, 50)


def test_wfdb_channel_with_several_samples_per_frame(saved):
    saved(
        "m 2 25 500\nm.dat 16 200/mV 16 0 0 0 0 II\nm.dat 16x2 100/mmHg 16 0 0 0 0 CO2\n", "m.hea"
    )
    frames = np.column_stack([np.zeros(500), np.rint(CO2 * 100).reshape(-1, 2)])
    assert_wave(read(saved(frames.astype("<i2").tobytes(), "m.dat")), CO2, 50)


def test_wfdb_segments_keep_the_gap_between_them(wfdb_record, saved):
    saved("l 2 50 0\n~ 0 200/mV 16 0 0 0 0 II\n~ 0 100/mmHg 16 0 0 0 0 CO2\n", "l.hea")
    path = saved("s/4 2 50 2100\nl 0\nr 1000\n~ 100\nr 1000\n", "s.hea")
    assert_wave(read(path), np.r_[WITH_GAP, np.full(100, np.nan), WITH_GAP], 50)


def test_wfdb_without_its_whole_signal_file(wfdb_record):
    signal_file = wfdb_record.with_suffix(".dat")
    signal_file.write_bytes(signal_file.read_bytes()[:1000])
    assert "incomplete" in refusal(wfdb_record)
    signal_file.unlink()
    assert "not beside it" in refusal(wfdb_record)


def vital(path, *, with_wave=True):
    file = pytest.importorskip("vitaldb").VitalFile()
    file.dtstart, file.dtend = 1.7e9, 1.7e9 + 20
    file.add_track("Primus/ETCO2", [{"dt": 1.7e9 + s, "val": 38.0} for s in range(20)], unit="mmHg")
    if with_wave:
        seconds = [s for s in range(20) if not 5 <= s < 8]
        blocks = CO2.astype(np.float32).reshape(20, 50)
        records = [{"dt": 1.7e9 + s + 0.03 * (s % 3 == 1), "val": blocks[s]} for s in seconds]
        file.add_track("Primus/CO2", records, srate=50, unit="mmHg")
    file.to_vital(str(path), packed=False)
    return path


def test_vital(tmp_path, capsys):
    assert_wave(read(vital(tmp_path / "a.vital")), WITH_GAP, 50)
    assert "trend" in refusal(vital(tmp_path / "b.vital", with_wave=False))
    assert capsys.readouterr().out == ""


def test_vital_without_its_library_names_the_install_command(saved, monkeypatch):
    monkeypatch.setitem(sys.modules, "vitaldb", None)
    assert "pip install vitaldb" in refusal(saved(gzip.compress(b"VITA\3\0\0\0"), "a.vital"))


def test_bdf(tmp_path):
    import edfio

    signal = edfio.BdfSignal(CO2 / KPA, 50, label="CO2", physical_dimension="kPa")
    path = tmp_path / "a.bdf"
    edfio.Bdf([edfio.BdfSignal(ECG, 250, label="ECG"), signal]).write(path)
    assert_wave(read(path), CO2, 50, tolerance=1e-4)
    path.write_bytes(path.read_bytes()[:-2000])
    assert "cut short" in refusal(path)
