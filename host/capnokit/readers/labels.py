"""Reference labels: CapnoBase's, or a `<stem>.labels.json` file beside any recording."""

import json
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from capnokit.errors import CapnoError
from capnokit.files import LABELS_SUFFIX, beside, replacing
from capnokit.readers.formats import capnobase
from capnokit.recording import Labels, finite_numbers, range_from

_FORMAT = "capnokit-labels"
_VERSION = 1
_POINTS = ("t_exp_s", "t_insp_s", "t_etco2_s", "etco2_mmhg")


def sidecar_of(recording_path: str | os.PathLike[str]) -> Path:
    return beside(recording_path, LABELS_SUFFIX)


def read_labels(path: str | os.PathLike[str]) -> Labels:
    """The labels of the recording at `path`. Times are seconds from its first sample."""
    sidecar = sidecar_of(path)
    if sidecar.is_file():
        return _read_sidecar(sidecar)
    labels = capnobase.read_labels(Path(path))
    if labels is None:
        raise CapnoError(
            path,
            "has no labels",
            f"Put them in {sidecar.name} beside it (see docs/files.md), or use a CapnoBase record.",
        )
    return labels


def write_labels(labels: Labels, recording_path: str | os.PathLike[str]) -> Path:
    """Write `labels` beside a recording, and return the path of the new file."""
    document = {
        "format": _FORMAT,
        "version": _VERSION,
        "subject": labels.subject,
        "simulated": labels.simulated,
        **{name: np.round(getattr(labels, name), 4).tolist() for name in _POINTS},
        "ranges": [asdict(labelled) for labelled in labels.ranges],
    }
    fields = (f' "{key}": {json.dumps(value, allow_nan=False)}' for key, value in document.items())
    sidecar = sidecar_of(recording_path)
    with replacing(sidecar) as scratch:
        scratch.write_text("{\n" + ",\n".join(fields) + "\n}\n", encoding="utf-8")
    return sidecar


def _read_sidecar(path: Path) -> Labels:
    try:
        document = json.loads(path.read_bytes())
        if not isinstance(document, dict) or document.get("format") != _FORMAT:
            raise ValueError(f'"format" is not "{_FORMAT}"')
        if type(document.get("version")) is not int:
            raise ValueError('"version" is not a whole number')
        if document["version"] > _VERSION:
            cause = f"holds labels of version {document['version']}, newer than this program"
            raise CapnoError(path, cause, "Upgrade capnokit.")
        return _labels_from(document, path.name.removesuffix(LABELS_SUFFIX))
    except (OSError, ValueError, RecursionError, OverflowError) as error:
        cause = f"is not a valid labels file ({getattr(error, 'strerror', None) or error})"
        raise CapnoError(path, cause, "Correct it as docs/files.md describes.") from error


def _labels_from(document: dict[str, Any], stem: str) -> Labels:
    if unknown := set(document) - {"format", "version", "subject", "simulated", "ranges", *_POINTS}:
        raise ValueError(f'"{min(unknown)}" is not a known key')
    points = {name: finite_numbers(document.get(name, []), name) for name in _POINTS}
    if len(points["t_etco2_s"]) != len(points["etco2_mmhg"]):
        raise ValueError('"t_etco2_s" and "etco2_mmhg" differ in length')
    simulated, ranges = document.get("simulated", False), document.get("ranges", [])
    if not isinstance(simulated, bool):
        raise ValueError('"simulated" is not true or false')
    if not isinstance(ranges, list):
        raise ValueError('"ranges" is not a list')
    order = np.argsort(points["t_etco2_s"], kind="stable")
    return Labels(
        subject=str(document.get("subject") or stem),
        t_exp_s=np.sort(points["t_exp_s"]),
        t_insp_s=np.sort(points["t_insp_s"]),
        t_etco2_s=points["t_etco2_s"][order],
        etco2_mmhg=points["etco2_mmhg"][order],
        ranges=tuple(map(range_from, ranges)),
        simulated=simulated,
    )


def is_simulated(source: str) -> bool:
    """Whether a recording's source, or the labels beside it, say that the simulator made it."""
    if source.startswith("simulated ") and not os.path.exists(source):
        return True
    try:
        return read_labels(source).simulated
    except (CapnoError, OSError, ValueError):
        return False
