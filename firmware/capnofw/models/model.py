"""A module made by `capno export`, once it has been found fit to use."""

from capnofw.compat import const
from capnofw.dsp.records import FEATURE_SET, field_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

FORMAT = const(1)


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
        if not 0 < module.FEATURE_SET <= FEATURE_SET:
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
