"""Small trained models of made-up window features."""

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from capnofw.dsp.records import FEATURE_SET
from capnokit.learning.card import ModelCard
from capnokit.learning.dataset import Dataset, DataSource
from capnokit.learning.learner import Learner, fit
from capnokit.learning.modelfile import TrainedModel

NAMES = ("activity", "mad")


def segments(count=200, seed=0):
    """Activity and MAD, with the means and spreads of El-Badawy, Omar and Singh (2022)."""
    rng = np.random.default_rng(seed)
    regular = np.arange(count) % 2 == 0
    z = rng.multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], count)
    means = np.where(regular[:, None], [0.193, 0.426], [0.152, 0.356])
    spreads = np.where(regular[:, None], [0.009, 0.012], [0.029, 0.053])
    return means + z * spreads, regular


def trained(estimator=None, data=None):
    rows, labels = data or segments()
    sources = (DataSource("made-up features", simulated=True),)
    dataset = Dataset(rows, NAMES, labels, np.arange(len(rows)) % 10, sources)
    if estimator is None:
        estimator = make_pipeline(StandardScaler(), LogisticRegression())
    card = ModelCard("quality", "A test.", sources, NAMES, "any", "none", {})
    return TrainedModel.from_fit(
        fit(dataset, Learner("any", estimator)), dataset, card, FEATURE_SET
    )
