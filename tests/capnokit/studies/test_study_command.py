import json
import shutil

import openpyxl
import pandas as pd
import pytest

import capnokit
from capnokit import CapnoError, analyze, simulate
from capnokit.results import BREATH_FEATURES
from capnokit.spectral.features import FEATURES as SPECTRAL
from capnokit.studies.glossary import FEATURES
from capnokit.writers import write_wave

FEW = ("--features", "etco2_mmhg,rr_bpm,late_rise")
HOSTILE = "=1+1<img src=x>$\\frac$"


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """Six of each group, whose EtCO2 is 3 mmHg higher afterwards. Patients breathe faster."""
    folder = tmp_path_factory.mktemp("cohort")
    rows = []
    for number in range(12):
        ill = number % 2
        for visit, more in (("after", 3 + number / 20), ("before", 0)):
            name = f"p{number}-{visit}.csv"
            patient = {"severity": 1 + 6 * ill, "rr_bpm": 12 + 6 * ill + number / 10}
            patient |= {"etco2_mmhg": 34 + number / 2 + more, "seed": number}
            write_wave(simulate(duration_s=60, rate_hz=20, **patient)[0], folder / name)
            group = "asthma" if ill else "control"
            rows.append((name, f"p{number}", group, visit, 100 - number, 99))
    columns = ["file", "subject", "group", "visit", "fev1", "rr_bpm"]
    pd.DataFrame(rows, columns=columns).to_csv(folder / "manifest.csv", index=False)
    return folder


@pytest.fixture
def manifest(made, tmp_path):
    return shutil.copytree(made, tmp_path / "data") / "manifest.csv"


def add_rows(manifest, *rows):
    manifest.write_text(manifest.read_text() + "".join(f"{row}\n" for row in rows))


def test_the_subject_is_the_unit(made):
    result = capnokit.study(made, by="group")
    assert (len(result.recordings), len(result.subjects)) == (24, 12)
    row = result.comparison.set_index("feature").loc["late_rise"]
    assert (row.compared, row.n_control, row.n_asthma, row.auc) == (
        "asthma against control",
        6,
        6,
        1,
    )
    assert 2 / 924 <= row.p < 0.01 and row.effect_low > 0
    first = analyze(made / "p0-after.csv")
    assert result.recordings["etco2_mmhg"][0] == first.summary.etco2_mmhg
    assert result.subjects["etco2_mmhg"][0] == pytest.approx(35.5, abs=0.5)
    assert (result.breaths["file"] == "p0-after.csv").sum() == len(first.breaths)
    assert set(result.recordings["manifest_rr_bpm"]) == {"99"}
    assert "differ in breathing rate" in result.warnings[0]
    assert result.correlations.set_index("feature").loc["etco2_mmhg", "rho"] < -0.95
    assert result.repeatability.set_index("feature").loc["late_rise", "icc"] > 0.95


def test_every_feature_is_in_a_study():
    assert {*BREATH_FEATURES, *SPECTRAL} - set(FEATURES) == {"t_exp_s", "t_insp_s"}


def test_before_and_after(manifest):
    (manifest.parent / "p0-after.csv").unlink()
    result = capnokit.study(manifest, pair="visit", features=["etco2_mmhg"])
    (row,) = result.comparison.itertuples()
    assert (row.compared, row.n_before, len(result.subjects)) == ("after against before", 11, 23)
    assert row.change == pytest.approx(3.3, abs=0.2) and row.p < 0.005
    assert "has no usable recording for: after" in set(result.left_out["reason"])
    assert result.repeatability.empty and set(result.correlations["n"]) == {11, 12}


def test_groups_are_compared_on_their_change(made):
    result = capnokit.study(made, by="group", pair="visit", features=["etco2_mmhg"])
    assert result.comparison["mean_asthma"][0] == pytest.approx(3.3, abs=0.3)
    assert list(result.paired["group"]) == ["control", "asthma"]


def test_bad_rows_are_named_and_the_rest_go_on(manifest):
    (manifest.parent / "junk.csv").write_text("not,a\nwave,at all\n")
    shutil.copy(manifest.parent / "p0-after.csv", manifest.parent / "copy.csv")
    add_rows(manifest, "junk.csv,j,control,,,", "copy.csv,p1,control,,<5,", "p2-after.csv,p2,,,,")
    result = capnokit.study(manifest, by="group", features=["etco2_mmhg"])
    problems = result.recordings.dropna(subset="problem")
    assert list(problems["file"]) == ["junk.csv", "p2-after.csv"]
    assert problems["etco2_mmhg"].isna().all()
    assert "is in more than one group: asthma, control" in set(result.left_out["reason"])
    assert (result.comparison["n_control"][0], result.comparison["n_asthma"][0]) == (6, 5)
    assert any("copy.csv and p0-after.csv" in warning for warning in result.warnings)


def test_spans_sensors_and_rise_times(manifest):
    manifest.write_text(
        "file,subject,group,t0_s,t1_s,sensor,rise_time_ms\np0-after.csv,a,x,0,30,one,\n"
        "p0-after.csv,a,x,30,,one,\np2-after.csv,b,y,,,two,400\np4-after.csv,c,y,90,,two,\n"
    )
    result = capnokit.study(manifest, by="group")
    assert list(result.recordings["t1_s"][:3]) == [30, 60, 60]
    assert result.recordings["rise_time_ms"][2] == 400
    assert "before its time range starts" in result.recordings["problem"][3]
    assert not result.breaths.duplicated(["file", "t_exp_s"]).any()
    assert any("differ in sensor (x: one; y: two)" in warning for warning in result.warnings)


@pytest.mark.parametrize("column", ["sensor", "rise_time_ms", "notes"])
@pytest.mark.parametrize("option", ["by", "pair"])
def test_any_column_can_sort_the_recordings(manifest, column, option):
    table = pd.read_csv(manifest)[:8]
    table[column] = table["visit" if option == "pair" else "group"].factorize()[0] * 100 + 100
    table.to_csv(manifest, index=False)
    result = capnokit.study(manifest, features=["etco2_mmhg"], **{option: column})
    assert result.comparison["compared"][0] == "200 against 100"
    assert result.comparison["p"].notna().all()


def test_folders_are_groups_or_conditions(made, tmp_path):
    for visit in ("before", "after"):
        (tmp_path / visit).mkdir()
        for number in range(3):
            shutil.copy(made / f"p{number}-{visit}.csv", tmp_path / visit / f"{number}.csv")
    assert capnokit.study(tmp_path, by="folder").subjects["subject"].nunique() == 6
    assert capnokit.study(tmp_path, pair="folder").subjects["subject"].nunique() == 3


def test_a_rerun_redoes_only_what_changed(capno, manifest):
    data = manifest.parent
    words = ("study", data, "--out", data / "results", "--no-reports", "--json")
    assert capno(*words, *FEW).json[0]["reused"] == 0
    write_wave(simulate(duration_s=60, rate_hz=20, etco2_mmhg=50)[0], data / "p0-after.csv")
    edits = {"format": "capnokit-edits", "version": 1, "exclude_s": [[0, 20]]}
    (data / "p1-after.edits.json").write_text(json.dumps(edits))
    again = capno(*words, "--features", "etco2_mmhg").json[0]
    assert (again["reused"], again["warnings"]) == (22, [])
    table = pd.read_csv(data / "results/recordings.csv")
    assert table["etco2_mmhg"][0] == pytest.approx(50, abs=1) and "excluded" in table["edits"][2]
    assert not (data / "results/figures/late_rise.svg").exists()
    assert capno(*words, "--features", "etco2_mmhg", "--no-edits").json[0]["reused"] == 23


def test_a_large_workbook_is_written_by_a_worker(made, tmp_path, monkeypatch):
    monkeypatch.setattr("capnokit.studies.folder._SLOW_SHEET_ROWS", 0)
    result = capnokit.study(made, tmp_path, features=["rr_bpm"], reports=False, jobs=2)
    assert len(pd.read_excel(tmp_path / "study.xlsx", "breaths")) == len(result.breaths) > 300


def test_nothing_else_in_the_folder_is_replaced(capno, manifest):
    own = shutil.copy(manifest.parent / "p0-after.csv", manifest.parent / "subjects.csv")
    before = own.read_bytes()
    outcome = capno("study", manifest, "--out", manifest.parent)
    assert outcome.status == 1 and "--force" in outcome.err
    listed = manifest.rename(manifest.with_name("recordings.csv"))
    assert capno("study", listed, "--out", listed.parent, "--force").status == 1
    assert own.read_bytes() == before and not (listed.parent / "index.html").exists()


def test_what_cannot_be_studied(capno, manifest, tmp_path):
    with pytest.raises(CapnoError, match="Choose from group, visit"):
        capnokit.study(manifest, by="sex")
    with pytest.raises(CapnoError, match="is not a feature"):
        capnokit.study(manifest, features=["height"])
    manifest.write_text("file,group,visit\nmissing.csv,a,1\n")
    outcome = capno("study", manifest, "--by", "group", "--pair", "visit", "--out", tmp_path / "o")
    assert outcome.status == 1 and "no recording that could be measured" in outcome.err


def test_the_page_and_the_workbook(capno, manifest, tmp_path, browser):
    manifest.write_text(manifest.read_text().replace("asthma", HOSTILE))
    out = tmp_path / "out"
    outcome = capno("study", manifest, "--by", "group", "--out", out, *FEW)
    assert outcome.status == 0 and "2 of 3 features differ" in outcome.out
    book = openpyxl.load_workbook(out / "study.xlsx")
    explained = {(sheet, column) for sheet, column, _, meaning in book["columns"].values if meaning}
    assert {(s.title, c.value) for s in book.worksheets[:-1] for c in s[1]} <= explained
    assert not [c for sheet in book for row in sheet for c in row if c.data_type == "f"]
    page, faults = browser.new_page(viewport={"width": 380, "height": 700}), []
    page.on("pageerror", faults.append)
    page.on("request", lambda r: r.url.startswith(("file:", "data:")) or faults.append(r.url))
    page.goto((out / "index.html").as_uri())
    assert HOSTILE in page.text_content("#finding")
    assert "Mann-Whitney" in page.text_content("#methods")
    assert page.evaluate("[...document.images].every((image) => image.naturalWidth > 0)")
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
    for _ in range(2):
        page.click("#recordings th:has-text('EtCO') button")
    page.click("#recordings tbody a")
    page.wait_for_selector("#stretch")
    assert page.text_content("h1") == "p11-after.csv" and not faults
    assert page.evaluate("document.documentElement.scrollWidth") <= 380


@pytest.mark.parametrize(
    ("words", "method"),
    [
        ((), "subject was the unit"),
        (("--by", "third"), "Kruskal-Wallis"),
        (("--pair", "turn"), "Friedman"),
        (("--by", "third", "--pair", "turn"), "change from 0 to 2"),
        (("--by", "fev1"), "So few subjects"),
    ],
)
def test_each_design_gets_its_page(capno, manifest, tmp_path, words, method):
    table = pd.read_csv(manifest)
    table["turn"], table["third"] = table.index % 3, table.index // 3 % 3
    if "fev1" not in words:
        table["subject"] = table.index // 3
    table.to_csv(manifest, index=False)
    outcome = capno("study", manifest, *words, *FEW, "--no-reports", "--out", tmp_path / "o")
    assert outcome.status == 0
    assert method in (tmp_path / "o/index.html").read_text(encoding="utf-8")


def test_training_names_whom_it_left_out_and_each_prediction(capno, manifest, tmp_path):
    table = pd.read_csv(manifest).rename(columns={"group": "label"}).query("visit == 'after'")
    table.to_csv(manifest, index=False)
    edits = {"format": "capnokit-edits", "version": 1, "exclude_s": [[0, 60]]}
    (manifest.parent / "p3-after.edits.json").write_text(json.dumps(edits))
    outcome = capno("train", "asthma", manifest, "--folds", 2, "--out", tmp_path / "m.skops")
    assert outcome.status == 0 and "no usable stretches: p3" in outcome.err
    predictions = pd.read_csv(tmp_path / "m.predictions.csv")
    assert set(predictions["subject"]) == set(table["subject"]) - {"p3"}
