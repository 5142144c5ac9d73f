"""Screen a night's heartbeats for sleep apnea. docs/apnea.md is the guide."""

from capnokit.apnea.beats import Beats
from capnokit.apnea.reading import read_beats
from capnokit.apnea.screening import Night, screen

__all__ = ["Beats", "Night", "read_beats", "screen"]
