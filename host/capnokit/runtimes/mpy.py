"""Compile MicroPython source to .mpy bytecode."""

import subprocess
from pathlib import Path

from capnokit.errors import CapnoError
from capnokit.runtimes.seal import carry_seal


def compile_mpy(source: Path, target: Path, name: str = "") -> None:
    """Compile one file. Tracebacks on the device call it `name`, or by its own name alone."""
    import mpy_cross

    target.parent.mkdir(parents=True, exist_ok=True)
    arguments = ("-s", name or source.name, "-o", str(target), str(source))
    process = mpy_cross.run(*arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    output = process.communicate()[0].decode(errors="replace").strip()
    if process.returncode:
        reason = " ".join(line.strip() for line in output.splitlines()[-2:])
        raise CapnoError(source, f"does not compile ({reason})", "Correct or regenerate the file.")
    carry_seal(source, target)


def compile_tree(source: Path, target: Path) -> None:
    """Compile every .py file under `source` to the same place under `target`."""
    for file in sorted(source.rglob("*.py")):
        compile_mpy(file, target / file.relative_to(source).with_suffix(".mpy"))
