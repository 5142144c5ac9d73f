"""Read an emulated screen as a person would, from the drawings of the glyphs."""

import re
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tools.make_font import SOURCE


@cache
def _glyphs(font):
    drawings = re.search(rf"^\[{font} .*?\]\n\n(.*?)(?=\n\n\[|\Z)", SOURCE.read_text(), re.M | re.S)
    glyphs = {}
    for block in drawings[1].split("\n\n"):
        captions, *rows = (line.split() for line in block.splitlines())
        for index, caption in enumerate(captions):
            glyphs[caption] = np.array([[pixel == "#" for pixel in row[index]] for row in rows])
    return glyphs


def _trimmed(glyph):
    return glyph[:, : np.flatnonzero(glyph.any(axis=0))[-1] + 1]


def _picture(text, large):
    if large:
        cells = [_glyphs("LARGE")[c][:, : 3 if c == "." else 12] for c in text]
    else:
        small = {c: _trimmed(g) for c, g in _glyphs("SMALL").items() if c != "space"}
        small[" "] = np.zeros((8, 2), bool)
        cells = [small[c][:7] for c in text.replace("CO2", "CO@")]
    gap = np.zeros((len(cells[0]), 2 if large else 1), bool)
    return np.hstack([part for cell in cells for part in (cell, gap)][:-1])


def shows(oled, text, *, large=False, lit=False):
    """Whether the text is on the screen: light on dark, or with `lit` dark on light."""
    picture = _picture(text, large)
    pixels = np.array(oled.pixels(), bool) ^ lit
    return bool((sliding_window_view(pixels, picture.shape) == picture).all(axis=(2, 3)).any())
