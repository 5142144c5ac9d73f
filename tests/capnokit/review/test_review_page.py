import json

import pytest
from playwright.sync_api import expect

from capnokit import analyze, simulate
from capnokit.readers import read_labels
from capnokit.review import serve_review
from capnokit.writers import write_wave

SPAN_AT = """async ([t_s, height]) => {
  const { axes } = await import("./charts.js");
  const canvas = document.getElementById("detail"), box = canvas.getBoundingClientRect();
  const view = axes(canvas, +canvas.dataset.from, +canvas.dataset.to);
  return [box.left + view.x(t_s), box.top + height * box.height];
}"""


@pytest.fixture
def page(browser, tmp_path):
    for name, rate in (("a", 15), ("b", 20)):
        write_wave(simulate(duration_s=60, rate_hz=50, rr_bpm=rate)[0], tmp_path / f"{name}.csv")
    before, faults = (tmp_path / "a.csv").read_bytes(), []
    with serve_review([tmp_path]) as url:
        page = browser.new_page(viewport={"width": 1100, "height": 900})
        page.on("pageerror", faults.append)
        page.goto(url)
        expect(page.locator("#saved")).to_have_text("No edits", timeout=30_000)
        yield page
        page.close()
    assert not faults and (tmp_path / "a.csv").read_bytes() == before


def click(page, t_s):
    page.mouse.click(*page.evaluate(SPAN_AT, [t_s, 0.5]))


def drag(page, t0_s, t1_s):
    page.mouse.move(*page.evaluate(SPAN_AT, [t0_s, 0.5]))
    page.mouse.down()
    page.mouse.move(*page.evaluate(SPAN_AT, [t1_s, 0.5]), steps=3)
    page.mouse.up()


def shows(page, element, text):
    expect(page.locator(element)).to_contain_text(text, timeout=30_000)


def test_remove_undo_redo_and_add(page, tmp_path):
    breaths = analyze(tmp_path / "a.csv").breaths
    all_of_them, fewer, t_s = f"{len(breaths)},", f"{len(breaths) - 1},", breaths[5]["t_exp_s"] + 1
    click(page, t_s)
    shows(page, "#breaths", fewer)
    assert analyze(tmp_path / "a.csv").edits.removed == 1
    page.keyboard.press("Control+z")
    shows(page, "#breaths", all_of_them)
    page.keyboard.press("Control+y")
    shows(page, "#breaths", fewer)
    click(page, t_s)
    shows(page, "#breaths", all_of_them)
    page.keyboard.press("]")
    shows(page, "#rate", "20.")
    assert {path.name for path in tmp_path.iterdir()} == {"a.csv", "b.csv", "a.edits.json"}


def test_spans_and_reference_labels(page, tmp_path, capno):
    drag(page, 5, 20)
    shows(page, "#breaths", "excluded")
    page.select_option("#tool", "quality:excellent")
    drag(page, 25, 55)
    page.click("#save-labels")
    shows(page, "#labels-saved", "a.labels.json")
    saved = json.loads((tmp_path / "a.edits.json").read_text())
    assert saved["exclude_s"] == [pytest.approx([5, 20], abs=0.2)]
    labels = read_labels(tmp_path / "a.csv")
    assert "excellent" in {labelled.label for labelled in labels.ranges}
    assert not [t_s for t_s in labels.t_exp_s if 5 < t_s < 20]
    assert capno("evaluate", tmp_path).status == 0


def test_an_edit_made_elsewhere_is_not_overwritten(page, tmp_path):
    theirs = json.dumps({"format": "capnokit-edits", "version": 1, "exclude_s": [[0, 9]]})
    (tmp_path / "a.edits.json").write_text(theirs)
    drag(page, 30, 40)
    shows(page, "#problem", "changed elsewhere")
    assert (tmp_path / "a.edits.json").read_text() == theirs
