"""Alarms about the instrument, kept apart from those about the patient."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from capnofw.app.loop import App

NAMES = (
    "sensor_silent",
    "check_line",
    "zero_needed",
    "sensor_fault",
    "battery_low",
    "storage_full",
    "model_refused",
    "display_missing",
    "not_measuring",
    "restarted",
    "settings_lost",
    "battery_empty",
)

# 2 is high: the handheld is about to go dark. 1 is medium: monitoring has stopped, soon will, or is
# not what the user set. 0 is low: it goes on without something.
PRIORITIES = (1, 1, 1, 1, 1, 0, 0, 0, 1, 1, 1, 2)

_SENSOR_BITS = {"silent": 1, "check_line": 2, "zero_needed": 4, "fault": 8, "not_measuring": 256}


def alarm_bits(app: "App", sensor_state: str, no_display: bool) -> int:
    """Bit i stands for NAMES[i]."""
    return (
        _SENSOR_BITS.get(sensor_state, 0)
        | app.battery.low << 4
        | app.recorder.full << 5
        | (app.model_error is not None) << 6
        | no_display << 7
        | app.lapses.restarted << 9
        | (app.settings.problem is not None) << 10
        | app.battery.empty << 11
    )
