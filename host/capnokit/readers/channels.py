"""One signal of a file, and how it is picked from the others."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from os import PathLike

from capnokit.errors import CapnoError
from capnokit.readers.headings import SECONDS_PER, fold, split_heading
from capnokit.recording import FloatArray, Mark
from capnokit.start import Start

RATE_TOLERANCE = 0.02
"""How far two statements of one rate may differ, as a fraction."""

_MAX_LISTED = 12
_NAMELESS = re.compile(r"(values?|val|y|data|signal|wave|waveform|reading|amplitude|raw|\d+)?")


@dataclass(frozen=True, eq=False)
class Channel:
    """Evenly spaced samples in the file's own unit. NaN marks a sample that is missing."""

    name: str
    values: FloatArray
    rate_hz: float
    unit: str | None
    """As the file states it."""
    notes: tuple[str, ...] = ()
    usual_unit: str | None = None
    """What files of this format normally hold, when they do not say."""
    rate_is_inferred: bool = False
    """The file's times have no unit, and would give a far lower rate if they were seconds."""
    may_be_mixed: bool = False
    """Nothing names it, and another column could be saying which channel each row is of."""
    start: Start | None = None
    marks: tuple[Mark, ...] = ()


def _never(name: str) -> bool:
    return False


@dataclass(frozen=True)
class Wanted:
    """The signal to look for. The tests are given folded names, without their unit."""

    noun: str
    matches: Callable[[str], bool]
    preferred: Callable[[str], bool] = _never
    """Picks among several matches."""
    fallback: Callable[[str], bool] = _never
    """Is tried when nothing matches."""
    fallback_warning: str = ""
    """Said of a fallback that cannot be read without further flags."""
    units: tuple[str, ...] = ()
    """Those that can be used, best first. A match in another unit gives way."""
    lowest_rate_hz: float = 0.0
    """A slower match gives way to a faster one."""
    readable_as: str = "it as CSV, .xlsx or EDF"
    """What to export from a format that is not read."""

    def accepts(self, heading: str) -> bool:
        name, unit = split_heading(heading)
        return unit not in SECONDS_PER and (self.matches(name) or self.fallback(name))


@dataclass(frozen=True)
class Request:
    """What to read, with the user's answers to what the file does not say."""

    wanted: Wanted
    rate_hz: float | None = None
    column: str | None = None
    ppm_per_count: int | None = None
    """A SprintIR's multiplier."""


@dataclass(frozen=True)
class Offer:
    """A column or channel that could be read."""

    index: int
    heading: str
    rate_hz: float | None = None
    description: str | None = None
    """Stands in messages for a heading that is absent or may not be shown."""

    @property
    def name(self) -> str:
        return split_heading(self.heading)[0]

    @property
    def unit(self) -> str | None:
        return split_heading(self.heading)[1]

    def __str__(self) -> str:
        shown = "".join(c if c.isprintable() else " " for c in self.heading[:40])
        return f"{self.index + 1} ({shown if self.description is None else self.description})"


def choose(subject: str | PathLike[str], offers: Sequence[Offer], request: Request) -> Offer:
    """The one offer that the user named, or else the one that is clearly the wanted signal."""
    noun = request.wanted.noun
    if not offers:
        raise CapnoError(subject, f"holds no {noun} signal", "Check that it is the right file.")
    if request.column is not None:
        found = named(offers, request.column) or [
            offer for offer in offers if str(offer.index + 1) == request.column.strip()
        ]
        problem = f"has no signal in a column or channel {request.column!r}"
    else:
        found = _recognised(offers, request.wanted)
        problem = f"does not name any column or channel as {noun}"
    if len(found) == 1:
        return found[0]
    if found:
        problem = f"has {len(found)} columns or channels that could be the {noun} signal"
    choices = found or offers
    listed = ", ".join(map(str, choices[:_MAX_LISTED])) + (", ..." * (len(choices) > _MAX_LISTED))
    raise CapnoError(subject, problem, f"Choose with --column, by number or name: {listed}.")


def named(offers: Sequence[Offer], column: str) -> list[Offer]:
    """The offers that `column` names, under the strictest spelling that finds any."""
    spellings: tuple[Callable[[str], str], ...] = (
        str.strip,
        fold,
        lambda heading: split_heading(heading)[0],
        lambda heading: split_heading(heading.rpartition("/")[2])[0],
    )
    for spell in spellings:
        if found := [o for o in offers if spell(column) and spell(o.heading) == spell(column)]:
            return found
    return []


def _recognised(offers: Sequence[Offer], wanted: Wanted) -> list[Offer]:
    accepted = [offer for offer in offers if wanted.accepts(offer.heading)]
    if not accepted:
        return list(offers) if len(offers) == 1 and _NAMELESS.fullmatch(offers[0].name) else []
    tests: tuple[Callable[[Offer], bool], ...] = (
        lambda offer: offer.rate_hz is None or offer.rate_hz >= wanted.lowest_rate_hz,
        lambda offer: wanted.matches(offer.name),
        lambda offer: wanted.preferred(offer.name),
        lambda offer: offer.unit in wanted.units if offer.unit else "raw" not in offer.name,
    )
    for test in tests:
        accepted = list(filter(test, accepted)) or accepted
    # One signal given in several units is no choice at all.
    in_units = [offer for unit in wanted.units for offer in accepted if offer.unit == unit]
    if len({offer.name for offer in accepted}) == 1 and len({o.unit for o in in_units}) == len(
        accepted
    ):
        return in_units[:1]
    return accepted


def check_rate(subject: str | PathLike[str], rate_hz: float, flag_hz: float | None) -> None:
    """Refuse a --rate that contradicts the file."""
    if flag_hz is not None and abs(flag_hz - rate_hz) > RATE_TOLERANCE * rate_hz:
        cause = f"has {rate_hz:.6g} samples/s, but --rate says {flag_hz:g}"
        raise CapnoError(subject, cause, "Leave out --rate, or correct the file.")
