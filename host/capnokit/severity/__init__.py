"""A severity index from 1 (no asthma) to 10, learnt from graded recordings (Kazemi, Teo 2015)."""

from capnokit.severity.grading import Grade, grade, load_severity_model
from capnokit.severity.learning import train_severity

__all__ = ["Grade", "grade", "load_severity_model", "train_severity"]
