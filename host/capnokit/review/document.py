"""One recording under review: what the page shows of it, and saving what the page sends."""

import hashlib
import shutil
import threading
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from capnofw.dsp.records import MISSING
from capnokit.analysis import Analyser, usable_breaths
from capnokit.average_breath import lay_over
from capnokit.corrections.breaths import correct, foot_for
from capnokit.edits import Edits, edits_from, edits_that_fit, read_edits, write_edits
from capnokit.errors import CapnoError
from capnokit.files import EDITS_SUFFIX, LABELS_SUFFIX, beside, replacing
from capnokit.models import ModelSet
from capnokit.readers import read, read_labels, write_labels
from capnokit.readers.folders import presumed_subject
from capnokit.readers.formats.registry import locate
from capnokit.recording import FloatArray, Labels
from capnokit.results import Analysis
from capnokit.review.doubts import doubts
from capnokit.review.reference import reference_labels
from capnokit.rise_time import restored

_MOST_OVERLAID = 12


class Review:
    """It writes nothing but the edits and the labels beside its recording, and their backups."""

    def __init__(
        self, path: Path, subject: str | None, models: ModelSet, read_options: Mapping[str, Any]
    ) -> None:
        self._recording = recording = read(path, edits=False, **read_options)
        self._path = locate(path).path
        self._subject = subject or presumed_subject(path, recording)
        self._analyser = Analyser(recording, models=models)
        self._true_wave = restored(recording, recording.rise_time_ms)
        self._edits_path = beside(self._path, EDITS_SUFFIX)
        self._lock = threading.Lock()

    def wave(self) -> bytes:
        """Little-endian 16-bit samples of mmHg x 100."""
        return self._analyser.tape.samples.astype("<i2").tobytes()

    def overview(self) -> dict[str, Any]:
        with self._lock:
            edits, misfit = self._stored()
            tape = self._analyser.tape
            return {
                "name": self._path.name,
                "subject": self._subject,
                "duration_s": self._recording.duration_s,
                "rate_hz": tape.rate_hz,
                "missing": MISSING,
                "marks": [(mark.t_s, mark.name) for mark in self._recording.marks],
                "reference": [asdict(r) for r in labels.ranges]
                if (labels := self._labels())
                else [],
                "edits": edits.to_json(),
                **self._results(edits, misfit),
            }

    def save(self, document: object, saved: object) -> dict[str, Any]:
        """`saved` is the token of the file that the page last saw."""
        with self._lock:
            edits = replace(edits_from(document), name=self._edits_path.name)
            if saved != self._token():
                cause = "has been changed elsewhere, so this edit is not saved"
                raise CapnoError(self._edits_path.name, cause, "Reload the page.")
            if self._stored()[1]:
                _keep_a_copy(self._edits_path, ".edits.old.json")
            write_edits(edits.made_on(self._recording), self._edits_path)
            return self._results(edits)

    def foot(self, t_s: object) -> dict[str, Any]:
        """Where a breath would begin that is added with a click at this time."""
        if not isinstance(t_s, int | float) or not 0 <= t_s <= self._recording.duration_s:
            raise ValueError("t_s must be a time within the recording")
        with self._lock:
            tape = self._analyser.tape
            foot_s = foot_for(tape, correct(tape, self._stored()[0]).breaths, t_s)
        return {"refusal": foot_s} if isinstance(foot_s, str) else {"t_exp_s": round(foot_s, 2)}

    def save_labels(self, replace_existing: bool) -> dict[str, Any]:
        with self._lock:
            sidecar, earlier = beside(self._path, LABELS_SUFFIX), self._labels()
            if (earlier or sidecar.exists()) and not replace_existing:
                return {"exists": True}
            edits = self._stored()[0]
            labels = reference_labels(self._analyser.edited(edits), edits, self._subject, earlier)
            kept = _keep_a_copy(sidecar, ".labels.old.json") if sidecar.exists() else None
            write_labels(labels, self._path)
            return {
                "file": sidecar.name,
                "breaths": len(labels.t_exp_s),
                "kept": kept and kept.name,
            }

    def _stored(self) -> tuple[Edits, tuple[str, ...]]:
        stored = replace(self._recording, edits=read_edits(self._edits_path))
        edits, misfit = edits_that_fit(stored)
        return Edits(name=self._edits_path.name) if edits is None else edits, misfit

    def _token(self) -> str:
        with suppress(FileNotFoundError):
            return hashlib.sha256(self._edits_path.read_bytes()).hexdigest()
        return ""

    def _labels(self) -> Labels | None:
        with suppress(CapnoError):
            return read_labels(self._path)
        return None

    def _results(self, edits: Edits, misfit: tuple[str, ...] = ()) -> dict[str, Any]:
        analysis = self._analyser.edited(edits)
        added = set(analysis.edits.added_t_exp_s if analysis.edits else ())
        columns = ("t_exp_s", "t_insp_s", "etco2_mmhg", "flaw")
        return {
            "saved": self._token(),
            "breaths": [[*map(b.get, columns), b["t_exp_s"] in added] for b in analysis.breaths],
            "summary": asdict(analysis.summary),
            "screening": analysis.screening.finding,
            "late_rise": analysis.screening.late_rise,
            "doubts": doubts(analysis, self._analyser.tape.humps, edits),
            "average": self._average(analysis),
            "notes": [*misfit, *(note for note in analysis.notes if " is applied: " not in note)],
        }

    def _average(self, analysis: Analysis) -> dict[str, Any] | None:
        laid = lay_over(self._true_wave, usable_breaths(analysis))
        if laid is None:
            return None
        some = [_listed(wave) for wave in laid.some(_MOST_OVERLAID)]
        return {"time_s": _listed(laid.time_s), "mean": _listed(laid.average), "some": some}


def _listed(values: FloatArray) -> list[float | None]:
    return [None if np.isnan(value) else value for value in values.round(2).tolist()]


def _keep_a_copy(path: Path, suffix: str) -> Path:
    """Under a name that is free, so that no earlier copy is lost either."""
    stem, number = path.name.rsplit(".", 2)[0], 1
    while (copy := path.with_name(stem + suffix.replace("old", f"old-{number}"))).exists():
        number += 1
    with replacing(copy) as scratch:
        shutil.copyfile(path, scratch)
    return copy
