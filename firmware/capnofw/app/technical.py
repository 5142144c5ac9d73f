"""Alarms about the instrument, kept apart from those about the patient."""

NAMES = (
    "sensor_silent",
    "check_line",
    "zero_needed",
    "sensor_fault",
    "battery_low",
    "storage_full",
    "model_refused",
    "display_missing",
)

# 1 is medium: monitoring has stopped, or soon will. 0 is low: it goes on without something.
PRIORITIES = (1, 1, 1, 1, 1, 0, 0, 0)

_SENSOR_STATES = ("silent", "check_line", "zero_needed", "fault")


def alarm_bits(
    sensor_state: str, battery_low: bool, storage_full: bool, model_refused: bool, no_display: bool
) -> int:
    """Bit i stands for NAMES[i]."""
    bits = 1 << _SENSOR_STATES.index(sensor_state) if sensor_state in _SENSOR_STATES else 0
    return bits | battery_low << 4 | storage_full << 5 | model_refused << 6 | no_display << 7
