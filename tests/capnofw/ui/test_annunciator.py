from itertools import groupby

import pytest

from capnofw.clinical import alarms
from capnofw.state import technical
from capnofw.ui.annunciator import Annunciator
from tests.capnofw.ui.rig import Output


class Listener:
    def __init__(self):
        self.outputs = Output(), Output(), Output()
        self.annunciator = Annunciator(*self.outputs)
        self.now_ms = 2**30 - 3000

    def listen(self, seconds, *names):
        """What red, yellow and the speaker did, every 10 ms."""
        patient, other = (
            sum(1 << bit for bit, name in enumerate(known) if name in names)
            for known in (alarms.NAMES, technical.NAMES)
        )
        red, yellow, speaker = self.outputs
        rows = []
        for _ in range(seconds * 100):
            self.now_ms = (self.now_ms + 10) % 2**30
            self.annunciator.poll(self.now_ms, patient, other)
            rows.append((red.level, yellow.level, speaker.hertz if speaker.level else 0))
        return zip(*rows, strict=True)

    def pause(self):
        self.annunciator.toggle_pause(self.now_ms)


def pulses(levels):
    return sum(bool(level) for level, _ in groupby(levels))


@pytest.mark.parametrize(
    ("names", "flashes", "beeps", "hertz"),
    [
        (["no_breath"], (117, 0), 6 * 10, 880),
        (["rr_low", "no_breath", "battery_low"], (117, 0), 6 * 10, 880),
        (["etco2_high"], (0, 29), 3 * 3, 880),
        (["sensor_silent", "storage_full"], (0, 29), 3 * 3, 440),
        (["sensor_silent", "rr_high"], (0, 29), 3 * 3, 880),
        (["storage_full"], (0, 1), 2, 440),
        ([], (0, 0), 0, 0),
    ],
)
def test_a_minute_of_each_priority(names, flashes, beeps, hertz):
    red, yellow, sound = Listener().listen(60, *names)
    assert (pulses(red), pulses(yellow)) == pytest.approx(flashes, rel=0.04)
    assert (pulses(sound), max(sound)) == (beeps, hertz)


def test_the_pause_lasts_two_minutes_and_leaves_the_light():
    listener = Listener()
    listener.listen(1, "no_breath")
    listener.pause()
    red, _, sound = listener.listen(119, "no_breath")
    assert any(red) and not any(sound)
    assert listener.annunciator.pause_s == 1
    assert any(list(listener.listen(2, "no_breath"))[2])


def test_a_new_or_returning_alarm_ends_the_pause():
    listener = Listener()
    listener.listen(1, "no_breath", "rr_low")
    listener.pause()
    assert not any(list(listener.listen(30, "rr_low"))[2])
    assert any(list(listener.listen(1, "no_breath", "rr_low"))[2])


def test_everything_stops_with_the_alarm():
    listener = Listener()
    listener.annunciator.poll(0, 1, 0)
    assert listener.outputs[0].level and listener.outputs[2].level
    assert not any(map(any, listener.listen(1)))
