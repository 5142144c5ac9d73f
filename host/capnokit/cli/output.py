"""Printing: results on standard output; errors, notes and progress on standard error."""

import json
import sys
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from capnokit.errors import CapnoError, out_of_memory
from capnokit.progress import Progress

if TYPE_CHECKING:
    from rich.console import Console


def console(*, stderr: bool = False) -> "Console":
    """A console that prints a user's text as it is, never as markup."""
    from rich.console import Console

    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, soft_wrap=True)


def print_error(error: CapnoError) -> None:
    print(f"capno: {error}", file=sys.stderr)


def print_note(text: str) -> None:
    print(f"note: {text}", file=sys.stderr)


def print_json(document: Mapping[str, Any]) -> None:
    print(json.dumps(document, allow_nan=False), flush=True)


def print_table(
    headings: Sequence[str], rows: Iterable[Sequence[str]], flush_left: Container[int] = (0,)
) -> None:
    """Print columns that are never cut to fit."""
    lines = [list(headings), *map(list, rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        cells = (
            cell.ljust(widths[at]) if at in flush_left else cell.rjust(widths[at])
            for at, cell in enumerate(line)
        )
        print("  ".join(["", *cells]).rstrip())


def number(value: float | None, decimals: int = 1) -> str:
    """Format a value, or dashes when it is not known."""
    return "--" if value is None or value != value else f"{value:.{decimals}f}"


@contextmanager
def progress_bar(description: str) -> Iterator[Progress]:
    """Yield a progress callback that draws a bar when standard error is a terminal."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich import progress as bars

    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeRemainingColumn(),
    )
    with bars.Progress(
        *columns, console=console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task(description, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def for_each_file(
    files: Iterable[Path],
    work: Callable[[Path], None],
    *,
    as_json: bool,
    finish: Callable[[], None] = lambda: None,
) -> None:
    """Do every file, report each bad one, and exit with status 1 if there was any.

    With `as_json` a bad file still gets its line, so that line i always belongs to file i. `finish`
    is called after the last, if any was good.
    """
    failed = done = False
    for file in files:
        try:
            work(file)
            done = True
        except (CapnoError, MemoryError) as caught:
            failed = True
            error = caught if isinstance(caught, CapnoError) else out_of_memory(file)
            print_error(error)
            if as_json:
                print_json({"file": str(file), "error": str(error)})
    if done:
        finish()
    if failed:
        raise typer.Exit(1)
