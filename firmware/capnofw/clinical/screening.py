"""Screen a run of regular breaths for an obstructive pattern, or say why that cannot be done."""

from array import array

from capnofw.clinical.quality import finite
from capnofw.compat import const
from capnofw.dsp.records import Breath, field_of, unscale

TYPE_CHECKING = False
if TYPE_CHECKING:
    from capnofw.models.loader import Model

TARGET = const(16)
FEWEST = const(10)

# A first-order lag of 0.3 s alone gives a 10-90 % fall of 0.66 s. Inspiration flushes the airway
# at once in health and in obstruction, so a slow fall is the sensor's doing.
_SLOWEST_FALL_MS = const(580)
_REBREATHING_MMHG_E2 = const(400)
_UNKNOWN = const(-0x3FFFFFFF)

# The table's first columns; the model's features follow.
_GUARD_FIELDS = ("t_exp_s_e3", "t_insp_s_e3", "fall_time_s_e3", "fico2_mmhg_e2")
_T_EXP = const(0)
_T_INSP = const(1)
_FALL_TIME = const(2)
_FICO2 = const(3)


def typical(values: "list[int | None]") -> "int | None":
    """Average, less outliers beyond three median deviations. None if most values are unknown."""
    known = sorted([value for value in values if value is not None])
    if 2 * len(known) <= len(values):
        return None
    median = known[len(known) // 2]
    reach = 3 * sorted([abs(value - median) for value in known])[len(known) // 2]
    kept = [value for value in known if abs(value - median) <= reach]
    return sum(kept) // len(kept)


class Screening:
    """Takes the first TARGET breaths that lie wholly in regular windows, and then stops."""

    def __init__(self, model: "Model | None") -> None:
        self._model = model
        self._fields: tuple[str, ...] = _GUARD_FIELDS
        if model:
            self._fields += tuple([field_of(Breath.FIELDS, name) or "" for name in model.features])
        self._width = len(self._fields)
        self._table = array("i", bytes(4 * TARGET * self._width))
        self._veto: tuple[str, str] | None = None
        self._clean_from_ms = self._latest_ms = 0
        self.restart()

    def restart(self) -> None:
        """Begin a new screening with the breaths still to come."""
        # Rows below `count` are confirmed; the rest, up to `_rows`, await their window's verdict.
        self.count = self._rows = 0
        self._seen = self._seen_slow = 0
        self._clean_from_ms = max(self._clean_from_ms, self._latest_ms)
        self.done = False
        self.result = "withheld"
        self.score: float | None = None
        self.code: str | None = "too_few"
        self.reason: str | None = "not finished"
        self.t0_ms: int | None = None
        self.t1_ms: int | None = None

    def withhold(self, code: str, reason: "str | None") -> None:
        """Veto every later result for a reason that the wave cannot show. None lifts the veto."""
        self._veto = (code, reason) if reason else None

    def on_breath(self, breath: Breath) -> None:
        self._latest_ms = breath.t_insp_s_e3
        self._seen += 1
        if (breath.fall_time_s_e3 or 0) > _SLOWEST_FALL_MS:
            self._seen_slow += 1
        if self.done or self._rows == TARGET or breath.t_exp_s_e3 < self._clean_from_ms:
            return
        if breath.rise_time_s_e3 is None:
            return  # samples of its edges were lost
        at = self._rows * self._width
        for column in range(self._width):
            value = getattr(breath, self._fields[column])
            self._table[at + column] = _UNKNOWN if value is None else value
        self._rows += 1

    def on_window(self, end_ms: int, regular: bool) -> bool:
        """Confirm or drop the waiting breaths. Return True if that was progress."""
        if self.done:
            return False
        table = self._table
        width = self._width
        before = self.count
        if regular:
            while self.count < self._rows and table[self.count * width + _T_INSP] <= end_ms:
                self.count += 1
        else:
            self._clean_from_ms = max(self._clean_from_ms, end_ms)
            first_kept = before
            while first_kept < self._rows and table[first_kept * width + _T_EXP] < end_ms:
                first_kept += 1
            dropped = first_kept - before
            for at in range(first_kept * width, self._rows * width):
                table[at - dropped * width] = table[at]
            self._rows -= dropped
        return self.count > before

    def due(self) -> bool:
        """Is there enough to conclude on? A slow sensor may never give a regular window."""
        enough = self.count == TARGET or (self._seen >= 2 * TARGET and self._mostly_slow())
        return enough and not self.done

    def _mostly_slow(self) -> bool:
        return self._seen >= FEWEST and 8 * self._seen_slow >= 7 * self._seen

    def conclude(self) -> None:
        """Give the result from the breaths confirmed so far. Allocates."""
        self.done = True
        if self.count:
            self.t0_ms = self._table[_T_EXP]
            self.t1_ms = self._table[(self.count - 1) * self._width + _T_INSP]
        self.code, self.reason = self._veto or self._judge()

    def _judge(self) -> "tuple[str | None, str | None]":
        model = self._model
        if model is None:
            return "no_model", "a quality or obstruction model is not loaded"
        if self.count < FEWEST and self._mostly_slow():
            return "slow_sensor", "sensor too slow to show shape"
        if self.count < FEWEST:
            few = "only %d regular breath%s" % (self.count, "s" * (self.count > 1))
            return "too_few", few if self.count else "no regular breaths"
        fall_ms = self._typical(_FALL_TIME)
        if fall_ms is not None and fall_ms > _SLOWEST_FALL_MS:
            return "slow_sensor", "sensor too slow to show shape (%d ms downstroke)" % fall_ms
        if (self._typical(_FICO2) or 0) >= _REBREATHING_MMHG_E2:
            return "rebreathing", "rebreathing: inspired CO2 is 4 mmHg or more"
        if fall_ms is None:
            return "slow_sensor", "no clear downstroke: sensor too slow, or breaths too short"
        values = []
        for column in range(len(_GUARD_FIELDS), self._width):
            field = self._fields[column]
            value = self._typical(column)
            if value is None:
                return "out_of_range", field[:-3] + " cannot be measured on these breaths"
            values.append(unscale(field, value))
        try:
            outside = model.outside(values)
            if outside:
                return "out_of_range", outside + " is outside the trained range"
            score = finite(model.score(values))
            self.result = "obstructive" if score >= model.threshold else "not_obstructive"
        except Exception:  # A model is foreign code, and the alarms must outlive it.
            return "no_model", "the obstruction model failed"
        self.score = score
        return None, None

    def _typical(self, column: int) -> "int | None":
        cells = [self._table[row * self._width + column] for row in range(self.count)]
        return typical([None if cell == _UNKNOWN else cell for cell in cells])
