"""The generated `predict`: from a score to a label, with ties broken as scikit-learn does."""

import math
import textwrap
from typing import Any

import numpy as np

from capnogen.errors import Unwritable
from capnogen.module import listed

AS_SCORE = "predict = score\n"


def predict_function(lines: str) -> str:
    return "def predict(x):\n" + textwrap.indent(lines, "    ") + "\n"


def reject_nan(value: str) -> str:
    """No comparison with NaN holds, so unchecked it would quietly become the first class."""
    return f"if {value} != {value}:\n    raise ValueError  # an input is NaN\n"


def by_threshold(classes: Any, test: str, *, may_be_nan: bool = True) -> str:
    """The second class if the score passes `test`, such as "> 0"."""
    first, second = map(_label, classes)
    if not may_be_nan:
        return predict_function(f"return {second} if score(x) {test} else {first}")
    choice = f"return {second} if s {test} else {first}"
    return predict_function(f"s = score(x)\n{reject_nan('s')}{choice}")


def by_largest(classes: Any, *, may_be_nan: bool = True, ranking: str = "") -> str:
    """The first class with the largest score, after `ranking` has had its say on the list `s`."""
    labels = [_label(label) for label in classes]
    choice = "s.index(max(s))"
    if labels != [str(i) for i in range(len(labels))]:
        choice = f"({listed(labels)})[{choice}]"
    check = reject_nan("s[0]") if may_be_nan else ""
    return predict_function(f"s = score(x)\n{check}{ranking}return {choice}")


def by_probability(classes: Any, *, may_be_nan: bool = True) -> str:
    if len(classes) == 2:
        return by_threshold(classes, "> 0.5", may_be_nan=may_be_nan)
    return by_largest(classes, may_be_nan=may_be_nan)


def _label(label: Any) -> str:
    """A literal, in ASCII. A subclass could have any repr, so only the plain types pass."""
    value = label.item() if isinstance(label, np.generic) else label
    if type(value) not in (str, bytes, bool, int, float) or value in (math.inf, -math.inf):
        raise Unwritable(f"has a class label of type {type(value).__name__}")
    return ascii(value)
