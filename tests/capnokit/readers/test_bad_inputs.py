"""Whatever is wrong with an input, the answer is a CapnoError that says what."""

import bz2
import gc
import gzip
import os
import random
import subprocess
import sys
import warnings
from contextlib import suppress

import numpy as np
import pytest

from capnokit import CapnoError, read
from capnokit.readers import limits
from capnokit.recording import Recording
from capnokit.writers import write_wave
from tests.capnokit.readers.helpers import refusal, table, wave

T, CO2 = wave(20, 10)
CLEAN = table("time_s,co2_mmhg", T, CO2)

BAD = {
    "empty": (b"", "is empty"),
    "empty when unpacked": (gzip.compress(b""), "is empty"),
    "only a mark": (b"\xef\xbb\xbf", "no rows"),
    "only blanks": ("\n \n\n", "no rows"),
    "only a heading": ("time_s,co2_mmhg\n", "no rows"),
    "one row": ("time_s,co2_mmhg\n0,38\n", "only one sample"),
    "prose": ("Dear colleague,\nthe recording follows.\n", "no rows"),
    "all missing": (table("time_s,co2_mmhg", T, row="{},--"), "no samples"),
    "zeros": (bytes(5000), "binary file"),
    "noise": (random.Random(0).randbytes(5000), "binary file"),
    "old Excel": (b"\xd0\xcf\x11\xe0" + bytes(600), "Excel"),
    "gzip cut short": (gzip.compress(CLEAN.encode())[:-30], "damaged or incomplete"),
    "bz2 cut short": (bz2.compress(CLEAN.encode())[:-30], "damaged or incomplete"),
    "zip cut short": (b"PK\x03\x04" + bytes(100), "damaged or incomplete"),
    "MAT cut short": (b"MATLAB 5.0 MAT-file".ljust(130), "damaged or incomplete"),
    "one endless line": ("1," * 700_000, "limit"),
    "samples in a row": (",".join(map(str, np.tile(CO2, 30))), "signals lie in rows"),
    "a jump of years": (CLEAN + "1e9,38\n", "limit is 96 h"),
    "a jump past any memory": (CLEAN + "1e19,38\n", "limit is 96 h"),
    "absurd rate": (table("time_s,co2_mmhg", T / 1e6, CO2), "limit is 50,000"),
}


@pytest.mark.parametrize("case", BAD)
def test_bad_content(saved, case):
    content, cause = BAD[case]
    assert cause in refusal(saved(content))


@pytest.mark.parametrize("suffix", [".edf", ".hea", ".vital", ".cap", ".xlsx", ".mat"])
def test_noise_under_a_formats_name(saved, suffix):
    assert refusal(saved(random.Random(0).randbytes(3000), f"a{suffix}"))


def test_paths_that_are_not_files(tmp_path):
    assert "does not exist" in refusal(tmp_path / "none.csv")
    assert "is a folder" in refusal(tmp_path)
    assert "cannot be read" in refusal(tmp_path / ("x" * 300))
    assert "cannot be read" in refusal("a\0b")
    if hasattr(os, "mkfifo"):
        os.mkfifo(tmp_path / "pipe")
        assert "pipe" in refusal(tmp_path / "pipe")


def test_a_file_that_may_not_be_read(saved, monkeypatch):
    path = saved(CLEAN)

    def deny(*arguments):
        raise PermissionError

    monkeypatch.setattr(type(path), "open", deny)
    assert "permission denied" in refusal(path)


@pytest.mark.parametrize("rate", [0, -1, float("nan"), float("inf"), 1e-9, 1e12])
def test_absurd_rate_flags(saved, rate):
    assert "rate" in refusal(saved(table("co2_mmhg", CO2)), rate=rate)


def test_limits_leave_room_for_two_days():
    limits.check_length("a", 48 * 3600 * 300, 300)
    with pytest.raises(CapnoError, match="60,000,000 samples"):
        limits.check_length("a", 48 * 3600 * 500, 500)


def test_too_many_lines_are_refused_before_they_are_parsed(saved, monkeypatch):
    monkeypatch.setattr(limits, "MAX_SAMPLES", 100)
    assert "limit of 100 samples" in refusal(saved("not a table\n" * 101))


def test_a_decompression_bomb(saved):
    assert "unpacks to 500 times" in refusal(saved(gzip.compress(b"0\n" * 2**21) * 100))


@pytest.mark.parametrize("suffix", [".csv", ".edf"])
def test_random_damage_gives_a_recording_or_a_clear_error(tmp_path, saved, suffix):
    write_wave(Recording(CO2, 20), tmp_path / f"whole{suffix}")
    whole, chance = (tmp_path / f"whole{suffix}").read_bytes(), random.Random(0)
    refused = 0
    gc.collect()  # or what an earlier test left behind could warn in here
    for _ in range(60):
        data = bytearray(whole)
        for _ in range(chance.randint(1, 6)):
            at = chance.randrange(min(len(data), chance.choice([30, 800, len(data)])))
            data[at : at + chance.randint(0, 4)] = chance.choices(b'0189.,;-e:"\n\t \0\xff', k=2)
        refused += 1
        with suppress(CapnoError), warnings.catch_warnings(action="error"):
            recording = read(saved(bytes(data), f"a{suffix}"))
            refused -= 1
            assert np.nanmax(recording.co2_mmhg) <= 180
    assert 0 < refused < 60


def test_a_file_refused_part_way_is_closed_at_once(saved, monkeypatch):
    path, opened = saved(CLEAN + "time_s,co2_kpa\n10,5\n"), []
    plain_open = type(path).open

    def spy(*arguments):
        opened.append(plain_open(*arguments))
        return opened[-1]

    monkeypatch.setattr(type(path), "open", spy)
    with pytest.raises(CapnoError) as caught:  # its traceback keeps the reader alive
        read(path)
    assert "changes its columns" in caught.value.cause
    assert opened and all(file.closed for file in opened)


def test_a_csv_is_read_without_the_heavy_libraries(saved):
    script = (
        "import sys, capnokit; capnokit.read(sys.argv[1]);"
        "print({'pandas', 'scipy', 'h5py', 'edfio', 'wfdb', 'openpyxl'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script, saved(CLEAN)]).strip() == b"set()"
