"""The public home of `capnokit.learning.splits`."""

from capnokit.learning.splits import Protocol

__all__ = ["Protocol"]
