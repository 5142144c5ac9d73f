"""The seldom requests about the patient."""

from capnofw.compat import const
from capnofw.link.requests import base64, whole
from capnofw.state.case import ALARM_NAMES
from capnofw.state.trend import TICKS_PER_POINT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from capnofw.link.server import Link
    from capnofw.state.case import Case

# In characters. Written as escapes, that many still fit a request.
LONGEST_SUBJECT = const(32)
LONGEST_MARK = const(40)
_HISTORY_ENTRIES = const(6)


def answer(link: "Link", do: str, request: "dict[str, Any]") -> "dict[str, Any] | None":
    case = link.case
    if do == "history":
        return {"events": _events(case, whole(request, "first"))}
    if do == "trend":
        trend = case.trend
        data = base64(trend.whole[: 2 * (trend.points // trend.stride)])
        return {"step_ms": 250 * TICKS_PER_POINT * trend.stride, "data": data}
    if do == "new_patient":
        case.new_patient(_text(request, "subject", LONGEST_SUBJECT))
    elif do == "subject":
        case.set_subject(_text(request, "subject", LONGEST_SUBJECT))
    elif do == "mark":
        case.mark(_text(request, "text", LONGEST_MARK))
    elif do == "same_patient":
        case.same_patient()
    elif do == "acknowledge":
        case.history.acknowledge()
    elif do == "screen":
        case.monitor.screening.restart()
    elif not case.keep_baseline():
        raise ValueError("there is no result to keep")
    return None


def _events(case: "Case", first: int) -> "list[Any]":
    rows: "list[Any]" = []
    for event in case.history.events:
        if event.serial >= first and len(rows) < _HISTORY_ENTRIES:
            name = None if event.bit < 0 else ALARM_NAMES[event.bit]
            ended_s = None if event.ended_s is None else event.ended_s - case.began_s
            rows.append([event.serial, event.began_s - case.began_s, ended_s, name, event.text])
    return rows


def _text(request: "dict[str, Any]", name: str, longest: int) -> "str | None":
    given = request.get(name)
    if given is None:
        return None
    codes: "list[int]" = []
    for code in map(ord, given.strip() if isinstance(given, str) else "\n"):
        # MicroPython's JSON leaves a character beyond U+FFFF as its two escapes.
        if code >> 10 == 0x37 and codes and codes[-1] >> 10 == 0x36:
            code = 0x10000 + ((codes.pop() & 0x3FF) << 10) + (code & 0x3FF)
        codes.append(code)
    if len(codes) > longest or [c for c in codes if c < 32 or 127 <= c < 160 or c >> 11 == 0x1B]:
        raise ValueError("%s must be one line of text, of up to %d characters" % (name, longest))
    return "".join(map(chr, codes)) or None
