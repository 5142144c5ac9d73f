"""The seldom requests about the recordings in flash."""

import os

from capnofw.compat import const
from capnofw.link.requests import whole
from capnofw.ondemand import borrow_shared

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Any

    from capnofw.link.server import Link

_LIST_ENTRIES = const(16)
_FILES_PER_PASS = const(3)


def answer(link: "Link", do: str, request: "dict[str, Any]") -> "Any":
    recorder = link.case.device.recorder
    if do == "list":
        return _page(recorder.root, whole(request, "first"))
    if do == "room":
        return {"bytes": max(0, recorder.room)}
    if do == "delete":
        number = whole(request, "number")
        if recorder.active and number == recorder.number:
            raise ValueError("it is still being recorded")
        os.remove(recorder.path_of(number))
        recorder.began_s.pop(number, None)
        link.case.use_room()
    elif do == "stop":
        link.case.stop_recording()
    elif not link.case.start_recording():
        raise ValueError("storage is full")
    return None


def _page(root: str, first: int) -> "Generator[bool, None, dict[str, Any]]":
    found: "list[tuple[int, int]]" = []
    catalog = borrow_shared("storage", "catalog")
    yield True
    for count, entry in enumerate(catalog.recordings(root)):
        if entry[0] >= first and (len(found) < _LIST_ENTRIES or entry < found[-1]):
            found = sorted(found + [entry])[:_LIST_ENTRIES]
        if not count % _FILES_PER_PASS:
            yield True
    return {"recordings": found}
