import random

import numpy as np
import pytest

from capnokit.emulator.oled import Oled
from tests.capnofw.ui.rig import SSD1306, Bus


@pytest.fixture
def bus():
    return Bus(Oled())


def poll(display, now_ms=0, times=12):
    for _ in range(times):
        display.poll(now_ms)


def test_the_glass_shows_what_was_drawn(bus):
    display, expected, chance = SSD1306(bus), np.zeros((64, 128), int), random.Random(1)
    for _ in range(60):
        x, y, colour = chance.randrange(128), chance.randrange(64), chance.randrange(2)
        width, height = chance.randint(1, 128 - x), chance.randint(1, 64 - y)
        display.wipe(x, y, width, height, colour)
        expected[y : y + height, x : x + width] = colour
        poll(display)
        assert bus.oled.pixels() == expected.tolist()


def test_a_poll_holds_the_bus_for_under_5_ms_and_noise_is_never_shown(bus):
    display = SSD1306(bus)
    for _ in range(12):
        bus.sent_bytes = 0
        display.poll(0)
        assert bus.sent_bytes * 9 / 400_000 < 0.005
        assert not any(bus.oled.packed())


def test_only_the_changed_tile_is_sent(bus):
    display = SSD1306(bus)
    poll(display)
    bus.sent_bytes = 0
    poll(display)
    assert bus.sent_bytes == 0
    display.wipe(70, 20, 1, 1, 1)
    poll(display)
    assert 16 < bus.sent_bytes < 32


def test_a_busy_page_does_not_starve_the_others(bus):
    display = SSD1306(bus)
    poll(display)
    display.wipe(5, 60, 1, 1, 1)
    for _ in range(8):
        display.wipe(0, 0, 1, 1, 1)
        display.poll(0)
    assert bus.oled.pixels()[60][5] == 1


@pytest.mark.parametrize("at_boot", [True, False])
def test_a_missing_display_is_survived_and_found_again(bus, at_boot):
    display = SSD1306(bus)
    poll(display, times=0 if at_boot else 12)
    bus.oled = None
    display.wipe(3, 4, 2, 1, 1)
    poll(display)
    assert not display.present
    bus.oled = Oled()
    poll(display, 1024)
    assert display.present
    assert np.argwhere(bus.oled.pixels()).tolist() == [[4, 3], [4, 4]]


def test_an_unnoticed_loss_of_power_heals(bus):
    display = SSD1306(bus)
    display.wipe(3, 4, 1, 1, 1)
    poll(display)
    bus.oled.reset()
    for second in range(1, 9):
        poll(display, 1024 * second)
    assert np.argwhere(bus.oled.pixels()).tolist() == [[4, 3]]
