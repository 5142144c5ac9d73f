"""The alarm limits that a user can set."""

# name: (default, lowest, highest)
LIMITS = {
    "no_breath_s": (20, 10, 60),
    "etco2_high_mmhg": (50, 10, 150),
    "etco2_low_mmhg": (25, 0, 100),
    "rr_high_bpm": (30, 5, 150),
    "rr_low_bpm": (6, 0, 100),
    "fico2_high_mmhg": (8, 2, 60),
}


def default_limits() -> "dict[str, int]":
    return {name: bounds[0] for name, bounds in LIMITS.items()}
