"""How a model is refused."""


class UnsupportedModelError(NotImplementedError, ValueError):
    """The model cannot be transpiled; the message names the step and the option at fault.

    It is a NotImplementedError, as m2cgen's refusals are, and a ValueError, as scikit-learn's are.
    """


class Unwritable(Exception):
    """A value has no literal. Raised by code that does not know which model it came from."""


def refusal(step: object, reason: str) -> UnsupportedModelError:
    return UnsupportedModelError(f"{type(step).__name__} {reason}")
