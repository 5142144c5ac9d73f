"""The rows of the settings screen: how each reads, steps and takes effect."""

from capnofw.storage.settings import CHOICES, RANGES
from capnofw.ui.units import convert, in_tenths, unit_label

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from capnofw.state.device import Device
    from capnofw.ui.panel import Panel

# "name=label", where a name that is not a setting is an action. One constant loads faster.
_ROWS = (
    b"etco2_high_mmhg=EtCO@ high,etco2_low_mmhg=EtCO@ low,fico2_high_mmhg=FiCO@ high,"
    b"rr_high_bpm=Rate high,rr_low_bpm=Rate low,no_breath_s=No breath,unit=Unit,"
    b"record=Recording,auto_record=Auto record,zero=Zero sensor,sensor=Sensor,"
    b"pressure_mmhg=Pressure,rise_time_ms=Rise time,measure=Measure it,back=Back"
)
COUNT = _ROWS.count(b",") + 1


def row(index: int) -> "tuple[str, bytes]":
    name, label = _ROWS.split(b",")[index].split(b"=")
    return name.decode(), label


def describe(device: "Device", name: str, value: "Any") -> str:
    if name == "record":
        return "stop" if device.recorder.active else "start"
    if name not in RANGES:
        return "%" if value == "percent" else value or ""
    if "co2" in name:
        value = convert(device, 100 * value)
        number = "%d.%d " % divmod(value, 10) if in_tenths(device) else "%d " % value
        return number + unit_label(device).decode()
    if name == "rise_time_ms":
        return "%d ms" % value if value else "unknown"
    return "%d %s" % (value, "/min" if "bpm" in name else "mmHg" if "mmhg" in name else "s")


def adjust(name: str, value: "Any", step: int) -> "Any":
    """The next value up or down. For an action that is None: it is called off."""
    if name in CHOICES:
        choices = CHOICES[name]
        return choices[(choices.index(value) + step) % len(choices)]
    if name in RANGES:
        _, lowest, highest = RANGES[name]
        return min(max(value + step * (10 if name == "rise_time_ms" else 1), lowest), highest)
    return None


def apply(panel: "Panel", name: str, value: "Any") -> None:
    try:
        if name == "zero":
            panel.device.zero()
        else:
            panel.device.change_settings({name: value})
    except ValueError:
        panel.message("Not saved: the low limit must be below the high one.")
    except OSError:
        panel.message("Not saved: storage failed.")
