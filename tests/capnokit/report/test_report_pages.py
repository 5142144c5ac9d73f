import re
from dataclasses import replace

import numpy as np
import pytest

from capnokit import CapnoError, Recording, analyze, simulate
from capnokit.apnea import Beats, screen
from capnokit.clock import clock
from capnokit.report import write_apnea_report, write_report
from capnokit.report.chart import Chart
from capnokit.report.shape import overlay
from capnokit.results import Alarm
from tests.capnokit.apnea.synthetic import night_rr_s


@pytest.fixture(scope="module")
def patient():
    recording, _ = simulate("healthy", duration_s=180, apnea=[(110, 140)])
    recording.co2_mmhg[9500:9900] = np.nan
    return analyze(recording), recording


@pytest.fixture
def visit(browser):
    """Open a report, and fail if it has an error or asks for anything but itself."""
    page, faults = browser.new_page(), []
    page.on("pageerror", faults.append)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("request", lambda r: r.url.startswith(("file:", "data:")) or faults.append(r.url))

    def open_report(path):
        page.goto(path.as_uri())
        if page.query_selector("#explorer"):
            page.wait_for_selector("#stretch")
        return page

    yield open_report
    page.close()
    assert not faults


def test_the_page_shows_the_analysis(visit, patient, tmp_path):
    analysis, _ = patient
    write_report(*patient, tmp_path / "r.html")
    page = visit(tmp_path / "r.html")
    assert "Simulated data" in page.inner_text("header") and "research use" in page.inner_text(
        "header"
    )
    assert f"{analysis.summary.etco2_mmhg:.1f}" in page.inner_text(".tiles")
    assert "No breath" in page.inner_text("#alarms")
    assert "no obstructive pattern" in page.inner_text("#screening")
    assert "CapnoBase" not in page.inner_text("#models")
    page.click("text=The model card")
    assert "CapnoBase" in page.inner_text("#models")
    *phases, feature = page.locator("#shape text.label").all_text_contents()
    assert phases == ["I", "II", "III", "0"]
    assert feature == f"late rise {analysis.screening.late_rise:.0%}"
    assert page.locator("#scale .shade").count() == 2 and page.locator("#scale .dots").count() == 1
    assert page.locator("#spectra .chart").count() == 2
    assert page.pdf().startswith(b"%PDF")


def test_the_close_up_goes_anywhere_and_keeps_gaps(visit, patient, tmp_path):
    analysis, _ = patient
    write_report(*patient, tmp_path / "r.html")
    page = visit(tmp_path / "r.html")

    def pieces():
        return page.get_attribute("#detail .line.wave", "d").count("M")

    assert pieces() == 1
    page.fill("#position", "80")
    assert (page.text_content("#stretch"), pieces()) == ("1:20 to 1:50", 2)
    expected = [f"{b['etco2_mmhg']:.1f}" for b in analysis.breaths if 80 <= b["t_insp_s"] <= 110]
    assert page.locator("#detail .value").all_text_contents() == expected
    page.click("#alarms a")
    assert page.get_attribute("#detail .alarm", "d") and page.get_attribute("#detail .flagged", "d")
    page.select_option("#span", "10")
    page.click("#overview", position={"x": 870, "y": 60})
    assert page.text_content("#stretch") == "2:50 to 3:00"


def test_users_text_stays_text_and_folders_stay_out(visit, patient, tmp_path):
    analysis, recording = patient
    name = "<img src=x onerror=alert(1)>{{7}}.csv"
    source = f"/people/private/{name}"
    analysis = replace(analysis, notes=(f"{source}: </script><b>bold</b>",))
    write_report(analysis, replace(recording, source=source), tmp_path / "r.html")
    page = visit(tmp_path / "r.html")
    assert page.inner_text("h1") == name and "<b>bold</b>" in page.inner_text("#notes")
    assert "private" not in page.content() and "Simulated data" not in page.inner_text("header")


@pytest.mark.parametrize("wave", [np.zeros(6000), np.full(500, np.nan), np.array([1.0, 1e9])])
def test_a_flat_empty_or_tiny_recording(visit, wave, tmp_path):
    recording = Recording(wave, 100.0)
    write_report(analyze(recording), recording, tmp_path / "r.html")
    page = visit(tmp_path / "r.html")
    assert "No breaths were found" in page.inner_text("#trends")
    assert "withheld" in page.inner_text("#screening")
    assert "nan" not in page.inner_html("#wave").lower()


def test_eight_noisy_hours_stay_under_5_mb(visit, patient, tmp_path):
    analysis, recording = patient
    copies = range(0, 8 * 3600, 180)

    def repeated(rows, *times):
        return [row | {key: row[key] + t_s for key in times} for t_s in copies for row in rows]

    wave = np.tile(recording.co2_mmhg, len(copies))
    recording = replace(recording, co2_mmhg=wave + np.random.default_rng(0).normal(0, 3, len(wave)))
    analysis = replace(
        analysis,
        duration_s=recording.duration_s,
        breaths=repeated(analysis.breaths, "t_exp_s", "t_insp_s"),
        windows=repeated(analysis.windows, "t0_s", "t1_s"),
        alarms=[Alarm("no_breath", t_s + 130, t_s + 140) for t_s in copies],
    )
    write_report(analysis, recording, tmp_path / "r.html")
    assert (tmp_path / "r.html").stat().st_size < 5_000_000
    page = visit(tmp_path / "r.html")
    page.fill("#position", "27000")
    assert page.text_content("#stretch") == "7:30:00 to 7:30:30"
    assert page.locator("#detail .value").count() in (7, 8)
    assert "The first 60 of 160" in page.inner_text("#alarms")


def test_a_report_never_replaces_its_recording(patient, tmp_path):
    analysis, recording = patient
    (source := tmp_path / "a.html").write_text("data")
    with pytest.raises(CapnoError, match="also an input"):
        write_report(analysis, replace(recording, source=str(source)), source)
    assert source.read_text() == "data"


def test_times_show_their_hours_beside_an_axis_in_hours():
    assert [clock(212), clock(212, 3600), clock(3812)] == ["3:32", "0:03:32", "1:03:32"]


def test_a_long_line_keeps_a_single_spike():
    wave = np.zeros(1_000_000)
    wave[654_321] = 10
    chart = Chart.over_time("", (0, len(wave)), (0, 10))
    chart.line(np.arange(len(wave)), wave, "wave")
    path = chart.marks[0].attributes["d"]
    assert path.count(f" {chart.y(10):.1f}") == 1 and len(path) < 30_000


def test_the_phases_of_a_trapezoid():
    time_s = np.arange(4000) / 100
    wave = np.interp(time_s % 4, [0, 1, 1.4, 3, 3.3, 4], [0, 0, 34, 38, 0, 0])
    breaths = [{"t_exp_s": t_s + 1, "t_insp_s": t_s + 3} for t_s in range(0, 40, 4)]
    chart = overlay(Recording(wave, 100.0), breaths).chart
    middles = [float(mark.attributes["x"]) for mark in chart.marks if mark.text in ("II", "III")]
    assert middles == pytest.approx(chart.x([0.2, 1.2]), abs=2)


def test_the_nights_report(capno, visit, tmp_path):
    np.savetxt(tmp_path / "n.txt", night_rr_s(125, apnea=range(60, 120)))
    outcome = capno("apnea", tmp_path / "n.txt", "--report", tmp_path / "{name}.html", "--json")
    page = visit(tmp_path / "n.html")
    assert "Signs of sleep apnea" in page.inner_text("#screening")
    assert f"{outcome.json[0]['summary']['apnea_minutes']} of 125" in page.inner_text(".tiles")
    assert page.locator("#night image").count() == 1
    assert "Penzel" not in page.inner_text("#model")
    page.click("#model summary")
    assert "Penzel" in page.inner_text("#model") and "thesis-30" in page.inner_text("#model")


def test_a_nights_report_zooms_and_keeps_the_files_times(capno, visit, tmp_path):
    np.savetxt(tmp_path / "n.txt", night_rr_s(200, apnea=range(120, 135)))
    capno("apnea", tmp_path / "n.txt", "--start", "0:30:00", "--report", tmp_path / "n.html")
    page = visit(tmp_path / "n.html")
    page.wait_for_selector("#stretch")
    assert re.fullmatch(r"(1:59|2:0[01]):00 to 2:1[456]:00", page.text_content("#stretch"))
    assert page.get_attribute("#detail .shade.flagged", "d")
    page.click("#extremes a >> nth=1")
    assert not page.get_attribute("#detail .shade.flagged", "d")
    page.select_option("#span", "120")
    page.locator("#position").fill("1800")
    assert page.text_content("#stretch") == "0:30:00 to 0:32:00"
    times = page.locator("svg text.middle").all_text_contents()
    assert len(times) > 15 and all(re.fullmatch(r"\d:\d\d:\d\d", text) for text in times)


def test_the_report_of_an_unscorable_night(visit, tmp_path):
    write_apnea_report(screen(Beats.from_intervals(np.ones(1000))), tmp_path / "n.html")
    assert "Verdict withheld" in visit(tmp_path / "n.html").inner_text("#screening")
