"""The settings: always valid in memory, and replaced whole in flash."""

from capnofw.clinical.limits import LIMITS
from capnofw.ondemand import borrow_shared

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

FILE = "settings.cfg"

# name: (default, lowest, highest)
RANGES = {
    "pressure_mmhg": (760, 400, 850),
    "rise_time_ms": (0, 0, 5000),  # 0: not measured
}
RANGES.update(LIMITS)
# name: (default, others...)
CHOICES = {
    "unit": ("mmHg", "kPa", "percent"),
    "sensor": ("capnostat", "sprintir-w", "sprintir-6s", "sprintir-r"),
    "auto_record": ("on", "off"),
}


class Settings:
    """`values` is updated in place, so whoever holds it sees a change at once.

    `problem` says why the stored settings were not used. The file itself is left alone until the
    next change. `pressure_given` tells a pressure that somebody chose from the default.
    """

    def __init__(self, root: str = "") -> None:
        self._path = root + FILE
        self.revision = 0  # counts the changes
        self.values: "dict[str, Any]"
        self.problem: "str | None"
        self.pressure_given: bool
        file = borrow_shared("storage", "settings_file")
        self.values, self.pressure_given, self.problem = file.read(self._path)

    def change(self, changes: "dict[str, Any]") -> None:
        """Check, save and apply. After a ValueError or an OSError nothing has changed."""
        file = borrow_shared("storage", "settings_file")
        values = file.merged(self.values, changes)
        given = self.pressure_given or "pressure_mmhg" in changes
        if values == self.values and given == self.pressure_given and not self.problem:
            return
        file.write(self._path, values, given)
        self.pressure_given = given
        self.values.update(values)
        self.revision += 1
        self.problem = None
