"""A reviewer's corrections to a recording, kept beside it. docs/formats.md has the format."""

import json
import os
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from capnokit.errors import CapnoError
from capnokit.files import EDITS_SUFFIX, replacing
from capnokit.recording import LabelledRange, Recording, finite_numbers, range_from
from capnokit.span import Span

_FORMAT = "capnokit-edits"
_VERSION = 1
_KEYS = {"format", "version", "exclude_s", "remove_t_exp_s", "add_t_exp_s", "ranges", "recording"}
_LANDMARKS = 16
# The same wave at another sample rate passes; another wave, or one that was trimmed, does not.
_SAME_LEVEL_MMHG = 2.0


@dataclass(frozen=True)
class Edits:
    """Times are seconds from the first sample."""

    exclude_s: tuple[Span, ...] = ()
    remove_t_exp_s: tuple[float, ...] = ()
    add_t_exp_s: tuple[float, ...] = ()
    ranges: tuple[LabelledRange, ...] = ()
    """Labelled spans. They change no number, and are there to be saved as reference labels."""
    landmarks: tuple[tuple[float, float], ...] = ()
    """Times, each with the wave's mean over the next second, by which to know the recording."""
    name: str = field(default=EDITS_SUFFIX[1:], compare=False)
    """Of their file."""

    def __bool__(self) -> bool:
        """Whether they can change a result."""
        return bool(self.exclude_s or self.remove_t_exp_s or self.add_t_exp_s)

    def excludes(self, t0_s: float, t1_s: float) -> bool:
        return any(t0_s < end_s and t1_s > start_s for start_s, end_s in self.exclude_s)

    def made_on(self, recording: Recording) -> "Edits":
        times_s = np.linspace(0, max(0, recording.duration_s - 1), _LANDMARKS).round(1).tolist()
        levels = ((t_s, _level(recording, t_s)) for t_s in times_s)
        return replace(self, landmarks=tuple((t, round(v, 2)) for t, v in levels if v == v))

    def to_json(self) -> dict[str, Any]:
        return {
            "format": _FORMAT,
            "version": _VERSION,
            "exclude_s": self.exclude_s,
            "remove_t_exp_s": self.remove_t_exp_s,
            "add_t_exp_s": self.add_t_exp_s,
            "ranges": [asdict(labelled) for labelled in self.ranges],
            "recording": self.landmarks,
        }


def edits_from(document: object) -> Edits:
    """Raises ValueError with what is wrong."""
    if not isinstance(document, dict) or document.get("format") != _FORMAT:
        raise ValueError(f'"format" is not "{_FORMAT}"')
    if type(document.get("version")) is not int:
        raise ValueError('"version" is not a whole number')
    # A misspelt key would otherwise be an edit that silently does nothing.
    if unknown := set(document) - _KEYS:
        raise ValueError(f'"{min(unknown)}" is not a known key')
    lists = {key: document.get(key) or [] for key in _KEYS - {"format", "version"}}
    if wrong := [key for key, value in lists.items() if not isinstance(value, list)]:
        raise ValueError(f'"{wrong[0]}" is not a list')
    spans, landmarks = (_pairs(lists[key], key) for key in ("exclude_s", "recording"))
    if any(start_s >= end_s for start_s, end_s in spans):
        raise ValueError('a span of "exclude_s" does not end after it starts')
    removed, added = (
        tuple(sorted(set(finite_numbers(lists[key], key).tolist())))
        for key in ("remove_t_exp_s", "add_t_exp_s")
    )
    return Edits(merged(spans), removed, added, tuple(map(range_from, lists["ranges"])), landmarks)


def read_edits(path: Path) -> Edits | None:
    """None if there is no such file."""
    if not os.path.exists(path):
        return None
    try:
        document = json.loads(path.read_bytes())
        version = document.get("version") if isinstance(document, dict) else None
        if type(version) is int and version > _VERSION:
            cause = f"holds edits of version {version}, newer than this program"
            raise CapnoError(path, cause, "Upgrade capnokit.")
        return replace(edits_from(document), name=path.name)
    except (OSError, ValueError, RecursionError, OverflowError) as error:
        cause = f"is not a valid edits file ({getattr(error, 'strerror', None) or error})"
        remedy = "Correct it as docs/formats.md describes, or ignore it with --no-edits."
        raise CapnoError(path, cause, remedy) from error


def write_edits(edits: Edits, path: Path) -> None:
    fields = (f' "{key}": {json.dumps(value)}' for key, value in edits.to_json().items())
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8") as file:
        file.write("{\n" + ",\n".join(fields) + "\n}\n")
        file.flush()
        os.fsync(file.fileno())


def edits_that_fit(recording: Recording) -> tuple[Edits | None, tuple[str, ...]]:
    """Its edits, unless they were made on another wave; and if they were, a note that says so."""
    edits = recording.edits
    if edits is None or all(
        abs(_level(recording, t_s) - level) <= _SAME_LEVEL_MMHG for t_s, level in edits.landmarks
    ):
        return edits, ()
    cause = "was made on another wave, or before this one was changed"
    return None, (f"{edits.name} no longer fits, and is not applied: it {cause}",)


def merged(spans: tuple[Span, ...]) -> tuple[Span, ...]:
    joined: list[Span] = []
    for start_s, end_s in sorted(spans):
        if joined and start_s <= joined[-1][1]:
            start_s, end_s = joined[-1][0], max(end_s, joined.pop()[1])
        joined.append((start_s, end_s))
    return tuple(joined)


def _pairs(values: list[object], key: str) -> tuple[Span, ...]:
    pairs = [finite_numbers(pair, key).tolist() for pair in values]
    if any(len(pair) != 2 for pair in pairs):
        raise ValueError(f'"{key}" must hold pairs of numbers')
    return tuple((first, second) for first, second in pairs)


def _level(recording: Recording, t_s: float) -> float:
    first, stop = (round(np.clip(t, 0, 1e9) * recording.rate_hz) for t in (t_s, t_s + 1))
    second = recording.co2_mmhg[first:stop]
    return float(second.mean()) if len(second) else np.nan
