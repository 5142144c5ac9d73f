"""Serve the editor for a list of recordings. The page names them by number, never by path."""

import os
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from capnokit.errors import CapnoError
from capnokit.files import EDITS_SUFFIX, beside
from capnokit.models import ModelSet, load_models
from capnokit.page_server import Action, Document, PageServer, page_files
from capnokit.readers.cohort import list_cohort
from capnokit.readers.formats.registry import locate
from capnokit.review.document import Review

_LONGEST_BODY = 1 << 20
# Going back and forth between two long recordings should not analyse each again.
_KEPT_OPEN = 2


@contextmanager
def serve_review(
    sources: Iterable[str | os.PathLike[str]],
    *,
    models: Iterable[str | os.PathLike[str]] = (),
    http_port: int = 0,
    **read_options: Any,
) -> Iterator[str]:
    """Serve the page for as long as the `with` block lasts, and yield its address.

    Each source is a recording, a folder or a manifest. `read_options` are those of `read`.
    """
    subjects: dict[Path, str | None] = {}
    for source in sources:
        for listed in list_cohort(source).rows:
            subjects.setdefault(listed.path, listed.subject)
    desk = _Desk(list(subjects.items()), load_models(models), read_options)
    documents: dict[str, Document] = {
        "/files": desk.files,
        "/recording": lambda query: desk.open(query).overview(),
        "/wave": lambda query: desk.open(query).wave(),
    }
    actions: dict[str, Action] = {
        "edits": lambda posted: desk.open(posted).save(posted.get("edits"), posted.get("saved")),
        "foot": lambda posted: desk.open(posted).foot(posted.get("t_s")),
        "labels": lambda posted: desk.open(posted).save_labels(posted.get("replace") is True),
    }
    files = page_files(__package__)
    with PageServer(files, documents, actions, http_port, _LONGEST_BODY) as server:
        yield server.url


class _Desk:
    def __init__(
        self,
        listed: Sequence[tuple[Path, str | None]],
        models: ModelSet,
        read_options: Mapping[str, Any],
    ) -> None:
        self._listed, self._models, self._read_options = listed, models, read_options
        self._open: dict[int, Review] = {}
        self._lock = threading.Lock()

    def files(self, _: Mapping[str, str]) -> dict[str, Any]:
        return {
            "files": [
                {"name": path.name, "subject": subject, "edited": _is_edited(path)}
                for path, subject in self._listed
            ]
        }

    def open(self, request: Any) -> Review:
        number = str(request.get("file")) if isinstance(request, Mapping) else ""
        if not (number.isdecimal() and int(number) < len(self._listed)):
            raise ValueError("there is no such file")
        with self._lock:
            review = self._open.pop(int(number), None)
            if review is None:
                review = Review(*self._listed[int(number)], self._models, self._read_options)
            self._open = dict([*self._open.items(), (int(number), review)][-_KEPT_OPEN:])
            return review


def _is_edited(path: Path) -> bool:
    try:
        return beside(locate(path).path, EDITS_SUFFIX).exists()
    except CapnoError:
        return False
