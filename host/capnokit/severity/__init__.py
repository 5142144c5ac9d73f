"""A severity index from 1 (no asthma) to 10, learnt from graded recordings (Kazemi, Teo 2015)."""

from capnokit.severity.grading import Grade, grade, load_severity_model
from capnokit.severity.source import to_micropython
from capnokit.severity.training import train_severity

__all__ = ["Grade", "grade", "load_severity_model", "to_micropython", "train_severity"]
