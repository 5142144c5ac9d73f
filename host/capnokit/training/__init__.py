"""Train the handheld's models from labelled capnograms. docs/training.md is the guide."""
