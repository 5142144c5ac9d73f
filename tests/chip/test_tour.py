"""The chip's tour is only worth something if it goes everywhere. The quick emulator can tell."""

import re

from capnofw.link import frame, requests
from capnokit import simulate
from capnokit.emulator import Emulator
from capnokit.paths import FIRMWARE_PACKAGE
from tests.chip import tour


def test_the_tour_opens_every_screen():
    sources = (FIRMWARE_PACKAGE / "ui").glob("*.py")
    screens = {path.stem for path in sources if re.search(r"^TITLE = ", path.read_text(), re.M)}
    seen = set()
    with Emulator(simulate("healthy", rr_bpm=24)[0], runtime="cpython") as emulator:
        emulator.run(5)  # The chip's sensor starts at once.
        for at_s, key, held_s in tour.PRESSES:
            emulator.run(5 + at_s - emulator.time_s)
            emulator.press(key, held_s)
            seen.add(emulator.evaluate("app.panel.screen.__name__").split(".")[-1])
        emulator.usb_write(frame.encode(frame.REQUEST, {"id": 1, "do": "status"}))
        emulator.run(0.5)
        status = frame.decode(emulator.usb_read().strip())
    assert seen == screens
    assert status["subject"] and status["screening"]["baseline_e4"] and not status["recording"]


def test_the_tour_makes_every_request_that_leaves_the_firmware_running():
    known = {"wave", "status", "read"}.union(*requests._SELDOM.values()) - {"repl"}
    assert {request["do"] for _, request in tour.requests()} == known
