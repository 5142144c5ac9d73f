"""What each request does. docs/formats.md lists them."""

import os
from binascii import b2a_base64

from capnofw import VERSION
from capnofw.app import technical
from capnofw.clinical import alarms, screening
from capnofw.compat import const
from capnofw.storage import catalog

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from capnofw.link.server import Link

_CHUNK_BYTES = const(384)
_LIST_ENTRIES = const(4)


def answer(link: "Link", request: "dict[str, Any]") -> "dict[str, Any]":
    """Carry out a request. Nothing a host can ask makes this raise."""
    try:
        return _answer(link, request.get("do"), request) or {}
    except ValueError as error:
        return {"error": str(error)}
    except OSError as error:
        return {"error": "no such recording" if error.errno == 2 else "flash is full or faulty"}


def _whole(request: "dict[str, Any]", name: str) -> int:
    value = request.get(name)
    if type(value) is not int or not 0 <= value < 1 << (32 if name == "clock_s" else 30):
        raise ValueError("%s must be a whole number in range" % name)
    return value


def _text(data: "Any") -> str:
    return b2a_base64(data)[:-1].decode()


def _names(names: "tuple[str, ...]", bits: int) -> "list[str]":
    return [name for bit, name in enumerate(names) if bits >> bit & 1]


def _answer(link: "Link", do: "Any", request: "dict[str, Any]") -> "dict[str, Any] | None":
    app = link.app
    recorder = app.recorder
    refusal = None
    link.boot = link.boot or 1 + int.from_bytes(os.urandom(3), "little")
    if do == "hello":
        return {
            "firmware": VERSION,
            "board": app.board.name,
            "sensor": app.settings.values["sensor"],
            "rate_hz": app.rate_hz,
            "boot": link.boot,
            "count": link.count,
            "problems": [text for text in (app.settings.problem, app.model_error) if text],
        }
    if do == "wave":
        size = len(link.ring)
        first = min(link.count, max(_whole(request, "first"), link.count - size))
        start = first % size
        end = min(size, start + min(link.count - first, _CHUNK_BYTES // 2))
        data = _text(link.ring[start:end])
        return {"boot": link.boot, "first": first, "count": link.count, "data": data}
    if do == "status":
        return _status(app)
    if do == "settings":
        if "set" in request:
            if not isinstance(request["set"], dict):
                raise ValueError("set must be an object")
            app.change_settings(request["set"])
        return {"settings": app.settings.values}
    if do == "list":
        first = _whole(request, "first")
        found = [n for n in catalog.numbers(recorder.root) if n >= first][:_LIST_ENTRIES]
        return {"recordings": [[n, os.stat(catalog.path_of(recorder.root, n))[6]] for n in found]}
    if do == "room":
        return {"bytes": catalog.room_bytes(recorder.root)}
    if do == "read":
        # Opened for each chunk: the recorder moves a growing file's last block at every sync.
        with open(catalog.path_of(recorder.root, _whole(request, "number")), "rb") as file:
            file.seek(_whole(request, "offset"))
            return {"data": _text(file.read(_CHUNK_BYTES))}
    if do == "delete":
        number = _whole(request, "number")
        if recorder.active and number == recorder.number:
            raise ValueError("it is still being recorded")
        os.remove(catalog.path_of(recorder.root, number))
        recorder.full = not catalog.room_bytes(recorder.root)
    elif do == "start":
        refusal = None if app.start_recording() else "storage is full"
    elif do == "stop":
        app.stop_recording()
    elif do == "clock":
        recorder.set_clock(_whole(request, "clock_s"))
    elif do == "zero":
        refusal = app.zero(request.get("force") is True)
    elif do == "screen":
        app.monitor.screening.restart()
    elif do == "baseline":
        refusal = None if app.keep_baseline() else "there is no result to keep"
    elif do == "repl":
        app.enter_repl()
    else:
        refusal = "unknown request"
    return {"error": refusal} if refusal else None


def _status(app: "Any") -> "dict[str, Any]":
    monitor = app.monitor
    return {
        "etco2_mmhg_e2": monitor.vitals.etco2_mmhg_e2,
        "fico2_mmhg_e2": monitor.vitals.fico2_mmhg_e2,
        "rr_bpm_e2": monitor.vitals.rr_bpm_e2,
        "regular": monitor.regular,
        "alarms": _names(alarms.NAMES, monitor.alarms.active),
        "technical": _names(technical.NAMES, app.technical),
        "sensor_state": app.sensor.state,
        "zeroed": app.zeroed,
        "battery_percent": app.battery_percent,
        "recording": app.recorder.number if app.recorder.active else None,
        "clock_s": app.recorder.clock_s(),
        "screening": _screening(monitor),
    }


def _screening(monitor: "Any") -> "dict[str, Any]":
    test = monitor.screening
    verdict, change = test.verdict, test.change() or (None, None)
    facts = {
        "count": verdict.breaths if verdict else test.progress(),
        "next_count": test.progress(),
        "target": screening.TARGET,
        "done": bool(verdict),
        "age_s": verdict and (monitor.now_ms() - verdict.t1_ms) // 1000,
        "baseline_e4": test.baseline and test.baseline.late_rise_e4,
        "change_e4": change[0],
        "changed": change[1],
        "severity_simulated": test.severity_model and test.severity_model.simulated,
    }
    for name in ("result", "score", "reason", "code", "low", "high", "late_rise_e4", "severity"):
        facts[name] = getattr(verdict or screening.Verdict, name)
    if not verdict:
        facts["reason"] = "not finished"
    return facts
