"""Capnostream exports and SprintIR logs, built here from the protocols' descriptions."""

from functools import reduce
from operator import xor

import numpy as np
import pytest

from capnokit import read
from tests.capnokit.readers.helpers import KPA, assert_wave, notes, refusal, table, wave

T, CO2 = wave(20, 60)
COUNTS = np.rint(CO2 / 760e-5).astype(int)


def clock(time_s):
    return [f"02:{15 + int(s // 60)}:{s % 60:06.3f}" for s in time_s]


@pytest.mark.parametrize(
    "second_heading", ["\t\t[mmHg]\t[mmHg]\t[1/min]", "mmm dd,yy\thh:mm:ss\t\t\t"]
)
def test_capnostream_text(saved, second_heading):
    expected = np.where((T >= 9.3) & (T < 12.1), np.nan, CO2)
    above = (
        "Report Name\tFull Continuous Transfer\nPatient ID\tROE7654321\nPatient Type\tAdult\n"
        "Report generation time\tJul 10,25  02:15:30 PM\n"
        f"Date\tTime\tCO₂ Wave\tEtCO₂\tRR\n{second_heading}"
    )
    seconds = [stamp[:8] for stamp in clock(T + 30.4)]
    content = table(above, seconds, expected, row="Jul 10,25\t{} PM\t{}\t38\t15")
    recording = read(saved(content.replace("nan", "--").encode("utf-16")))
    assert_wave(recording, expected, 20)
    assert "7654321" not in notes(recording)


def frame(code, data):
    body = bytes([len(data) + 1, code, *data])
    body += bytes([reduce(xor, body)])
    return b"\x85" + body.replace(b"\x80", b"\x80\x00").replace(b"\x85", b"\x80\x05")


def capnostream(values, kept=None, unit=1, order="big", status=None, etco2=0):
    frames = [frame(2, b"\0\0\0\0ROE7654321".ljust(28))]
    for index, value in enumerate(values):
        if kept is not None and not kept[index]:
            continue
        if index % 20 == 0:
            stamp = (1_700_000_000 + index // 20).to_bytes(4, order)
            frames.append(frame(1, stamp + bytes([etco2]) + bytes(20) + bytes([unit, 0])))
        flags = 0 if status is None else status[index]
        frames.append(frame(0, [index % 256, *divmod(round(value * 256), 256), flags]))
    return frames


def test_the_frame_builder_matches_the_protocols_example():
    assert frame(0, [7, 38, 128, 0]) == bytes.fromhex("85 05 00 07 26 80 00 00 A4")


@pytest.mark.parametrize(("unit", "per_mmhg"), [(1, 1), (2, 10 / KPA), (3, 10 / 7.6)])
def test_capnostream_binary_units(saved, unit, per_mmhg):
    assert_wave(read(saved(b"".join(capnostream(CO2 * per_mmhg, unit=unit)), "a.bin")), CO2, 20)


@pytest.mark.parametrize("per_mmhg", [10 / KPA, 1 / KPA])
def test_capnostream_binary_wave_is_scaled_to_the_monitors_own_etco2(saved, per_mmhg):
    frames = capnostream(CO2 * per_mmhg, unit=2, etco2=51)
    assert_wave(read(saved(b"".join(frames), "a.bin")), CO2, 20, tolerance=0.02)


@pytest.mark.parametrize("order", ["big", "little"])
@pytest.mark.parametrize("lost", [3, 257, 530])
def test_capnostream_binary_gaps_longer_than_its_counter(saved, order, lost):
    kept = ~np.isin(np.arange(len(T)), range(207, 207 + lost))
    path = saved(b"".join(capnostream(CO2, kept, order=order)), "a.bin")
    assert_wave(read(path), np.where(kept, CO2, np.nan), 20)


def test_capnostream_binary_damage_and_status(saved):
    status = np.zeros(len(T), int)
    status[[50, 51, 52]] = 0x08, 0x01, 0x20  # end of breath, invalid, purging
    frames = capnostream(CO2, status=status)
    frames[5] = frames[5][:4] + bytes([frames[5][4] ^ 1]) + frames[5][5:]
    frames.insert(10, frames[10])
    expected = CO2.copy()
    expected[[3, 51, 52]] = np.nan
    assert_wave(read(saved(b"\x01\x02" + b"".join(frames) + b"\x85\x05", "a.bin")), expected, 20)


def test_capnostream_binary_trends_only(saved):
    frames = [f for f in capnostream(CO2) if f[2] != 0]
    assert "trends" in refusal(saved(b"".join(frames), "a.bin"))


def log(heading=" . 00010", counts=COUNTS, row=" Z 01234 z {:05d}\r"):
    return table(heading, counts, row=row)


def test_sprintir_log_needs_its_rate(saved):
    path = saved(log("=~=~= PuTTY log 2024.01.31 10:00:00 =~=~=\n K 00000\n . 00010\n K 00001"))
    assert "--rate 20" in refusal(path) and "--rate 50" in refusal(path)
    assert_wave(read(path, rate=20), CO2, 20)
    assert_wave(read(path, rate=20, column="Z"), np.full(len(T), 1234 * 760e-5), 20)


@pytest.mark.parametrize(
    "row",
    ["{} ->  z {:05d}", "[2024-01-31 {}]  Z 01234 z {:05d}", "{}\t z {:05d}", "{}, z {:05d}"],
)
def test_sprintir_log_with_a_terminals_stamps(saved, row):
    kept = (T < 20) | (T >= 23)
    stamps = clock(T + np.random.default_rng(0).uniform(0, 0.016, len(T)))
    content = table(" . 00010", np.array(stamps)[kept], COUNTS[kept], row=row)
    assert_wave(read(saved(content)), np.where(kept, CO2, np.nan), 20)


def test_sprintir_log_with_epoch_stamps(saved):
    assert_wave(read(saved(table("", T + 1.7e9, COUNTS, row="{:.3f}  z {:05d}"))), CO2, 20)


@pytest.mark.parametrize(
    "damage", [" Z 01234 z 012", " Z 01234 z 0x234", " Z 01234", "34", " \xff#~"]
)
def test_sprintir_damaged_lines_are_gaps_and_replies_are_not(saved, damage):
    lines = log().split("\n")
    lines[101] = damage
    lines[300:300] = [" G 33000", " ?", "", " @ 0", "# mask on"]
    expected = np.where(np.arange(len(T)) == 100, np.nan, CO2)
    assert_wave(read(saved("\n".join(lines)), rate=20), expected, 20)


def test_sprintir_multiplier(saved):
    assert "only 10 ppm per count" in notes(read(saved(log("")), rate=20))
    coarse = np.rint(COUNTS / 10).astype(int)
    assert "--unit 100ppm" in refusal(saved(log("", coarse)), rate=20, unit="ppm")
    assert_wave(read(saved(log("", coarse)), rate=20, unit="100ppm"), CO2, 20, tolerance=0.05)
    assert_wave(read(saved(log("", coarse)), rate=20, unit="10ppm"), CO2 / 10, 20)
    assert_wave(read(saved(log("", 10 * COUNTS)), rate=20), CO2, 20)
    assert "counts in 10 ppm" in refusal(saved(log()), rate=20, unit="100ppm")
    assert "not a SprintIR log" in refusal(saved(table("", COUNTS)), rate=20, unit="10ppm")
    assert_wave(read(saved(log(" . 00100", coarse)), rate=20), CO2, 20, tolerance=0.05)


def test_sprintir_filtered_output_is_pointed_out(saved):
    assert "filtered" in notes(read(saved(log(row=" Z {:05d}")), rate=20))
