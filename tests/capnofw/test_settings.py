import json
import random
import shutil
from binascii import crc32
from pathlib import Path

import pytest

from capnofw.storage.settings import FILE, RANGES, Settings
from capnofw.storage.settings_file import check

SAMPLE = Path(__file__).parents[1] / "samples" / "settings" / "v1.cfg"


@pytest.fixture
def root(tmp_path):
    return f"{tmp_path}/"


@pytest.fixture
def defaults(tmp_path):
    return Settings(f"{tmp_path}/nothing-here/").values


def store(root, content, version=1):
    body = json.dumps(content).encode()
    Path(root, FILE).write_bytes(b"capno-settings %d %08x " % (version, crc32(body)) + body)


def test_a_new_board_has_valid_defaults_and_no_complaint(root):
    settings = Settings(root)
    check(settings.values)
    assert settings.values["no_breath_s"] == 20
    assert settings.problem is None


def test_a_change_is_live_and_survives_a_restart(root):
    settings = Settings(root)
    held = settings.values
    settings.change({"unit": "kPa", "etco2_high_mmhg": 61})
    assert held["unit"] == "kPa"
    assert Settings(root).values == held
    assert [path.name for path in Path(root).iterdir()] == [FILE]


def test_no_change_costs_no_flash_write(root):
    Settings(root).change({"unit": "mmHg"})
    assert not list(Path(root).iterdir())


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"no_breath_s": RANGES["no_breath_s"][2] + 1}, "whole number"),
        ({"no_breath_s": 20.0}, "whole number"),
        ({"rise_time_ms": True}, "whole number"),
        ({"unit": "psi"}, "one of mmHg, kPa, percent"),
        ({"unit": ["kPa"]}, "one of"),
        ({"volume": 3}, "no setting volume"),
        ({"etco2_low_mmhg": 45, "etco2_high_mmhg": 45}, "below etco2_high_mmhg"),
        ({"rr_low_bpm": 20, "rr_high_bpm": 20}, "below rr_high_bpm"),
    ],
)
def test_one_bad_value_refuses_the_whole_change(root, defaults, change, words):
    settings = Settings(root)
    with pytest.raises(ValueError, match=words):
        settings.change({"pressure_mmhg": 700, **change})
    assert settings.values == Settings(root).values == defaults


def test_a_change_that_cannot_be_saved_is_not_applied(tmp_path):
    settings = Settings(f"{tmp_path}/absent/")
    with pytest.raises(OSError):
        settings.change({"unit": "kPa"})
    assert settings.values["unit"] == "mmHg"


def test_damage_gives_the_defaults_and_says_so(root, defaults):
    good = SAMPLE.read_bytes()
    rng = random.Random(1)
    damaged = [good[:length] for length in range(len(good))]
    damaged += [good[:i] + bytes([good[i] ^ 4]) + good[i + 1 :] for i in range(len(good))]
    damaged += [rng.randbytes(rng.randrange(400)) for _ in range(200)]
    for content in damaged:
        Path(root, FILE).write_bytes(content)
        settings = Settings(root)
        assert settings.values == defaults, content
        assert "defaults" in settings.problem


@pytest.mark.parametrize("content", [{"no_breath_s": 5000}, ["unit"], "unit", 7, None, []])
def test_a_good_checksum_does_not_excuse_bad_content(root, defaults, content):
    store(root, content)
    assert (Settings(root).values, bool(Settings(root).problem)) == (defaults, True)


def test_saving_repairs_a_damaged_file(root):
    Path(root, FILE).write_bytes(b"\xff")
    Settings(root).change({})
    assert Settings(root).problem is None


def test_a_newer_version_is_refused_and_left_alone(root, defaults):
    store(root, {"unit": "kPa"}, version=2)
    before = Path(root, FILE).read_bytes()
    settings = Settings(root)
    assert (settings.values, "newer" in settings.problem) == (defaults, True)
    assert Path(root, FILE).read_bytes() == before


def test_settings_added_or_missing_within_a_version_are_tolerated(root, defaults):
    store(root, {"unit": "kPa", "added_later": 1})
    assert Settings(root).values == defaults | {"unit": "kPa"}


def test_version_1_still_opens(root):
    shutil.copy(SAMPLE, root + FILE)
    settings = Settings(root)
    assert settings.problem is None
    assert (settings.values["unit"], settings.values["sensor"]) == ("kPa", "sprintir-r")
