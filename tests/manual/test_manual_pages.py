"""The manual's links, names and pictures agree with the project."""

import re
from importlib import import_module
from pathlib import Path

import pytest

import capnokit
from capnokit.results import BREATH_FEATURES

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("boards/*/*.md"))]


def text_of(page):
    return page.read_text(encoding="utf-8")


def links_in(page):
    found = re.findall(r'\]\(([^)]+)\)|src="([^"]+)"', text_of(page))
    return [link for link in map("".join, found) if not link.startswith("http")]


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", text_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def public_names():
    rows = re.findall(r"^\| `(\S+)` \|(.*?)\|", text_of(ROOT / "docs/python.md"), re.MULTILINE)
    return {module: set(re.findall(r"`(\w+)`", names)) for module, names in rows}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_leads_somewhere(page):
    for link in links_in(page):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        assert not anchor or anchor in anchors_of(target), link


def test_every_page_and_picture_can_be_reached():
    linked = {
        (page.parent / link.split("#")[0]).resolve() for page in PAGES for link in links_in(page)
    }
    assert {path.resolve() for path in ROOT.glob("docs/**/*.*")} <= linked


@pytest.mark.parametrize(("module", "names"), public_names().items(), ids=list(public_names()))
def test_every_listed_name_exists(module, names):
    assert names and all(hasattr(import_module(module), name) for name in names)


def test_every_exported_name_is_listed():
    exported = {}
    for root in (ROOT / "host", ROOT / "codegen"):
        for path in (path for path in root.rglob("*.py") if "\n__all__" in text_of(path)):
            module = ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(
                ".__init__"
            )
            exported[module] = set(import_module(module).__all__)
    listed = public_names()
    assert "capnokit" in exported and exported == {
        module: listed.get(module) for module in exported
    }


def test_the_examples_import_only_listed_names():
    manual, listed = "\n".join(map(text_of, PAGES)), public_names()
    imports = re.findall(r"^from (capno\S+) import (.*)", manual, re.MULTILINE)
    assert imports
    for module, names in imports:
        assert set(names.split(", ")) <= listed[module]


def test_every_breath_feature_is_defined():
    methods = text_of(ROOT / "docs/methods.md")
    assert [name for name in BREATH_FEATURES if f"`{name}`" not in methods] == []


def test_the_citation_names_this_version():
    assert f"\nversion: {capnokit.__version__}\n" in text_of(ROOT / "CITATION.cff")
