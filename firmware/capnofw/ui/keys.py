"""Three debounced keys. Left and right repeat while held; holding OK is a key of its own."""

from capnofw.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from machine import Pin

LEFT = const(1)
OK = const(2)
RIGHT = const(4)
HOLD_OK = const(8)

_SETTLE_MS = const(20)
_HOLD_MS = const(1000)
_FIRST_REPEAT_MS = const(500)
_REPEAT_MS = const(100)
# Differences modulo a power of two are right whichever power of two the clock wraps at.
_WRAP = const(0xFFFFF)
_IGNORED = const(7)


class Keys:
    """Each pin has a pull-up, and its key shorts it to ground.

    While `down` is set, `poll` is wanted every 10 ms.
    """

    def __init__(self, left: "Pin", ok: "Pin", right: "Pin") -> None:
        self._pins = (left, ok, right)
        self.down = self._level = 0
        self._since_ms = 0
        self._due_ms = 0
        # A key that is down at boot was meant for the boot, so wait for a release.
        self._held = _IGNORED

    def poll(self, now_ms: int) -> int:
        """Return LEFT, OK, RIGHT, HOLD_OK or 0."""
        left, ok, right = self._pins
        level = 7 - left.value() * LEFT - ok.value() * OK - right.value() * RIGHT
        self.down = level or self._held
        if not self.down and not self._level:
            return 0
        if level != self._level:
            self._level = level
            self._since_ms = now_ms
            return 0
        held = self._held
        steady_ms = (now_ms - self._since_ms) & _WRAP
        if steady_ms < _SETTLE_MS:
            return 0
        if not level:
            self._held = 0
            return OK if held == OK else 0
        if not held and level in (LEFT, OK, RIGHT):
            self._held = level
            self._due_ms = _FIRST_REPEAT_MS
            return 0 if level == OK else level
        if level != held or level == _IGNORED:
            self._held = _IGNORED  # several keys at once
        elif level == OK:
            if steady_ms >= _HOLD_MS:
                self._held = _IGNORED
                return HOLD_OK
        elif steady_ms >= self._due_ms:
            self._due_ms = steady_ms + _REPEAT_MS
            return level
        return 0
