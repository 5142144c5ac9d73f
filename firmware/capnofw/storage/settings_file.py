"""Check the settings, and keep them in a file that is replaced whole. Borrowed when needed."""

import json
import os
from binascii import crc32

from capnofw.clinical.limits import LIMITS
from capnofw.compat import const
from capnofw.storage.settings import CHOICES, RANGES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_VERSION = const(1)
_LONGEST_FILE = const(1024)
_ENOENT = const(2)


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


def merged(values: "dict[str, Any]", changes: "dict[str, Any]") -> "dict[str, Any]":
    values = values.copy()
    values.update(changes)
    check(values)
    return values


def read(path: str) -> "tuple[dict[str, Any], bool, str | None]":
    """The values, whether the pressure was ever given, and why a stored file was not used."""
    defaults: "dict[str, Any]" = {name: RANGES[name][0] for name in RANGES}
    for name in CHOICES:
        defaults[name] = CHOICES[name][0]
    try:
        with open(path, "rb") as file:
            title, version, checksum, body = file.read(_LONGEST_FILE).split(b" ", 3)
        if int(version) > _VERSION:
            return defaults, False, "Settings are from newer firmware: defaults in use"
        if b" ".join((title, version, checksum, b"")) == _heading(body):
            # Later firmware may add settings without a new version; those are passed over.
            stored = json.loads(body.decode())
            values = merged(defaults, {n: v for n, v in stored.items() if n in defaults})
            return values, "pressure_given" in stored, None
    except OSError as error:
        if error.errno == _ENOENT:
            return defaults, False, None
    except (ValueError, AttributeError):
        pass
    return defaults, False, "Settings damaged: defaults in use"


def write(path: str, values: "dict[str, Any]", pressure_given: bool) -> None:
    if pressure_given:
        values = dict(values, pressure_given=True)
    body = (json.dumps(values) + "\n").encode()
    with open(path + "~", "wb") as file:
        file.write(_heading(body) + body)
    # The rename is atomic: a power cut leaves the old file or the new one.
    os.rename(path + "~", path)


def _heading(body: bytes) -> bytes:
    return ("capno-settings %d %08x " % (_VERSION, crc32(body))).encode()
