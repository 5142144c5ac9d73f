"""How large a recording may be. Every reader checks before it allocates."""

from os import PathLike

from capnokit.errors import CapnoError

MAX_HOURS = 96
MAX_SAMPLES = 60_000_000  # 48 h at 300 Hz is 52 million
MAX_BYTES = 4 * 2**30
MAX_RATE_HZ = 50_000
# A gap costs as much as its samples would, so a few samples may not span a long time.
_MOST_MISSING_PER_SAMPLE = 4
_HARMLESS_GAPS_S = 14 * 3600
_HARMLESS_MISSING = 15_000_000

SPLIT_IT = "Split it into shorter recordings."


def check_length(subject: str | PathLike[str], samples: float, rate_hz: float | None) -> None:
    """Refuse a recording that is too long. `samples` includes those missing in gaps."""
    if rate_hz is not None:
        if not 0 < rate_hz <= MAX_RATE_HZ:
            cause = f"has a rate of {rate_hz:.6g} samples/s, and the limit is {MAX_RATE_HZ:,}"
            raise CapnoError(subject, cause, "Check its times, or export it at a lower rate.")
        hours = samples / rate_hz / 3600
        if hours > MAX_HOURS:
            cause = f"spans {hours:,.0f} h, and the limit is {MAX_HOURS} h"
            raise CapnoError(subject, cause, f"Check its rate and its times. {SPLIT_IT}")
    if samples > MAX_SAMPLES:
        raise CapnoError(subject, f"is over the limit of {MAX_SAMPLES:,} samples", SPLIT_IT)


def check_gaps(subject: str | PathLike[str], present: int, missing: float, rate_hz: float) -> None:
    """As `check_length`, and refuse a recording that is nearly all one long wait."""
    check_length(subject, present + missing, rate_hz)
    harmless = min(_HARMLESS_MISSING, _HARMLESS_GAPS_S * rate_hz)
    if missing > max(harmless, _MOST_MISSING_PER_SAMPLE * present):
        cause = (
            f"has only {present / rate_hz / 60:,.1f} min of samples "
            f"among {missing / rate_hz / 3600:,.1f} h of gaps"
        )
        raise CapnoError(subject, cause, "Check its times, or split it at the long gaps.")


def check_bytes(subject: str | PathLike[str], size: int, packed_size: int | None = None) -> None:
    """Refuse a file that is too large, or that unpacks to more than any signal would."""
    if size > MAX_BYTES:
        raise CapnoError(subject, f"is over the size limit of {MAX_BYTES >> 30} GB", SPLIT_IT)
    if packed_size is not None and size > max(128 * 2**20, 500 * packed_size):
        cause = "is over the limit for compressed files: it unpacks to 500 times its size"
        raise CapnoError(subject, cause, "If it is a real recording, unpack it first.")
