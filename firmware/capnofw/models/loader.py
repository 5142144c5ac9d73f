"""Load a module made by `capno export`, or say in a few words why it cannot be trusted.

The file's checksum is tested before it is imported, because MicroPython does not validate
bytecode: a truncated or corrupt .mpy can hang or crash the interpreter.
"""

import sys
from binascii import crc32

from capnofw.compat import const
from capnofw.dsp.records import FEATURE_SET, field_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

FORMAT = const(1)

# The last line of a model file, source or bytecode: the CRC-32 of all that comes before it.
SEAL = "# crc32 %08x\n"
_SEAL_BYTES = const(17)


class ModelError(Exception):
    """The model is refused. `str(error)` is the reason, short enough for the screen."""


class Model:
    """A checked model. `values` are floats in the order of `features`, in the features' units.

    `score(values)` at or above `threshold` means the positive class. Scoring allocates.
    `groups`, if known, has the 10th, 50th and 90th percentile of each class's training scores.
    """

    def __init__(
        self, module: "Any", task: str, fields: "tuple[str, ...]", checksum: str = ""
    ) -> None:
        if module.FORMAT != FORMAT:
            raise ModelError("needs newer firmware")
        if task != module.TASK:
            raise ModelError("made for another task")
        if module.FEATURE_SET != FEATURE_SET:
            raise ModelError("other feature set")
        self.features: "tuple[str, ...]" = module.FEATURES
        self.fields = [field_of(fields, feature) or "" for feature in self.features]
        if "" in self.fields:
            raise ModelError("no feature " + self.features[self.fields.index("")])
        self.threshold: float = module.THRESHOLD
        self.score: "Callable[[Sequence[float]], float]" = module.score
        self.groups: "Sequence[Sequence[float]] | None" = getattr(module, "GROUPS", None)
        self.simulated: bool = getattr(module, "SIMULATED", False)
        self.module = module
        self.checksum = checksum  # the one in its file's seal
        # Whatever this port lacks to run the model must show now, not in the middle of a study.
        module.score(module.LOW)

    def outside(self, values: "Sequence[float | None]") -> "str | None":
        """Name the first feature that is unknown or beyond the range it was trained on."""
        module = self.module
        for i in range(len(self.features)):
            value = values[i]
            if value is None or not module.LOW[i] <= value <= module.HIGH[i]:
                return self.features[i]
        return None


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
    checksum = ""
    try:
        # In the order that import looks for them. A frozen module has neither.
        for suffix in (".py", ".mpy"):
            try:
                checksum = intact(__file__[: __file__.rfind("loader")] + task + suffix) or ""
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
        setattr(sys.modules["capnofw.models"], task, None)
        if isinstance(error, ModelError):
            raise
        if isinstance(error, MemoryError):
            raise ModelError("too large")
        raise ModelError("missing" if name in str(error) else "does not run")
