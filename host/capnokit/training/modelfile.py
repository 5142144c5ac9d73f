"""The public home of `capnokit.learning.modelfile`."""

from capnokit.learning.modelfile import FORMAT, FORMAT_VERSION, TrainedModel, load_model, save_model

__all__ = ["FORMAT", "FORMAT_VERSION", "TrainedModel", "load_model", "save_model"]
