"""A trained model with all that is needed to apply it, and its file."""

import hashlib
import json
import os
import warnings
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np
import sklearn
from sklearn.exceptions import InconsistentVersionWarning
from sklearn.pipeline import Pipeline

from capnogen.rbf_network import RBFNetwork
from capnokit.errors import CapnoError
from capnokit.files import replacing
from capnokit.learning import archive
from capnokit.learning.card import ModelCard
from capnokit.learning.dataset import AnyArray, Dataset
from capnokit.learning.learner import Fitted, decision_scores
from capnokit.recording import FloatArray

FORMAT = "capnokit-model"
FORMAT_VERSION = 1

# Of n new subjects, about 2 would fall outside the bare extremes of n others, for each feature.
_RANGE_MARGIN = 0.25
_CHECK_ROWS = 200
_CHECK_VALUES = 4000
_TRAIN_ONE = "Give a .skops file written by `capno train`."


@dataclass(frozen=True, eq=False)
class TrainedModel:
    task: str
    estimator: Any
    feature_names: tuple[str, ...]
    feature_set: int
    """Version of the feature definitions that it learnt from."""
    threshold: float | None
    """Positive means a score of at least this. None with more than two classes."""
    feature_ranges: Mapping[str, tuple[float, float]]
    """The extremes in training, each moved out by a quarter of their span."""
    check_rows: FloatArray
    """Made-up feature rows on which to compare a copy of the model with the original."""
    card: ModelCard
    extras: Mapping[str, Any] = field(default_factory=dict)
    """Whatever else the task needs: further estimators, arrays and plain values."""

    @classmethod
    def from_fit(cls, fitted: Fitted, dataset: Dataset, card: ModelCard, feature_set: int) -> Self:
        names = fitted.feature_names
        rows = dataset.columns(names)[~dataset.ruled_out]
        margin = _RANGE_MARGIN * np.ptp(rows, axis=0)
        lows, highs = (rows.min(axis=0) - margin).tolist(), (rows.max(axis=0) + margin).tolist()
        ranges = dict(zip(names, zip(lows, highs, strict=True), strict=True))
        blends = _blend(rows, card.seed)
        return cls(
            card.task, fitted.estimator, names, feature_set, fitted.threshold, ranges, blends, card
        )

    def score(self, rows: FloatArray) -> FloatArray:
        """Score rows, their columns in the order of `feature_names`.

        For a network that gives levels, the score is its output before rounding.
        """
        rows = np.asarray(rows, dtype=float)
        if isinstance(self.estimator, Pipeline) and isinstance(self.estimator[-1], RBFNetwork):
            return self.estimator[-1].output(self.estimator[:-1].transform(rows))
        return decision_scores(self.estimator, rows)

    def predict(self, rows: FloatArray) -> AnyArray:
        if self.threshold is None:
            return np.asarray(self.estimator.predict(np.asarray(rows, dtype=float)))
        return self.score(rows) >= self.threshold

    def outside(self, features: Mapping[str, float]) -> str | None:
        """Name a feature that lies outside its trained range, if one does."""
        for name, (low, high) in self.feature_ranges.items():
            if not low <= features[name] <= high:
                return name
        return None


def _blend(rows: FloatArray, seed: int) -> FloatArray:
    """Mix training rows in threes: realistic, often near the boundary, and nobody's own values."""
    random = np.random.default_rng(seed)
    count = min(_CHECK_ROWS, max(20, _CHECK_VALUES // rows.shape[1]))
    weights = random.dirichlet([0.7] * 3, count)
    picks = np.array([random.choice(len(rows), 3, replace=len(rows) < 3) for _ in range(count)])
    return np.asarray((rows[picks] * weights[:, :, None]).sum(axis=1))


def _answers(model: TrainedModel) -> FloatArray:
    apply = model.predict if model.threshold is None else model.score
    return np.asarray(apply(model.check_rows), dtype=float)


def _checksum(header: Mapping[str, Any]) -> str:
    """Of what the header says, however it is laid out."""
    as_read = json.loads(json.dumps(header))
    return hashlib.sha256(json.dumps(as_read, sort_keys=True).encode()).hexdigest()


def save_model(model: TrainedModel, path: str | os.PathLike[str]) -> None:
    """Write a model file. The same model always gives the same bytes."""
    header = {
        "format": FORMAT,
        "version": FORMAT_VERSION,
        "task": model.task,
        "feature_names": model.feature_names,
        "feature_set": model.feature_set,
        "threshold": model.threshold,
        "feature_ranges": dict(model.feature_ranges),
        "card": model.card.to_json(),
    }
    payload = {
        "estimator": model.estimator,
        "extras": dict(model.extras),
        "check_rows": model.check_rows,
        "check_answers": _answers(model),
        # Kept outside the header, so that no edit of the header makes a file look older.
        "header_sha256": _checksum(header),
    }
    try:
        data = archive.pack(header, payload)
    except archive.ForbiddenTypes as error:
        remedy = 'Use plain scikit-learn estimators, and algorithm="brute" for k-NN.'
        raise CapnoError(path, f"a model file may not hold {error}", remedy) from error
    with replacing(path) as scratch:
        scratch.write_bytes(data)


def load_model(path: str | os.PathLike[str], task: str | None = None) -> TrainedModel:
    """Read a model file without running any code from it, and check that it still works.

    With `task`, refuse a model that was trained for another.
    """
    path = Path(path)
    try:
        return _load(path, task)
    except CapnoError:
        raise
    except archive.ForbiddenTypes as error:
        raise CapnoError(path, f"holds types that are not allowed ({error})", _TRAIN_ONE) from error
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError, PermissionError) as error:
        raise CapnoError(path, f"cannot be read ({error.strerror})", _TRAIN_ONE) from error
    except Exception as error:  # zipfile, zlib, json, NumPy and skops each fail in their own way.
        cause = f"is damaged ({_summary(error)})"
        raise CapnoError(path, cause, "Copy it again, or train it again.") from error


def _load(path: Path, task: str | None) -> TrainedModel:
    with path.open("rb") as file:
        zipped = file.read(2) == b"PK" or zipfile.is_zipfile(file)
    header = archive.read_header(path) if zipped else None
    if not isinstance(header, dict) or header.get("format") != FORMAT:
        cause = "is not a capnokit model file (a pickle is never loaded, as it can run code)"
        raise CapnoError(path, cause, _TRAIN_ONE)
    if header["version"] > FORMAT_VERSION:
        cause = f"is a model file of version {header['version']}, which is too new"
        raise CapnoError(path, cause, "Upgrade capnokit.")
    if task is not None and header["task"] != task:
        cause = f"is a model for {header['task']}, not for {task}"
        raise CapnoError(path, cause, f"Give a model that was trained for {task}.")

    card = ModelCard.from_json(header["card"], str(path))
    saved_with = card.software.get("scikit-learn")
    remedy = f"Train it again, or use scikit-learn {saved_with}."
    try:
        model, answers = _restore(path, header, card)
        same = np.allclose(_answers(model), answers, rtol=1e-4, atol=1e-5)
    except (AttributeError, ImportError, KeyError, TypeError, ValueError) as error:
        if saved_with == sklearn.__version__:
            raise
        cause = f"does not open with scikit-learn {sklearn.__version__} ({_summary(error)})"
        raise CapnoError(path, cause, remedy) from error
    if not same:
        raise CapnoError(path, "no longer gives the answers it gave when it was saved", remedy)
    return model


def _restore(
    path: Path, header: Mapping[str, Any], card: ModelCard
) -> tuple[TrainedModel, FloatArray]:
    """The model, and the answers that it gave on its check rows when it was saved."""
    with warnings.catch_warnings():
        # The stored answers test directly what this warning only suspects.
        warnings.simplefilter("ignore", InconsistentVersionWarning)
        payload = archive.unpack(path)
    # Files of release 0.1 have no checksum.
    if payload.get("header_sha256") not in (None, _checksum(header)):
        cause = f"was changed after it was saved: its {archive.HEADER} no longer fits the model"
        raise CapnoError(path, cause, "Use an unchanged copy, or train it again.")
    names = tuple(map(str, header["feature_names"]))
    ranges = header["feature_ranges"]
    model = TrainedModel(
        task=str(header["task"]),
        estimator=payload["estimator"],
        feature_names=names,
        feature_set=int(header["feature_set"]),
        threshold=None if header["threshold"] is None else float(header["threshold"]),
        feature_ranges={name: (float(low), float(high)) for name, (low, high) in ranges.items()},
        check_rows=payload["check_rows"].reshape(len(payload["check_answers"]), len(names)),
        card=card,
        extras=payload["extras"],
    )
    return model, payload["check_answers"]


def _summary(error: Exception) -> str:
    first_line = str(error).partition("\n")[0]
    return f"{type(error).__name__}: {first_line}"
