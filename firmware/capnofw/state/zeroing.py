"""Zero the sensor in fresh air. Seldom needed, so it is in memory only while it runs."""

from capnofw.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from capnofw.state.device import Device

_STARTS_WITHIN_TICKS = const(12)


def start(device: "Device", force: bool) -> "str | None":
    """`force` is the user's word that the air is fresh, for a zero error too large to pass."""
    refusal = _refusal(device, force)
    if not refusal:
        device.sensor.zero()
        device.zeroed = None
        device.zeroing = _follow(device, device.sensor.state == "zeroing")
    device.tell("Not zeroed: " + refusal if refusal else "Zeroing: keep in fresh air")
    return refusal


def _refusal(device: "Device", force: bool) -> "str | None":
    air = device.fresh_air
    if air.breathing and device.sensor.state == "ok":
        return "breaths present; leave the sensor in fresh air for 20 s"
    if not (air.settled() or force):
        level = (air.reading_mmhg_e2 + 50) // 100
        return "%d mmHg of CO2 or breaths present; flush with fresh air for 20 s" % level
    return None if device.sensor.state in ("ok", "zero_needed") else "the sensor is not ready"


def _follow(device: "Device", begun: bool) -> "Iterator[bool]":
    """Take one step in each tick of the chores. The last yields False."""
    sensor, ticks = device.sensor, 0
    while sensor.state == "zeroing" or (not begun and ticks < _STARTS_WITHIN_TICKS):
        begun = begun or sensor.state == "zeroing"
        ticks += 1
        yield True
    device.zeroed = done = begun and sensor.state == "ok"
    device.recorder.note({"zeroed": done})
    device.tell("Zero done" if done else "Zero failed")
    yield False
