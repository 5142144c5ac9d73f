"""Pack the drawings in font.txt into the firmware's glyphs.py: python tools/make_font.py"""

import re
from pathlib import Path

SOURCE = Path(__file__).with_name("font.txt")
TARGET = Path(__file__).parents[1] / "firmware/capnofw/ui/glyphs.py"

_HEADER = '''"""Generated from tools/font.txt by tools/make_font.py.

Each font is one MONO_VLSB picture of its glyphs side by side.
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


def module_text() -> str:
    lines = [_HEADER]
    fonts = re.split(r"^\[(\w+) \d+x(\d+)\]$", SOURCE.read_text(), flags=re.MULTILINE)[1:]
    for name, height, drawings in zip(fonts[::3], fonts[1::3], fonts[2::3], strict=True):
        strip = pack(drawings, int(height))
        lines.append(f"{name} = (")
        for at in range(0, len(strip), _BYTES_PER_LINE):
            escaped = "".join(f"\\x{byte:02x}" for byte in strip[at : at + _BYTES_PER_LINE])
            lines.append(f'    b"{escaped}"')
        lines.append(")")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    TARGET.write_text(module_text())
