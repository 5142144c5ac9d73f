"""Write a Matplotlib figure to the picture file that a user names."""

from pathlib import Path
from typing import TYPE_CHECKING

from capnokit.errors import CapnoError
from capnokit.files import replacing
from capnokit.outputs import MAKER

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SUFFIXES = (".png", ".svg", ".pdf")


def check_picture_name(path: Path) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        raise CapnoError(path, "is not a kind of picture", "End it in .png, .svg or .pdf.")


def save_figure(figure: "Figure", path: Path, dpi: int = 110) -> None:
    check_picture_name(path)
    maker = {"Software" if path.suffix.lower() == ".png" else "Creator": MAKER}
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=dpi, metadata=maker)
