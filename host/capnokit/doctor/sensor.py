"""The CO2 sensor's cable: listen and ask at each speed, and read the levels if that fails."""

from dataclasses import dataclass

from capnokit.doctor.bench import Bench
from capnokit.doctor.finding import Finding
from capnokit.doctor.protocols import CAPNOSTAT, QUESTIONS, SPRINTIR, answers, protocol_of

_LINKS = {
    "capnostat": (CAPNOSTAT, 19200),
    "sprintir-w": (SPRINTIR, 9600),
    "sprintir-6s": (SPRINTIR, 9600),
    "sprintir-r": (SPRINTIR, 38400),
}
_BAUDS = (19200, 9600, 38400, 57600, 115200, 4800)
_LISTEN_MS = 250
# A Capnostat may say nothing for 5 s after power-on.
_PATIENT_TRIES = 12
_RS232 = (
    "RS-232 can destroy the pin: disconnect such a sensor now, and put a MAX3232 in between, "
    "as the board's wiring diagram shows."
)


@dataclass(frozen=True)
class _Contact:
    protocol: str
    baud: int
    inverted: bool
    answers: bool


def check_sensor(bench: Bench, setting: str) -> Finding:
    if "rx" not in bench.pins or "tx" not in bench.pins:
        remedy = "Open it with UART(unit, tx=..., rx=...), as the shipped board files do."
        return Finding("sensor", "unchecked", "no_pins", "the board file hides its UART", remedy)
    search = _Search(bench)
    contact = search.run(*_LINKS[setting])
    if search.echoed:
        detail = f"all that {bench.pins['tx']} sends comes back on {bench.pins['rx']}"
        return _fault("looped", detail, "Look for a short between the two wires.")
    return _judge(bench, contact, setting) if contact else _explain_silence(bench, search.noise)


def _fault(code: str, detail: str, remedy: str) -> Finding:
    return Finding("sensor", "fault", code, detail, remedy)


class _Search:
    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self.noise = b""  # the most that was heard and not understood
        self.echoed = False

    def run(self, protocol: str, baud: int) -> _Contact | None:
        for _ in range(_PATIENT_TRIES):
            if contact := self._try(baud, False, [protocol]):
                return contact
            if self.noise or self.echoed:
                break
        for inverted in (False, True):
            for other in _BAUDS:
                if not self.echoed and (contact := self._try(other, inverted, list(QUESTIONS))):
                    return contact
        return None

    def _try(self, baud: int, inverted: bool, protocols: list[str]) -> _Contact | None:
        """Listen first, so that a sensor which speaks unasked gets only its own question."""
        speaking = self._hear(baud, inverted, b"")[0]
        if speaking and speaking not in QUESTIONS:
            return _Contact(speaking, baud, inverted, False)
        for protocol in [speaking] * 2 if speaking else protocols:
            kind, heard = self._hear(baud, inverted, QUESTIONS[protocol])
            if kind == protocol and answers(protocol, heard):
                return _Contact(protocol, baud, inverted, True)
        return _Contact(speaking, baud, inverted, False) if speaking else None

    def _hear(self, baud: int, inverted: bool, request: bytes) -> tuple[str | None, bytes]:
        heard = self._bench.call("converse", baud, inverted, request, _LISTEN_MS)
        if request and heard == request:
            self.echoed = True
            return None, heard
        kind = protocol_of(heard)
        # To change the polarity of an idle line makes a byte or two by itself.
        if not kind and len(heard) > max(len(self.noise), 4):
            self.noise = heard
        return kind, heard


def _judge(bench: Bench, contact: _Contact, setting: str) -> Finding:
    protocol, baud = contact.protocol, contact.baud
    found = (
        f"a {protocol} at {baud} baud" if protocol in QUESTIONS else f"{protocol} at {baud} baud"
    )
    if contact.inverted:
        return _fault("inverted", f"heard {found}, but with inverted levels, as RS-232 has", _RS232)
    if protocol not in QUESTIONS:
        remedy = "The firmware speaks only the Capnostat and SprintIR protocols. Fit such a sensor."
        return _fault("other_protocol", f"sends {found}", remedy)
    fitting = [name for name, link in _LINKS.items() if link == (protocol, baud)]
    if not fitting:
        usual = " or ".join(sorted({str(b) for p, b in _LINKS.values() if p == protocol})[::-1])
        remedy = f"Set the module to {usual} baud with its maker's tool."
        return _fault("wrong_baud", f"heard {found}", remedy)
    if setting not in fitting:
        code = "wrong_baud" if protocol == _LINKS[setting][0] else "other_protocol"
        detail = f"heard {found}, but the handheld is set for a {setting}"
        return _fault(code, detail, f"Run: capno config sensor={fitting[0]}")
    if not contact.answers:
        return _fault("deaf", f"{found} sends, but does not answer", _check_tx(bench))
    return Finding("sensor", "ok", "ok", f"{found} answers")


def _check_tx(bench: Bench) -> str:
    return f"Check the wire from {bench.pins['tx']} to the sensor's RX."


def _explain_silence(bench: Bench, noise: bytes) -> Finding:
    rx, tx = bench.pins["rx"], bench.pins["tx"]
    level = _level(bench, "rx")
    if level == "low":
        remedy = f"{_RS232} If the sensor is not RS-232, check its supply."
        return _fault("inverted", f"{rx} is held low, where a serial line rests high", remedy)
    if noise and level != "open":
        detail = f"sends bytes that fit no known protocol at any speed ({noise[:8].hex(' ')} ...)"
        remedy = "Check that the sensor and the board share a ground, and which protocol it speaks."
        return _fault("other_protocol", detail, remedy)
    if level == "high":
        remedy = f"{_check_tx(bench)} If that is sound, it may speak another protocol."
        return _fault("deaf", f"something powered is on {rx}, but it does not answer", remedy)
    if _level(bench, "tx") != "open":
        detail = f"something drives {tx} and nothing drives {rx}, so TX and RX seem swapped"
        return _fault("crossed", detail, f"The sensor's TX goes to {rx}, and its RX to {tx}.")
    remedy = f"Check the sensor's supply and ground, and the wire from its TX to {rx}."
    return _fault("silent", f"silent, and nothing drives {rx}", remedy)


def _level(bench: Bench, role: str) -> str:
    """A line that follows a weak pull both ways is open."""
    if bench.call("share_high", role, True) < 0.5:
        return "low"
    return "high" if bench.call("share_high", role, False) > 0.5 else "open"
