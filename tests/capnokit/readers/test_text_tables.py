"""However a table is saved, it gives the same wave."""

import bz2
import gzip
import io
import lzma
import random
import re
import zipfile

import numpy as np
import pytest

from capnokit import read
from capnokit.readers import encodings
from capnokit.readers.tables import column_reading
from tests.capnokit.readers.helpers import KPA, assert_wave, notes, refusal, table, wave

T, CO2 = wave()
CLEAN = table("time_s,co2_mmhg", T, CO2)
BODY = CLEAN.split("\n", 1)[1]
FLOW = np.round(np.sin(T), 3)
PATIENT = "Patient name,Jane Roe\nPatient ID,7654321\nDate of birth,1961-02-03\n"


def inserted(content, line, at=400):
    lines = content.split("\n")
    return "\n".join([*lines[:at], line, *lines[at:]])


def european(content):
    return content.replace(",", ";").replace(".", ",")


def zipped(content):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", content)
    return buffer.getvalue()


LABCHART = (
    "Interval=\t0.02 s\nExcelDateTime=\t4.37e+04\t10/11/19 11:08:37.485584\n"
    "TimeFormat=\tStartOfBlock\nDateFormat=\t\nChannelTitle=\tFlow\tCO2\n"
    "Range=\t2.000 V\t10.000 V\nUnitName=\t*\tmmHg\nTopValue=\t*\t56.44\nBottomValue=\t*\t-0.09\n"
)
BIOPAC = "roe.acq\n20 msec/sample\n2 channels\nAirflow\nliters/sec\nCO2 100C\nmmHg\n"

SAVED_AS = {
    "clean": CLEAN,
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": european(CLEAN),
    "decimal commas and tabs": european(CLEAN).replace(";", "\t"),
    "decimal commas and spaces": european(CLEAN).replace(";", " "),
    "quoted decimal commas": '"' + european(CLEAN).replace(";", '","').replace("\n", '"\n"')[:-1],
    "bars": CLEAN.replace(",", " | "),
    "aligned columns": table("  Time (s)   CO2 (mmHg)", T, CO2, row="{:10.3f} {:10.2f}"),
    "space after comma": CLEAN.replace(",", ", "),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "no last line end": CLEAN.rstrip(),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "exponents": table("time_s,co2_mmhg", T, CO2, row="{:.6e},{:.6E}"),
    "commented heading": "# made by savetxt\n# " + CLEAN,
    "comment under heading": inserted(CLEAN, "# CO2 sensor zeroed at 10:00, time is local", 1),
    "comment among rows": inserted(CLEAN, "# marker,5"),
    "separator hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "code fence": f"```csv\n{CLEAN}```\n",
    "title": "CO2 recording, ward 3\n\n" + CLEAN,
    "details": PATIENT + "Age,45\n12,13\n,\n" + CLEAN,
    "units row": "Time,CO2\ns,mmHg\n" + BODY,
    "bracketed units row": "Time,CO2\n[s],[mm Hg]\n----,----\n" + BODY,
    "only units": "sec,mmHg\n" + BODY,
    "group row": "Clock,Gas\n" + CLEAN,
    "repeated heading": inserted(CLEAN, "time_s,co2_mmhg"),
    "repeated title and units": inserted(
        "Page 1\nTime,CO2\ns,mmHg\n" + BODY, "Page 2\nTime,CO2\ns,mmHg"
    ),
    "empty rows": inserted(inserted(CLEAN, ""), ",\n  \n", 50) + ",\n\n",
    "footer": CLEAN + "Total,12345\nEnd of report\n",
    "subscript": "TIME [S],Co₂ WAVE [MMHG]\n" + BODY,
    "full-width brackets": "时间（s）,CO2（mmHg）\n" + BODY,
    "subscript lost": "Time (s),CO? (mmHg)\n" + BODY,
    "subscript misread and saved again": "Time (s),CO₂ (mmHg)\n".encode().decode("cp1252") + BODY,
    "temperature beside": table("time_s,flow,T,co2_mmhg", T, FLOW, FLOW + 36, CO2),
    "VitalDB download": table("Time,Primus/CO2", ["0", "0.02"] + [""] * 997 + ["20"], CO2),
    "rdsamp": table("'Elapsed time','CO2'\n'hh:mm:ss.mmm','mmHg'", T, CO2, row="'0:{:06.3f}',{}"),
    "monitor with three clocks": table(
        "Time,RelativeTimeMilliseconds,Clock,etCO2,imCO2,CO2",
        T.astype(int),
        np.arange(len(T)) * 20,
        CO2,
        row="00:00:{:02}_000,{},09:31,38,0,{}",
    ),
    "cut short in the last time": CLEAN + "2",
    "raw counts beside": table("time_s,co2_raw,CO2 (V),co2_mmhg", T, CO2 * 100, FLOW, CO2),
    "rows of another shape": table("time_s,co2_mmhg", T, CO2, row="{0},{1}\n{0},SpO2,97"),
    "tagged rows": table("", T, CO2, row="CO2,{0},{1}\nECG,{0},0.1,0.2"),
    "settings in a comment": table("# rate_hz=50, unit=kPa\nco2", CO2 / KPA),
    "camel case": "timeSec,co2MmHg\n" + BODY,
    "quoted heading with commas": '"Time, s","CO2, mmHg"\n' + BODY,
    "other language": european("Zeit (s),Kapnogramm (mmHg)\n" + BODY),
    "unknown time heading": "Aika,CO2 (Torr)\n" + BODY,
    "units in cells": table("time,co2", T, CO2, row="{} s,{} mmHg"),
    "unit above": "Unit: mmHg\ntime_s,value\n" + BODY,
    "unit column": table("time_s,co2,unit", T, CO2, row="{},{},mmHg"),
    "columns reversed": table("co2_mmhg,time_s", CO2, T),
    "pandas index": table(",time_s,co2_mmhg", range(len(T)), T, CO2),
    "pandas index twice": table(",Unnamed: 0,t,co2_mmhg", range(len(T)), range(len(T)), T, CO2),
    "R row names": table('"time_s" "co2_mmhg"', range(1, len(T) + 1), T, CO2, row='"{}" {} {}'),
    "trends beside": table(
        "time_s,EtCO2 (mmHg),FiCO2,SpO2 (%),CO2 (mmHg),CO2 alarm", T, CO2, row="{},38,1,97,{},0"
    ),
    "two units": table("time_s,co2_kpa,co2_mmhg", T, CO2 / KPA, CO2),
    "wave named after the trend": table("time_s,CO2,EtCO2 Wave (mmHg)", T, CO2, row="{},38,{}"),
    "VitalDB tracks": table(
        "Time,Primus/ETCO2,Primus/INCO2,Primus/RR_CO2,Primus/CO2", T, CO2, row="{},38,1,15,{}"
    ),
    "patient column": table("patient,time_s,co2_mmhg", T, CO2, row='"Roe, Jane",{},{}'),
    "note with a line break": table("time_s,note,co2_mmhg", T, CO2, row='{},"two\nlines",{}'),
    "stray quote": table("time_s,co2_mmhg,note", T, CO2, row="{},{},").replace(
        ",\n", ',"open\n', 1
    ),
    "event rows": inserted(CLEAN, "EVENT,mask on\n7.971,"),
    "other channel's rows": table(
        "time_s,co2_mmhg,flow", T, CO2, T + 0.007, FLOW, row="{},{},\n{:.3f},,{}"
    ),
    "a row per channel": table(
        "time_s,channel,value,unit", T, CO2, row="{0},EtCO2,5,kPa\n{0},CO2,{1},mmHg\n{0},SpO2,97,%"
    ),
    "each channel its times": table("t_flow,flow,t_co2,co2_mmhg", T / 2, FLOW, T, CO2),
    "labelled values": table("", np.rint(T * 1000).astype(int), CO2, row="t={} co2={}"),
    "LabChart": LABCHART + table("", T, FLOW, CO2, separator="\t").replace("\n", "\t#* start\n", 1),
    "LabChart without times": LABCHART + table("", FLOW, CO2, separator="\t"),
    "LabChart in German": (LABCHART + table("", T, FLOW, CO2, separator="\t")).replace(".", ","),
    "Biopac": BIOPAC
    + table("min\tCH1\tCH2\t\n\t1000\t1000\t", T / 60, FLOW, CO2, row="{:g}\t{}\t{}\t"),
    "Biopac without times": BIOPAC + table("CH1\tCH2\t\n1000\t1000\t", FLOW, CO2, row="{}\t{}\t"),
    "Biopac as CSV": BIOPAC + table("sec,CH1,CH2,\n,1000 samples,1000 samples,", T, FLOW, CO2),
    "rate above": table("# Sampling rate: 50 Hz\n# Respiratory rate: 15\nco2_mmhg", CO2),
    "rate in a cell": table("Sample rate (Hz),50\nflow,co2_mmhg", FLOW, CO2),
}

PACKED_AS = {
    "UTF-8 with a mark": lambda content: content.encode("utf-8-sig"),
    "UTF-16": lambda content: content.encode("utf-16"),
    "UTF-16 big-endian without a mark": lambda content: content.encode("utf-16-be"),
    "UTF-32": lambda content: content.encode("utf-32"),
    "cp1252": lambda content: ("Étude à 37 °C\n" + content).encode("cp1252", "replace"),
    "GBK": lambda content: ("呼吸记录\n" + content).encode("gbk", "replace"),
    "gzip": lambda content: gzip.compress(content.encode()),
    "bz2": lambda content: bz2.compress(content.encode("utf-16")),
    "xz": lambda content: lzma.compress(content.encode(), preset=0),
    "zip": zipped,
}


@pytest.fixture(params=["small", "large"])
def either_parser(request, monkeypatch):
    """Large files are parsed by another library."""
    if request.param == "large":
        monkeypatch.setattr(column_reading, "_WORTH_PANDAS_BYTES", 0)


@pytest.mark.parametrize("way", SAVED_AS)
def test_every_way_of_saving_gives_the_same_wave(saved, way, either_parser):
    recording = read(saved(SAVED_AS[way]))
    assert_wave(recording, CO2, 50)
    assert not re.search("Roe|7654321|1961", notes(recording), re.IGNORECASE)


@pytest.mark.parametrize("way", PACKED_AS)
def test_encodings_and_compression_are_found_from_the_content(saved, way):
    assert_wave(read(saved(PACKED_AS[way](CLEAN), "no-suffix")), CO2, 50)


@pytest.mark.parametrize("seed", range(12))
def test_ways_of_saving_combine_and_survive_being_read_in_pieces(saved, monkeypatch, seed):
    chance = random.Random(seed)
    monkeypatch.setattr(encodings, "_CHUNK_CHARACTERS", chance.randint(50, 3000))
    content = SAVED_AS[chance.choice(list(SAVED_AS))]
    packed = PACKED_AS[chance.choice(["UTF-16", "UTF-8 with a mark", "gzip"])](content)
    assert_wave(read(saved(packed)), CO2, 50)


def test_a_clean_file_needs_no_note(saved):
    assert read(saved(CLEAN)).notes == ()


@pytest.mark.parametrize("heading", ["", "co2", "Roe", "Patient\n7654321\nCO2"])
@pytest.mark.parametrize("mark", ".,")
def test_one_number_per_line(saved, heading, mark):
    path = saved(table(heading, CO2).replace(".", mark))
    assert_wave(read(path, rate=50, unit="mmHg"), CO2, 50)


def test_whole_numbers_in_two_columns_are_not_decimal_commas(saved):
    path = saved(table("", range(0, 20_000, 20), CO2.astype(int)))
    assert_wave(read(path, unit="mmHg"), CO2.astype(int), 50)


@pytest.mark.parametrize(
    ("row", "change"),
    [
        ('"{:,.0f}","{:,.0f}"', str),
        ("{:,.0f};{:,.1f}", lambda s: s.translate(str.maketrans(",.", ".,"))),
        ("{:,.0f};{:,.0f}", lambda s: s.replace(",", "\xa0")),
    ],
)
def test_thousands_separators(saved, row, change):
    heading = "time_ms;co2_ppm" if ";" in row else "time_ms,co2_ppm"
    content = change(table(heading, T * 1000, CO2 / 760e-6, row=row))
    assert_wave(read(saved(content)), CO2, 50)


@pytest.mark.parametrize("marker", ["", "--", "NaN", "NA", "n/a", "#N/A", "null", "inf", "-999"])
@pytest.mark.parametrize("timed", [True, False])
def test_missing_values_stay_gaps(saved, marker, timed, either_parser):
    missing = (T >= 5) & (T < 7)
    cells = np.where(missing, marker, CO2.astype(str))
    content = table("time_s,co2_mmhg", T, cells) if timed else table("co2_mmhg", cells)
    recording = read(saved(content), rate=50)
    assert_wave(recording, np.where(missing, np.nan, CO2), 50)
    assert "2 s of CO2 are missing, in 1 gap" in recording.notes


@pytest.mark.parametrize("heading", ["time_s,co2_mmhg", "co2_mmhg", ""])
def test_missing_values_at_both_ends_keep_their_time(saved, heading):
    expected = np.where((T < 1) | (T > 18), np.nan, CO2)
    content = table(heading, T, expected) if "," in heading else table(heading, expected)
    assert_wave(read(saved(content.replace("nan", "--")), rate=50, unit="mmHg"), expected, 50)


def test_a_wave_that_starts_after_thousands_of_empty_cells(saved):
    time_s, co2 = wave(100, 60)
    co2[:4000] = np.nan
    assert_wave(read(saved(table("time_s,co2_mmhg", time_s, co2).replace("nan", ""))), co2, 100)


def test_a_stray_empty_line_is_not_a_sample_but_a_quoted_empty_cell_is(saved, either_parser):
    recording = read(saved(inserted(table("co2_mmhg", CO2), "")), rate=50)
    assert_wave(recording, CO2, 50)
    assert "line 401" in notes(recording)
    recording = read(saved(inserted(table("co2_mmhg", CO2), '""')), rate=50)
    assert_wave(recording, np.insert(CO2, 399, np.nan), 50)


def test_a_cell_missing_between_blanks_does_not_take_its_neighbours_value(saved, either_parser):
    cells = np.where(T == 8, "", CO2.astype(str))
    path = saved(table("time_s co2_mmhg pressure", T, cells, row="{} {} 20.0"))
    assert_wave(read(path), np.where(T == 8, np.nan, CO2), 50)


def test_text_in_place_of_a_value_is_a_gap_whose_line_is_named(saved):
    recording = read(saved(table("time_s,co2_mmhg", T, np.where(T == 8, "Roe 3", CO2.astype(str)))))
    assert_wave(recording, np.where(T == 8, np.nan, CO2), 50)
    assert "line 402" in notes(recording) and "Roe" not in notes(recording)


def test_many_unreadable_numbers_are_refused(saved):
    cells = np.where(CO2 < 1, [f"({value})" for value in CO2], CO2.astype(str))
    assert "not a number, first on line" in refusal(saved(table("time_s,co2_mmhg", T, cells)))


@pytest.mark.parametrize("line", ["time_s,co2_kpa", "co2_mmhg,time_s", "s,kPa", "7.97,5.1 kPa"])
def test_a_change_of_unit_or_columns_is_refused(saved, line):
    assert "on line 401" in refusal(saved(inserted(CLEAN, line)))


def test_decimal_commas_between_commas_are_refused(saved):
    content = table("time_s,co2_mmhg", T, CO2, row="{:.2f},{:.2f}").replace(".", ",")
    assert "commas split its numbers" in refusal(saved(content))


def test_bids_physio_file(saved):
    saved(
        '{"SamplingFrequency": 50, "Columns": ["o2", "co2"], "co2": {"Units": "mmHg"}}',
        "s_physio.json",
    )
    packed = gzip.compress(table("", FLOW, CO2, separator="\t").encode())
    assert_wave(read(saved(packed, "s_physio.tsv.gz")), CO2, 50)
