"""Load a module made by `capno export`, or say in a few words why it cannot be trusted.

The file's checksum is tested before it is imported, because MicroPython does not validate
bytecode: a truncated or corrupt .mpy can hang or crash the interpreter.
"""

import sys
from binascii import crc32

from capnofw import models
from capnofw.compat import const
from capnofw.models.model import Model, ModelError

# The last line of a model file, source or bytecode: the CRC-32 of all that comes before it.
SEAL = "# crc32 %08x\n"
_SEAL_BYTES = const(17)


def intact(path: str) -> "str | None":
    """Test a file against its seal, a small piece at a time. If it holds, return the checksum."""
    crc = 0
    held = b""
    with open(path, "rb") as file:
        while piece := file.read(256):
            # Source may have been through a tool that changes line endings.
            held += piece.replace(b"\r", b"") if path.endswith(".py") else piece
            crc = crc32(held[:-_SEAL_BYTES], crc)
            held = held[-_SEAL_BYTES:]
    return "%08x" % crc if held == (SEAL % crc).encode() else None


def load(task: str, fields: "tuple[str, ...]") -> Model:
    """Load capnofw/models/<task>, whose features must all be among a record's `fields`."""
    name = "capnofw.models." + task
    folder, checksum = models.__file__[: models.__file__.rfind("__init__")], ""
    try:
        # In the order that import looks for them. A frozen module has neither.
        for suffix in (".py", ".mpy"):
            try:
                checksum = intact(folder + task + suffix) or ""
                if not checksum:
                    raise ModelError("damaged")
                break
            except OSError:
                pass  # What cannot be read here cannot be imported either.
        __import__(name)
        return Model(sys.modules[name], task, fields, checksum)
    except Exception as error:
        # Give the memory of a refused model back: its package refers to it too.
        sys.modules.pop(name, None)
        setattr(models, task, None)
        if isinstance(error, ModelError):
            raise
        if isinstance(error, MemoryError):
            raise ModelError("too large")
        raise ModelError("missing" if name in str(error) else "does not run")
