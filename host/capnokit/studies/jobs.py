"""One row's work, which can run in another process and is not repeated if nothing has changed."""

import hashlib
import json
import os
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from capnokit.analysis import analyze
from capnokit.errors import CapnoError, out_of_memory
from capnokit.files import EDITS_SUFFIX, LABELS_SUFFIX, beside, replacing
from capnokit.models import ModelSet, load_models
from capnokit.paths import FIRMWARE_PACKAGE
from capnokit.readers import read
from capnokit.readers.cohort import Listed
from capnokit.readers.folders import presumed_subject
from capnokit.readers.formats import capnobase
from capnokit.readers.labels import is_simulated
from capnokit.recording import Recording
from capnokit.studies.measuring import Measured, checksum_of, measure

_WHOLE_IN_ONE_FILE = (".csv", ".tsv", ".txt", ".xlsx", ".cap", ".edf")

ModelFiles = tuple[tuple[Path, str], ...]
"""Each with its checksum, since a worker may outlive a change to the file."""


@dataclass(frozen=True)
class Job:
    listed: Listed
    reading: dict[str, Any]
    """Arguments of `read`."""
    models: ModelFiles = ()
    kept_in: Path | None = None
    report: Path | None = None


def run(job: Job) -> Measured:
    if job.listed.problem:
        return Measured({"problem": job.listed.problem})
    try:
        key = _key_of_files(job)
        if key and (kept := _kept(job, key)):
            return kept
        recording = read(job.listed.path, **job.reading)
        samples = checksum_of(recording, job.listed)
        subject = presumed_subject(job.listed.path, recording)
        key = key or _key(job, samples, subject, _beyond_samples(recording))
        if kept := _kept(job, key):
            return kept
        span: dict[str, Any] = {"start_s": job.listed.t0_s, "end_s": job.listed.t1_s}
        analysis = analyze(recording, models=models_of(job.models), **span)
    except MemoryError:
        return Measured({"problem": out_of_memory(job.listed.path).cause})
    except CapnoError as error:
        other_file = Path(error.subject).name
        about = "" if Path(error.subject) == job.listed.path else f"{other_file}: "
        return Measured({"problem": f"{about}{error.cause.rstrip('.')}. {error.remedy}"})
    measured = replace(measure(recording, analysis, job.listed), samples=samples, subject=subject)
    if job.kept_in:
        job.kept_in.unlink(missing_ok=True)
    if job.report:
        from capnokit.report import write_report

        write_report(analysis, recording, job.report)
    _keep(job, key, measured)
    return measured


@lru_cache(maxsize=1)
def models_of(files: ModelFiles) -> ModelSet:
    return load_models(path for path, _ in files)


def _key_of_files(job: Job) -> str | None:
    """None for a format that is spread over files of its own choosing, which must be read."""
    path = job.listed.path
    if path.suffix.lower() not in _WHOLE_IN_ONE_FILE or capnobase.PART.fullmatch(path.name):
        return None
    suffixes = (LABELS_SUFFIX, ".json", *[EDITS_SUFFIX] * job.reading["edits"])
    checksums = []
    for part in (path, *(beside(path, suffix) for suffix in suffixes)):
        try:
            with part.open("rb") as file:
                checksums.append((part.name, hashlib.file_digest(file, "sha256").hexdigest()))
        except FileNotFoundError:
            continue
        except (OSError, ValueError):
            return None
    return _key(job, checksums)


def _beyond_samples(recording: Recording) -> tuple[object, ...]:
    sensor = recording.rise_time_ms, recording.needs_rise_time
    record = recording.handheld and recording.handheld.to_json()
    stated = recording.notes, recording.start, recording.marks
    return stated, recording.edits, sensor, record, is_simulated(recording.source)


def _key(job: Job, *content: object) -> str:
    row = job.listed.name, job.listed.t0_s, job.listed.t1_s
    # Whether edits are applied shows in the content.
    facts = _program(), job.models, job.reading | {"edits": None}, row, content
    return hashlib.sha256(ascii(facts).encode()).hexdigest()


@cache
def _program() -> str:
    digest = hashlib.sha256()
    for package in (FIRMWARE_PACKAGE, Path(__file__).parents[1]):
        for path in sorted(package.rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()


def _kept(job: Job, key: str) -> Measured | None:
    if job.kept_in is None:
        return None
    with suppress(OSError, ValueError, KeyError, TypeError):
        kept = json.loads(job.kept_in.read_bytes())
        reported = job.report is None or (kept["reported"] and os.path.isfile(job.report))
        if kept["key"] == key and reported:
            return Measured(**kept["measured"] | {"reused": True})
    return None


def _keep(job: Job, key: str, measured: Measured) -> None:
    if job.kept_in:
        kept = {"key": key, "reported": bool(job.report), "measured": vars(measured)}
        with replacing(job.kept_in) as scratch:
            scratch.write_text(json.dumps(kept), encoding="ascii")
