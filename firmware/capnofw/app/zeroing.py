"""Zero the sensor in fresh air. Seldom needed, so it is in memory only while it runs."""

from capnofw.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from capnofw.app.loop import App

_STARTS_WITHIN_TICKS = const(12)


def refusal(app: "App", force: bool) -> "str | None":
    """`force` is the user's word that the air is fresh, for a zero error too large to pass."""
    if app.monitor.vitals.breathing() and app.sensor.state == "ok":
        return "breaths present; leave the sensor in fresh air for 20 s"
    if not (app.fresh_air.settled() or force):
        level = (app.fresh_air.reading_mmhg_e2 + 50) // 100
        return "%d mmHg of CO2 or breaths present; flush with fresh air for 20 s" % level
    return None if app.sensor.state in ("ok", "zero_needed") else "the sensor is not ready"


def follow(app: "App", begun: bool) -> "Iterator[bool]":
    """Take one step in each tick of the chores. The last yields False."""
    ticks = 0
    while app.sensor.state == "zeroing" or (not begun and ticks < _STARTS_WITHIN_TICKS):
        begun = begun or app.sensor.state == "zeroing"
        ticks += 1
        yield True
    app.zeroed = done = begun and app.sensor.state == "ok"
    app.recorder.note({"zeroed": done})
    app.panel.message("Zero done" if done else "Zero failed")
    yield False
