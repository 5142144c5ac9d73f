"""What makes a signal the CO2 wave, and how its values become mmHg."""

import re
from dataclasses import replace
from os import PathLike

import numpy as np

from capnokit.errors import CapnoError
from capnokit.readers import calibration as calibrating
from capnokit.readers.calibration import MMHG_PER, Calibration
from capnokit.readers.channels import Channel, Wanted
from capnokit.readers.headings import RAW_UNITS, split_heading, stated_unit, unit_named
from capnokit.recording import FloatArray, Recording

LOWEST_RATE_HZ = 10

_FLAG_UNITS = ("mmHg", "kPa", "percent", "ppm")
_POSSIBLE_MMHG = (-20.0, 180.0)
_LOW_PEAK_MMHG = 12.0
# Under this, breaths that the file gives no unit for are likelier a sensor's 0-5 V.
_LOWEST_PEAK_MMHG = 5.5
_SHORTEST_PLATEAU_S = 0.4
_TAKE_AS_IT_IS = "To take the numbers as they are, add --calibrate 0=0,1=1."
_NOISE_MMHG = 5.0
_MAX_IMPOSSIBLE = 1 / 3
_MAX_STRAY = 0.05
_MOST_CODES = 3
_CODES_FOR_MISSING = (-32768, -32767, -9999, -999, -99, 255, 999, 9999, 32767, 65535, 99999)

_NO_UNIT = re.compile(r"[-?*. ]*|n/?a|nu|none", re.IGNORECASE)
_WAVE = re.compile(r"wave|\bwav\b|\bwf\b|curve|kurve|courbe|trace|[ck]apnogra")
_NOT_A_LEVEL = re.compile(
    r"\b(alarm|limit|high|low|status|state|flag|valid|quality|units?|rr|awrr|rate|time|stamp|t"
    r"|temp|temperature|age|slope|delay|setpoint|target|x)\b|\b(v|tc|ptc|pa|pv|t)co2|rr ?co2"
)
_END_TIDAL = re.compile(r"et ?co2|co2 ?et\b|\b(et|end ?tidal|endtidal|exp|expired|fe ?co2)\b")
_OTHER_TREND = re.compile(
    r"\b(fi|in|im|pi|insp) ?co2|\b(fi|insp|inspired|mean|avg|average|max|peak|trend)\b"
)


def _is_wave(name: str) -> bool:
    if not re.search(r"co2|[ck]apno|^cap$", name) or _NOT_A_LEVEL.search(name):
        return False
    return bool(_WAVE.search(name)) or not (_END_TIDAL.search(name) or _OTHER_TREND.search(name))


def _is_trend(name: str) -> bool:
    return "co2" in name and not _NOT_A_LEVEL.search(name) and not _is_wave(name)


CO2 = Wanted(
    "CO2",
    matches=_is_wave,
    preferred=lambda name: bool((_END_TIDAL if _is_trend(name) else _WAVE).search(name)),
    fallback=_is_trend,
    fallback_warning="Its CO2 is named like a trend, though, and only the wave can be analysed.",
    units=tuple(MMHG_PER),
    lowest_rate_hz=LOWEST_RATE_HZ,
    readable_as="the CO2 wave as EDF, or as CSV with the columns time_s,co2_mmhg",
)


def checked_unit(subject: str | PathLike[str], unit: str | None) -> str | None:
    """The usual spelling of a unit that a user gave."""
    if unit is not None and unit_named(unit) not in _FLAG_UNITS:
        cause = f"cannot be read in the unit {unit!r}"
        raise CapnoError(subject, cause, "Use mmHg, kPa, percent or ppm.")
    return unit and unit_named(unit)


def to_recording(
    source: str,
    channel: Channel,
    flag_unit: str | None,
    calibration: Calibration | None = None,
    pressure_mmhg: float | None = None,
) -> Recording:
    """Check that a channel is a CO2 wave, and convert it. Its values are changed in place."""
    values = channel.values
    values[np.isinf(values)] = np.nan
    if np.fmin.reduce(values, initial=0) <= -999:  # in ppm these codes would pass for values
        values[np.isin(values, [code for code in _CODES_FOR_MISSING if code <= -999])] = np.nan
    some = values[:: len(values) // 500_000 + 1]
    some = some[~np.isnan(some) & ~np.isin(some, _CODES_FOR_MISSING)]
    if calibration:
        flag_unit = flag_unit or "mmHg"
        calibrating.apply(some, calibration, flag_unit)
        note = calibrating.apply(values, calibration, flag_unit)
        channel = replace(channel, unit=flag_unit, notes=(*channel.notes, note))
    if not len(some):
        cause = "has no valid CO2 sample"
        raise CapnoError(source, cause, "Check that the sensor was connected, and the --column.")
    notes = [*channel.notes, *_check_is_wave(source, channel, some)]
    unit = _unit_of(source, channel, flag_unit, some, notes)
    if _is_wrong_unit(some, unit):
        raise _impossible(source, some, unit, calibrated=bool(calibration))
    if channel.may_be_mixed and _alternates(channel, MMHG_PER[unit]):
        cause = "seems to hold several signals in turn in one column, and names none as CO2"
        raise CapnoError(
            source, cause, "Name the CO2 rows' channel with --column, or keep only them."
        )
    mmhg_per_unit, pressure_notes = calibrating.mmhg_per(unit, pressure_mmhg)
    notes += pressure_notes
    if _swings(some) and 0.5 < _peak(some) * MMHG_PER[unit] < _LOW_PEAK_MMHG:
        peak = _peak(some) * MMHG_PER[unit]
        notes.append(f"CO2 peaks at only {peak:.1f} mmHg; check that the file really is in {unit}")

    values *= mmhg_per_unit
    impossible = (values < _POSSIBLE_MMHG[0]) | (values > _POSSIBLE_MMHG[1])
    if impossible.any():
        values[impossible] = np.nan
        notes.append(
            f"{np.count_nonzero(impossible):,} of its values lie outside {_POSSIBLE_MMHG[0]:g} to "
            f"{_POSSIBLE_MMHG[1]:g} mmHg, and were taken as missing"
        )
    notes += _gap_note(channel)
    rate_hz, start, marks = float(channel.rate_hz), channel.start, channel.marks
    return Recording(values, rate_hz, source, tuple(notes), start=start, marks=marks)


def _check_is_wave(source: str, channel: Channel, some: FloatArray) -> list[str]:
    export_wave = "Export the CO2 waveform instead"
    if _is_trend(split_heading(channel.name)[0]):
        # Sleep laboratories call the wave itself EtCO2, so the values have to decide.
        if channel.rate_hz < 0.95 * LOWEST_RATE_HZ or not _breathes(some, channel):
            cause = "gives only a trend such as EtCO2, not the CO2 wave"
            raise CapnoError(source, cause, f"{export_wave}, or choose it with --column.")
        return ["its CO2 is named like a trend, but it rises and falls, so it was read as the wave"]
    if channel.rate_hz < 0.95 * LOWEST_RATE_HZ:
        cause = (
            f"is sampled too slowly for a CO2 wave ({channel.rate_hz:.3g} per second), "
            "and may be a trend"
        )
        raise CapnoError(source, cause, f"{export_wave}, at {LOWEST_RATE_HZ} Hz or more.")
    if channel.rate_is_inferred and np.ptp(some) > 0 and not _swings(some):
        cause = "has times without a unit, and as seconds they are too slow: it looks like a trend"
        remedy = f"{export_wave}, or if it is one, give --rate {channel.rate_hz:.6g}."
        raise CapnoError(source, cause, remedy)
    if channel.rate_hz < 19.5:
        return [f"{channel.rate_hz:.3g} samples per second blur the shape of each breath"]
    if not _swings(some) and 0 < np.count_nonzero(np.diff(some)) < 0.05 * len(some):
        return ["CO2 moves in steps and never falls to a baseline: it may be a trend, not the wave"]
    return []


def _peak(values: FloatArray) -> float:
    return float(np.quantile(values, 0.99))


def _swings(values: FloatArray) -> bool:
    return bool(np.quantile(values, 0.02) < 0.6 * _peak(values))


def _breathes(some: FloatArray, channel: Channel) -> bool:
    """A trend falls too when the line comes off, but in one step and not several times a minute."""
    high = some > 0.5 * _peak(some)
    falls = np.count_nonzero(high[:-1] & ~high[1:])
    return bool(falls >= max(2, np.count_nonzero(~np.isnan(channel.values)) / channel.rate_hz / 60))


def _has_plateaus(channel: Channel, some: FloatArray) -> bool:
    """Breaths have, on whatever scale. Noise and a flickering last digit have not."""
    high = channel.values[:1_000_000] > 0.5 * _peak(some)
    falls = np.count_nonzero(high[:-1] & ~high[1:])
    return bool(falls >= 2 and high.sum() / falls / channel.rate_hz > _SHORTEST_PLATEAU_S)


def _alternates(channel: Channel, mmhg_per_unit: float) -> bool:
    """True if the values jump about in a pattern that repeats faster than anyone breathes."""
    values = channel.values[~np.isnan(channel.values)][:20_000]
    lags = range(1, min(17, int(channel.rate_hz / 3), len(values) // 4))
    jumps = [np.abs(values[lag:] - values[:-lag]).mean() for lag in lags]
    return len(jumps) > 1 and bool(
        jumps[0] > max(3 * min(jumps), 0.1 * np.ptp(values), _NOISE_MMHG / mmhg_per_unit)
    )


def _is_wrong_unit(some: FloatArray, unit: str) -> bool:
    """Noise may stray out of range. Breaths that do are misread."""
    lowest, highest = (limit / MMHG_PER[unit] for limit in _POSSIBLE_MMHG)
    mostly = np.mean((some < lowest) | (some > highest)) > _MAX_IMPOSSIBLE
    # A few codes for "no reading" are a few values, and the tops of breaths are many.
    varied = len(np.unique(some[some > highest])) > _MOST_CODES
    tops = varied and np.mean(some > highest) > _MAX_STRAY
    return bool(mostly or tops or (_peak(some) > highest and _fitting_units(some)))


def _fitting_units(some: FloatArray) -> list[str]:
    """The units in which these values would be ordinary breaths."""
    peak = _peak(some)
    return [unit for unit in _FLAG_UNITS if _LOW_PEAK_MMHG <= peak * MMHG_PER[unit] <= 150]


def _understood(unit: str | None) -> str | None:
    """Its usual spelling; or if it has none, itself in quotes."""
    if not unit or _NO_UNIT.fullmatch(unit):
        return None
    return unit if unit[0] in "'\"" else stated_unit(f"[{unit}]")


def _unit_of(
    source: str, channel: Channel, flag: str | None, some: FloatArray, notes: list[str]
) -> str:
    stated = _understood(channel.unit)
    if stated in RAW_UNITS:
        cause = f"gives CO2 in {stated}, which is uncalibrated: not a pressure or a concentration"
        raise CapnoError(source, cause, f"{calibrating.HOW} {_TAKE_AS_IT_IS}")
    if stated in MMHG_PER:
        assert stated is not None
        if flag in (None, stated):
            return stated
        if not _is_wrong_unit(some, stated) or flag not in _fitting_units(some):
            cause = f"says that its CO2 is in {stated}, but --unit says {flag}"
            raise CapnoError(source, cause, "Leave out --unit, or correct the file.")
    if flag is not None:
        if (
            not stated
            and _peak(some) * MMHG_PER[flag] < _LOWEST_PEAK_MMHG
            and _has_plateaus(channel, some)
        ):
            error = _impossible(source, some, flag)
            raise CapnoError(source, error.cause, f"{error.remedy} {_TAKE_AS_IT_IS}")
        if stated:
            notes.append(f"it says that CO2 is in {stated}; it was read as {flag}, as --unit says")
        return flag
    if stated:
        cause = f"gives CO2 in {stated}, a unit that is not understood"
        remedy = "If the numbers are in mmHg, kPa, percent or ppm, say which with --unit."
        raise CapnoError(source, cause, f"{remedy} If not, convert them. {calibrating.HOW}")
    fitting = _fitting_units(some)
    usual = channel.usual_unit
    if usual and (usual in fitting or not fitting):
        notes.append(f"it states no unit; CO2 was taken as {usual}, as is usual in this format")
        return usual
    if len(fitting) == 1 and CO2.accepts(channel.name):
        notes.append(
            f"it states no unit; CO2 peaks at {_peak(some):.5g}, so it was taken as {fitting[0]} "
            "(--unit overrides this)"
        )
        return fitting[0]
    cause = f"does not state the unit of its CO2, which peaks at {_peak(some):.4g}"
    raise CapnoError(source, cause, _ask_for_unit(fitting))


def _ask_for_unit(fitting: list[str]) -> str:
    if not fitting:
        return f"That suits no unit of CO2, so it seems uncalibrated. {calibrating.HOW}"
    flags = " or ".join(f"--unit {unit}" for unit in fitting)
    return (
        f"That would suit {' or '.join(fitting)}: give {flags}. Volts or counts need --calibrate."
    )


def _impossible(source: str, some: FloatArray, unit: str, calibrated: bool = False) -> CapnoError:
    low, high = np.quantile(some, [0.005, 0.995])
    cause = f"has values from {low:.4g} to {high:.4g}, which is not plausible for CO2 in {unit}"
    others = [other for other in _fitting_units(some) if other != unit]
    if calibrated:
        return CapnoError(source, f"once calibrated, {cause}", "Check --calibrate and --unit.")
    return CapnoError(
        source, cause, _ask_for_unit(others) + " Check the --column too." * (not others)
    )


def _gap_note(channel: Channel) -> list[str]:
    missing = np.isnan(channel.values)
    gaps = np.count_nonzero(missing[1:] & ~missing[:-1]) + bool(missing[0])
    if not gaps:
        return []
    missing_s = np.count_nonzero(missing) / channel.rate_hz
    return [f"{round(missing_s, 3):,g} s of CO2 are missing, in {gaps:,} gap{'s' * bool(gaps > 1)}"]
