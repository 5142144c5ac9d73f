"""A table of features with a label and a subject for each row."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from capnokit.errors import CapnoError
from capnokit.recording import FloatArray

BoolArray = NDArray[np.bool_]
IndexArray = NDArray[np.intp]
AnyArray = NDArray[Any]

# One subject to test on, and two so that tuning can hold one out as well.
MIN_SUBJECTS_PER_CLASS = 3


@dataclass(frozen=True)
class DataSource:
    """Where rows came from, as a model card states it. `name` is never a path."""

    name: str
    credit: str = "not stated"
    terms: str = "not stated"
    simulated: bool = False


def _no_flags() -> BoolArray:
    return np.zeros(0, dtype=bool)


@dataclass(frozen=True, eq=False)
class Dataset:
    """Rows to learn from. Labels are booleans for two classes, whole numbers for more."""

    features: FloatArray
    """One column per feature name; NaN where a feature is undefined."""
    feature_names: tuple[str, ...]
    labels: AnyArray
    subjects: AnyArray
    sources: tuple[DataSource, ...] = ()
    class_names: tuple[str, str] = ("negative", "positive")
    """What False and True mean."""
    row_name: str = "rows"
    """What the rows are, in the plural."""
    augmented: BoolArray = field(default_factory=_no_flags)
    """Rows that are learnt from, unless their subject is being tested, and never scored."""
    ruled_out: BoolArray = field(default_factory=_no_flags)
    """Rows that a rule calls negative before the model is asked: scored so, never learnt from."""
    notes: tuple[str, ...] = ()
    """What was assumed or left out. These reach the model card, so they name no file."""
    subjects_known: bool = True
    """False when each row merely stands in for a subject."""
    origins: AnyArray = field(default_factory=_no_flags)
    """For each row, None or a mapping such as its `file` and `t0_s`. It reaches no model file."""
    listed: Mapping[str, str] = field(default_factory=dict)
    """Every subject of the input, with rows or not, and how its name was spelled there."""

    def __post_init__(self) -> None:
        count = len(self.labels)
        columns = {
            "features": np.asarray(self.features, float).reshape(count, len(self.feature_names)),
            "labels": np.asarray(self.labels),
            "subjects": np.asarray(self.subjects, str),
        }
        for name in ("augmented", "ruled_out"):
            flags = getattr(self, name)
            columns[name] = np.asarray(flags, bool) if len(flags) else np.zeros(count, bool)
        columns["origins"] = np.array(list(self.origins) or [None] * count, object)
        for name, column in columns.items():
            if len(column) != count:
                raise ValueError(f"{name} has {len(column)} rows, but there are {count} labels")
            object.__setattr__(self, name, column)
        object.__setattr__(self, "feature_names", tuple(self.feature_names))

    @classmethod
    def from_rows(cls, rows: Sequence[Mapping[str, float | None]], **fields: Any) -> Self:
        """Build the table from one mapping per row; None or a missing key is undefined."""
        names = tuple(dict.fromkeys(name for row in rows for name in row))
        table = np.array([[row.get(name) for name in names] for row in rows], dtype=float)
        return cls(table, names, **fields)

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def binary(self) -> bool:
        return bool(self.labels.dtype == bool)

    @property
    def name(self) -> str:
        return ", ".join(source.name for source in self.sources) or "training data"

    def class_name(self, label: Any) -> str:
        return self.class_names[int(label)] if self.binary else str(label)

    def take(self, rows: BoolArray | IndexArray) -> Self:
        return replace(
            self,
            features=self.features[rows],
            labels=self.labels[rows],
            subjects=self.subjects[rows],
            augmented=self.augmented[rows],
            ruled_out=self.ruled_out[rows],
            origins=self.origins[rows],
        )

    def observed(self) -> Self:
        """The rows that are both learnt from and scored."""
        return self.take(~self.augmented & ~self.ruled_out)

    def columns(self, names: Iterable[str]) -> FloatArray:
        names = list(names)
        if unknown := [name for name in names if name not in self.feature_names]:
            cause = f"has no feature called {', '.join(unknown)}"
            raise CapnoError(self.name, cause, f"Choose from {', '.join(self.feature_names)}.")
        return self.features[:, [self.feature_names.index(name) for name in names]]

    def with_features(self, names: Iterable[str]) -> Self:
        """Keep these features, and leave out, with a note, each row that lacks one of them."""
        names = tuple(dict.fromkeys(names))
        narrow = replace(self, features=self.columns(names), feature_names=names)
        undefined = ~np.isfinite(narrow.features) & ~self.ruled_out[:, None]
        usable = undefined.sum(axis=1) == 0
        lost = ~usable & ~self.augmented
        if not lost.any():
            return narrow.take(usable)
        culprits = ", ".join(np.array(names)[undefined[lost].any(axis=0)])
        for label in np.unique(self.labels[lost]):
            if label not in self.labels[usable & ~self.augmented & ~self.ruled_out]:
                cause = f"{culprits}: undefined in all {self.class_name(label)} {self.row_name}"
                raise CapnoError(self.name, cause, "Choose other features.")
        # Losing mostly one class, such as the most severe cases, changes what the scores mean.
        whose = f" ({self.labels[lost].sum()} of them {self.class_names[1]})" if self.binary else ""
        note = (
            f"{lost.sum()} of {(~self.augmented).sum()} {self.row_name}{whose} were left out "
            f"because a feature is undefined there ({culprits})."
        )
        return replace(narrow.take(usable), notes=(*self.notes, note))

    def counts(self) -> dict[str, tuple[int, int]]:
        """Scored rows and subjects of each class."""
        real = self.take(~self.augmented)
        members = {label: real.subjects[real.labels == label] for label in np.unique(real.labels)}
        return {self.class_name(k): (len(rows), len(set(rows))) for k, rows in members.items()}

    def require_trainable(self) -> None:
        """Refuse data that cannot give an honest score."""
        usable = self.observed()
        counts = usable.counts()
        if not counts:
            raise CapnoError(self.name, f"has no usable {self.row_name}", "Check the labels.")
        if len(counts) == 1:
            cause = f"has only one class: all usable {self.row_name} are {next(iter(counts))}"
            raise CapnoError(self.name, cause, "Add recordings of another class.")
        if not np.isfinite(self.features[~self.ruled_out]).all():
            remedy = "Leave such rows out with Dataset.with_features."
            raise CapnoError(self.name, "has undefined feature values", remedy)
        if self.binary:
            scarce, (_, found) = min(counts.items(), key=lambda item: item[1][1])
            needed, kind = MIN_SUBJECTS_PER_CLASS, f' in the class "{scarce}"'
        else:
            found, needed, kind = len(set(usable.subjects)), 2 * MIN_SUBJECTS_PER_CLASS, ""
        if found < needed:
            cause = f"has too few subjects: {found}{kind}, and at least {needed} are needed"
            raise CapnoError(self.name, cause, "Add recordings of more people.")
