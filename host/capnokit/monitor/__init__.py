"""The live page behind `capno monitor`."""

from capnokit.monitor.session import serve_monitor

__all__ = ["serve_monitor"]
