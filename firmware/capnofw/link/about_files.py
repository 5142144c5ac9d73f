"""The seldom requests about the recordings in flash."""

import os

from capnofw.compat import const
from capnofw.link.requests import whole
from capnofw.storage import catalog

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from capnofw.link.server import Link

_LIST_ENTRIES = const(4)


def answer(link: "Link", do: str, request: "dict[str, Any]") -> "dict[str, Any] | None":
    recorder = link.case.device.recorder
    if do == "list":
        first = whole(request, "first")
        found = [n for n in catalog.numbers(recorder.root) if n >= first][:_LIST_ENTRIES]
        return {"recordings": [[n, os.stat(catalog.path_of(recorder.root, n))[6]] for n in found]}
    if do == "room":
        return {"bytes": catalog.room_bytes(recorder.root)}
    if do == "delete":
        number = whole(request, "number")
        if recorder.active and number == recorder.number:
            raise ValueError("it is still being recorded")
        os.remove(catalog.path_of(recorder.root, number))
        recorder.began_s.pop(number, None)
        link.case.use_room()
    elif do == "stop":
        link.case.stop_recording()
    elif not link.case.start_recording():
        raise ValueError("storage is full")
    return None
