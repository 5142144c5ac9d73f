"""Subjects, dates and marks, from the firmware's link to listings, files and reports."""

import csv
import io
import json
import os
import sys
import zipfile
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import pytest

from capnofw.link import requests
from capnofw.storage import catalog
from capnofw.storage.recorder import NOTE_BLOCK, write_block
from capnokit import CapnoError, analyze, read, simulate
from capnokit.cli import usb
from capnokit.device import Handheld
from capnokit.device.listing import describe
from capnokit.device.live import LiveFile, record
from capnokit.readers.handheld import read_log
from capnokit.readers.manifest import read_manifest
from capnokit.resample import to_samples
from capnokit.screenings import Screening
from capnokit.writers import write_wave
from capnokit.writers.manifest import add_to_manifest
from tests.bare_handheld import BareHandheld

SAMPLES = Path(__file__).parents[1] / "samples"
NOON_S = 1_800_014_400
WAVE = to_samples(simulate(duration_s=80)[0], 100).tolist()
HOSTILE = '=cmd|"<b>é/../x"'


@pytest.fixture
def device(device):
    device.start_recording()
    return device


def rows_of(manifest):
    return list(csv.DictReader(io.StringIO(manifest.read_text("utf-8-sig"))))


@pytest.mark.parametrize("seconds", [3, 230, 236, 500])
@pytest.mark.parametrize("stopped", [True, False])
def test_a_listing_reads_only_the_end_and_says_what_the_whole_file_does(
    device, port, seconds, stopped
):
    with Handheld(port) as handheld:
        handheld.set_subject("P1")
        device.recorder.note({"screening": "obstructive"})
        for second in range(seconds):
            device.recorder.alarms((second // 7 % 2) | (second // 50 % 2) << 16 | 4)
            device.feed([3800] * 100)
        handheld.set_clock(NOON_S)
        device.feed([0] * 800)
        if stopped:
            handheld.stop_recording()
        asked = []
        device.cable = lambda data: asked.append(b'"read"' in data) or data
        about = describe(handheld, handheld.recordings()[0])
    log = read_log(device.recorder.path_of(1))
    assert (about.subject, about.started, about.screening) == ("P1", log.started, "obstructive")
    assert (about.duration_s, about.alarms) == (log.recording.duration_s, len(log.alarms))
    assert set(about.alarm_names) == {alarm.name for alarm in log.alarms}
    assert sum(asked) <= (2 if stopped else 22)


def test_recordings_and_a_count_from_the_first_release_are_taken_over(capno, tmp_path):
    (tmp_path / "flash/rec").mkdir(parents=True)
    (tmp_path / "flash/rec/0007.cap").write_bytes((SAMPLES / "recording/v1.cap").read_bytes())
    log = read_log(SAMPLES / "recording/v1.cap")
    with BareHandheld(tmp_path / "flash").plugged_in(tmp_path / "port") as port:
        (listed,) = capno("download", "--list", "--json", "--port", port).json
        assert (listed["duration_s"], listed["alarms"]) == (
            log.recording.duration_s,
            len(log.alarms),
        )
        assert capno("download", "--delete", "--port", port, "--out", tmp_path).status == 0
    assert catalog.recall(f"{tmp_path}/flash/") == (7, None)


def test_the_stored_count_of_version_1_opens():
    assert catalog.recall(f"{SAMPLES}/latest/v1.") == (17, "P31")


def test_two_patients_become_two_named_files_and_a_manifest_that_training_reads(
    capno, device, port, tmp_path
):
    out = tmp_path / "out"
    for subject in (HOSTILE, HOSTILE, "P32"):
        assert capno("config", "--subject", subject, "--port", port).status == 0
        device.feed(WAVE)
    with Handheld(port) as handheld:
        handheld.set_clock(NOON_S)
    listing = capno("download", "--list", "--no-clock", "--port", port).out
    assert HOSTILE in listing and "2027-01-1" in listing and "2:40" in listing
    for _ in range(2):
        saved = capno("download", "--stop", "--no-clock", "--json", "--out", out, "--port", port)
    names = [Path(facts["file"]).name for facts in saved.json]
    assert sorted(os.listdir(out)) == sorted([*names, "manifest.csv"])
    assert names[0].startswith("cmd-b-é-x_2027011") and names[1].endswith("_0002.cap")
    assert [row["subject"] for row in rows_of(out / "manifest.csv")] == [f"'{HOSTILE}", "P32"]
    entries = read_manifest(out / "manifest.csv", label_columns=())
    assert [entry.subject for entry in entries] == [HOSTILE, "p32"]


def test_a_copy_that_gains_a_name_takes_its_files_and_its_row_along(capno, device, port, tmp_path):
    out = tmp_path / "out"
    device.feed(WAVE)
    capno("download", "--out", out, "--port", port)
    (out / "0001.edits.json").write_text("mine")
    (out / "smith_0001.cap").write_bytes((out / "0001.cap").read_bytes())
    (out / "manifest.csv").write_text("File;Group;Patient\n0001.cap;asthma;\n")
    for option, code in (("--subject", "P13"), ("--correct-subject", "P31")):
        capno("config", option, code, "--port", port)
        device.feed([0])
        capno("download", "--out", out, "--port", port)
    expected = ["P31_0001.cap", "P31_0001.edits.json", "manifest.csv", "smith_0001.cap"]
    assert sorted(os.listdir(out)) == expected
    assert (out / "manifest.csv").read_text() == "File;Group;Patient\nP31_0001.cap;asthma;P31\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1250"])
@pytest.mark.parametrize("delimiter", ",;\t")
def test_a_manifest_keeps_every_byte_that_the_user_wrote(tmp_path, encoding, delimiter):
    text = 'My study\r\nsubject|file|note\r\nŁukasz|a.cap|"two\r\nlines"'.replace("|", delimiter)
    (tmp_path / "manifest.csv").write_text(text, encoding, newline="")
    before = (tmp_path / "manifest.csv").read_bytes()
    for name in ("a.cap", "b.cap", "b.cap"):
        (tmp_path / name).touch()
        path = add_to_manifest(tmp_path / name, "P,2;", datetime.now(UTC))
        if name == "a.cap":
            assert path.read_bytes() == before
    assert path.read_bytes().startswith(before)
    assert [e.subject for e in read_manifest(path, label_columns=())][1:] == ["p,2;"]


def test_another_kind_of_manifest_is_left_alone_and_stops_no_download(
    capno, device, port, tmp_path
):
    device.feed(WAVE)
    (tmp_path / "manifest.csv").write_text("part,price\nPico,4\n")
    outcome = capno("download", "--out", tmp_path, "--port", port)
    assert outcome.status == 0 and "saved, but not listed" in outcome.err
    assert (tmp_path / "manifest.csv").read_text() == "part,price\nPico,4\n"


@pytest.mark.parametrize("code", ["x" * 33, "a\nb", "\x1b[2J"])
def test_a_code_that_is_not_a_short_line_changes_nothing(capno, device, port, code):
    outcome = capno("config", "--subject", code, "--port", port)
    assert (
        outcome.status == 1 and "up to 32 characters" in outcome.err and "\x1b" not in outcome.err
    )
    assert (device.case.subject, device.case.serial) == (None, 1)


def test_the_clock_is_offered_and_set_only_on_request(capno, device, port, monkeypatch):
    assert "--clock" in capno("download", "--list", "--port", port).err
    assert "clock" not in capno("config", "--no-clock", "--port", port).err
    for stream in (sys.stdout, sys.stderr):
        monkeypatch.setattr(type(stream), "isatty", lambda _: True)
    monkeypatch.setattr(usb, "_typed_within", lambda timeout_s: True)
    for typed in ("n\n", "", "\n"):
        assert device.clock_s() is None
        monkeypatch.setattr(sys, "stdin", io.StringIO(typed))
        sys.stdin.isatty = lambda: True
        assert "Set it" in capno("config", "--port", port).err
    assert device.clock_s() == pytest.approx(datetime.now(UTC).timestamp(), abs=300)
    device.power_on_s -= 3600
    assert "min off" in capno("config", "--port", port).err
    device.power_on_s -= 90 * 86_400
    assert "90 days off" in capno("config", "--port", port).err


def test_older_firmware_is_told_apart_from_a_refusal(capno, port, monkeypatch):
    monkeypatch.setitem(requests._SELDOM, "about_case", ())
    outcome = capno("config", "--subject", "P1", "--port", port)
    assert outcome.status == 1 and "too old" in outcome.err and "capno flash" in outcome.err


def test_a_live_recording_ends_with_its_patient(device, port, tmp_path):
    def breathe(update):
        with device.lock:
            if update.first > 100 and device.case.serial == 1:
                device.case.new_patient()
            device.feed([3800] * 20)

    with Handheld(port) as handheld, LiveFile(tmp_path / "a.csv") as file:
        record(handheld, file, duration_s=60, on_update=breathe)
    assert 100 < file.samples < 1000


def test_record_names_and_lists_its_file(capno, device, port, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    device.cable = lambda data: device.feed([3800] * 10) or data
    (saved,) = capno("record", "--subject", "P 7", "--duration", 1, "--json", "--port", port).json
    assert saved["file"].startswith("P-7_20") and device.case.subject == "P 7"
    assert [(r["file"], r["subject"]) for r in rows_of(tmp_path / "manifest.csv")] == [
        (saved["file"], "P 7")
    ]


@pytest.fixture
def stored(device):
    device.stop_recording()
    device.models = {"obstruction": {"name": "<i>mine.skops", "checksum": "0badc0de"}}
    device.change_settings({"etco2_low_mmhg": 40})
    device.power_on_s = NOON_S
    device.case.new_patient(HOSTILE)
    device.feed(WAVE[:2000])
    device.case.mark("</script><u>dose")
    device.recorder.alarms(1 << 7)
    device.feed(WAVE[2000:7000])
    device.recorder.note({"screening": "obstructive", "score": 1.5})
    device.stop_recording()
    return device.recorder.path_of(2)


def test_analyze_says_what_the_handheld_saw_and_why_it_differs(capno, stored, tmp_path):
    (found,) = capno("analyze", stored, "--json", "--report", tmp_path / "r.html").json
    handheld = found["handheld"]
    assert (handheld["subject"], handheld["started"]) == (HOSTILE, "2027-01-15T12:00:00Z")
    assert handheld["limits"]["etco2_low_mmhg"] == 40 and found["alarms"][0]["name"] == "etco2_low"
    assert handheld["marks"] == [{"t_s": 20, "number": 1, "text": "</script><u>dose"}]
    assert handheld["alarms"] == [
        {"name": "check_line", "t0_s": 20, "t1_s": None, "technical": True}
    ]
    assert handheld["screenings"][0].items() >= {"t_s": 70, "result": "obstructive"}.items()
    said = " ".join(found["differences"])
    assert "<i>mine.skops (0badc0de)" in said and "because the models differ" in said
    assert HOSTILE in capno("analyze", stored).out
    page = (tmp_path / "r.html").read_text("utf-8")
    assert all(text in page for text in ("2027-01-1", "Technical: check line", "&lt;u&gt;dose"))
    assert not any(text in page for text in ("<b>é", "<u>dose", "<i>mine"))


def test_any_other_file_has_no_handheld():
    assert analyze(simulate(duration_s=20)[0]).to_json()["handheld"] is None


def test_a_screening_from_other_breaths_is_no_difference_if_a_neighbour_agrees(stored):
    recording = read(stored)
    agreeing = replace(
        recording.handheld, screenings=[(60, Screening("not_obstructive", -1, None))]
    )
    assert not any(
        "screenings" in d for d in analyze(replace(recording, handheld=agreeing)).differences
    )


@pytest.mark.parametrize("value", [None, True, -1, 1e400, 10**400, "\x1b\ud800", [1], {"a": 1}])
def test_notes_of_the_wrong_kind_do_no_harm(capno, stored, tmp_path, value):
    keys = "subject mark text clock_s score low late_rise_e4 severity breaths reason next_patient_s"
    with open(stored, "ab") as file:
        note = dict.fromkeys([*keys.split(), "break_s", "recap"], value) | {"screening": "withheld"}
        note["settings"] = {"no_breath_s": value, "rise_time_ms": value}
        write_block(file, NOTE_BLOCK, 100, json.dumps(note).encode())
    assert capno("analyze", stored, "--json").status == 0
    outcome = capno("analyze", stored, "--report", tmp_path / "r.html")
    assert outcome.status == 0 and "\x1b" not in outcome.out


def test_a_mark_that_is_too_long_is_refused(port):
    with Handheld(port) as handheld, pytest.raises(CapnoError, match="up to 40"):
        handheld.mark("x" * 41)


def test_no_subject_code_enters_a_model(capno, tmp_path):
    for index in range(9):
        subject, label = f"Secret{index}", ("regular", "obstructive")[index % 2]
        path = tmp_path / f"{subject}.csv"
        duration_s = 70 if index < 8 else 5  # too short, so that training has a remark to make
        write_wave(
            simulate(duration_s=duration_s, severity=1 + 6 * (index % 2), seed=index)[0], path
        )
        manifest = add_to_manifest(path, subject, None)
        manifest.write_text(manifest.read_text().replace(f"{subject},,", f"{subject},{label},"))
    model = tmp_path / "out/m.skops"
    assert capno("train", "asthma", manifest, "--folds", 2, "--out", model).status == 0
    with zipfile.ZipFile(model) as archive:
        contents = [archive.read(name) for name in archive.namelist()]
    predictions = model.with_suffix(".predictions.csv")
    assert "Secret0" in predictions.read_text()
    contents += [path.read_bytes() for path in model.parent.iterdir() if path != predictions]
    assert not any(b"secret" in content.lower() for content in contents)
