from pathlib import Path
from typing import Annotated

import typer

from capnokit.cli import options, serving


def command(
    sources: Annotated[
        list[Path],
        typer.Argument(metavar="FILE|FOLDER|MANIFEST...", help="What to review.", readable=False),
    ],
    rate: options.Rate = None,
    unit: options.Unit = None,
    column: options.Column = None,
    calibrate: options.Calibrate = None,
    pressure: options.Pressure = None,
    rise_time: options.RiseTime = None,
    model: options.Models = None,
    http_port: serving.HttpPort = 0,
    browser: serving.Browser = True,
) -> None:
    """Correct breaths, and exclude or label spans, in a browser.

    Edits save themselves to <name>.edits.json, where the other commands find them. The recording
    is never changed.

    Example: capno review recordings
    """
    import time

    from capnokit.review import serve_review

    page = serve_review(
        sources,
        models=model or (),
        http_port=http_port,
        rate=rate,
        unit=unit,
        column=column,
        calibration=calibrate,
        pressure_mmhg=pressure,
        rise_time_ms=rise_time,
    )
    with serving.until_stopped(), page as url:
        serving.announce("Review", url, browser)
        while True:
            time.sleep(1)
