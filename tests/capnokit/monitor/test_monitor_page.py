"""The page in Chromium, over the USB link to the emulated firmware."""

import re
import signal
import subprocess
import sys
from types import SimpleNamespace
from urllib.request import urlopen

import numpy as np
import pytest
from playwright.sync_api import expect as expect_briefly

from capnokit.emulator import LiveEmulator
from capnokit.monitor import serve_monitor
from capnokit.readers import read
from tests.capnofw.ui.reading import shows

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
PATIENCE_MS = 60_000


def expect_text(page, selector, pattern):
    expect_briefly(page.locator(selector)).to_have_text(re.compile(pattern), timeout=PATIENCE_MS)


def wait_for_screen(page, text):
    """Read the handheld's screen off the page's canvas."""
    script = "canvas => canvas.getContext('2d').getImageData(0, 0, 128, 64).data.join()"
    for _ in range(PATIENCE_MS // 200):
        alpha = np.array(page.locator("#oled").evaluate(script).split(",")[3::4], int)
        if shows(SimpleNamespace(pixels=lambda a=alpha: a.reshape(64, 128) > 0), text):
            return
        page.wait_for_timeout(200)
    pytest.fail(f"the screen never showed {text!r}")


@pytest.fixture
def page(browser):
    page = browser.new_page(viewport={"width": 1280, "height": 720})
    page.set_default_timeout(PATIENCE_MS)
    errors = []
    page.on("pageerror", lambda error: errors.append(error))
    yield page
    page.close()
    assert errors == []


@pytest.fixture(scope="module")
def emulator():
    with LiveEmulator(speed=8) as emulator:
        yield emulator


def test_a_newcomer_tries_the_emulator(page, emulator, tmp_path):
    requested = set()
    page.on("request", lambda request: requested.add(request.url))
    with serve_monitor(emulator, folder=tmp_path) as url:
        page.goto(url)
        expect_text(page, "#etco2 output", "^3[6-9]$")
        expect_text(page, "#rr output", "^1[4-6]$")
        expect_text(page, "#etco2 p", "Limits 25 to 50")
        assert page.locator("#alarms .patient").count() == 0

        page.get_by_label("Left", exact=True).click()
        wait_for_screen(page, "OK: change settings")

        page.click("#record")
        expect_text(page, "#record", r"Stop \d+:[1-5]\d")
        page.get_by_role("button", name="sensor unplugged").click()
        expect_text(page, "#alarms .technical.priority-1", "Technical: Sensor silent")
        expect_text(page, "#etco2 output", "^--$")
        page.get_by_role("button", name="sensor unplugged", pressed=True).click()
        expect_text(page, "#etco2 output", r"^\d+$")
        page.click("#record")
        expect_text(page, "#saved", "Last recording")

        page.get_by_label("Simulated patient").select_option("nobody")
        expect_text(page, "#alarms .patient.priority-2", "No breath")
    (path,) = tmp_path.iterdir()
    co2_mmhg = read(path).co2_mmhg
    assert np.isnan(co2_mmhg).sum() > 100 and 36 < np.nanmax(co2_mmhg) < 43
    assert all(address.startswith(url) for address in requested) and len(requested) > 5


def test_two_patients_in_a_row(page, emulator, tmp_path):
    page.on("dialog", lambda dialog: dialog.accept())
    with serve_monitor(emulator, folder=tmp_path) as url:
        page.goto(url)
        expect_text(page, "#etco2 output", r"^\d+$")
        page.get_by_label("Subject code").fill("<b>P1")
        page.click("#new-patient")
        expect_text(page, "#whom", "^<b>P1$")
        page.click("#record")
        expect_text(page, "#record", r"Stop \d+:[1-5]\d")
        page.get_by_label("Text of the mark").fill("<i>dose")
        page.keyboard.press("Enter")
        expect_text(page, "#events .mark", "<i>dose$")
        points = page.request.get(url + "case").json()["points"]
        assert 35 < points[-1][1] < 41 and points[0][0] < 23

        page.click("h1")
        page.keyboard.press("ArrowLeft")
        page.keyboard.press("ArrowLeft")
        wait_for_screen(page, "OK: new patient, or code")
        page.keyboard.press("ArrowRight")
        page.keyboard.press("ArrowRight")

        page.get_by_label("Subject code").fill("P2")
        page.click("#new-patient")
        expect_text(page, "#saved", "Recording to .*P2_")
        expect_briefly(page.locator("#events .mark")).to_have_count(0, timeout=PATIENCE_MS)
        page.get_by_label("Subject code").fill("")
        page.click("#new-patient")
        expect_text(page, "#whom", "No subject code")
    listed = (tmp_path / "manifest.csv").read_text().splitlines()
    assert [line.split(",")[1] for line in listed] == ["subject", "<b>P1", "P2"]
    (marks,) = tmp_path.glob("b-P1_*.marks.csv")
    assert marks.read_text().endswith(",<i>dose\n")


def test_losing_either_link_blanks_the_numbers(page, emulator):
    with serve_monitor(emulator) as url:
        page.goto(url)
        expect_text(page, "#etco2 output", r"^\d+$")
        emulator.inject("usb_unplugged")
        expect_text(page, "#stale-note", "the handheld does not answer")
        expect_text(page, "#etco2 output", "^--$")
        expect_text(page, "#alarms", "Alarms unknown")
        emulator.clear("usb_unplugged")
        expect_text(page, "#etco2 output", r"^\d+$")
    expect_text(page, "#stale-note", "capno monitor does not answer")
    expect_text(page, "#etco2 output", "^--$")


@pytest.mark.parametrize("silent", ["handheld", "server"])
def test_data_is_stale_within_two_seconds_of_the_page_clock(page, emulator, silent):
    with serve_monitor(emulator) as url:
        while not (state := page.request.get(url + "state").json())["status"]:
            emulator.run(0.5)
        state["status"]["etco2_mmhg"], state["age_s"] = 38, 0
        page.clock.install(time=0)
        page.clock.pause_at(1000)
        # Every poll but the first is left hanging, as by a server that is stuck.
        polls = []
        page.route(
            "**/state?*",
            lambda route: polls.append(route) or polls[1:] or route.fulfill(json=state),
        )
        page.goto(url)
        expect_text(page, "#etco2 output", "^38$")
        page.clock.run_for(1000)
        assert page.inner_text("#link") == "Live"
        if silent == "server":
            page.clock.run_for(800)
        else:
            while not polls[1:]:
                page.wait_for_timeout(50)
            polls[1].fulfill(json=state | {"age_s": 0.9})
        expect_text(page, "#link", "Stale")
        assert page.inner_text("#etco2 output") == "--"


def test_a_plain_port_has_no_emulator_controls_and_a_failed_recording_is_told(
    page, emulator, tmp_path
):
    folder = tmp_path / "<b>out"
    with serve_monitor(emulator.port, folder=folder) as url:
        page.goto(url)
        expect_text(page, "#link", "Live")
        assert not page.is_visible("#emulator")
        folder.touch()
        page.click("#record")
        expect_text(page, "#problem", "<b>out.*cannot be written")


def test_the_command_serves_until_it_is_stopped(emulator):
    command = [sys.executable, "-m", "capnokit", "monitor", "--port", emulator.port, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            with urlopen(process.stdout.readline().split()[2], timeout=60) as response:
                assert b"capnokit monitor" in response.read()
        finally:
            process.send_signal(signal.SIGTERM)
        assert process.wait(60) == 0


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["--port", "{folder}/absent"], 1, "cannot be opened"),
        (["--port", "{folder}/absent", "--out", __file__], 1, "is not a folder"),
        (["--port", "{folder}/absent", "--emulate"], 2, "cannot be combined"),
        (["--port", "{folder}/absent", "--patient", "cough"], 2, "need --emulate"),
    ],
)
def test_bad_arguments_are_explained(capno, tmp_path, arguments, status, message):
    outcome = capno("monitor", *(word.replace("{folder}", str(tmp_path)) for word in arguments))
    assert outcome.status == status and message in outcome.err


def test_a_result_has_an_age_and_can_be_kept_as_the_baseline(page, tmp_path):
    with (
        LiveEmulator(speed=16) as handheld,
        serve_monitor(handheld, folder=tmp_path, patient="obstruction") as url,
    ):
        page.goto(url)
        expect_text(page, "#screening-note", r"From \d+ s ago. Late rise \d\d.\d %")
        page.click("#baseline")
        expect_text(page, "#screening-change", "^Baseline")
        page.select_option("#patient", "healthy")
        expect_text(page, "#screening-change", r"Down \d\d.\d, beyond")
