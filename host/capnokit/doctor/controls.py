"""Keys, lights, sounder and battery gauge. Only a person can tell whether most of these work."""

import time
from collections.abc import Iterator
from statistics import median
from typing import Protocol

from capnokit.doctor.bench import Bench
from capnokit.doctor.finding import Finding

_KEYS = {"left": "left", "ok": "OK", "right": "right"}
_PRESS_WITHIN_S = 15
_SHOW_S = 0.4
_NO_CELL_MV, _EMPTY_CELL_MV, _OVERFULL_CELL_MV = 500, 2500, 4400
_STEADY_MV = 300


class Builder(Protocol):
    """Whoever has the handheld in their hands."""

    def tell(self, request: str) -> None: ...
    def choose(self, question: str, answers: tuple[str, ...]) -> str | None: ...


def unseen(part: str, detail: str) -> Finding:
    return Finding(part, "unchecked", "not_asked", detail, "Run capno doctor --ask.")


def check_keys(bench: Bench, builder: Builder | None) -> Iterator[Finding]:
    stuck = bench.call("pressed")
    for key, name in _KEYS.items():
        part, pin = f"{name} key", bench.pins[key]
        if key in stuck:
            remedy = "A four-legged button joins its legs in pairs: turn it by a quarter."
            yield Finding(part, "fault", "stuck", f"{pin} is at ground with no key down", remedy)
        elif builder:
            builder.tell(f"Press the {name} key.")
            yield _judge_press(bench, key, _await_press(bench, stuck))
        else:
            yield unseen(part, "is not stuck")


def _await_press(bench: Bench, stuck: list[str]) -> list[str]:
    for _ in range(_PRESS_WITHIN_S // 5):  # The REPL gives up on a longer call.
        if seen := bench.call("await_press", 5000, stuck):
            return list(seen)
    return []


def _judge_press(bench: Bench, key: str, seen: list[str]) -> Finding:
    part, remedy = f"{_KEYS[key]} key", f"Wire it between {bench.pins[key]} and ground."
    if seen == [key]:
        return Finding(part, "ok", "ok", "works")
    if not seen:
        return Finding(part, "fault", "dead", f"no press was seen in {_PRESS_WITHIN_S} s", remedy)
    pins = " and ".join(bench.pins[other] for other in seen)
    return Finding(part, "fault", "swapped", f"pulls down {pins}", remedy)


def check_lights(bench: Bench, builder: Builder | None) -> Iterator[Finding]:
    for colour in ("red", "yellow"):
        part, pin = f"{colour} light", bench.pins[colour]
        bench.call(f"parts.{colour}.value", 1)
        seen = _ask(builder, "Which light is on?", ("red", "yellow", "both", "none"))
        bench.call(f"parts.{colour}.value", 0)
        if seen is None:
            yield unseen(part, "was switched on")
        elif seen == colour:
            yield Finding(part, "ok", "ok", "works")
        elif seen == "none":
            remedy = f"Turn the LED round: its longer leg goes through the resistor to {pin}."
            yield Finding(part, "fault", "dead", "stays dark", remedy)
        else:
            detail = f"{pin} lights {'both' if seen == 'both' else f'the {seen} one'}"
            yield Finding(part, "fault", "swapped", detail, f"Wire only the {colour} LED to {pin}.")


def check_sounder(bench: Bench, builder: Builder | None) -> Finding:
    bench.call("parts.speaker.freq", 880)
    bench.call("parts.speaker.duty_u16", 32768)
    heard = _ask(builder, "Do you hear a steady tone?", ("yes", "no"))
    bench.call("parts.speaker.duty_u16", 0)
    if heard is None:
        return unseen("sounder", "was switched on")
    if heard == "yes":
        return Finding("sounder", "ok", "ok", "works")
    remedy = "Check its pin in the wiring table, and that it is a passive piezo, not a buzzer."
    return Finding("sounder", "fault", "dead", "gives no tone, so no alarm is heard", remedy)


def _ask(builder: Builder | None, question: str, answers: tuple[str, ...]) -> str | None:
    if builder:
        return builder.choose(question, answers)
    time.sleep(_SHOW_S)
    return None


def check_battery(bench: Bench) -> Finding:
    readings = bench.call("battery_mv")
    cell_mv = median(readings)
    if max(readings) < _NO_CELL_MV:
        return Finding("battery", "ok", "not_fitted", "none fitted")
    if max(readings) - min(readings) > _STEADY_MV or cell_mv < _EMPTY_CELL_MV:
        detail = f"the gauge reads {min(readings) / 1000:.1f} to {max(readings) / 1000:.1f} V"
        remedy = "Check the divider and its capacitor. With no battery, tie the pin to ground."
        return Finding("battery", "warning", "floating", detail, remedy)
    if cell_mv > _OVERFULL_CELL_MV:
        detail = f"the gauge reads {cell_mv / 1000:.1f} V, more than a cell gives"
        remedy = "The divider takes two equal resistors, from the cell and not from 5 V."
        return Finding("battery", "fault", "too_high", detail, remedy)
    return Finding("battery", "ok", "ok", f"reads {cell_mv / 1000:.2f} V")
