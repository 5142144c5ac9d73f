"""From a sensor's volts or counts, or a concentration, to the pressure of CO2."""

import math
from os import PathLike

from capnokit.errors import CapnoError
from capnokit.recording import FloatArray

SEA_LEVEL_MMHG = 760.0
MMHG_PER = {
    "mmHg": 1.0,
    "kPa": 760 / 101.325,
    "hPa": 760 / 1013.25,
    "percent": SEA_LEVEL_MMHG / 100,
    "ppm": SEA_LEVEL_MMHG / 1e6,
}
CONCENTRATIONS = ("percent", "ppm")
# From the highest summits to a diving chamber.
PRESSURES_MMHG = (200, 5000)
HOW = (
    "Give two known points as --calibrate READING=CO2,READING=CO2, such as 0.4=0,2.9=38, "
    "with --unit if that CO2 is not in mmHg."
)

Calibration = tuple[tuple[float, float], tuple[float, float]]
"""Two points, each a reading as the file gives it and the CO2 that it stands for."""


def check(
    subject: str | PathLike[str], calibration: Calibration | None, pressure_mmhg: float | None
) -> None:
    lowest, highest = PRESSURES_MMHG
    if pressure_mmhg is not None and not lowest <= pressure_mmhg <= highest:
        cause = f"cannot have been recorded at an ambient pressure of {pressure_mmhg:g} mmHg"
        raise CapnoError(subject, cause, f"Give it in mmHg, from {lowest} to {highest}.")
    if calibration is None:
        return
    try:
        (reading_1, co2_1), (reading_2, co2_2) = calibration
        slope = (co2_2 - co2_1) / (reading_2 - reading_1)
    except (TypeError, ValueError, ZeroDivisionError):
        slope = 0
    if not (slope and math.isfinite(slope)):
        cause = "cannot be calibrated without two points that differ in both reading and CO2"
        raise CapnoError(subject, cause, HOW)


def apply(values: FloatArray, calibration: Calibration, unit: str) -> str:
    """Put `values` on the straight line through the points, in place, and return a note."""
    (reading_1, co2_1), (reading_2, co2_2) = calibration
    values -= reading_1
    values *= (co2_2 - co2_1) / (reading_2 - reading_1)
    values += co2_1
    return (
        f"it was calibrated on a straight line, with {reading_1:g} as {co2_1:g} "
        f"and {reading_2:g} as {co2_2:g} {unit}"
    )


def mmhg_per(unit: str, pressure_mmhg: float | None) -> tuple[float, list[str]]:
    """The factor, and a note on the pressure that it rests on."""
    if unit not in CONCENTRATIONS:
        unused = f"--pressure was not used, since CO2 in {unit} is a pressure already"
        return MMHG_PER[unit], [unused] * (pressure_mmhg is not None)
    ambient_mmhg = pressure_mmhg or SEA_LEVEL_MMHG
    note = f"{unit} was converted to mmHg as dry gas at {ambient_mmhg:.4g} mmHg ambient"
    note += "" if pressure_mmhg else "; away from sea level, give --pressure"
    return MMHG_PER[unit] * ambient_mmhg / SEA_LEVEL_MMHG, [note]
