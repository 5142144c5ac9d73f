from types import SimpleNamespace

import pytest

from capnofw.ui.keys import HOLD_OK, LEFT, OK, RIGHT, Keys


def keys_from(script, start_ms=0, poll_ms=10):
    """Play (keys down, for how many ms) pairs."""
    down = 0
    pins = [SimpleNamespace(value=lambda k=k: int(not down & k)) for k in (LEFT, OK, RIGHT)]
    keys = Keys(*pins)
    levels = [level for level, ms in script for _ in range(ms)]
    found = []
    for ms in range(0, len(levels), poll_ms):
        down = levels[ms]
        found.append(keys.poll((start_ms + ms) % 2**30))
    return [key for key in found if key]


@pytest.mark.parametrize("key", [LEFT, OK, RIGHT])
@pytest.mark.parametrize("poll_ms", [1, 10])
def test_a_bouncing_press_is_one_key(key, poll_ms):
    bounce = [(key, 3), (0, 4)] * 3
    assert keys_from([(0, 50), *bounce, (key, 60), *bounce, (0, 99)], poll_ms=poll_ms) == [key]


def test_a_glitch_is_no_key():
    assert keys_from([(0, 50), (OK, 15), (0, 99), (LEFT, 15), (0, 99)], poll_ms=1) == []


@pytest.mark.parametrize("start_ms", [0, 2**30 - 500])
def test_holding_ok_is_one_other_key(start_ms):
    assert keys_from([(0, 50), (OK, 4000), (0, 99)], start_ms) == [HOLD_OK]


def test_arrows_repeat_after_half_a_second():
    assert keys_from([(0, 50), (RIGHT, 480), (0, 99)]) == [RIGHT]
    assert keys_from([(0, 50), (RIGHT, 1480), (0, 99)]) == [RIGHT] * 11


def test_a_key_held_from_boot_is_ignored():
    assert keys_from([(OK, 700), (0, 3), (OK, 2000), (0, 99), (LEFT, 99)], poll_ms=1) == [LEFT]


def test_keys_pressed_together_are_ignored():
    assert keys_from([(0, 50), (OK, 99), (OK | LEFT, 99), (OK, 2000), (0, 99)]) == []
