from capnokit.cli.train_command import Trainers, make_command

_HELP = """Train the model that tells regular 15 s windows from distorted ones.

Labels are regular (the positive class) and irregular. Feature sets: default, all, hjorth, and the
paper's A, B, C and D. A, B and C need the spectral area, which only the host computes.

Example: capno train quality capnobase/invivo --out quality.skops
"""


def _load() -> Trainers:
    from capnokit.training.papers import quality_recipe
    from capnokit.training.quality import QUALITY, train_quality

    return Trainers(QUALITY, train_quality, quality_recipe)


command = make_command(_load, default_out="quality.skops", gated=False, doc=_HELP)
