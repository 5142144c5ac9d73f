"""Put a handheld, its feed and the server together."""

import os
import secrets
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from capnokit.device import Handheld
from capnokit.errors import CapnoError
from capnokit.monitor.feed import Feed
from capnokit.page_server import Action, Document, PageServer, page_files

if TYPE_CHECKING:
    from capnokit.emulator import LiveEmulator

_BOOT_S = 2


def check_folder(folder: str | os.PathLike[str]) -> None:
    if Path(folder).exists() and not Path(folder).is_dir():
        raise CapnoError(folder, "is not a folder", "Name a folder for the recordings.")


@contextmanager
def serve_monitor(
    source: "str | LiveEmulator | None" = None,
    *,
    folder: str | os.PathLike[str] = ".",
    http_port: int = 0,
    patient: str = "healthy",
) -> Iterator[str]:
    """Serve the page for as long as the `with` block lasts, and yield its address.

    `source` is a serial port, None to find one, or an emulator, which is then given the simulated
    `patient`. The record button writes new files in `folder`. An `http_port` of 0 is any free one.
    """
    check_folder(folder)
    port, controls = source, None
    if not (source is None or isinstance(source, str)):
        from capnokit.monitor.controls import Controls

        port, controls = source.port, Controls(source, patient)
        source.run(_BOOT_S)
    assert port is None or isinstance(port, str)

    with ExitStack() as stack:
        feed = stack.enter_context(Feed(stack.enter_context(Handheld(port)), Path(folder)))

        # Tells a page that was left open that the sample numbers have started again.
        run_id = secrets.token_hex(4)

        def state(query: Mapping[str, str]) -> dict[str, Any]:
            first = int(query.get("first", "0"))
            # The feed last, so that the age it reports is not already out of date.
            return {
                "run_id": run_id,
                "emulator": controls and controls.snapshot(),
                **feed.snapshot(first),
            }

        def record(wanted: Any) -> None:
            if not isinstance(wanted, bool):
                raise ValueError("record takes true or false")
            feed.record(wanted)

        def with_text(method: Callable[[Handheld, str], None]) -> Action:
            def act(text: Any) -> None:
                if not isinstance(text, str):
                    raise ValueError("this takes a text")
                feed.order(lambda handheld: method(handheld, text))

            return act

        actions: dict[str, Action] = {
            "record": record,
            "restart_screening": lambda _: feed.order(Handheld.restart_screening, wait=False),
            "keep_baseline": lambda _: feed.order(Handheld.keep_baseline, wait=False),
            "subject": with_text(Handheld.set_subject),
            "new_patient": with_text(Handheld.new_patient),
            "mark": with_text(Handheld.mark),
            "same_patient": lambda _: feed.order(Handheld.same_patient),
            "acknowledge": lambda _: feed.order(Handheld.acknowledge),
            "clock": lambda _: feed.order(Handheld.set_clock),
            **(controls.actions if controls else {}),
        }
        documents: dict[str, Document] = {"/state": state, "/case": lambda _: feed.case.snapshot()}
        server = PageServer(page_files(__package__), documents, actions, http_port)
        yield stack.enter_context(server).url
