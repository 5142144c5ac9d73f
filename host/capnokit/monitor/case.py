"""The present patient's trend, alarms and marks, for the whole of the case."""

from collections.abc import Mapping
from typing import Any

from capnokit.device import Handheld

_FIRST_STEP_S = 2
_MOST_POINTS = 2000

Point = tuple[float, float | None, float | None]
"""Seconds from the start of the case, EtCO2 in mmHg and the rate; None for dashes."""


class CaseLog:
    """The handheld keeps little, so this adds up what it says. Call `follow` from one thread."""

    def __init__(self) -> None:
        self._case: tuple[int, int] | None = None
        self._begin()

    def _begin(self) -> None:
        # Each is replaced, never changed, so that another thread can read it.
        self._points: list[Point] = []
        self._events: dict[int, dict[str, Any]] = {}
        self._step_s = _FIRST_STEP_S
        self._now_s = 0
        self._revision = None
        self._unbroken = False

    def snapshot(self) -> dict[str, Any]:
        return {"now_s": self._now_s, "points": self._points, "events": [*self._events.values()]}

    def lose(self) -> None:
        self._unbroken = False

    def follow(self, handheld: Handheld, status: Mapping[str, Any]) -> list[dict[str, Any]]:
        """Return the marks that are new."""
        if "patient" not in status:  # Firmware 0.1 knows of no cases.
            return []
        if (case := (handheld.info["boot"], status["patient"])) != self._case:
            self._case = case
            self._begin()
        self._now_s = status["case_s"]
        points = self._points
        if not self._unbroken:
            points = points + _missed(handheld, points[-1][0] if points else 0, self._now_s)
        if not points or self._now_s - points[-1][0] >= self._step_s:
            points = [*points, (self._now_s, status["etco2_mmhg"], status["rr_bpm"])]
        if len(points) > _MOST_POINTS:
            self._step_s *= 2
            points = _thinned(points, self._step_s)
        self._points, self._unbroken = points, True
        if status["revision"] == self._revision:
            return []
        latest = {event["serial"]: event for event in handheld.history()}
        marks = [e for serial, e in latest.items() if e["mark"] and serial not in self._events]
        # An alarm that ended and was pushed out while nobody asked must not seem to go on.
        ended = {serial: e for serial, e in self._events.items() if e["t1_s"] is not None}
        self._events, self._revision = dict(sorted((ended | latest).items())), status["revision"]
        return marks


def _missed(handheld: Handheld, from_s: float, to_s: float) -> list[Point]:
    """The handheld's own coarser points for a time that was not watched, or else a break."""
    known: list[Point] = [point for point in handheld.trend() if from_s < point[0] < to_s]
    return known or [(from_s, None, None)]


def _thinned(points: list[Point], step_s: int) -> list[Point]:
    """One point a step, and a break where any of its points was one."""
    kept: dict[float, Point] = {}
    for point in points:
        if point[1] is None or point[0] // step_s not in kept:
            kept[point[0] // step_s] = point
    return list(kept.values())
