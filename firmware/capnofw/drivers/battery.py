"""Charge of one lithium-polymer cell, estimated from its voltage."""

from capnofw.compat import const

# A typical cell under light load, at 0, 10, ... 100 %.
_CURVE_MV = (3300, 3620, 3700, 3750, 3790, 3830, 3880, 3950, 4020, 4090, 4180)
# Below this no cell could run the board, so none is fitted.
_ABSENT_MV = const(2500)
_LOW_PERCENT = const(10)
_RECOVERED_PERCENT = const(20)
_EMPTY_PERCENT = const(3)
_NO_LONGER_EMPTY_PERCENT = const(6)


class Battery:
    def __init__(self) -> None:
        self.percent: "int | None" = None
        self.low = self.empty = False
        self._smooth_mv = 0

    def update(self, cell_mv: int) -> None:
        """Take a reading. Smoothing rides out the dips that the lamp and the speaker cause."""
        if cell_mv < _ABSENT_MV:
            self.percent, self.low, self.empty = None, False, False
            return
        if self.percent is not None:
            cell_mv = self._smooth_mv + (cell_mv - self._smooth_mv + 4) // 8
        self._smooth_mv = cell_mv
        step = 0
        while step < 9 and cell_mv > _CURVE_MV[step + 1]:
            step += 1
        floor_mv = _CURVE_MV[step]
        percent = 10 * step + 10 * (cell_mv - floor_mv) // (_CURVE_MV[step + 1] - floor_mv)
        self.percent = max(0, min(100, percent))
        self.low = percent < (_RECOVERED_PERCENT if self.low else _LOW_PERCENT)
        self.empty = percent < (_NO_LONGER_EMPTY_PERCENT if self.empty else _EMPTY_PERCENT)
