"""A study's folder: what may be written there, and what an earlier run left behind."""

import hashlib
import json
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from capnokit import outputs
from capnokit.errors import CapnoError
from capnokit.files import replacing
from capnokit.models import ModelSet
from capnokit.outputs import Kind, check_output
from capnokit.parallel import meanwhile
from capnokit.studies.glossary import explain
from capnokit.studies.jobs import Job
from capnokit.studies.result import Study
from capnokit.writers.table import write_rows
from capnokit.writers.workbook import MOST_ROWS, Sheet, write_workbook

PAGE, WORKBOOK = "index.html", "study.xlsx"
_KEPT, _REPORTS, _FIGURES = ".kept", "reports", "figures"
_SLOW_SHEET_ROWS = 8000
_TELLING_HEADINGS = {
    "recordings": ("file", "subject", "usable_breaths", "problem"),
    "subjects": ("subject", "recordings", "problem"),
    "breaths": ("file", "subject", "t_exp_s", "usable"),
    "comparison": ("feature", "compared", "p_adjusted"),
    "paired": ("group", "feature", "p_adjusted"),
    "correlations": ("column", "feature", "rho"),
    "repeatability": ("feature", "icc", "within_sd"),
    "left_out": ("file", "subject", "left_out_of"),
}


class Folder:
    def __init__(self, path: Path, inputs: Sequence[Path], force: bool) -> None:
        self._path, self._inputs, self._force = path, inputs, force
        self._record = path / _KEPT / "written"
        self._written: list[Path] = []
        self._pages_read = [path for path in inputs if path.suffix in (".html", ".svg")]

    def prepare(self, work: Sequence[Job], reports: bool) -> list[Job]:
        """Refuse, before any work, to replace what must not be; and give each job its files."""
        for name, headings in _TELLING_HEADINGS.items():
            self._check(f"{name}.csv", outputs.table(f"a study's table of {name}", headings))
        self._check(WORKBOOK, outputs.WORKBOOK)
        self._check(PAGE, outputs.REPORT)
        placed = []
        for job, name in zip(work, unique_names([_title(job) for job in work]), strict=True):
            report = self._check(f"{_REPORTS}/{name}.html", outputs.REPORT) if reports else None
            kept_in = self._path / _KEPT / f"{name}.json"
            self._written += filter(None, (report, kept_in))
            placed.append(replace(job, kept_in=kept_in, report=report))
        for name in (_KEPT, _FIGURES, *[_REPORTS] * reports):
            try:
                (self._path / name).mkdir(parents=True, exist_ok=True)
            except OSError as error:
                cause = f"cannot be made a folder of results ({error.strerror})"
                raise CapnoError(self._path, cause, "Give another name to --out.") from error
        return placed

    def write(self, study: Study, title: str, models: ModelSet, *, in_parallel: bool) -> None:
        sheets = _sheets(study)
        workbook = partial(write_workbook, sheets, (self._path / WORKBOOK).absolute())
        with meanwhile(workbook, elsewhere=in_parallel and len(study.breaths) > _SLOW_SHEET_ROWS):
            for name, table in study.tables().items():
                self._written.append(self._path / f"{name}.csv")
                write_rows(*(sheets.get(name) or _sheet(table)), self._written[-1])
            self._write_page(study, title, models)
        self._clear_stale()

    def _write_page(self, study: Study, title: str, models: ModelSet) -> None:
        from capnokit.studies.figures import draw_all
        from capnokit.studies.page import write_index

        pictures = list(draw_all(study))
        links = [f"{_FIGURES}/{name}.svg" for name in unique_names([p.name for p in pictures])]
        for picture, link in zip(pictures, links, strict=True):
            self._written.append(self._check(link, outputs.PICTURE))
            with replacing(self._written[-1]) as scratch:
                scratch.write_bytes(picture.svg)
        linked = list(zip(pictures, links, strict=True))
        write_index(study, self._path / PAGE, title, linked, models)

    def _check(self, name: str, kind: Kind) -> Path:
        inputs = self._pages_read if "/" in name else self._inputs
        check_output(self._path / name, kind, inputs, force=self._force)
        return self._path / name

    def _clear_stale(self) -> None:
        """An earlier run's file would pass for this one's. It goes, unless somebody changed it."""
        now = {path.relative_to(self._path).as_posix(): _checksum(path) for path in self._written}
        with suppress(OSError, ValueError, AttributeError):
            before = json.loads(self._record.read_bytes())
            for folder in ("", _KEPT, _FIGURES, _REPORTS):
                for path in (self._path / folder).glob("*.*"):
                    name = path.relative_to(self._path).as_posix()
                    if name not in now and before.get(name) and before[name] == _checksum(path):
                        path.unlink()
        with replacing(self._record) as scratch:
            scratch.write_text(json.dumps(now), encoding="ascii")


def unique_names(titles: Sequence[str]) -> list[str]:
    """File names that are safe on any system, and differ in more than capitals."""
    names = [re.sub(r"[^A-Za-z0-9_-]+", "_", title).strip("_-")[-80:] or "_" for title in titles]
    seen: Counter[str] = Counter()
    for at, name in enumerate(names):
        seen[name.lower()] += 1
        if seen[name.lower()] > 1 or re.fullmatch(r"(?i)con|prn|aux|nul|(com|lpt)\d", name):
            names[at] = f"{name}~{seen[name.lower()]}"
    return names


def _title(job: Job) -> str:
    """The folders above a recording may carry a person's name."""
    start = f"_from_{job.listed.t0_s:g}s" if job.listed.t0_s else ""
    return job.listed.path.stem + start


def _checksum(path: Path) -> str | None:
    return hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else None


def _sheet(table: pd.DataFrame) -> Sheet:
    return list(table), table.astype(object).where(table.notna(), None).to_numpy().tolist()


def _sheets(study: Study) -> dict[str, Sheet]:
    tables = {name: table for name, table in study.tables().items() if len(table) <= MOST_ROWS}
    own = {name: heading for heading, name in study.design.columns.items()}
    explained = []
    for title, table in tables.items():
        for column in table:
            listed = title in ("recordings", "subjects") and column in own
            entry = ("", f'Your column "{own[column]}"') if listed else explain(column)
            explained.append((title, column, *entry))
    sheets = {name: _sheet(table) for name, table in tables.items()}
    return sheets | {"columns": (("sheet", "column", "unit", "meaning"), explained)}
