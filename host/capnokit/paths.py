"""Where the files that go on the handheld are, in a checkout and in an installed wheel."""

from pathlib import Path

import capnofw

FIRMWARE_PACKAGE = Path(capnofw.__file__).parent

_IN_WHEEL = Path(__file__).parent / "_device"
_IN_CHECKOUT = FIRMWARE_PACKAGE.parent
_INSTALLED = _IN_WHEEL.is_dir()

MAIN_PY = (_IN_WHEEL if _INSTALLED else _IN_CHECKOUT) / "main.py"
BOARDS = (_IN_WHEEL if _INSTALLED else _IN_CHECKOUT.parent) / "boards"


def board_names() -> list[str]:
    return sorted(path.parent.name for path in BOARDS.glob("*/board.py"))
