"""What the two models that run on the handheld have in common."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from capnofw.dsp.records import FEATURE_SET
from capnokit.errors import CapnoError
from capnokit.learning.card import Cell, Table
from capnokit.learning.classifiers import classifier
from capnokit.learning.dataset import Dataset
from capnokit.learning.learner import Learner
from capnokit.learning.ranking import rank_features
from capnokit.learning.splits import Protocol
from capnokit.learning.workflow import Training, train
from capnokit.progress import Progress
from capnokit.training.examples import Classes, Corpus
from capnokit.training.inputs import find_corpus

Data = Corpus | str | os.PathLike[str]


@dataclass(frozen=True)
class Run:
    """How the work is done. Nothing here changes the result."""

    jobs: int | None = None
    """Processes; None uses every core when there is enough to do."""
    progress: Progress | None = None
    remark: Callable[[str], None] | None = None
    """Is told, file by file, what a reader assumed and what was left out."""

    def part(self, index: int, parts: int) -> "Run":
        """The same, reporting its progress as one of several equal parts of the whole."""
        report = self.progress
        if report is None:
            return self
        return Run(self.jobs, lambda done, total: report(index + done / total, parts), self.remark)

    def tell(self, remarks: Iterable[str]) -> None:
        for text in dict.fromkeys(remarks):
            if self.remark:
                self.remark(text)


@dataclass(frozen=True)
class Task:
    name: str
    purpose: str
    classes: Classes
    device_features: tuple[str, ...]
    host_features: tuple[str, ...]
    feature_sets: Mapping[str, tuple[str, ...]]
    default_features: tuple[str, ...]
    default_learner: Learner

    def corpus(self, data: Data) -> Corpus:
        return data if isinstance(data, Corpus) else find_corpus(data, self.classes)

    def expand(self, names: str | Iterable[str]) -> tuple[str, ...]:
        """Turn names of features and of sets, in a list or between commas, into features."""
        sets = {"default": self.default_features, "all": self.device_features, **self.feature_sets}
        singles = (*self.device_features, *self.host_features)
        known = {name.lower(): members for name, members in sets.items()}
        known |= {name: (name,) for name in singles}
        words = names.replace(",", " ").split() if isinstance(names, str) else list(names)
        for word in words or [""]:
            if word.lower() not in known:
                remedy = f"Choose from the sets {', '.join(sets)} and from {', '.join(singles)}."
                raise CapnoError(f'"{word}"', f"is not a feature for {self.name}", remedy)
        return tuple(dict.fromkeys(name for word in words for name in known[word.lower()]))

    def train(
        self,
        dataset: Dataset,
        features: Sequence[str],
        learner: Learner | str | None,
        protocol: Protocol | None,
        run: Run,
    ) -> Training:
        """Train on `features`, and put a ranking of all the data set's features on the card."""
        protocol = protocol or Protocol()
        training = train(
            dataset.with_features(features),
            classifier(learner) if isinstance(learner, str) else learner or self.default_learner,
            protocol,
            task=self.name,
            purpose=self.purpose,
            feature_set=FEATURE_SET,
            jobs=run.jobs,
            progress=run.progress,
        )
        notes = []
        if host_only := [n for n in training.model.feature_names if n not in self.device_features]:
            notes.append(f"The handheld cannot run this model: it lacks {', '.join(host_only)}.")
        return training.adding(tables=[_ranking_table(dataset, protocol.seed)], notes=notes)


def _ranking_table(dataset: Dataset, seed: int) -> Table:
    rows: list[list[Cell]] = [
        [
            rank.name,
            rank.rows,
            rank.mean_negative,
            rank.mean_positive,
            rank.pearson_r,
            rank.auc,
            rank.auc_se,
            None if rank.p_value is None else f"{rank.p_value:.2g}",
        ]
        for rank in rank_features(dataset, seed=seed)
    ]
    title = "Each feature alone, on all the data: class means, Pearson's r, AUC, its error, p-value"
    return Table(title, ["feature", "n", *dataset.class_names, "r", "AUC", "SE", "p"], rows)
