"""Name a format that is not read, and say how to convert it."""

import re

from capnokit.errors import CapnoError
from capnokit.readers import encodings
from capnokit.readers.source import Source

_SCRIPT = "Use the program that wrote it, or a short script, to save {}."
_MAKER = "Open it in its maker's program, and export {}."
_DEFIBRILLATOR = re.compile(r"\bzoll\b|lifepak|physio.?control|code-?stat|corpuls|heartstart", re.I)
_BY_SIGNATURE = {
    b"\xd0\xcf\x11\xe0": ("an old or password-protected Excel workbook", "Save it as .xlsx."),
    b"%PDF": ("a PDF document", _MAKER),
    b"\x89PNG": ("a picture", _MAKER),
    b"\xff\xd8\xff": ("a picture", _MAKER),
    b"PAR1": ("a Parquet file", _SCRIPT),
    b"\x89HDF": ("an HDF5 file", _SCRIPT),
    b"SQLite format": ("an SQLite database", _SCRIPT),
    b"TDSm": ("a LabVIEW TDMS file", _MAKER),
}
_BY_SUFFIX = {
    ".adicht": ("LabChart's own file", "In LabChart, export it as a LabChart text file."),
    ".pco": ("a defibrillator's export", _MAKER),
    ".zol": ("a defibrillator's export", _MAKER),
    ".smr": ("a Spike2 file", _MAKER),
    ".smrx": ("a Spike2 file", _MAKER),
    ".fit": ("a sports watch's FIT file", _MAKER),
    ".dcm": ("a DICOM file", _MAKER),
    ".pkl": ("a Python pickle", _SCRIPT),
}
# A bracket alone may open a terminal's time stamp, or a heading's unit.
_BY_OPENING = {
    r"""\{\s*["'}]|\[\s*[\[{"]|\[[-\d\s.,eE]*,[-\d\s.,eE]*(\]\s*)?$""": "JSON",
    r"<(!doctype html|html)": "HTML",
    r"<(\?xml|!--|[\w:]+( [^<>]*)?>\s*<)": "XML",
}


def refuse(source: Source, readable_as: str) -> None:
    """Raise unless it may be a table of text. `readable_as` says what the command could read."""
    if found := _kind_of(source):
        kind, remedy = found
        raise CapnoError(
            source.path, f"is {kind}, which cannot be read", remedy.format(readable_as)
        )


def _kind_of(source: Source) -> tuple[str, str] | None:
    for signature, found in _BY_SIGNATURE.items():
        if source.head.startswith(signature):
            return found
    if not encodings.is_text(source):
        unknown = "a binary file in an unknown format", _MAKER
        return _BY_SUFFIX.get(source.unpacked_path.suffix.lower(), unknown)
    head = encodings.head_text(source).lstrip()
    for opening, language in _BY_OPENING.items():
        if re.match(opening, head[:2000], re.IGNORECASE):
            if _DEFIBRILLATOR.search(head):
                return f"a defibrillator's export in {language}", _SCRIPT
            return f"{'a' if language == 'JSON' else 'an'} {language} file", _SCRIPT
    return None
