"""Fill a template and write it."""

import math
import os
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from capnofw import VERSION
from capnokit.clock import clock, local_time
from capnokit.errors import CapnoError
from capnokit.files import refuse_overwriting, replacing


def duration(time_s: float) -> str:
    minutes, seconds = divmod(round(time_s), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60:02} min"
    return f"{minutes} min" + (f" {seconds} s" if seconds else "") if minutes else f"{seconds} s"


def _number(value: float | None, decimals: int = 1) -> str:
    return "--" if value is None or math.isnan(value) else f"{value:z,.{decimals}f}"


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("capnokit.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        clock=clock, local_time=local_time, duration=duration, number=_number
    )
    return environment


def write_page(
    template: str, path: str | os.PathLike[str], source: str, notes: Iterable[str], **context: Any
) -> None:
    """Write the report of `source`. Its folder, which may carry a person's name, is left out."""
    path = Path(path)
    refuse_overwriting(path, [source] if os.path.exists(source) else [])
    if path.suffix.lower() not in (".html", ".htm"):
        raise CapnoError(path, "is not a name for a report", "Give one that ends in .html.")
    name = Path(source).name or source
    notes = [note.replace(source, name) for note in dict.fromkeys(notes)]
    page = _environment().get_template(template)
    html = page.render(name=name, notes=notes, version=VERSION, **context)
    with replacing(path) as scratch:
        # A file name need not be valid Unicode.
        scratch.write_text(html, encoding="utf-8", errors="replace")
