"""Labelled recordings for a two-class task, whichever way they were listed."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from capnokit.errors import CapnoError
from capnokit.files import EDITS_SUFFIX
from capnokit.learning.dataset import DataSource
from capnokit.readers import read
from capnokit.recording import Labels, Recording
from capnokit.rise_time import with_rise_time

# Raters round the end of a range, and a reader may trim a last incomplete sample.
_END_SLACK_S = 1.0


def plain(label: str) -> str:
    """Lower case words joined by single spaces. A spreadsheet's "1.0" is "1"."""
    folded = unicodedata.normalize("NFKC", label).casefold().strip().removesuffix(".0")
    return " ".join(re.findall(r"(?:^-)?[^\W_]+", folded)) or folded


@dataclass(frozen=True)
class Classes:
    """A task's two classes, and the labels that people write for them."""

    negative: str
    positive: str
    negative_words: tuple[str, ...]
    positive_words: tuple[str, ...]

    def meaning(self, label: str) -> bool | None:
        if plain(label) in (plain(self.positive), *self.positive_words, "1", "true", "yes"):
            return True
        negatives = (plain(self.negative), *self.negative_words, "0", "-1", "false", "no")
        return False if plain(label) in negatives else None

    def interpret(self, origins: Mapping[str, str], positive: str | None) -> dict[str, bool]:
        """Say which labels are positive. `origins` tells, for each, where it first appears."""
        if positive is None:
            for label, origin in origins.items():
                if self.meaning(label) is None:
                    remedy = (
                        f'Use "{self.positive}" and "{self.negative}", or say with --positive '
                        f"which label means {self.positive}."
                    )
                    raise CapnoError(origin, f'has the unknown label "{label}"', remedy)
            return {label: bool(self.meaning(label)) for label in origins}
        chosen = set(map(plain, positive.split(",")))
        if absent := chosen - set(map(plain, origins)):
            remedy = f"Choose from {', '.join(sorted(origins)[:20])}."
            raise CapnoError("--positive", f'no example has the label "{min(absent)}"', remedy)
        return {label: plain(label) in chosen for label in origins}

    def notes(self, meanings: Mapping[str, bool]) -> tuple[str, ...]:
        """State how labels were understood, unless they are the classes' own names."""
        readings = []
        for flag, name in ((True, self.positive), (False, self.negative)):
            words = sorted({plain(label) for label, value in meanings.items() if value == flag})
            if words and words != [plain(name)]:
                readings.append(f'"{", ".join(words)}" as {name}')
        return (f"Labels were read so: {'; '.join(readings)}.",) if readings else ()


@dataclass(frozen=True)
class Stretch:
    positive: bool
    t0_s: float = 0.0
    t1_s: float = math.inf
    origin: str = ""
    """Where it was listed, for error messages."""


@dataclass(frozen=True, eq=False)
class Example:
    """One recording with either stretches of a known class or its raters' labels."""

    recording: Path | Recording
    subject: str
    stretches: tuple[Stretch, ...] = ()
    ratings: Labels | None = None
    spelled: str = ""
    """The subject as the input wrote it."""


Augment = Callable[[Recording, Example], Iterable[Recording]]
"""Makes altered copies of a recording, on the same time axis, that keep its labels."""


@dataclass(frozen=True, eq=False)
class Corpus:
    """The examples to train on, and what is known of them."""

    examples: tuple[Example, ...]
    sources: tuple[DataSource, ...]
    notes: tuple[str, ...] = ()
    read_options: Mapping[str, Any] = field(default_factory=dict)
    segments: bool = False
    """The recordings are separate 15 s segments."""
    calibrated: bool = True
    """False when the values had been scaled to 0..1, so that their height in mmHg is made up."""
    subjects_known: bool = True

    @property
    def listed(self) -> dict[str, str]:
        examples = reversed(self.examples) if self.subjects_known else ()
        return {example.subject: example.spelled or example.subject for example in examples}


def remarks_on(recording: Recording, analysis_notes: Iterable[str]) -> list[str]:
    """What its reader assumed, and what became of its edits."""
    edited = [note for note in analysis_notes if EDITS_SUFFIX in note]
    return [f"{recording.source}: {note}" for note in (*recording.notes, *edited)]


def edits_note(edited: int) -> tuple[str, ...]:
    """For the model card."""
    return (f"Recordings with a reviewer's edits, which were applied: {edited}.",) if edited else ()


def load_versions(
    example: Example, read_options: Mapping[str, Any], augment: Augment | None
) -> list[Recording]:
    """Return an example's recording, and then its augmented copies."""
    recording = example.recording
    if isinstance(recording, Recording):
        recording = with_rise_time(recording, read_options.get("rise_time_ms"))
    else:
        recording = read(recording, **read_options)
    for stretch in example.stretches:
        reach_s = stretch.t1_s - _END_SLACK_S if math.isfinite(stretch.t1_s) else 0
        if max(stretch.t0_s, reach_s) >= recording.duration_s:
            cause = f"reaches past the end of {recording.source}, at {recording.duration_s:g} s"
            remedy = "Give the time range in seconds from the first sample."
            raise CapnoError(stretch.origin or recording.source, cause, remedy)
    return [recording, *(augment(recording, example) if augment else ())]
