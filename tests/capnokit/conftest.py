import os
import shutil

import pytest

from tests.bare_handheld import BareHandheld

_BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")
_QUIET = (
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)


@pytest.fixture(scope="session")
def browser():
    """Headless Chromium, driven by Playwright. CI must have it; elsewhere it is optional."""
    executable = next(filter(None, map(shutil.which, _BROWSERS)), None)
    if executable is None:
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up("no Chromium on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=executable, args=_QUIET)
        yield chromium
        chromium.close()


@pytest.fixture
def device(tmp_path):
    (tmp_path / "flash").mkdir()
    device = BareHandheld(tmp_path / "flash")
    yield device
    device.recorder.stop()


@pytest.fixture
def port(device, tmp_path):
    with device.plugged_in(tmp_path / "port") as port:
        yield port
