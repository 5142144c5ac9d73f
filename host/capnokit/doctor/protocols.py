"""Tell from the bytes on a serial line what kind of sensor sent them."""

import re

CAPNOSTAT, SPRINTIR = "Capnostat", "SprintIR"
TEXT = "lines of text"
_PHASEIN = "the Phasein (Masimo IRMA or ISA) protocol"

# Neither changes anything that the sensor stores. A Capnostat stops, and tells its unit.
QUESTIONS = {CAPNOSTAT: bytes.fromhex("C90136 84020773"), SPRINTIR: b"\r\n.\r\n"}

_CAPNOSTAT_FRAME = re.compile(rb"[\x80\x84\xc8\xc9][\x00-\x7f]+")
_SPRINTIR_LINE = re.compile(rb" [Zz.] \d{5}\r\n")
_PHASEIN_FRAME = re.compile(rb"\xaa\x55(?=(.{19}))", re.DOTALL)
_TEXT_LINE = re.compile(rb"[ -~]{6,}\r?\n")


def protocol_of(heard: bytes) -> str | None:
    """Noise passes a checksum now and then, so most of the bytes must fit."""
    kinds = {
        CAPNOSTAT: sum(map(len, _capnostat_frames(heard))),
        SPRINTIR: 2 * sum(map(len, _SPRINTIR_LINE.findall(heard))),  # A line may hold two fields.
        _PHASEIN: 21 * sum(not sum(body) % 256 for body in _PHASEIN_FRAME.findall(heard)),
        TEXT: sum(map(len, _TEXT_LINE.findall(heard))),
    }
    return next((kind for kind, fitting in kinds.items() if 2 * fitting > len(heard)), None)


def answers(protocol: str, heard: bytes) -> bool:
    """Is there a reply to the question in this, and not only a stream that was running?"""
    if protocol == SPRINTIR:
        return b" . " in heard
    return any(frame[0] != 0x80 for frame in _capnostat_frames(heard))


def _capnostat_frames(heard: bytes) -> list[bytes]:
    found = _CAPNOSTAT_FRAME.findall(heard)
    return [frame for frame in found if len(frame) == frame[1] + 2 and not sum(frame) % 128]
