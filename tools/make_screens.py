"""Take the manual's pictures from the emulator: python tools/make_screens.py

The pictures of the pages need Playwright, and Chromium on PATH.
"""

import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from capnokit.cli.main import main
from capnokit.emulator import Emulator, LiveEmulator
from capnokit.monitor import serve_monitor
from capnokit.recording import Recording
from capnokit.review import serve_review
from capnokit.simulator import simulate

IMAGES = Path(__file__).parents[1] / "docs/images"


def patient(scenario: str, **overrides: Any) -> Recording:
    return simulate(scenario, duration_s=600, **overrides)[0]


def shoot(handheld: Emulator, name: str, *keys: str) -> None:
    for key in keys:
        handheld.press(key)
        handheld.run(0.2)
    handheld.run(0.3)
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
        handheld.press("right")
        handheld.run(0.5)
        handheld.press("ok")
        handheld.set_patient(patient("healthy", severity=2))
        handheld.run(140)
        shoot(handheld, "baseline")
        shoot(handheld, "settings", "right", "right", "right", "ok", "ok", "right", "right")

        for etco2_mmhg, rr_bpm in ((40, 14), (43, 13), (46, 11), (44, 12), (39, 16), (35, 19)):
            handheld.set_patient(patient("healthy", etco2_mmhg=etco2_mmhg, rr_bpm=rr_bpm))
            handheld.run(280)
            if etco2_mmhg == 46:
                handheld.press("ok")
        shoot(handheld, "trend", "right")

        handheld.set_patient(patient("hypoventilation", rr_bpm=9))
        handheld.run(60)
        shoot(handheld, "alarm", "left", "ok")
        handheld.set_patient(None)
        handheld.run(150)
        handheld.set_patient(patient("healthy"))
        handheld.run(25)
        shoot(handheld, "offer")
        shoot(handheld, "history", "ok", "ok")
        shoot(
            handheld,
            "patient",
            "ok",
            "left",
            "left",
            "ok",
            "right",
            "ok",
            "right",
            "ok",
            "left",
            "left",
        )
        handheld.run(62)
        handheld.inject("sensor_unplugged")
        handheld.run(4)
        shoot(handheld, "technical")
        handheld.clear("sensor_unplugged")
        handheld.inject("damaged_settings")
        handheld.run(3)
        shoot(handheld, "message")

    blowing = patient("healthy", lag_s=0.6, rr_bpm=7, expiratory_share=0.45)
    with Emulator(blowing, sensor="sprintir-w") as handheld:
        handheld.run(150)
        shoot(handheld, "withheld", "right", "right")
        for key in ("left", "left", "left", "ok", "left", "left", "ok"):
            handheld.press(key)
        handheld.run(22)
        shoot(handheld, "rise-time")


@contextmanager
def _browser_page(width: int, height: int) -> Iterator[Any]:
    from playwright.sync_api import sync_playwright

    executable = shutil.which("chromium")
    if executable is None:
        sys.exit("The pages were not taken: there is no chromium on PATH.")
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=executable)
        yield browser.new_page(viewport={"width": width, "height": height})


def shoot_page() -> None:
    with (
        LiveEmulator(speed=3, clock_s=round(time.time())) as handheld,
        serve_monitor(handheld) as url,
        _browser_page(1280, 720) as page,
    ):
        page.goto(url)
        handheld.run(10)
        page.get_by_label("Subject code").fill("P31")
        page.keyboard.press("Enter")
        handheld.run(30)
        page.get_by_label("Text of the mark").fill("Sat up")
        page.keyboard.press("Enter")
        handheld.run(50)
        page.screenshot(path=IMAGES / "monitor-page.png", full_page=True)


def shoot_report() -> None:
    with tempfile.TemporaryDirectory() as folder, _browser_page(1000, 860) as page:
        report = Path(folder, "demo.html")
        main(["demo", "--report", str(report)])
        page.goto(report.as_uri())
        page.screenshot(path=IMAGES / "report.png")


def shoot_study() -> None:
    """As the tutorial runs it."""
    with tempfile.TemporaryDirectory() as folder, _browser_page(1100, 760) as page:
        cohort, results = Path(folder, "cohort"), Path(folder, "results")
        main(["simulate", "--cohort", "24", "--out", str(cohort)])
        main(["simulate", "obstruction", "cough", "--out", str(Path(folder, "cough.csv"))])
        with serve_review([Path(folder, "cough.csv")]) as url:
            page.goto(url)
            page.click("#next-doubt")
            box = page.locator("#detail").bounding_box()
            page.mouse.move(box["x"] + 0.305 * box["width"], box["y"] + 100)
            page.mouse.down()
            page.mouse.move(box["x"] + 0.465 * box["width"], box["y"] + 100, steps=5)
            page.mouse.up()
            page.wait_for_timeout(1500)
            page.screenshot(path=IMAGES / "review-page.png", full_page=True)
        features = "late_rise,alpha_deg,etco2_mmhg,rr_bpm"
        main(["study", str(cohort), "--by", "label", "--features", features, "--out", str(results)])
        page.set_viewport_size({"width": 1100, "height": 1150})
        page.goto((results / "index.html").as_uri())
        page.screenshot(path=IMAGES / "study-page.png")


if __name__ == "__main__":
    shoot_study()
    shoot_handheld()
    shoot_page()
    shoot_report()
