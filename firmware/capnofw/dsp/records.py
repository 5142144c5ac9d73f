"""What the signal path reports about a breath and about a 15 s window.

Every field is an integer, or None when it could not be measured. The suffix is the fixed-point
scale: `etco2_mmhg_e2` holds mmHg x 10**2. Without the suffix, the name is that of the feature in
JSON, tables and models. Each record is created once and refilled, so copy what you keep.
"""

from capnofw.compat import const

# A released feature keeps its definition, so that older models still mean the same, and those of
# every earlier feature set load. A better measure gets a new name.
FEATURE_SET = const(1)

# Samples are mmHg x 100, within what a Capnostat can send as valid.
SAMPLE_MIN = const(-999)
SAMPLE_MAX = const(15383)
MISSING = const(-32768)

RATES_HZ = (20, 50, 100)
TICK_HZ = const(20)
WINDOW_S = const(15)


class Record:
    FIELDS: "tuple[str, ...]" = ()

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        for field in self.FIELDS:
            setattr(self, field, None)

    def row(self) -> "list[int | None]":
        """Copy the fields out, in the order of FIELDS. Allocates."""
        return [getattr(self, field) for field in self.FIELDS]


def field_of(fields: "tuple[str, ...]", feature: str) -> "str | None":
    """Find the field that holds a feature."""
    for field in fields:
        if field[:-3] == feature:
            return field
    return None


def unscale(field: str, value: float) -> float:
    """Convert a field's integer to the unit in its name."""
    divisor: int = 10 ** int(field[-1])
    return value / divisor


class Breath(Record):
    """One expiration, from the foot of its upstroke to the foot of its downstroke."""

    FIELDS = (
        "t_exp_s_e3",
        "t_insp_s_e3",
        "etco2_mmhg_e2",
        "fico2_mmhg_e2",
        "rr_bpm_e2",
        "ar1_mmhg_s_e3",
        "ar2_mmhg_s_e3",
        "ar3_mmhg_s_e3",
        "ar4_mmhg_s_e3",
        "ar1_ar2_mmhg_s_e3",
        "dco2_dt_mmhg_per_s_e2",
        "s1_mmhg_per_s_e2",
        "s2_mmhg_per_s_e2",
        "s3_mmhg_per_s_e2",
        "sr_percent_e2",
        "alpha_deg_e1",
        "beta_deg_e1",
        "rise_time_s_e3",
        "fall_time_s_e3",
        "plateau_slope_per_s_e4",
        "fullness_e4",
        "knee_level_e4",
        "late_rise_e4",
        "hollow_e4",
        "settling_time_s_e3",
        "undershoot_e4",
    )

    # Why its shape is not to be used, as a word in docs/screening.md. None if it is usable.
    flaw: "str | None" = None

    t_exp_s_e3: int
    t_insp_s_e3: int
    etco2_mmhg_e2: int
    fico2_mmhg_e2: int
    rr_bpm_e2: "int | None"
    ar1_mmhg_s_e3: "int | None"
    ar2_mmhg_s_e3: "int | None"
    ar3_mmhg_s_e3: "int | None"
    ar4_mmhg_s_e3: "int | None"
    ar1_ar2_mmhg_s_e3: "int | None"
    dco2_dt_mmhg_per_s_e2: "int | None"
    s1_mmhg_per_s_e2: "int | None"
    s2_mmhg_per_s_e2: "int | None"
    s3_mmhg_per_s_e2: "int | None"
    sr_percent_e2: "int | None"
    alpha_deg_e1: "int | None"
    beta_deg_e1: "int | None"
    rise_time_s_e3: "int | None"
    fall_time_s_e3: "int | None"
    plateau_slope_per_s_e4: "int | None"
    fullness_e4: "int | None"
    knee_level_e4: "int | None"
    late_rise_e4: "int | None"
    hollow_e4: "int | None"
    settling_time_s_e3: "int | None"
    undershoot_e4: "int | None"


class Window(Record):
    """One 15 s span of the wave at 20 samples/s."""

    FIELDS = (
        "t0_s_e0",
        "t1_s_e0",
        "activity_e6",
        "mad_e6",
        "mobility_e4",
        "complexity_e4",
        "swing_mmhg_e2",
        "baseline_mmhg_e2",
        "breaths_e0",
        "etco2_spread_e4",
        "holding_fraction_e4",
        "sagging_fraction_e4",
        "aperiodicity_e4",
        "usable_fraction_e4",
        "dented_fraction_e4",
    )

    t0_s_e0: int
    t1_s_e0: int
    breaths_e0: int
    activity_e6: "int | None"
    mad_e6: "int | None"
    mobility_e4: "int | None"
    complexity_e4: "int | None"
    swing_mmhg_e2: "int | None"
    baseline_mmhg_e2: "int | None"
    etco2_spread_e4: "int | None"
    holding_fraction_e4: "int | None"
    sagging_fraction_e4: "int | None"
    aperiodicity_e4: "int | None"
    usable_fraction_e4: "int | None"
    dented_fraction_e4: "int | None"
