from capnokit.cli.train_command import Trainers, make_command

_HELP = """Train the model that screens breaths for an obstructive pattern.

Labels are obstructive or asthma (the positive class), and healthy or regular. Feature sets:
default, all, slopes, angles, the paper's areas3, areas4 and areas6, and, for the host only, fft,
burg, lpc and spectral.

Example: capno train asthma manifest.csv --out obstruction.skops
"""


def _load() -> Trainers:
    from capnokit.training.obstruction import OBSTRUCTION, train_obstruction
    from capnokit.training.papers import area_recipe

    return Trainers(OBSTRUCTION, train_obstruction, area_recipe)


command = make_command(_load, default_out="obstruction.skops", gated=True, doc=_HELP)
