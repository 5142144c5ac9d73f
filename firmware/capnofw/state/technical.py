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
    "not_measuring",
    "restarted",
    "settings_lost",
    "battery_empty",
)

# 2 is high: the handheld is about to go dark. 1 is medium: monitoring has stopped, soon will, or is
# not what the user set. 0 is low: it goes on without something.
PRIORITIES = (1, 1, 1, 1, 1, 0, 0, 0, 1, 1, 1, 2)

_SENSOR_BITS = {"silent": 1, "check_line": 2, "zero_needed": 4, "fault": 8, "not_measuring": 256}

TYPE_CHECKING = False
if TYPE_CHECKING:
    from capnofw.state.device import Device


def alarm_bits(device: "Device", sensor_state: str, no_display: bool, restarted: bool) -> int:
    """Bit i stands for NAMES[i]."""
    return (
        _SENSOR_BITS.get(sensor_state, 0)
        | device.battery.low << 4
        | device.recorder.full << 5
        | (device.model_error is not None) << 6
        | no_display << 7
        | restarted << 9
        | (device.settings.problem is not None) << 10
        | device.battery.empty << 11
    )
