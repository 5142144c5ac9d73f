"""From a table of features to a validated model, its card and its plots."""

import json
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from capnokit import outputs
from capnokit.errors import CapnoError
from capnokit.files import replacing
from capnokit.learning.card import ModelCard, Table
from capnokit.learning.dataset import Dataset
from capnokit.learning.learner import Fitted, Learner, fit
from capnokit.learning.metrics import Estimate
from capnokit.learning.modelfile import TrainedModel, save_model
from capnokit.learning.splits import Protocol
from capnokit.learning.validation import Predictions, cross_validate
from capnokit.progress import Progress
from capnokit.writers import write_table

_FILES = {
    "model": (".skops", outputs.MODEL),
    "card_json": (".card.json", outputs.CARD),
    "card": (".card.md", outputs.CARD_TEXT),
    "roc": (".roc.png", outputs.PICTURE),
    "confusion": (".confusion.png", outputs.PICTURE),
    "predictions": (".predictions.csv", outputs.PREDICTIONS),
}


@dataclass(frozen=True, eq=False)
class Training:
    """A model fitted on all the data, and the held-out predictions that its scores come from."""

    model: TrainedModel
    dataset: Dataset
    predictions: Predictions

    @property
    def card(self) -> ModelCard:
        return self.model.card

    def adding(self, *, tables: Sequence[Table] = (), notes: Sequence[str] = ()) -> Self:
        """Return a copy with more on its card."""
        card = replace(
            self.card, tables=(*self.card.tables, *tables), notes=(*self.card.notes, *notes)
        )
        return replace(self, model=replace(self.model, card=card))

    def left_out(self) -> list[str]:
        """The subjects that were listed, but gave nothing to learn from or to score."""
        scored = set(self.predictions.subjects.tolist())
        return sorted(name for key, name in self.dataset.listed.items() if key not in scored)

    def prediction_rows(self) -> list[dict[str, Any]]:
        """Each held-out prediction. Scores are on one scale for all folds, positive from 0."""
        data, held_out = self.dataset, self.predictions
        return [
            {
                "subject": data.listed.get(data.subjects[row], str(data.subjects[row])),
                **(data.origins[row] or {}),
                "label": data.class_name(data.labels[row]),
                "predicted": data.class_name(predicted),
                "correct": bool(predicted == data.labels[row]),
                "score": round(float(margin), 4),
            }
            for row, predicted, margin in zip(
                held_out.rows, held_out.predicted, held_out.margins, strict=True
            )
        ]

    def save(self, path: str | os.PathLike[str]) -> dict[str, Path]:
        """Write the model, with its card, plots and predictions beside it; return the files."""
        from capnokit.learning.plots import plot_confusion, plot_roc

        files = output_files(path, force=True)
        save_model(self.model, files["model"])
        card_json = json.dumps(self.card.to_json(), indent=1, allow_nan=False) + "\n"
        for kind, text in (("card_json", card_json), ("card", self.card.to_markdown())):
            with replacing(files[kind]) as scratch:
                scratch.write_text(text, encoding="utf-8")
        write_table(self.prediction_rows(), files["predictions"])
        names = self.dataset.class_names if self.dataset.binary else None
        plot_confusion(self.predictions, self.card, files["confusion"], names)
        if self.dataset.binary:
            plot_roc(self.predictions, self.card, files["roc"])
        else:
            del files["roc"]
        return files


def output_files(
    path: str | os.PathLike[str],
    inputs: Iterable[str | os.PathLike[str]] = (),
    *,
    force: bool = False,
) -> dict[str, Path]:
    """Name the files that `Training.save` writes. Call it early to learn of a bad path early."""
    path, inputs = Path(path), list(inputs)
    if path.suffix != ".skops" or path.is_dir():
        raise CapnoError(path, "is not a name for a model file", "Give one that ends in .skops.")
    files = {name: path.with_suffix(suffix) for name, (suffix, _) in _FILES.items()}
    for name, (_, kind) in _FILES.items():
        # The plots of capnokit 0.1 carry no mark, and go by the model that they are beside.
        of_a_model = kind is outputs.PICTURE and path.exists()
        outputs.check_output(files[name], kind, inputs, force=force or of_a_model)
    folder = next(parent for parent in path.absolute().parents if os.path.exists(parent))
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise CapnoError(path, "cannot be written", "Choose a folder that you can write to.")
    return files


def train(
    dataset: Dataset,
    learner: Learner,
    protocol: Protocol | None = None,
    *,
    task: str,
    purpose: str,
    feature_set: int,
    scores: Callable[[Predictions], Mapping[str, Estimate]] | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Training:
    """Validate `learner`, then fit it on everything.

    `scores` turns the held-out predictions into the card's figures; two classes need none.
    """
    protocol = protocol or Protocol()
    predictions = cross_validate(dataset, learner, protocol, jobs=jobs, progress=progress)
    fitted = fit(dataset, learner, protocol)
    drawn = "subjects" if dataset.subjects_known else f"{dataset.row_name}, so may be too narrow"
    notes = [*dataset.notes, f"Intervals come from a bootstrap over {drawn}."]
    if not fitted.converged:
        notes.append("The fit stopped at its iteration limit, before it had converged.")
    if not protocol.by_subject:
        notes.append("Subjects were both learnt from and tested, so these scores are optimistic.")
    tuned = any(len(values) > 1 for values in learner.grid.values())
    card = ModelCard(
        task=task,
        purpose=purpose,
        data=dataset.sources,
        features=fitted.feature_names,
        classifier=_describe_classifier(learner, fitted.parameters),
        protocol=protocol.describe(dataset) + (", tuned inside each fold" if tuned else ""),
        scores=dict(scores(predictions) if scores else predictions.binary_scores(protocol.seed)),
        facts=_facts(dataset, learner, fitted),
        notes=tuple(notes),
        seed=protocol.seed,
    )
    return Training(TrainedModel.from_fit(fitted, dataset, card, feature_set), dataset, predictions)


def _describe_classifier(learner: Learner, parameters: Mapping[str, Any]) -> str:
    chosen = ", ".join(f"{name.split('__')[-1]} = {value}" for name, value in parameters.items())
    return f"{learner.name} ({chosen})" if chosen else learner.name


def _facts(dataset: Dataset, learner: Learner, fitted: Fitted) -> dict[str, str]:
    def of(subjects: int) -> str:
        return f" of {subjects} subjects" if dataset.subjects_known else ""

    real = ~dataset.augmented
    size = f"{real.sum()} {dataset.row_name}{of(len(set(dataset.subjects[real])))}"
    if dataset.augmented.any():
        size += f", and {dataset.augmented.sum()} augmented ones that are not scored"
    classes = [f"{name}: {rows}{of(n)}" for name, (rows, n) in dataset.counts().items()]
    facts = {"Size": size}
    if fitted.threshold is not None:
        facts["Classes"] = "; ".join(classes)
        how = f", {learner.operating_point.describe()}" if learner.operating_point else ""
        facts["Positive"] = f"{dataset.class_names[1]}, from a score of {fitted.threshold:.4g}{how}"
    if learner.selection:
        among = len(dataset.feature_names)
        facts["Selection"] = f"{learner.selection.describe()}, among {among}, inside each fold"
    return facts
