"""Where the files that go on the handheld are, in a checkout and in an installed wheel."""

from binascii import crc32
from functools import cache
from pathlib import Path

import capnofw

FIRMWARE_PACKAGE = Path(capnofw.__file__).parent

_IN_WHEEL = Path(__file__).parent / "_device"
_IN_CHECKOUT = FIRMWARE_PACKAGE.parent
_INSTALLED = _IN_WHEEL.is_dir()

MAIN_PY = (_IN_WHEEL if _INSTALLED else _IN_CHECKOUT) / "main.py"
BOARDS = (_IN_WHEEL if _INSTALLED else _IN_CHECKOUT.parent) / "boards"


@cache
def firmware_checksum() -> str:
    """Of the firmware's source, less the models that a user can replace."""
    crc = 0
    for path in sorted(FIRMWARE_PACKAGE.rglob("[!.]*.py"), key=Path.as_posix):
        if path.parent.name != "models" or path.stem == "loader":
            crc = crc32(path.read_bytes().replace(b"\r", b""), crc)
    return f"{crc:08x}"


def board_names() -> list[str]:
    return sorted(path.parent.name for path in BOARDS.glob("*/board.py"))
