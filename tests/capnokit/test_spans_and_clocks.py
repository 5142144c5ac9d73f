import csv
import datetime
import json

import edfio
import numpy as np
import pytest

from capnokit import CapnoError, analyze, read, simulate
from capnokit.recording import Recording
from capnokit.trace import trace
from capnokit.writers import write_wave
from tests.capnokit.readers.helpers import table, wave

T, CO2 = wave()


@pytest.fixture(scope="module")
def changing():
    """Healthy for 100 s, still for 40 s, and then obstructed and higher."""
    healthy, fin = (simulate(s, duration_s=100)[0] for s in ("healthy", "obstruction"))
    return Recording(np.r_[healthy.co2_mmhg, np.zeros(4000), 1.2 * fin.co2_mmhg], 100)


def test_a_span_has_its_own_results_on_the_file_s_times(changing):
    whole = analyze(changing)
    first, last = analyze(changing, end_s=100), analyze(changing, start_s=140)
    assert [a.screening.result for a in (first, last)] == ["not_obstructive", "obstructive"]
    assert "no_breath" in [alarm.name for alarm in whole.alarms]
    assert "no_breath" not in [alarm.name for alarm in first.alarms + last.alarms]
    assert last.summary.etco2_mmhg > first.summary.etco2_mmhg + 3
    assert last.summary.left_out_s < 15 and first.summary.left_out_s < 15
    inside = [b["t_exp_s"] for b in whole.breaths if b["t_exp_s"] >= 140]
    assert [breath["t_exp_s"] for breath in last.breaths] == inside
    assert [window["t0_s"] for window in last.windows] == list(range(150, 240, 15))
    assert last.to_json()["span_s"] == (140, 240) and whole.to_json()["span_s"] is None


def test_an_alarm_that_outlasts_the_span_has_no_end(changing):
    (alarm,) = analyze(changing, start_s=50, end_s=135).alarms
    assert (alarm.name, alarm.t1_s) == ("no_breath", None)


@pytest.mark.parametrize(("start_s", "end_s"), [(-1, 5), (9, 9), (240, None), (np.nan, None)])
def test_a_span_that_is_not_in_the_recording(changing, start_s, end_s):
    with pytest.raises(CapnoError, match="from the first sample"):
        analyze(changing, start_s=start_s, end_s=end_s)


def test_the_flags_and_the_report(capno, tmp_path, changing, browser):
    write_wave(changing, path := tmp_path / "a.csv")
    outcome = capno(
        "analyze", path, "--start", "2:30", "--end", 230, "--report", tmp_path / "a.html"
    )
    assert "2:30 to 3:50" in outcome.out and "obstructive pattern;" in outcome.out
    assert capno("analyze", path, "--start", 50, "--end", 20).status == 2
    assert capno("analyze", path, "--start", "noon").status == 2
    page = browser.new_page()
    page.goto((tmp_path / "a.html").as_uri())
    assert page.text_content("#stretch") == "2:30 to 3:00"
    for _ in range(3):
        page.click("#later")
    assert page.text_content("#stretch") == "3:20 to 3:50"
    assert page.locator("#detail text.value").count() >= 4
    page.close()


def stamps(pattern, start=datetime.datetime(2024, 3, 17, 23, 59, 50)):
    moments = (start + datetime.timedelta(seconds=t_s) for t_s in T.tolist())
    return [moment.strftime(pattern) for moment in moments]


STARTS = {
    "2024-03-17T23:59:50.000": table("time,co2_mmhg", stamps("%d/%m/%Y %H:%M:%S.%f"), CO2),
    "2024-03-17T21:59:50.000Z": table("time,co2_mmhg", stamps("%FT%H:%M:%S.%f+02:00"), CO2),
    "23:59:50.000": table("time,co2_mmhg", stamps("%H:%M:%S.%f"), CO2),
    # March or July: the date is not guessed.
    "10:00:00.000": table(
        "time,co2_mmhg", stamps("%d/%m/%Y %H:%M:%S.%f", datetime.datetime(2024, 3, 7, 10)), CO2
    ),
    "2024-03-17T23:59:51.000": table(
        "date,time,co2_mmhg",
        *(stamps(p, datetime.datetime(2024, 3, 17, 23, 59, 51)) for p in ("%F", "%H:%M:%S.%f")),
        CO2,
    ),
    "2023-11-14T22:13:20.000Z": table("time_ms,co2_mmhg", 1.7e12 + 1000 * T, CO2),
    "2024-05-06T08:30:02.000": table(
        "Date of birth: 1970-01-02\nStart time: 2024-05-06 08:30:00\ntime_s,co2_mmhg", 2 + T, CO2
    ),
    120.0: table("time_min,co2_mmhg", 2 + T / 60, CO2),
    None: table("Date: 1970-01-02 10:00:00\ntime_s,co2_mmhg", T, CO2),
}


@pytest.mark.parametrize("expected", STARTS)
def test_a_table_s_own_start(tmp_path, expected):
    (path := tmp_path / "a.csv").write_text(STARTS[expected])
    start = read(path).start
    assert (start and start.time_at(0)) == expected


def test_the_start_of_an_edf_file(tmp_path):
    signal = edfio.EdfSignal(CO2, 50, label="CO2", physical_dimension="mmHg")
    about = edfio.Recording(startdate=datetime.date(2024, 3, 17))
    edfio.Edf([signal], recording=about, starttime=datetime.time(22, 5)).write(tmp_path / "a.edf")
    edfio.Edf([signal]).write(tmp_path / "anonymous.edf")
    assert str(read(tmp_path / "a.edf").start) == "2024-03-17 22:05:00"
    assert read(tmp_path / "anonymous.edf").start is None


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_the_clock_column_passes_midnight(capno, tmp_path):
    (path := tmp_path / "a.csv").write_text(STARTS["2024-03-17T23:59:50.000"])
    flags = ("--clock", "--trace", tmp_path / "t.csv", "--breaths", tmp_path / "b.csv", "--json")
    for _ in range(2):
        (result,) = capno("analyze", path, *flags).json
    assert (result["started"], result["start_offset_s"]) == ("2024-03-17T23:59:50.000", None)
    assert rows_of(tmp_path / "t.csv")[12]["clock"] == "2024-03-18T00:00:02.000"
    assert rows_of(tmp_path / "b.csv")[-1]["clock"].startswith("2024-03-18T00:00:0")


def test_bids_times_count_from_the_scan(capno, tmp_path):
    (path := tmp_path / "sub-01_physio.tsv").write_text(table("", CO2))
    sidecar = {"SamplingFrequency": 50, "StartTime": -7.5, "Columns": ["co2"]}
    path.with_suffix(".json").write_text(json.dumps(sidecar))
    flags = ("--clock", "--trace", tmp_path / "t.csv", "--step", 2.5, "--json")
    assert capno("analyze", path, *flags).json[0]["start_offset_s"] == -7.5
    assert [row["clock"] for row in rows_of(tmp_path / "t.csv")][:4] == ["-7.5", "-5", "-2.5", "0"]


def test_a_trace_leaves_gaps_empty():
    values = simulate("healthy", duration_s=120)[0].co2_mmhg.copy()
    values[6000:6150] = np.nan
    recording = Recording(values, 100)
    traced = trace(analyze(recording, start_s=10.2), recording, 0.5)
    times_s = traced.pop("t_s")
    np.testing.assert_allclose(times_s, np.arange(10.5, 120, 0.5))
    steady = ((times_s > 30) & (times_s < 55)) | ((times_s > 85) & (times_s < 110))
    for column in traced.values():
        assert np.isnan(column[(times_s >= 60) & (times_s < 61.5)]).all()
        assert np.isfinite(column[steady]).all()
    assert np.isnan(traced["breath_etco2_mmhg"][(times_s > 59.5) & (times_s < 62)]).all()
    for name, truth in (("etco2_mmhg", 38), ("breath_etco2_mmhg", 38), ("rr_bpm", 15)):
        np.testing.assert_allclose(traced[name][steady], truth, atol=2)
    with pytest.raises(CapnoError, match="--step"):
        trace(analyze(recording), recording, 1e-9)


def test_running_out_of_memory_is_that_file_s_error(capno, tmp_path, monkeypatch):
    def exhausted(*_):
        raise MemoryError

    (path := tmp_path / "a.csv").write_text(STARTS[None])
    monkeypatch.setattr("capnokit.analysis.to_samples", exhausted)
    outcome = capno("analyze", path, path, "--json")
    assert outcome.status == 1 and outcome.err.count("free memory") == len(outcome.json) == 2
