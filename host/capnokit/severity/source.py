"""A severity model as source code, for a program of one's own."""

import capnogen
from capnokit.learning.modelfile import TrainedModel


def to_micropython(model: TrainedModel) -> str:
    """The network's module, with the card's warnings. It does not check the inputs' ranges."""
    network = capnogen.to_micropython(model.estimator, feature_names=model.feature_names)
    warnings = "".join(f"# {warning}\n" for warning in model.card.warnings)
    return f"{warnings}{network}\n\nTRAINED_ON_SIMULATION = {model.card.simulated}\n"
