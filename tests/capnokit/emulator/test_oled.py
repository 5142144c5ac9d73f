import numpy as np
import pytest
from PIL import Image

from capnokit.emulator.oled import Oled

UPRIGHT = "8D 14 20 00 A1 C8 DA 12 AF"
ONE_PIXEL = b"\x40" + bytes(128 + 5) + b"\x04" + bytes(1024 - 128 - 6)  # x 5, y 10


def lit(oled):
    return [(x, y) for y, x in np.argwhere(oled.pixels()).tolist()]


def shown(commands, data=ONE_PIXEL):
    oled = Oled()
    oled.write(bytes.fromhex("00 " + commands))
    oled.write(data)
    return oled


@pytest.mark.parametrize(
    ("extra", "pixels"),
    [
        ("", [(5, 10)]),
        ("A0 C0", [(122, 53)]),
        ("43", [(5, 7)]),
        ("D3 0B", [(5, 63)]),
        ("DA 02", [(5, 20)]),
        ("20 01", [(16, 42)]),
        ("A8 09", []),
        ("AE", []),
        ("8D 10", []),
        ("81 AE D5 A0 26 00 00 00 07 00 AE", [(5, 10)]),  # arguments that look like commands
    ],
)
def test_commands_decide_where_a_pixel_appears(extra, pixels):
    assert lit(shown(f"{UPRIGHT} {extra}")) == pixels


def test_inverting_and_lighting_everything():
    assert len(lit(shown(UPRIGHT + " A7"))) == 128 * 64 - 1
    assert len(lit(shown(UPRIGHT + " A5"))) == 128 * 64


def test_memory_starts_as_noise_behind_a_dark_glass():
    assert lit(Oled()) == []
    assert 3000 < len(lit(shown(UPRIGHT, b""))) < 5000


def test_commands_may_come_a_byte_at_a_time_and_a_window_wraps():
    oled = shown(UPRIGHT, b"\x40" + bytes(1024))
    for byte in bytes.fromhex("21 10 11 22 02 03"):
        oled.write(bytes([0x80, byte]))
    oled.write(b"\x40\x01\x00\x00\x80")
    assert lit(oled) == [(16, 16), (17, 31)]


def test_page_addressing_with_commands_and_data_in_one_write():
    oled = shown(UPRIGHT, b"\x40" + bytes(1024))
    oled.write(bytes.fromhex("80 20 80 02 80 B3 80 02 80 14 40 01"))
    assert lit(oled) == [(0x42, 24)]


def test_pictures(tmp_path):
    oled = shown(UPRIGHT)
    assert oled.packed() == bytes(160) + b"\x04" + bytes(1024 - 161)
    oled.save_png(tmp_path / "screen.png", scale=2)
    with Image.open(tmp_path / "screen.png") as image:
        bright = np.argwhere(np.array(image.convert("L")) > 128).tolist()
    assert bright == [[26, 16], [26, 17], [27, 16], [27, 17]]
