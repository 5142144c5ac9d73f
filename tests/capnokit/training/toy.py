"""Small made-up tables for the tests of the training core."""

import numpy as np

from capnokit.learning.classifiers import classifier
from capnokit.learning.dataset import Dataset, DataSource
from capnokit.learning.splits import Protocol
from capnokit.learning.workflow import train


def toy_dataset(subjects=12, rows_each=4, gap=3.0, seed=0):
    """Every other subject is positive; "strong" and "weak" show it and "noise" does not."""
    subject = np.repeat(np.arange(subjects), rows_each)
    labels = subject % 2 == 0
    noise = np.random.default_rng(seed).normal(size=(len(subject), 3))
    features = noise + labels[:, None] * [gap, -gap / 3, 0]
    source = DataSource("toy", "Nobody", "Free", simulated=True)
    return Dataset(features, ("strong", "weak", "noise"), labels, subject, (source,), ("no", "yes"))


def toy_training(learner="logistic", dataset=None, seed=0):
    learner = classifier(learner) if isinstance(learner, str) else learner
    protocol = Protocol(folds=2, inner_folds=2, seed=seed)
    dataset = dataset or toy_dataset()
    return train(dataset, learner, protocol, task="toy", purpose="A toy.", feature_set=1, jobs=1)
