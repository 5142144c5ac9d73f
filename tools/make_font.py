"""Pack the drawings in font.txt into the firmware's glyphs.py: python tools/make_font.py"""

import re
from pathlib import Path

SOURCE = Path(__file__).with_name("font.txt")
TARGET = Path(__file__).parents[1] / "firmware/capnofw/ui/glyphs.py"

_HEADER = '''"""Generated from tools/font.txt by tools/make_font.py.

Each font is one MONO_VLSB picture of its glyphs side by side. ADVANCES spaces the small ones.
"""
'''
_BYTES_PER_LINE = 22


def pack(drawings: str, height: int) -> bytes:
    """Join blocks of glyphs, each under a line of captions, into one strip."""
    blocks = [block.splitlines()[1:] for block in drawings.strip().split("\n\n")]
    rows = ["".join(block[y] for block in blocks).replace(" ", "") for y in range(height)]
    return bytes(
        sum((pixel == "#") << bit for bit, pixel in enumerate(column))
        for top in range(0, height, 8)
        for column in zip(*rows[top : top + 8], strict=True)
    )


def advances(strip: bytes, width: int) -> bytes:
    """Each glyph's width, with a blank column after it. A space is as wide as two columns."""
    cells = (strip[at : at + width] for at in range(0, len(strip), width))
    return bytes((len(cell.rstrip(b"\0")) or 2) + 1 for cell in cells)


def module_text() -> str:
    fonts = re.split(r"^\[(\w+) \d+x(\d+)\]$", SOURCE.read_text(), flags=re.MULTILINE)[1:]
    tables = {
        name: pack(drawings, int(height))
        for name, height, drawings in zip(fonts[::3], fonts[1::3], fonts[2::3], strict=True)
    }
    tables["ADVANCES"] = advances(tables["SMALL"], 5)
    lines = [_HEADER]
    for name, table in tables.items():
        lines.append(f"{name} = (")
        for at in range(0, len(table), _BYTES_PER_LINE):
            escaped = "".join(f"\\x{byte:02x}" for byte in table[at : at + _BYTES_PER_LINE])
            lines.append(f'    b"{escaped}"')
        lines.append(")")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    TARGET.write_text(module_text())
