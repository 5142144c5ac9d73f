"""Take the manual's pictures from the emulator: python tools/make_screens.py

The picture of the monitor page needs Playwright, and Chromium on PATH.
"""

import shutil
import sys
from pathlib import Path
from typing import Any

from capnokit.emulator import Emulator, LiveEmulator
from capnokit.monitor import serve_monitor
from capnokit.recording import Recording
from capnokit.simulator import simulate

IMAGES = Path(__file__).parents[1] / "docs/images"


def patient(scenario: str, **overrides: Any) -> Recording:
    return simulate(scenario, duration_s=600, **overrides)[0]


def shoot(handheld: Emulator, name: str, *keys: str) -> None:
    for key in keys:
        handheld.press(key)
    handheld.run(0.5)
    handheld.screen().save_png(IMAGES / f"screen-{name}.png", scale=3)


def shoot_handheld() -> None:
    with Emulator(patient("healthy")) as handheld:
        handheld.run(44)
        shoot(handheld, "monitor")
        shoot(handheld, "progress", "right", "right")
        handheld.set_patient(patient("obstruction"))
        handheld.run(20)
        handheld.press("ok")
        handheld.run(150)
        shoot(handheld, "result")
        shoot(handheld, "settings", "right", "ok", "ok", "right", "right")

        for etco2_mmhg, rr_bpm in ((40, 14), (43, 13), (46, 11), (44, 12), (39, 16), (35, 19)):
            handheld.set_patient(patient("healthy", etco2_mmhg=etco2_mmhg, rr_bpm=rr_bpm))
            handheld.run(280)
        shoot(handheld, "trend", "right")

        handheld.set_patient(patient("hypoventilation", rr_bpm=9))
        handheld.run(60)
        shoot(handheld, "alarm", "left", "ok")
        handheld.set_patient(patient("healthy"))
        handheld.run(62)
        handheld.inject("sensor_unplugged")
        handheld.run(4)
        shoot(handheld, "technical")
        handheld.clear("sensor_unplugged")
        handheld.inject("damaged_settings")
        handheld.run(3)
        shoot(handheld, "message")

    with Emulator(patient("healthy"), sensor="sprintir-w") as handheld:
        handheld.run(150)
        shoot(handheld, "withheld", "right", "right")


def shoot_page() -> None:
    from playwright.sync_api import sync_playwright

    executable = shutil.which("chromium")
    if executable is None:
        sys.exit("The monitor page was not taken: there is no chromium on PATH.")
    with LiveEmulator() as handheld, serve_monitor(handheld) as url, sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=executable)
        page = browser.new_page(viewport={"width": 1280, "height": 720})
        page.goto(url)
        handheld.run(40)
        page.screenshot(path=IMAGES / "monitor-page.png", full_page=True)


if __name__ == "__main__":
    shoot_handheld()
    shoot_page()
