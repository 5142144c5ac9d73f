"""Add the checksum that the firmware's loader demands of a model file."""

from binascii import crc32
from pathlib import Path

from capnofw.models.loader import SEAL, intact


def sealed(content: bytes) -> bytes:
    """Append the seal. It is a comment in source, and MicroPython ignores it after bytecode."""
    return content + (SEAL % crc32(content)).encode()


def checksum_in(content: bytes) -> str:
    """The eight digits of a sealed file's last line."""
    return content.rstrip()[-8:].decode("ascii", "replace")


def carry_seal(source: Path, compiled: Path) -> None:
    """Seal a compiled file if its source is sealed and intact; otherwise leave it alone."""
    if intact(str(source)) and not intact(str(compiled)):
        compiled.write_bytes(sealed(compiled.read_bytes()))
