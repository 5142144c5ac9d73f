import random
import struct
from binascii import crc32
from pathlib import Path

import numpy as np
import pytest

from capnokit import CapnoError
from capnokit.readers import read
from capnokit.readers.handheld import read_handheld, read_log
from capnokit.results import Alarm

SAMPLE = Path(__file__).parents[1] / "samples" / "recording" / "v1.cap"
GOOD = SAMPLE.read_bytes()


@pytest.fixture
def opened(tmp_path):
    def open_bytes(content):
        (tmp_path / "a.cap").write_bytes(content)
        return read_log(tmp_path / "a.cap")

    return open_bytes


def block(kind, first_sample, payload):
    body = b"\xb5" + kind + struct.pack("<HI", len(payload), first_sample) + payload
    return body + struct.pack("<I", crc32(body))


def assert_nothing_invented(log):
    whole = read_log(SAMPLE)
    wave = log.recording.co2_mmhg
    kept = ~np.isnan(wave)
    assert np.array_equal(wave[kept], whole.recording.co2_mmhg[: len(wave)][kept])
    assert all(breath in whole.breaths for breath in log.breaths)


def test_version_1_still_opens():
    log = read_log(SAMPLE)
    assert (log.recording.rate_hz, log.recording.duration_s, log.recording.notes) == (20, 60, ())
    assert log.recording.co2_mmhg[[0, 60]].tolist() == [0, 38]
    assert np.flatnonzero(np.isnan(log.recording.co2_mmhg)).tolist() == list(range(500, 510))
    assert [breath["t_exp_s"] for breath in log.breaths] == [2, 7, 12, 17, 22, 27]
    assert log.alarms == [Alarm("no_breath", 50, None)]
    assert log.started.isoformat() == "2027-01-15T08:00:00+00:00"
    assert log.events[0]["sensor"] == "capnostat"


def test_the_general_reader_knows_it_by_content(tmp_path):
    (tmp_path / "renamed.dat").write_bytes(GOOD)
    assert read(tmp_path / "renamed.dat").duration_s == 60


def test_the_documented_example_decodes(opened):
    log = opened(b"CAPNOREC\x01" + block(b"W", 0, bytes.fromhex("73 75 f3c0 e8 72 ea0100")))
    np.testing.assert_equal(log.recording.co2_mmhg, [0, 0.1, 38, np.nan, 37.95])
    assert log.alarms == [Alarm("bit_0", 0.25, None)]


def test_a_truncated_file_keeps_its_whole_blocks(opened):
    durations_s = set()
    for length in range(len(GOOD) // 3, len(GOOD), 7):
        log = opened(GOOD[:length])
        assert_nothing_invented(log)
        durations_s.add(log.recording.duration_s)
    assert durations_s >= {24, 32, 40, 48, 56}
    assert "cut short" in opened(GOOD[:-3]).recording.notes[0]


def test_one_damaged_byte_costs_one_block_and_is_reported(opened):
    for at in range(9, len(GOOD), 5):
        log = opened(GOOD[:at] + bytes([GOOD[at] ^ 0x10]) + GOOD[at + 1 :])
        assert_nothing_invented(log)
        assert np.isfinite(log.recording.co2_mmhg).sum() >= 1190 - 160
        assert "damaged" in log.recording.notes[0]


def test_time_is_kept_across_bytes_that_are_missing(opened):
    log = opened(GOOD[:600] + GOOD[900:])
    assert_nothing_invented(log)
    assert log.recording.duration_s == 60
    assert "marked as a gap" in log.recording.notes[0]


def test_a_damaged_start_does_not_lose_the_rest(opened):
    log = opened(bytes(100) + GOOD[100:])
    assert log.recording.duration_s == 60
    assert log.alarms[0].name == "bit_0"


def test_a_second_recording_in_the_file_is_not_mixed_in(opened):
    log = opened(GOOD + GOOD)
    assert (log.recording.duration_s, len(log.breaths)) == (60, 6)
    assert log.recording.notes


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"CAPNOREC\x02" + GOOD[9:], "version 2.*Upgrade"),
        (GOOD[:20], "no samples"),
        (b"CAPNOREC", "no samples"),
        (b"", "not a handheld"),
        (b"CAPNOREC\x01" + block(b"W", 2**32 - 1, b"s"), "no samples"),
    ],
    ids=["newer", "header", "magic", "empty", "absurd-time"],
)
def test_what_cannot_be_read_says_why(opened, content, words):
    with pytest.raises(CapnoError, match=rf"a\.cap.*{words}"):
        opened(content)


def test_a_missing_file_is_a_plain_error(tmp_path):
    with pytest.raises(CapnoError, match="cannot be read"):
        read_handheld(tmp_path / "absent.cap")


def test_random_bytes_never_crash_it_even_under_good_checksums(opened):
    rng = random.Random(0)
    for _ in range(300):
        noise = rng.randbytes(rng.randrange(60))
        kind = rng.choice([b"W", b"N"])
        log = opened(GOOD + noise + block(kind, 1200, noise) + block(b"N", 0, b"[" * 2000))
        assert np.array_equal(
            log.recording.co2_mmhg[:500], read_log(SAMPLE).recording.co2_mmhg[:500]
        )
