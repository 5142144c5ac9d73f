"""The requests that a host repeats all the time. docs/formats.md lists every request.

The others are in three modules, each read from flash when it is needed. They have a function
`answer(link, do, request)`, which returns the reply's keys or None, or else a generator of work.
"""

import os
from binascii import b2a_base64

from capnofw.clinical import alarms, screening
from capnofw.compat import const
from capnofw.ondemand import borrow
from capnofw.state import technical
from capnofw.state.case import ALARM_NAMES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Any

    from capnofw.clinical.monitor import Monitor
    from capnofw.link.server import Link
    from capnofw.state.case import Case

_CHUNK_BYTES = const(384)
_SELDOM = {
    "about_device": ("hello", "settings", "clock", "zero", "repl"),
    "about_files": ("list", "room", "delete", "start", "stop"),
    "about_case": (
        "new_patient",
        "same_patient",
        "subject",
        "mark",
        "history",
        "trend",
        "acknowledge",
        "screen",
        "baseline",
    ),
}


def answer(link: "Link", request: "dict[str, Any]") -> "Generator[bool, None, dict[str, Any]]":
    """Carry out a request, yielding where a pass has had enough. No request makes this raise."""
    link.boot = link.boot or 1 + int.from_bytes(os.urandom(3), "little")
    do = request.get("do")
    try:
        if do == "read":
            return (yield from _read(link, whole(request, "number"), whole(request, "offset")))
        reply = _answer(link, do, request)
        if reply:
            return reply
        for name, requests in _SELDOM.items():
            if do in requests:
                _stop_reading(link)
                yield True
                module = borrow("link", name)
                yield True
                outcome = module.answer(link, do, request) or {}
                return outcome if isinstance(outcome, dict) else (yield from outcome) or {}
        return {"error": "unknown request"}
    except ValueError as error:
        return {"error": str(error)}
    except OSError as error:
        return {"error": "no such recording" if error.errno == 2 else "flash is full or faulty"}


def whole(request: "dict[str, Any]", name: str) -> int:
    value = request.get(name)
    if type(value) is not int or not 0 <= value < 1 << (32 if name == "clock_s" else 30):
        raise ValueError("%s must be a whole number in range" % name)
    return value


def base64(data: "Any") -> str:
    return b2a_base64(data)[:-1].decode()


def _names(names: "tuple[str, ...]", bits: int) -> "list[str]":
    return [name for bit, name in enumerate(names) if bits >> bit & 1] if bits else []


def _answer(link: "Link", do: "Any", request: "dict[str, Any]") -> "dict[str, Any] | None":
    device = link.case.device
    if do == "wave":
        size = len(link.ring)
        first = min(link.count, max(whole(request, "first"), link.count - size))
        start = first % size
        end = min(size, start + min(link.count - first, _CHUNK_BYTES // 2))
        data = base64(link.ring[start:end])
        return {"boot": link.boot, "first": first, "count": link.count, "data": data}
    if do == "status":
        return _status(link.case)
    if do == "settings" and "set" not in request:
        return {"settings": device.settings.values}
    return None


def _read(link: "Link", number: int, offset: int) -> "Generator[bool, None, dict[str, Any]]":
    recorder = link.case.device.recorder
    growing = recorder.active and number == recorder.number
    if not link.reading or link.reading[0] != number:
        _stop_reading(link)
        yield True
        link.reading = number, open(recorder.path_of(number), "rb")  # noqa: SIM115
        if not growing:  # Each sync moves its last block, so that one is read at once.
            yield True
    file = link.reading[1]
    file.seek(offset)
    chunk = file.read(_CHUNK_BYTES)
    if growing or not chunk:
        _stop_reading(link)
    yield True
    return {"data": base64(chunk)}


def _stop_reading(link: "Link") -> None:
    if link.reading:
        link.reading[1].close()
        link.reading = None


def _status(case: "Case") -> "dict[str, Any]":
    monitor, device = case.monitor, case.device
    return {
        "etco2_mmhg_e2": monitor.vitals.etco2_mmhg_e2,
        "fico2_mmhg_e2": monitor.vitals.fico2_mmhg_e2,
        "rr_bpm_e2": monitor.vitals.rr_bpm_e2,
        "regular": monitor.regular,
        "alarms": _names(alarms.NAMES, monitor.alarms.active),
        "technical": _names(technical.NAMES, device.technical),
        "sensor_state": device.sensor.state,
        "zeroed": device.zeroed,
        "battery_percent": device.battery_percent,
        "recording": device.recorder.number if device.recorder.active else None,
        "clock_s": device.clock_s(),
        "screening": _screening(monitor),
        "subject": case.subject,
        "patient": case.serial,
        "case_s": device.uptime_s() - case.began_s,
        "break_s": case.break_s or None,
        "unseen": _names(ALARM_NAMES, case.history.unseen),
        "revision": case.history.revision,
    }


def _screening(monitor: "Monitor") -> "dict[str, Any]":
    test = monitor.screening
    verdict, change = test.verdict, test.change() or (None, None)
    facts: dict[str, Any] = {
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
