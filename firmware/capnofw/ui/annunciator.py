"""Alarm light and sound, and the audio pause.

    priority  light            pulses          every
    high      red, 2 Hz        3 + 2, twice    10 s
    medium    yellow, 0.5 Hz   3               25 s
    low       yellow, steady   1               30 s

Technical alarms sound an octave below patient alarms.
"""

from capnofw.clinical import alarms
from capnofw.compat import const
from capnofw.state import technical

TYPE_CHECKING = False
if TYPE_CHECKING:
    from machine import PWM, Pin

_LOW = const(0)
_MEDIUM = const(1)
_HIGH = const(2)
_PATIENT_HZ = const(880)
_PAUSE_MS = const(120000)
_WRAP = const(0xFFFFF)
_SLOT_MS = const(125)
# By priority: a bit for each slot that sounds, first slot lowest; and the slots until it repeats.
_BURSTS = ((0b11, 240), (0b11011011, 200), (0b1010001010100000010100010101, 80))

PATIENT_ALARMS = len(alarms.NAMES)


def priority(index: int) -> int:
    """0 (low) to 2 (high), for an alarm's bit in `Annunciator.active`."""
    if index >= PATIENT_ALARMS:
        return technical.PRIORITIES[index - PATIENT_ALARMS]
    return _HIGH if alarms.NAMES[index] == "no_breath" else _MEDIUM


class Annunciator:
    """`active` holds the patient alarms' bits, then the technical ones'. `first` is the bit of the
    most urgent, and `pause_s` what is left of the audio pause."""

    def __init__(self, red: "Pin", yellow: "Pin", speaker: "PWM") -> None:
        self.active = 0
        self.first = 0
        self.pause_s = 0
        self._red = red
        self._yellow = yellow
        self._speaker = speaker
        self._since_ms = 0  # the start of the burst, or of the pause
        self._hertz = -1
        self._show(0, 0, 0)

    def toggle_pause(self, now_ms: int) -> None:
        """Silence the present alarms for 2 minutes, or end that silence. The lights go on."""
        self.pause_s = _PAUSE_MS // 1000 if self.active and not self.pause_s else 0
        self._since_ms = now_ms

    def poll(self, now_ms: int, patient_bits: int, technical_bits: int) -> int:
        """Return the ms until the sound may have to change."""
        active = patient_bits | technical_bits << PATIENT_ALARMS
        if active != self.active:
            self._change(now_ms, active)
        if not active:
            return _SLOT_MS
        elapsed_ms = (now_ms - self._since_ms) & _WRAP
        level = priority(self.first)
        hertz = 0
        if self.pause_s:
            self.pause_s = max(0, (_PAUSE_MS + 999 - elapsed_ms) // 1000)
            if not self.pause_s:
                self._since_ms = now_ms
        else:
            pulses, period = _BURSTS[level]
            slot = elapsed_ms // _SLOT_MS
            if slot >= period:
                self._since_ms = now_ms
            elif slot < 30 and pulses >> slot & 1:
                hertz = _PATIENT_HZ if self.first < PATIENT_ALARMS else _PATIENT_HZ // 2
        red = level == _HIGH and not now_ms & 256
        self._show(red, level == _LOW or (level == _MEDIUM and not now_ms & 1024), hertz)
        return _SLOT_MS - elapsed_ms % _SLOT_MS

    def _change(self, now_ms: int, active: int) -> None:
        # A pause covers only the alarms it was asked for: a new one must be heard at once.
        if active & ~self.active or not active:
            self.pause_s = 0
            self._since_ms = now_ms
            self._show(0, 0, 0)
        self.active = active
        best = -1
        for index in range(PATIENT_ALARMS + len(technical.NAMES)):
            if active >> index & 1 and priority(index) > best:
                best = priority(index)
                self.first = index

    def _show(self, red: int, yellow: int, hertz: int) -> None:
        self._red.value(red)
        self._yellow.value(yellow)
        if hertz != self._hertz:
            self._hertz = hertz
            if hertz:
                self._speaker.freq(hertz)
            self._speaker.duty_u16(32768 if hertz else 0)
