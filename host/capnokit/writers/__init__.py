"""Write waves and tables."""

from capnokit.writers.table import write_table
from capnokit.writers.wave import write_wave

__all__ = ["write_table", "write_wave"]
