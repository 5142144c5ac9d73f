import gzip
import json
import struct

import h5py
import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

from capnokit import read
from capnokit.readers import find_recordings
from capnokit.readers.channels import Wanted
from capnokit.readers.formats.registry import read_channel
from tests.capnokit.readers.helpers import KPA, assert_wave, notes, refusal, table, wave

T, CO2 = wave()
FLOW = np.round(np.sin(T), 2)
TEN_O_CLOCK = 44262 + 10 / 24


def block(after_s, times=T, unit="mmHg", comments=(), interval="0.02 s", dated=True):
    header = (
        f"Interval=\t{interval}\n"
        + f"ExcelDateTime=\t{TEN_O_CLOCK + after_s / 86400:.13e}\t03/07/21 10:00:00\n" * dated
        + f"TimeFormat=\tStartOfBlock\nDateFormat=\t\nChannelTitle=\tFlow\tCO2\n"
        f"Range=\t2.000 V\t50.0 {unit}\n"
    )
    columns = (FLOW, CO2) if times is None else (times, FLOW, CO2)
    lines = table("", *columns, separator="\t").splitlines()
    for row, text in comments:
        lines[row] += f"\t#* {text} "
    return header + "\n".join(lines) + "\n"


@pytest.mark.parametrize("times", [T, None])
@pytest.mark.parametrize("mark", ".,")
def test_labchart_blocks_lie_where_their_clocks_say(saved, times, mark):
    text = block(0, times, comments=[(50, "rest")]) + block(60, times, comments=[(100, "a #2 b")])
    recording = read(saved(text.replace(".", mark), "a.txt"))
    assert_wave(recording, np.r_[CO2, np.full(2000, np.nan), CO2], 50)
    assert [(m.t_s, m.text) for m in recording.marks] == [(1, "rest"), (62, "a"), (62, "b")]
    assert str(recording.start) == "2021-03-07 10:00:00"


@pytest.mark.parametrize(
    ("second", "cause"),
    [
        (block(60, unit="kPa"), "changes its unit in block 2"),
        (block(60, T / 2, interval="0.01 s"), "changes its rate in block 2"),
        (block(5), "starts before block 1 has ended"),
        (block(60, dated=False), "how far apart"),
        (block(60, np.r_[T[:500], T[:500]]), "backwards on line 1513"),
    ],
    ids=range(5),
)
def test_labchart_blocks_that_are_not_one_recording(saved, second, cause):
    assert cause in refusal(saved(block(0) + second, "a.txt"))


def test_a_comment_stays_text(capno, saved, tmp_path):
    path = saved(block(0, comments=[(50, "<script>x</script>\x07")]), "a.txt")
    outcome = capno("analyze", path, "--report", tmp_path / "a.html")
    assert "0:01 <script>x</script>\n" in outcome.out
    assert "<script>x" not in (tmp_path / "a.html").read_text()
    assert capno("analyze", path, "--json").json[0]["marks"][0]["t_s"] == 1


def test_real_labchart_and_biopac_files(real_data):
    anything = Wanted("signal", lambda name: False)
    flow = read_channel(real_data / "formats/labchart-blocks.txt.gz", anything, column="Flow")
    assert (flow.rate_hz, np.isfinite(flow.values).sum()) == (100, 36_000)
    assert (flow.marks[0].t_s, flow.marks[0].text) == (1.93, "INSPI")
    breathing = read_channel(real_data / "formats/biopac.acq", anything, column="3")
    assert breathing.name.startswith("RESP") and np.ptp(breathing.values) > 0
    assert "does not name any column or channel as CO2" in refusal(real_data / "formats/biopac.acq")


def acq(name, unit, values, markers=()):
    """The oldest Windows layout, with one channel of doubles."""
    graph = struct.pack("<hllhhhd", 0, 38, 1894, 1, 0, 0, 20.0).ljust(1894, b"\0")
    channel = struct.pack("<lh40s", 252, 1, name.encode()).ljust(68, b"\0")
    channel += struct.pack("<20sldd", unit.encode(), len(values), 1, 0)
    channel = channel.ljust(250, b"\0") + struct.pack("<h", 1)
    items = b"".join(
        struct.pack("<lhhhh", row, 0, 0, 0, len(text)) + text.encode() + b"\0"
        for row, text in markers
    )
    data = struct.pack("<hhhh", 4, 0, 8, 1) + values.astype("<f8").tobytes()
    return graph + channel + data + struct.pack("<ll", len(items), len(markers)) + items


def test_biopac(saved):
    content = acq("CO2 100C", "%", CO2 / 7.6, [(250, "hold")])
    for path in (saved(content, "a.acq"), saved(gzip.compress(content), "a.acq.gz")):
        recording = read(path)
        assert_wave(recording, CO2, 50)
        assert [(mark.t_s, mark.text) for mark in recording.marks] == [(5, "hold")]
    assert "uncalibrated" in refusal(saved(acq("CO2", "Volts", CO2 / 10), "a.acq"))
    for damaged in (content[:5000], content[:100], b"not one"):
        assert "damaged or incomplete AcqKnowledge" in refusal(saved(damaged, "a.acq"))


def save_mat73(path, variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            if isinstance(value, str):
                file[name] = np.array([[ord(c)] for c in value], np.uint16)
                file[name].attrs["MATLAB_class"] = np.bytes_("char")
            else:
                file[name] = np.atleast_2d(value).T
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


SAVERS = {"a.npz": lambda path, v: np.savez(path, **v), "a.mat": savemat, "b.mat": save_mat73}
VARIABLES = {
    "rate and unit": {"co2": CO2 / KPA, "flow": FLOW, "fs": 50, "unit": "kPa"},
    "its own rate": {"co2_mmhg": CO2, "co2_fs": 50, "ecg": FLOW, "ecg_fs": 250},
    "times": {"time_ms": 1000 * T, "CO2_mmHg": CO2[:, None]},
}


@pytest.mark.parametrize("name", SAVERS)
@pytest.mark.parametrize("case", VARIABLES)
def test_named_arrays(tmp_path, name, case):
    SAVERS[name](tmp_path / name, VARIABLES[case])
    assert_wave(read(tmp_path / name), CO2, 50)
    assert find_recordings(tmp_path) == [tmp_path / name]


def test_matlab_structs_and_labelled_matrices(tmp_path):
    savemat(tmp_path / "a.mat", {"trial": {"co2": CO2, "Fs": 50, "units": "mmHg"}})
    matrix = {"data": np.c_[FLOW, CO2], "labels": ["Flow", "CO2"], "units": ["L/s", "mmHg"]}
    savemat(tmp_path / "b.mat", matrix | {"isi": 20, "isi_units": "ms"})
    for name in ("a.mat", "b.mat"):
        assert_wave(read(tmp_path / name), CO2, 50)
    savemat(tmp_path / "c.mat", {"data": CO2, "datastart": 1, "dataend": 500})
    assert "LabChart" in refusal(tmp_path / "c.mat")


def test_npy(tmp_path):
    def saved(array):
        np.save(tmp_path / "a.npy", array)
        return tmp_path / "a.npy"

    assert "--rate" in refusal(saved(CO2))
    assert_wave(read(saved(CO2.astype(">f4")), rate=50, unit="mmHg"), CO2, 50)
    assert_wave(read(saved(np.c_[T, CO2]), unit="mmHg"), CO2, 50)
    assert_wave(read(saved(np.c_[T, CO2].T), unit="mmHg"), CO2, 50)
    assert_wave(read(saved(np.rec.fromarrays([T, CO2], names="time_s,co2_mmhg"))), CO2, 50)
    assert "--column" in refusal(saved(np.c_[FLOW, CO2]), rate=50)
    assert_wave(read(saved(np.c_[FLOW, CO2]), rate=50, unit="mmHg", column=2), CO2, 50)
    assert "pickled" in refusal(saved(np.array([{"co2": CO2}])))
    whole = saved(CO2).read_bytes()
    (tmp_path / "a.npy").write_bytes(whole[:-9])
    assert "damaged or incomplete NumPy" in refusal(tmp_path / "a.npy")
    (tmp_path / "a.npy").write_bytes(whole.replace(b"(1000,), }      ", b"(1000000000,), }"))
    assert "over the limit" in refusal(tmp_path / "a.npy")


@pytest.mark.parametrize(("separator", "mark"), [(",", "."), (";", ","), ("\t", "."), (" ", ".")])
def test_signals_in_rows(saved, separator, mark):
    rows = {"time_s": T, "flow": FLOW, "co2_mmhg": CO2}
    lines = [separator.join([name, *map(str, values)]) for name, values in rows.items()]
    recording = read(saved("\r\n".join(["A title", *lines]).replace(".", mark)))
    assert_wave(recording, CO2, 50)
    assert "lie in rows" in notes(recording)


def test_signals_in_a_workbook_s_rows(tmp_path):
    workbook = openpyxl.Workbook()
    long = np.tile(CO2, 2)
    for row in (["Sample rate", "50 Hz"], ["CO2", "mmHg", *long]):
        workbook.active.append(row)
    workbook.save(tmp_path / "a.xlsx")
    assert_wave(read(tmp_path / "a.xlsx"), long, 50)


LINES = table("time_s,flow,co2_mmhg", np.round(100_000 + T, 2), FLOW, CO2).splitlines()
DAMAGE = {
    "its start lost": lambda line: line[4:],
    "a digit more": lambda line: "9" + line,
    "cut short": lambda line: line[:4],
    "noise": lambda line: "\x07�~%$",
    "hundreds run together": lambda line: line * 300,
    "wider than any table": lambda line: line * 3000,
    "longer than any line": lambda line: line * 70_000,
    "an open quote": lambda line: '"' + line,
}


@pytest.mark.parametrize("row", [300, 990])
@pytest.mark.parametrize("kind", DAMAGE)
def test_a_damaged_line_costs_that_line(saved, kind, row):
    lines = [*LINES[: row + 1], DAMAGE[kind](LINES[row + 1]), *LINES[row + 2 :]]
    recording = read(saved("\n".join(lines)))
    assert_wave(recording, np.where(np.arange(len(CO2)) == row, np.nan, CO2), 50)
    assert "in 1 gap" in notes(recording)


def test_a_first_line_that_lost_its_start(saved):
    recording = read(saved("\n".join([LINES[0], LINES[1][3:], *LINES[2:]])))
    assert_wave(recording, CO2[1:], 50)
    assert "damaged time left out, first on line 2" in notes(recording)


def test_a_minute_among_days_of_gaps_is_refused(saved):
    times_s = np.where(T < 10, T, T + 90 * 3600)
    assert "90.0 h of gaps" in refusal(saved(table("time_s,co2_mmhg", times_s, CO2)))
    times_s = np.where(T < 10, T, T + 3600)
    assert read(saved(table("time_s,co2_mmhg", times_s, CO2))).duration_s == 3620


UNREAD = {
    "a JSON file": json.dumps({"co2": CO2.tolist()}, indent=1),
    "is a JSON file": json.dumps(CO2.tolist()),
    "an XML file": '<?xml version="1.0"?>\n<record><co2>1,2,3</co2></record>',
    "a defibrillator's export in JSON": json.dumps({"ZOLL": {"Waveform": CO2.tolist()}}),
    "an SQLite database": b"SQLite format 3\0" + bytes(100),
}


@pytest.mark.parametrize("kind", UNREAD)
def test_a_format_that_is_not_read_is_named_in_the_command_s_words(capno, saved, kind):
    path = saved(UNREAD[kind], "export.dat")
    for command, advice in (("analyze", "time_s,co2_mmhg"), ("apnea", "R-R intervals")):
        outcome = capno(command, path)
        assert outcome.status == 1 and kind in outcome.err and advice in outcome.err
