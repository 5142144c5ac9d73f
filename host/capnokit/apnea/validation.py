"""Test every stage on nights that none of them has met: by subject, and by site."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from capnokit.apnea import calibration
from capnokit.apnea.calibration import Outcome, Scored
from capnokit.apnea.minute_rows import MinuteRows
from capnokit.errors import CapnoError
from capnokit.learning.dataset import IndexArray
from capnokit.learning.learner import Learner, fit
from capnokit.learning.splits import Protocol
from capnokit.learning.validation import Predictions, cross_validate
from capnokit.progress import Progress


@dataclass(frozen=True, eq=False)
class Validation:
    table: MinuteRows
    learner: Learner
    protocol: Protocol
    jobs: int | None

    def in_their_nights(self, predictions: Predictions) -> Predictions:
        margins = self.table.in_their_nights(predictions.rows, predictions.margins + 0.5) - 0.5
        return replace(predictions, predicted=margins > 0, margins=margins)

    def by_night(self, predictions: Predictions) -> list[Scored]:
        return self.table.by_night(predictions.rows, predictions.margins + 0.5)

    def by_subject(self, everyone: Sequence[Scored], progress: Progress | None) -> list[Outcome]:
        """`everyone` is what the first stage said in the protocol's own folds."""
        folds, outcomes = self.protocol.split(self.table.dataset), []
        for done, (train, test) in enumerate(folds, 1):
            fitted, tested = self._calibrate(train), set(self.table.dataset.subjects[test])
            outcomes += [
                calibration.apply(fitted, n, p) for n, p in everyone if n.subject in tested
            ]
            if progress:
                progress(done, len(folds))
        return outcomes

    def without_site(self, site: str) -> list[Outcome]:
        """Its nights by a model of the other sites alone; none if those are too few for one."""
        table = self.table
        there = np.array([night.site == site for night in table.nights])[table.night_of]
        train, test = np.flatnonzero(~there), np.flatnonzero(there & ~table.dataset.augmented)
        try:
            fitted = self._calibrate(train)
        except CapnoError:
            return []
        first_stage = fit(table.dataset.take(train), self.learner, self.protocol)
        probabilities = table.in_their_nights(test, first_stage.apply(table.dataset.take(test))[1])
        return [calibration.apply(fitted, n, p) for n, p in table.by_night(test, probabilities)]

    def _calibrate(self, train: IndexArray) -> calibration.Calibration:
        """On a training part's own held-out minutes."""
        inner = replace(self.protocol, folds=self.protocol.inner_folds)
        found = cross_validate(self.table.dataset.take(train), self.learner, inner, jobs=self.jobs)
        found = self.in_their_nights(replace(found, rows=train[found.rows]))
        return calibration.calibrate(self.by_night(found), self.table.dataset.name)
