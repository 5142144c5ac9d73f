"""A script that opens every screen and makes every request, with a host following the wave."""

# Long enough for a screening at 24 breaths/min, so that the screens have a result to draw.
KEYS_FROM_S = 55
_KEY_EVERY_S = 1.3
_KEYS = (
    "right ok ok",  # the trend, a mark, and its message
    "right right ok",  # the screening, and keeping it as the baseline
    "right ok",  # the history
    "right ok right ok right ok ok",  # the patient: a subject code
    "left ok ok right hold hold",  # the settings: change one, and cancel
    "ok left left ok right",  # timing the rise
    "hold right ok",  # stop recording
)
_REQUESTS = [
    {"do": "hello"},
    {"do": "settings"},
    {"do": "settings", "set": {"unit": "kPa", "etco2_high_mmhg": 30}},
    {"do": "clock", "clock_s": 1_800_000_000},
    {"do": "start"},
    {"do": "subject", "subject": "a code as long as one may ever be"[:32]},
    {"do": "mark", "text": "a mark of the length that one would type"},
    {"do": "baseline"},
    {"do": "history", "first": 0},
    {"do": "trend"},
    {"do": "acknowledge"},
    {"do": "screen"},
    {"do": "same_patient"},
    {"do": "room"},
    {"do": "list", "first": 0},
    {"do": "list", "first": 290},
    *({"do": "read", "number": 1, "offset": offset} for offset in (0, 384)),
    {"do": "new_patient", "subject": "P31"},
    {"do": "zero"},
    {"do": "stop"},
    {"do": "delete", "number": 1},
    {"do": "start"},
]

PRESSES = [
    (KEYS_FROM_S + _KEY_EVERY_S * index, *(("ok", 1.1) if key == "hold" else (key, 0.15)))
    for index, key in enumerate(" ".join(_KEYS).split())
]
_REQUESTS_FROM_S = PRESSES[-1][0] + 2
SECONDS = _REQUESTS_FROM_S + len(_REQUESTS) + 5


def following(from_s, to_s):
    """The requests of `capno monitor`. Each piece of the wave is asked for as late as it comes."""
    tenths = range(round(10 * from_s), round(10 * to_s))
    waves = [(n / 10, {"do": "wave", "first": max(0, 10 * n - 250)}) for n in tenths]
    return sorted(waves + [(n / 10, {"do": "status"}) for n in tenths[::3]], key=lambda r: r[0])


def requests():
    asked = [(_REQUESTS_FROM_S + index, request) for index, request in enumerate(_REQUESTS)]
    return sorted(following(KEYS_FROM_S - 5, _REQUESTS_FROM_S)[::3] + asked, key=lambda r: r[0])
