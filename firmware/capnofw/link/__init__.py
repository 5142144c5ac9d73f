"""The USB link: checksummed requests and replies on the MicroPython console."""
