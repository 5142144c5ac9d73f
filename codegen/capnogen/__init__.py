"""Transpile scikit-learn models to MicroPython."""

from capnogen.boosting import to_integer_micropython
from capnogen.errors import UnsupportedModelError
from capnogen.transpile import to_micropython

__all__ = ["UnsupportedModelError", "to_integer_micropython", "to_micropython"]
