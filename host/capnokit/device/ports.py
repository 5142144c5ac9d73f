"""Find the serial port of a handheld, or of a running emulator."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from capnokit.device.connection import LinkLost

EMULATOR = "emulator"

# (vendor, product) of a Pico running MicroPython, and of the USB bridges on ESP32 boards.
_PICO = {(0x2E8A, 0x0005)}
_BRIDGES = {(0x10C4, 0xEA60), (0x1A86, 0x7523), (0x1A86, 0x55D4), (0x0403, 0x6001)}


def find_port(port: str | None = None) -> str:
    """Turn what a user gave for a port into its path.

    None means $CAPNO_PORT, or else the one port with a supported board's USB ids; no port is
    opened to find out. "emulator" means the latest `capno emulate --live` that is still running.
    """
    port = port or os.environ.get("CAPNO_PORT")
    if port == EMULATOR:
        return _emulator_port()
    if port:
        return port
    from serial.tools import list_ports

    found = sorted(p.device for p in list_ports.comports() if (p.vid, p.pid) in _PICO | _BRIDGES)
    if not found:
        remedy = "Plug it in with a data cable, or give --port (--port emulator for the emulator)."
        raise LinkLost("USB", "no handheld was found", remedy)
    if len(found) > 1:
        cause = f"several ports could be the handheld ({', '.join(found)})"
        raise LinkLost("USB", cause, "Choose one with --port.")
    return str(found[0])


def _announcements() -> Path:
    cache = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(cache, "capnokit", "emulators")


@contextmanager
def announce_emulator(port: str) -> Iterator[None]:
    """Let `--port emulator` find this port for the time being."""
    import fcntl

    note = _announcements() / f"{os.getpid()}-{Path(port).name}"
    try:
        note.parent.mkdir(parents=True, exist_ok=True)
        file = note.open("w", encoding="utf-8")
    except OSError:
        yield  # With no home folder to write to, the port still works by its path.
        return
    with file:
        # The lock dies with the process. A note left by a killed emulator is thus never
        # believed, when its pseudo-terminal may have become somebody's shell.
        fcntl.flock(file, fcntl.LOCK_EX)
        print(port, end="", file=file, flush=True)
        try:
            yield
        finally:
            note.unlink(missing_ok=True)


def _emulator_port() -> str:
    running = []
    for note in _announcements().glob("*"):
        import fcntl

        with suppress(OSError), note.open(encoding="utf-8") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except BlockingIOError:
                running.append((note.stat().st_mtime_ns, file.read()))
    if not running:
        remedy = "Start one in another terminal with: capno emulate --live"
        raise LinkLost(EMULATOR, "is not running", remedy)
    return max(running)[1]
