"""Firmware of the handheld capnograph. Runs on MicroPython and, for the host tools, on CPython."""

VERSION = "0.2.0"
