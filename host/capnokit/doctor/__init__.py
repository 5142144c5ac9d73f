"""Check a newly built handheld part by part, and say what to do about each fault."""

from capnokit.doctor.examination import examine
from capnokit.doctor.finding import Finding

__all__ = ["Finding", "examine"]
