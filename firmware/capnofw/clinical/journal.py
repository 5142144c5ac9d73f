"""The monitor's events as plain rows: how `capno analyze` and the emulator both report."""

from capnofw.clinical.monitor import ALARM, BREATH, SCREENING, VITALS, WINDOW, Monitor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

VITALS_FIELDS = ("t_s_e3", "etco2_mmhg_e2", "rr_bpm_e2", "fico2_mmhg_e2")
_VERDICT_FIELDS = [
    "result",
    "code",
    "reason",
    "score",
    "low",
    "high",
    "threshold",
    "breaths",
    "t0_ms",
    "t1_ms",
    "late_rise_e4",
    "scatter_e4",
    "severity",
    "severity_reason",
    "severity_simulated",
]


def entries(monitor: Monitor, events: int) -> "list[list[Any]]":
    rows: list[list[Any]] = []
    if events & BREATH:
        rows.append(["breath", monitor.breath.row(), monitor.breath.flaw])
    if events & WINDOW:
        rows.append(["window", monitor.window.row(), monitor.regular])
    if events & VITALS:
        v = monitor.vitals
        rows.append(["vitals", monitor.now_ms(), v.etco2_mmhg_e2, v.rr_bpm_e2, v.fico2_mmhg_e2])
    if events & ALARM:
        rows.append(["alarms", monitor.now_ms(), monitor.alarms.active])
    if events & SCREENING:
        verdict = monitor.screening.verdict
        rows.append(["screening", {name: getattr(verdict, name) for name in _VERDICT_FIELDS}])
    return rows


def closing(monitor: Monitor) -> "list[list[Any]]":
    """Finish the monitor and return its last rows."""
    rows = []
    while events := monitor.finish():
        rows += entries(monitor, events)
    return rows
