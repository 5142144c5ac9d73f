"""EtCO2 and inspired CO2, from the recent breaths that show them best."""

from array import array

from capnofw.compat import const

_KEPT = const(32)
# Short enough for a sudden loss of CO2 to alarm within 20 s.
_RECENT_MS = const(14_000)
_DEEP_MS = const(29_000)
_WRAP = const(0x3FFFFFFF)  # so that a time fits its array after 25 days


class Levels:
    """A shallow breath dilutes EtCO2 and leaves CO2 behind, so these are a maximum and a minimum.

    They cover the last 14 s, and always the last breath. A breath that is a fifth above those
    just before it shows that they were diluted, so it stands for 29 s.
    """

    def __init__(self) -> None:
        self._times_ms = array("i", bytes(4 * _KEPT))
        self._peaks = array("h", bytes(2 * _KEPT))
        self._troughs = array("h", bytes(2 * _KEPT))
        self.clear()

    def clear(self) -> None:
        self._count = self._newest = self._deep = self._deep_ms = self._shallowest = 0
        self.etco2_mmhg_e2: int | None = None
        self.fico2_mmhg_e2: int | None = None

    def add(self, now_ms: int, etco2_mmhg_e2: int, fico2_mmhg_e2: int) -> None:
        stands_out = self._count and 5 * etco2_mmhg_e2 > 6 * self._shallowest
        if stands_out and 8 * etco2_mmhg_e2 > 7 * self._deep:
            self._deep, self._deep_ms = etco2_mmhg_e2, now_ms
        self._newest = at = (self._newest + 1) % _KEPT
        self._times_ms[at] = now_ms & _WRAP
        self._peaks[at] = etco2_mmhg_e2
        self._troughs[at] = fico2_mmhg_e2
        self._count = min(self._count + 1, _KEPT)

    def update(self, now_ms: int, low_mmhg_e2: int) -> None:
        """A deep breath is dropped early when all the recent ones are under `low_mmhg_e2`."""
        if not self._count:
            return
        at = self._newest
        highest = shallowest = self._peaks[at]
        # One cleft that passed for a breath must not look like rebreathing.
        lowest = min(self._troughs[at], self._troughs[(at - (self._count > 1)) % _KEPT])
        for _ in range(1, self._count):
            at = (at - 1) % _KEPT
            if (now_ms - self._times_ms[at]) & _WRAP >= _RECENT_MS:
                break
            peak = self._peaks[at]
            highest = max(highest, peak)
            shallowest = min(shallowest, peak)
            lowest = min(lowest, self._troughs[at])
        if now_ms - self._deep_ms >= _DEEP_MS or highest < low_mmhg_e2:
            self._deep = 0
        self._shallowest = shallowest
        self.etco2_mmhg_e2 = max(highest, self._deep)
        self.fico2_mmhg_e2 = lowest
