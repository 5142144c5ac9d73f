"""The apnea model as plain numbers, and its file.

`capno train apnea` writes this beside the .skops file. It loads in milliseconds, where importing
scikit-learn takes seconds, and no later scikit-learn can stop it from loading.
"""

import json
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from capnokit.apnea.hrv import FEATURE_SET
from capnokit.apnea.network import Committee
from capnokit.apnea.verdict import AhiScale
from capnokit.errors import CapnoError
from capnokit.learning.card import ModelCard
from capnokit.readers.source import Source

TASK = "apnea"
SUFFIX = ".weights.json"
SHIPPED = Path(__file__).parent / "shipped" / f"apnea{SUFFIX}"
_FORMAT = "capnokit-apnea-weights"
_VERSION = 2
_TRAIN_ONE = f"Give a {SUFFIX} or .skops file written by `capno train apnea`."


@dataclass(frozen=True, eq=False)
class ApneaModel:
    minutes: Committee
    clips: Committee
    """Works on what `minutes` found."""
    ahi_per_share: float
    """Estimated AHI = this x the share of scorable minutes that are flagged."""
    thesis: Mapping[str, Committee]
    """The thesis's clip classifiers, by the name of their method."""
    card: ModelCard
    night_weight: float = 0.0
    """How much a minute's night counts; see `context`."""
    ahi_spread: float | None = None
    ahi_margin: float = 0.0

    @property
    def ahi_scale(self) -> AhiScale:
        return AhiScale(self.ahi_per_share, self.ahi_spread, self.ahi_margin)

    def dumps(self) -> str:
        document = {
            "format": _FORMAT,
            "version": _VERSION,
            "feature_set": FEATURE_SET,
            "card": self.card.to_json(),
            "ahi_per_share": self.ahi_per_share,
            "ahi_spread": self.ahi_spread,
            "ahi_margin": self.ahi_margin,
            "night_weight": self.night_weight,
            "minutes": self.minutes.to_json(),
            "clips": self.clips.to_json(),
            "thesis": {method: model.to_json() for method, model in self.thesis.items()},
        }
        return json.dumps(document, separators=(",", ":"), allow_nan=False) + "\n"


def load_apnea_model(path: str | os.PathLike[str] | None = None) -> ApneaModel:
    """Read a weights file or a .skops file; with no path, the shipped model."""
    if path is None:
        return _shipped()
    if Path(path).suffix == ".skops":
        from capnokit.learning.modelfile import load_model

        return _parse(path, load_model(path, TASK).extras.get("weights", ""))
    return _parse(path, Source(path).read())


@cache
def _shipped() -> ApneaModel:
    return load_apnea_model(SHIPPED)


def _size(value: Any) -> float:
    if not 0 <= value < math.inf:
        raise ValueError("not a size")
    return float(value)


def _parse(path: str | os.PathLike[str], text: str | bytes) -> ApneaModel:
    try:
        document: Any = json.loads(text)
        if document["format"] != _FORMAT:
            raise ValueError("another format")
        if document["version"] > _VERSION:
            cause = f"is a weights file of version {document['version']}, which is too new"
            raise CapnoError(path, cause, "Upgrade capnokit.")
        if not 0 < document["feature_set"] <= FEATURE_SET:
            cause = "was trained on other feature definitions than this capnokit's"
            raise CapnoError(path, cause, "Train it again.")
        spread = document.get("ahi_spread")  # Version 1 lacks this, and the two beside it.
        return ApneaModel(
            Committee.from_json(document["minutes"]),
            Committee.from_json(document["clips"]),
            _size(document["ahi_per_share"]),
            {method: Committee.from_json(model) for method, model in document["thesis"].items()},
            ModelCard.from_json(document["card"], str(path)),
            night_weight=_size(document.get("night_weight", 0)),
            ahi_spread=None if spread is None else _size(spread),
            ahi_margin=_size(document.get("ahi_margin", 0)),
        )
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError) as error:
        raise CapnoError(path, "is not an apnea model, or is damaged", _TRAIN_ONE) from error
