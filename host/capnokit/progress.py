"""How long library calls report progress without printing."""

from collections.abc import Callable

Progress = Callable[[float, float], None]
"""Called with the work done so far and the total, in any one unit."""
