"""Transpile scikit-learn models to MicroPython."""
