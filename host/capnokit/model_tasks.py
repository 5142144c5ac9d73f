"""The jobs that a model can do on the handheld, and the features that it may use for each."""

from capnofw.dsp.records import Breath, Window

TASK_FIELDS = {"quality": Window.FIELDS, "obstruction": Breath.FIELDS, "severity": Breath.FIELDS}
