"""A case's latest alarms and marks, and which alarms ended with nobody having answered them."""

from capnofw.compat import const

_MOST_EVENTS = const(24)


class Event:
    """An alarm, by its bit, or else a mark. Times are seconds since power-on."""

    bit = -1
    text: "str | None" = None
    ended_s: "int | None" = None
    unseen = False

    def __init__(self, serial: int, began_s: int) -> None:
        self.serial = serial
        self.began_s = began_s


class History:
    """`events` are oldest first. `revision` counts their changes, and is a new one's `serial`."""

    def __init__(self) -> None:
        self.revision = self.marked_s = self._answered = 0
        self.clear()

    def clear(self) -> None:
        """Alarms that are still on come back with the next `follow`."""
        self.events: "list[Event]" = []
        self.unseen = self.marks = self._active = 0
        self.revision += 1

    def follow(self, active: int, now_s: int) -> None:
        if active == self._active:
            return
        ended, begun = self._active & ~active, active & ~self._active
        self._active = active
        missed = ended & ~self._answered
        self.unseen |= missed
        self._answered &= active
        self.revision += 1
        for event in self.events:
            if event.ended_s is None and ended >> event.bit & 1:
                event.ended_s = now_s
                event.unseen = bool(missed >> event.bit & 1)
        bit = 0
        while begun >> bit:
            if begun >> bit & 1:
                self._add(now_s).bit = bit
            bit += 1

    def mark(self, text: "str | None", now_s: int) -> None:
        self.marks += 1
        self.marked_s = now_s
        event = self._add(now_s)
        event.text, event.ended_s = text or "Mark %d" % self.marks, now_s

    def answer(self) -> None:
        """Somebody has seen the alarms that are on."""
        self._answered = self._active

    def acknowledge(self) -> None:
        """Somebody has seen the sign of those that ended."""
        for event in self.events:
            event.unseen = False
        self.unseen = 0
        self.revision += 1

    def _add(self, now_s: int) -> Event:
        events = self.events
        if len(events) == _MOST_EVENTS:
            # There are fewer kinds of alarm than that, so one that is still on never has to go.
            at = 0
            while events[at].ended_s is None:
                at += 1
            del events[at]
        self.revision += 1
        events.append(Event(self.revision, now_s))
        return events[-1]
