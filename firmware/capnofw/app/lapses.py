"""Notice the times when nobody is watching the patient, though no part reports a fault."""

from capnofw.compat import const
from capnofw.storage import bootlog

TYPE_CHECKING = False
if TYPE_CHECKING:
    from capnofw.clinical.monitor import Monitor

# Times are ticks of 250 ms.
# A Capnostat streams for up to a second before it first says that it is warming up.
_PROVEN_TICKS = const(12)
_RELAPSE_TICKS = const(8)
_BLIND_TICKS = const(40)
# Longer than a Capnostat's warm-up of about 2 min.
_BLANK_TICKS = const(600)
# Longer than any limit alarm takes to start.
_RESUMED_TICKS = const(60)


class Lapses:
    """`restarted` holds from a restart that broke off monitoring until that has resumed."""

    def __init__(self, monitor: "Monitor", restarted: bool) -> None:
        self.restarted = self.alarming = restarted
        self._monitor = monitor
        self._ok_ticks = self._idle_ticks = self._blind_ticks = self._blank_ticks = 0
        self._rate_ticks = 0

    def sensor_state(self, state: str, missing: bool, zero_asked: bool) -> str:
        """The sensor's own state, unless that would leave the patient unwatched in silence."""
        monitor = self._monitor
        if state == "ok" and self._ok_ticks < _PROVEN_TICKS:
            self._ok_ticks += 1
        self._idle_ticks = 0 if state == "ok" or zero_asked else self._idle_ticks + 1
        self._blind_ticks = self._blind_ticks + 1 if state == "ok" and missing else 0
        waiting = state == "warming" or state == "zeroing"
        quiet = (waiting or state == "ok") and not monitor.alarms.active
        blank = quiet and monitor.vitals.etco2_mmhg_e2 is None
        self._blank_ticks = self._blank_ticks + 1 if blank else 0
        if self._blind_ticks > _BLIND_TICKS or self._blank_ticks > _BLANK_TICKS:
            return "fault"
        relapsed = self._ok_ticks == _PROVEN_TICKS and self._idle_ticks > _RELAPSE_TICKS
        return "not_measuring" if waiting and relapsed else state

    def follow_alarms(self, acknowledged: bool) -> None:
        """Keep a note in flash of whether an alarm is on, for the next run to find."""
        active = self._monitor.alarms.active
        if self.restarted:
            shown = self._monitor.vitals.rr_bpm_e2 is not None
            self._rate_ticks = self._rate_ticks + 1 if shown else 0
            self.restarted = not (active or acknowledged or self._rate_ticks > _RESUMED_TICKS)
        # Lost samples end a limit alarm, but not the doubt about the patient.
        unresolved = self.alarming and self._monitor.vitals.lost
        alarming = bool(active) or self.restarted or unresolved
        if alarming != self.alarming:
            self.alarming = alarming
            bootlog.leave_note("alarm" if alarming else "running")
