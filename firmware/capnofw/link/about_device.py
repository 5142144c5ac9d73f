"""The seldom requests about the instrument."""

from capnofw import VERSION
from capnofw.link.requests import whole
from capnofw.ondemand import borrow

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from capnofw.link.server import Link


def answer(link: "Link", do: str, request: "dict[str, Any]") -> "Any":
    device = link.case.device
    if do == "hello":
        return {
            "firmware": VERSION,
            "build": device.build,
            "models": device.models,
            "board": device.board,
            "sensor": device.settings.values["sensor"],
            "rate_hz": device.rate_hz,
            "clock_chip": device.clock_bus is not None,
            "boot": link.boot,
            "count": link.count,
            "problems": [text for text in (device.settings.problem, device.model_error) if text],
        }
    if do == "settings":
        if not isinstance(request["set"], dict):
            raise ValueError("set must be an object")
        device.change_settings(request["set"])
        return {"settings": device.settings.values}
    if do == "clock":
        return borrow("state", "clock").set_clock(device, whole(request, "clock_s"))
    if do == "repl":
        device.enter_repl()
    elif refusal := device.zero(request.get("force") is True):
        raise ValueError(refusal)
    return None
