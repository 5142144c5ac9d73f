"""The breathing rate: breaths over the time that they took, pauses included."""

from array import array

from capnofw.compat import const

_KEPT = const(32)
# Six holds whole clusters of two or of three.
_FEWEST_INTERVALS = const(6)
_SHORTEST_SPAN_MS = const(15_000)
_CYCLE_MS = const(20_000)
_LONGEST_SPAN_MS = const(60_000)
_FORGOTTEN_AFTER_MS = const(120_000)


class Rate:
    """Averages the last six intervals, but more to fill 15 s, and no more than fill 60 s.

    From 20 s on, fewer will do if they are whole cycles of a pattern that repeats. So very slow
    or clustered breathing shows its true rate after two pauses.
    """

    def __init__(self) -> None:
        self._intervals_ms = array("i", bytes(4 * _KEPT))
        self.clear()

    def clear(self) -> None:
        self._count = self._newest = self.last_ms = 0
        self._settled_e2: int | None = None

    def add(self, interval_ms: int, coughed_ms: int) -> None:
        """Coughing moves air, so it is no pause. But it never quickens the rate."""
        if coughed_ms and self._settled_e2:
            usual_ms = self._usual_ms()
            # An interval that is mostly coughing may well end in a puff that passed for a breath.
            least_ms = usual_ms if 2 * coughed_ms > interval_ms else min(interval_ms, usual_ms)
            interval_ms = max(interval_ms - coughed_ms, least_ms)
        if interval_ms > _FORGOTTEN_AFTER_MS:
            self.clear()
            return
        self._newest = (self._newest + 1) % _KEPT
        self._intervals_ms[self._newest] = self.last_ms = interval_ms
        self._count = min(self._count + 1, _KEPT)
        self._settled_e2 = self._mean_e2(0) if self._count > 1 else None

    def bpm_e2(self, waited_ms: int) -> "int | None":
        """The rate, or what it would be after a breath just now if that is lower."""
        settled = self._settled_e2
        # It waits for a quarter more than the mean interval, so the number is calm in between.
        if settled is None or waited_ms < 5 * self._usual_ms() >> 2:
            return settled
        return min(settled, self._mean_e2(waited_ms))

    def _usual_ms(self) -> int:
        return 6_000_000 // (self._settled_e2 or 1)

    def _mean_e2(self, pause_ms: int) -> int:
        breaths = 1 if pause_ms else 0
        span_ms = pause_ms
        for back in range(self._count):
            if span_ms >= _LONGEST_SPAN_MS:
                break
            if breaths >= _FEWEST_INTERVALS and span_ms >= _SHORTEST_SPAN_MS:
                break
            if span_ms >= _CYCLE_MS and not pause_ms and self._whole_cycles(back):
                break
            breaths += 1
            span_ms += self._interval_ms(back)
        return (6_000_000 * breaths + (span_ms >> 1)) // span_ms  # at most 33 x 6,000,000

    def _whole_cycles(self, count: int) -> bool:
        """Are the newest `count` intervals even, or do they begin as the `count` before did?"""
        even = 1
        while even < count and self._alike(0, even):
            even += 1
        if even == count > 1:
            return True
        return self._alike(0, count) and (count == 1 or self._alike(1, count + 1))

    def _alike(self, newer: int, older: int) -> bool:
        newer_ms = self._interval_ms(newer)
        return 3 * abs(newer_ms - self._interval_ms(older)) < newer_ms

    def _interval_ms(self, back: int) -> int:
        return self._intervals_ms[(self._newest - back) % _KEPT] if back < self._count else 0
