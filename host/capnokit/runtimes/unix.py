"""Find and run the MicroPython unix port."""

import os
import shutil
import subprocess
import sysconfig
from collections.abc import Sequence
from pathlib import Path


def find_micropython() -> str | None:
    """Return the interpreter installed beside this Python, else one on PATH, else None."""
    folders = [sysconfig.get_path("scripts"), os.environ.get("PATH", "")]
    return shutil.which("micropython", path=os.pathsep.join(folders))


def run_unix(
    interpreter: str,
    script: Path,
    *,
    import_path: Sequence[Path] = (),
    heap_bytes: int = 1 << 20,
    timeout_s: float = 300,
) -> subprocess.CompletedProcess[str]:
    """Run a script to its end. Objects take twice the heap here that they take on a board."""
    return subprocess.run(
        [interpreter, "-X", f"heapsize={heap_bytes}", str(script)],
        env={**os.environ, "MICROPYPATH": os.pathsep.join(map(str, import_path))},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=timeout_s,
        check=False,
    )
