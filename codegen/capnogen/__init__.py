"""Transpile scikit-learn models to MicroPython."""

from capnogen.errors import UnsupportedModelError
from capnogen.transpile import to_micropython

__all__ = ["UnsupportedModelError", "to_micropython"]
