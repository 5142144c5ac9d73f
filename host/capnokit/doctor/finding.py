"""What a check found."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Finding:
    """A `fault` keeps a part from working. With a `warning` it works, but may mislead."""

    part: str
    state: Literal["ok", "warning", "fault", "unchecked"]
    code: str
    """Stays the same when the wording changes."""
    detail: str
    remedy: str | None = None
