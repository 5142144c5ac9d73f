"""Entry point: collect the commands, and turn a CapnoError into a message and exit status 1."""

import pkgutil
import sys
from collections.abc import Sequence
from importlib import import_module
from types import ModuleType
from typing import Annotated

import typer

from capnokit import __version__
from capnokit.cli import commands
from capnokit.cli.output import print_error
from capnokit.errors import CapnoError, out_of_memory

_HELP = """Tools for the capnokit handheld capnograph. For research, not for diagnosis.

Example: capno demo
"""


def _group(package: ModuleType, words: Sequence[str]) -> typer.Typer:
    """Build a command group, importing only the command that `words` names, if it names one."""
    group = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    found = list(pkgutil.iter_modules(package.__path__))
    for entry in [entry for entry in found if entry.name in words[:1]] or found:
        module = import_module(f"{package.__name__}.{entry.name}")
        if entry.ispkg:
            group.add_typer(_group(module, words[1:]), name=entry.name, help=module.__doc__)
        else:
            group.command(entry.name)(module.command)
    return group


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"capnokit {__version__}")
        raise typer.Exit


def _global_options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version."),
    ] = False,
) -> None:
    """Typer takes the options that precede a command from a function's signature."""


def main(arguments: Sequence[str]) -> int:
    """Run one command line and return its exit status."""
    app = _group(commands, arguments)
    app.callback(help=_HELP)(_global_options)
    try:
        app(list(arguments), prog_name="capno")
    except CapnoError as error:
        print_error(error)
        return 1
    except MemoryError:
        print_error(out_of_memory("the input"))
        return 1
    except SystemExit as stop:
        return int(stop.code or 0)
    return 0


def run() -> None:
    sys.exit(main(sys.argv[1:]))
