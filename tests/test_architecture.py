"""Imports run one way, and the command line stays quick to start."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
ON_A_BOARD = {
    *("array", "binascii", "errno", "framebuf", "gc", "io", "json", "math", "micropython"),
    *("os", "select", "struct", "sys", "time"),
}


def imports(folder):
    """Every (file, module) imported at run time under a folder."""
    found = set()
    for path in (ROOT / folder).rglob("*.py"):
        pending = [ast.parse(path.read_text(encoding="utf-8"))]
        while pending:
            node = pending.pop()
            if isinstance(node, ast.Import):
                found |= {(path, alias.name) for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                found |= {(path, f"{node.module}.{alias.name}") for alias in node.names}
            elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
                pending += ast.iter_child_nodes(node)
    assert found
    return found


def within(module, packages):
    return any(module == name or module.startswith(name + ".") for name in packages)


@pytest.mark.parametrize(
    ("folder", "allowed"),
    [
        ("firmware/capnofw", {"capnofw", *ON_A_BOARD}),
        ("firmware/capnofw/dsp", {"capnofw.dsp", "capnofw.compat", "array"}),
        (
            "firmware/capnofw/clinical",
            {
                "capnofw.clinical",
                "capnofw.dsp",
                "capnofw.compat",
                "capnofw.ondemand",
                "array",
                "math",
            },
        ),
        ("boards", {"capnofw", "machine", "rp2", *ON_A_BOARD}),
    ],
)
def test_firmware_imports_only_what_it_may(folder, allowed):
    assert [pair for pair in imports(folder) if not within(pair[1], allowed)] == []


@pytest.mark.parametrize("package", ["state", "ui", "link"])
def test_only_the_main_loop_knows_the_main_loop(package):
    sources = (ROOT / "firmware/capnofw" / package).glob("*.py")
    assert not [path for path in sources if re.search(r'capnofw\.app|\("app"', path.read_text())]


def test_the_transpiler_knows_nothing_of_co2():
    assert [pair for pair in imports("codegen") if within(pair[1], {"capnokit", "capnofw"})] == []


# From the bottom up: a part imports only those that are listed before it.
ORDERS = {
    "firmware/capnofw": """
        __init__ compat ondemand dsp clinical models drivers storage state ui link app
    """,
    "host/capnokit": """
        errors progress clock paths start span files outputs parallel pictures page_server runtimes
        recording resample rise_time edits screenings shown results handheld_record model_tasks
        average_breath clipping differences evaluation worst_records trace corrections
        readers writers simulator learning export models analysis spectral training severity apnea
        device doctor emulator monitor report review studies __init__ cli __main__
    """,
}


@pytest.mark.parametrize("folder", ORDERS)
def test_the_parts_of_a_package_import_one_way(folder):
    package, order = ROOT / folder, ORDERS[folder].split()

    def part_of(path):
        return path.relative_to(package).with_suffix("").parts[0]

    assert set(map(part_of, package.rglob("*.py"))) == set(order)
    upward = set()
    for path, module in imports(folder):
        top, *below = module.split(".")
        imported = below[0] if below and below[0] in order else "__init__"
        if top == package.name and order.index(imported) > order.index(part_of(path)):
            upward.add((path.name, module))
    assert upward == set()


def test_the_library_does_not_depend_on_the_command_line():
    package = ROOT / "host" / "capnokit"
    users = {path for path, module in imports("host") if within(module, {"capnokit.cli", "typer"})}
    assert {path for path in users if package / "cli" not in path.parents} == {
        package / "__main__.py"
    }


def test_help_loads_no_heavy_library():
    script = "import sys; from capnokit.cli.main import main; main(['-h']); print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "capnokit.cli.commands.analyze" in loaded
    assert not loaded & {"numpy", "scipy", "sklearn", "pandas", "matplotlib", "jinja2"}


COMMANDS = ROOT / "host" / "capnokit" / "cli" / "commands"


@pytest.mark.parametrize(
    "words",
    [p.relative_to(COMMANDS).with_suffix("").parts for p in sorted(COMMANDS.rglob("[a-z]*.py"))],
    ids=" ".join,
)
def test_every_command_s_help_has_an_example(capno, words):
    outcome = capno(*words, "--help")
    assert outcome.status == 0
    assert f"capno {' '.join(words)}" in outcome.out.partition("Example")[2]


def test_version_and_bad_usage(capno):
    assert capno("--version").out.startswith("capnokit 0.")
    assert capno("analyse").status == 2
