"""What a column's heading or a channel's label says: a name and perhaps a unit."""

import re
import unicodedata

SECONDS_PER = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}

_SPELLINGS = {
    "mmHg": "mmhg torr",
    "kPa": "kpa",
    "hPa": "hpa mbar",
    "percent": "percent percentage pct perc prozent",
    "ppm": "ppm ppmv",
    "s": "s sec secs second seconds sek sekunde sekunden secondes segundos secondi",
    "ms": "ms msec msecs millis millisec millisecond milliseconds millisekunden",
    "us": "us μs usec micros microsec microsecond microseconds",
    "ns": "ns nanos nanoseconds",
    "min": "min mins minute minutes minuten minutos minuti",
    "h": "h hrs hour hours std stunden heures horas",
    "V": "v volt volts voltage",
    "mV": "mv millivolt millivolts",
    "uV": "uv μv",
    "cmH2O": "cmh2o",
    "counts": "counts adc adu lsb",
}
RAW_UNITS = ("V", "mV", "uV", "counts")
"""Of a signal as a converter gives it."""
_UNIT_OF = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_REWRITES = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"co[ _-]?2(?!\d)|\bc02|со2|carbon[ _-]?dioxide", "co2 "),
        (r"co(\?|â‚‚|©ü)", "co2 "),  # what other code pages make of the subscript
        (r"mm[ _.]?hg|мм ?рт\.? ?ст", " mmhg "),
        (r"kpa|кпа", " kpa "),
        (r"(vol[ ._-]*)?%( ?v/v| ?vol)?", " percent "),
        (r"\b(time|t)[\W_]+(in )?hr\b", r"\1 h"),
        (r"\b(timestamp|time|elapsed|epoch)(ms|us|ns|s|secs?|seconds|millis)\b", r"\1 \2"),
    )
]
_CAMEL_HUMP = re.compile(r"(?<=[a-z]{3})(?=[A-Z][a-z])")
_TIME_WORDS = frozenset({
    "time", "t", "ts", "timestamp", "stamp", "datetime", "date", "clock", "elapsed", "epoch",
    "unix", "unixtime", "utc", "reltime", "abstime", "zeit", "zeitstempel", "uhrzeit", "temps",
    "heure", "tiempo", "tempo", "hora", "tijd", "tid", "czas", "время", "时间", "時間", "시간",
})  # fmt: skip
_COUNTER = re.compile(
    r"(unnamed \d+|index|idx|i|n|no|nr|row|count|counter|seq|sequence|frame|tick|ticks"
    r"|samples?( ?(no|nr|num|number|index|idx|count|id))?)?"
)
_SIGNAL = re.compile(
    r"co2|capno|ecg|ekg|eeg|pleth|ppg|o2\b|flow|press|resp|pulse|\b(rr|hr)\b|\bch(annel)? ?\d"
    r"|value|signal|sensor|wave|temp|trigger"
)
_PER_TIME = re.compile(r"/\s*(min|s|sec|h)\b", re.IGNORECASE)
_WHERE_A_UNIT_STANDS = re.compile(r"[(\[{]([^()\[\]{}]+)[)\]}]\s*$|\s(?:/|in)\s+(\S+)\s*$")
# As in "0.1 mmHg", "1/100 s" and "mmHg x10".
_FACTOR = re.compile(r"^(?!1 )[\d.,/^e-]*\d(?<!\d-\d)[ x×*]*[^\d\s]+$|[x×*/] ?10", re.IGNORECASE)
_RANGE = re.compile(r"\d ?(-|–|\.\.|to) ?\d+ ")
_REMARK = re.compile(
    r"(co2|capno\w*|wave\w*|curve|raw|(un)?filtered|smoothed|corrected|calibrated|nasal|oral|mouth"
    r"|mask|airway|\w*stream|left|right|exp\w*|ch(annel)? ?\d+|\d+|\d+ ?hz|rel\w*|abs\w*|local|gmt"
    r"|posix|excel|pc|host|device|sensor|monitor|since|from|start|h+|m{2}|s{2,}|y+|d{2}| )*"
)
_IDENTITY = re.compile(r"patient|name|subject|\b(id|mrn|dob)\b|birth|operator|physician|hospital")


def fold(text: str) -> str:
    """Lower-case words with single spaces between: "CO₂_Wave [Vol%]" is "co2 wave percent"."""
    text = _CAMEL_HUMP.sub(" ", unicodedata.normalize("NFKC", text)).casefold()
    for pattern, replacement in _REWRITES:
        text = pattern.sub(replacement, text)
    return " ".join(re.findall(r"[^\W_]+", text))


def unit_named(text: str) -> str | None:
    """The usual spelling of a unit, if `text` is a known unit and nothing else."""
    return _UNIT_OF.get(fold(text))


def split_heading(heading: str) -> tuple[str, str | None]:
    """The folded name without its unit, and the unit."""
    # A ratio such as L/min or %/s is not the unit on either side of the stroke.
    # "Time / min" is no ratio, though: it is how physicists write a unit.
    quantity = fold(heading.partition("/")[0]).split()
    is_time = quantity and _TIME_WORDS.issuperset(quantity)
    words = fold(heading if is_time else _PER_TIME.sub(r"per\1", heading)).split()
    units = [word for word in words if word in _UNIT_OF]
    name = " ".join(
        word
        for word, following in zip(words, [*words[1:], ""], strict=False)
        if word not in _UNIT_OF and not (word in ("in", "en") and following in _UNIT_OF)
    )
    # In "Nasal V CO2 (mmHg)" the longer word is the unit.
    return name, _UNIT_OF[max(units, key=len)] if units else None


def strange_unit(heading: str) -> str | None:
    """What stands where a unit would, if it is neither a known one nor a remark on the signal."""
    found = _WHERE_A_UNIT_STANDS.search(heading)
    text = (found[1] or found[2]).strip() if found else ""
    if split_heading(heading)[1]:
        scaled = split_heading(text)[1] and _FACTOR.search(text) and not _RANGE.search(text)
        factor = re.search(r"(?<![a-z])[x×*] ?10+\b", heading.replace("_", " "), re.IGNORECASE)
        return text[:20] if scaled else factor and factor[0]
    words = [word for word in fold(text).split() if word not in _TIME_WORDS]
    return None if _REMARK.fullmatch(" ".join(words)[:24]) else text[:20]


def stated_unit(heading: str) -> str | None:
    """The usual spelling of its unit, or a strange one in quotes."""
    strange = strange_unit(heading)
    return repr(strange) if strange else split_heading(heading)[1]


def names_time(heading: str) -> bool:
    name, unit = split_heading(heading)
    return unit in SECONDS_PER or not _TIME_WORDS.isdisjoint(name.split())


def names_only_time(heading: str) -> bool:
    """True for "Elapsed time (s)", but not for "Inspiratory time (s)"."""
    return names_time(heading) and _TIME_WORDS.issuperset(split_heading(heading)[0].split())


def names_counter(heading: str) -> bool:
    """True for a column that may number the rows, such as the one that pandas adds."""
    return bool(_COUNTER.fullmatch(fold(heading)))


def is_familiar(heading: str) -> bool:
    """True if a cell reads like the heading of a signal or of its times."""
    return names_time(heading) or bool(_SIGNAL.search(fold(heading)))


def names_identity(text: str) -> bool:
    return bool(_IDENTITY.search(fold(text)))
