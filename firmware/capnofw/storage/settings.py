"""The settings: always valid in memory, and replaced whole in flash."""

import json
import os
from binascii import crc32

from capnofw.clinical.limits import LIMITS
from capnofw.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

FILE = "settings.cfg"
_VERSION = const(1)
_LONGEST_FILE = const(1024)
_ENOENT = const(2)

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


def check(values: "dict[str, Any]") -> None:
    """Raise ValueError, with a sentence for the user, unless a full set of values is valid."""
    for name, value in values.items():
        if name in RANGES:
            _, lowest, highest = RANGES[name]
            if type(value) is not int or not lowest <= value <= highest:
                raise ValueError("%s must be a whole number, %d to %d" % (name, lowest, highest))
        elif name not in CHOICES:
            raise ValueError("there is no setting %s" % name)
        elif value not in CHOICES[name]:
            raise ValueError("%s must be one of %s" % (name, ", ".join(CHOICES[name])))
    for name in LIMITS:
        high = name.replace("_low_", "_high_")
        if high != name and values[name] >= values[high]:
            raise ValueError("%s must be below %s" % (name, high))


def _heading(body: bytes) -> bytes:
    return ("capno-settings %d %08x " % (_VERSION, crc32(body))).encode()


class Settings:
    """`values` is updated in place, so whoever holds it sees a change at once.

    `problem` says why the stored settings were not used. The file itself is left alone until the
    next change.
    """

    def __init__(self, root: str = "") -> None:
        self._path = root + FILE
        self.revision = 0  # counts the changes
        self.values: "dict[str, Any]" = {name: RANGES[name][0] for name in RANGES}
        for name in CHOICES:
            self.values[name] = CHOICES[name][0]
        self.problem: "str | None" = "Settings damaged: defaults in use"
        try:
            with open(self._path, "rb") as file:
                title, version, checksum, body = file.read(_LONGEST_FILE).split(b" ", 3)
            if int(version) > _VERSION:
                self.problem = "Settings are from newer firmware: defaults in use"
            elif b" ".join((title, version, checksum, b"")) == _heading(body):
                # Later firmware may add settings without a new version; those are passed over.
                stored = json.loads(body.decode())
                self.values = self._merged({n: v for n, v in stored.items() if n in self.values})
                self.problem = None
        except OSError as error:
            if error.errno == _ENOENT:
                self.problem = None
        except (ValueError, AttributeError):
            pass

    def _merged(self, changes: "dict[str, Any]") -> "dict[str, Any]":
        values = self.values.copy()
        values.update(changes)
        check(values)
        return values

    def change(self, changes: "dict[str, Any]") -> None:
        """Check, save and apply. After a ValueError or an OSError nothing has changed."""
        values = self._merged(changes)
        if values == self.values and not self.problem:
            return
        body = (json.dumps(values) + "\n").encode()
        with open(self._path + "~", "wb") as file:
            file.write(_heading(body) + body)
        # The rename is atomic: a power cut leaves the old file or the new one.
        os.rename(self._path + "~", self._path)
        self.values.update(values)
        self.revision += 1
        self.problem = None
