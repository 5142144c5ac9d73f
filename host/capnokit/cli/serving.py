"""What the commands that serve a page share."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Annotated

import typer

HttpPort = Annotated[
    int, typer.Option(metavar="N", min=0, max=65535, help="The page's port; 0 is any free one.")
]
Browser = Annotated[bool, typer.Option(help="Open the page in a browser.")]


@contextmanager
def until_stopped() -> Iterator[None]:
    """Being terminated closes everything in good order, just as Ctrl-C does."""
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with suppress(KeyboardInterrupt):
            yield
    finally:
        signal.signal(signal.SIGTERM, previous)


def announce(name: str, url: str, browser: bool) -> None:
    print(f"{name} at {url} (Ctrl-C stops it)", flush=True)
    if browser:
        typer.launch(url)
