"""The body of `capno train quality` and `capno train asthma`, which take the same options."""

import shlex
from collections.abc import Callable
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from capnokit.cli import options
from capnokit.cli import train_options as shared
from capnokit.cli.output import print_note, progress_bar
from capnokit.cli.train_output import print_training

if TYPE_CHECKING:
    from capnokit.learning.workflow import Training
    from capnokit.training.task import Task

_DATA_HELP = "A CapnoBase folder, a manifest, folders named by class, or a table of segments."
_CLASSIFIER_HELP = (
    "svm-linear, svm-rbf, svm-poly (order tuned), svm-poly1 to svm-poly6, logistic, tree, forest, "
    "bayes or knn. [default: as the shipped model]"
)
_SET_BY_RECIPE = (
    *("features", "classifier", "min_correlation", "min_auc", "best"),
    *("folds", "leave_one_out", "ignore_subjects"),
)


class Recipe(StrEnum):
    DEFAULT = "default"
    PAPER = "paper"


class Trainers(NamedTuple):
    task: "Task"
    train: "Callable[..., Training]"
    paper: "Callable[..., Training]"


def make_command(
    load: Callable[[], Trainers], *, default_out: str, gated: bool, doc: str
) -> Callable[..., None]:
    """`load` imports the task. A `gated` task learns only from what a quality model passes."""
    hidden = Annotated[Path | None, typer.Option(hidden=True)]
    gate_option = shared.QualityModel if gated else hidden

    def command(
        context: typer.Context,
        data: Annotated[Path, typer.Argument(metavar="DATA", help=_DATA_HELP, readable=False)],
        out: shared.Out = Path(default_out),
        recipe: Annotated[
            Recipe, typer.Option(help="paper: run the published protocol and comparison.")
        ] = Recipe.DEFAULT,
        features: shared.Features = None,
        classifier: Annotated[
            str | None, typer.Option(metavar="NAME", help=_CLASSIFIER_HELP)
        ] = None,
        min_correlation: shared.MinCorrelation = None,
        min_auc: shared.MinAuc = None,
        best: shared.Best = None,
        folds: shared.Folds = 5,
        leave_one_out: shared.LeaveOneOut = False,
        ignore_subjects: shared.IgnoreSubjects = False,
        sensitivity: shared.Sensitivity = None,
        specificity: shared.Specificity = None,
        threshold: shared.Threshold = None,
        positive: shared.Positive = None,
        quality_model: gate_option = None,  # type: ignore[valid-type]
        rate: options.Rate = None,
        unit: options.Unit = None,
        column: options.Column = None,
        calibrate: options.Calibrate = None,
        pressure: options.Pressure = None,
        rise_time: options.RiseTime = None,
        credit: shared.Credit = None,
        terms: shared.Terms = None,
        simulated: shared.Simulated = False,
        no_edits: options.NoEdits = False,
        force: options.Force = False,
        seed: options.Seed = 0,
        jobs: shared.Jobs = None,
        as_json: options.Json = False,
    ) -> None:
        if recipe is Recipe.PAPER:
            _refuse_given(context, _SET_BY_RECIPE, "--recipe paper")
        if leave_one_out:
            _refuse_given(context, ("folds",), "--leave-one-out")
        if not gated:
            _refuse_given(context, ("quality_model",), "this task")
        point = shared.operating_point(threshold, sensitivity, specificity)
        selection = shared.selection(min_correlation, min_auc, best)

        from capnokit.learning import classifiers, workflow
        from capnokit.training import inputs, provenance
        from capnokit.training.task import Run

        task, train, paper = load()
        choices: dict[str, Any] = {"operating_point": point, "seed": seed}
        if recipe is not Recipe.PAPER:
            learner = classifiers.classifier(classifier) if classifier else task.default_learner
            choices = {
                "features": None if features is None else task.expand(features),
                "learner": replace(learner, selection=selection, operating_point=point),
                "protocol": shared.protocol(folds, leave_one_out, ignore_subjects, seed),
            }
        if quality_model:
            choices["quality_model"] = quality_model
        workflow.output_files(out, [data, quality_model or data], force=force)

        corpus = inputs.find_corpus(
            data,
            task.classes,
            positive=positive,
            rate=rate,
            unit=unit,
            column=column,
            calibration=calibrate,
            pressure_mmhg=pressure,
            rise_time_ms=rise_time,
            edits=not no_edits,
        )
        recordings = [e.recording for e in corpus.examples if isinstance(e.recording, Path)]
        workflow.output_files(out, recordings, force=True)
        sources = provenance.with_statements(
            corpus.sources, credit=credit, terms=terms, simulated=simulated
        )
        with progress_bar("Training") as progress:
            training = (paper if recipe is Recipe.PAPER else train)(
                replace(corpus, sources=sources), run=Run(jobs, progress, print_note), **choices
            )
        print_training(training, training.save(out), as_json=as_json)
        if not as_json and set(training.model.feature_names) <= set(task.device_features):
            print(f"Next: capno flash --board pico --model {shlex.quote(str(out))}")

    command.__doc__ = doc
    return command


def _refuse_given(context: typer.Context, names: tuple[str, ...], other: str) -> None:
    for name in names:
        source = context.get_parameter_source(name)
        if source is not None and source.name == "COMMANDLINE":
            raise typer.BadParameter(f"--{name.replace('_', '-')} does not go with {other}")
