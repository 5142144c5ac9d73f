"""The public home of the handheld's reader."""

from capnokit.readers.formats.handheld import MAGIC, HandheldLog, read_handheld, read_log

__all__ = ["MAGIC", "HandheldLog", "read_handheld", "read_log"]
