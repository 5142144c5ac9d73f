import numpy as np
import pytest
from PIL import Image

from capnokit.analysis import analyze
from capnokit.device.tree import build_tree
from capnokit.emulator import Emulator, emulate, provision
from capnokit.errors import CapnoError
from capnokit.recording import Recording
from capnokit.simulator import simulate
from capnokit.writers import write_wave


def assert_same_findings(emulated, analysed):
    for part in ("vitals", "breaths", "windows", "alarms", "screening", "model_cards"):
        assert getattr(emulated, part) == getattr(analysed, part)


@pytest.fixture(scope="module")
def short_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("emulate") / "short.csv"
    write_wave(simulate("healthy", duration_s=20)[0], path)
    return path


def test_micropython_finds_exactly_what_analyze_does(micropython):
    recording, _ = simulate("cardiac+apnea+cough", duration_s=161.23)
    recording.co2_mmhg[[*range(150), 3000, *range(13_000, 13_400)]] = np.nan
    recording.co2_mmhg[9000] = 200
    result = emulate(recording)
    assert result.runtime.startswith("MicroPython")
    assert_same_findings(result.analysis, analyze(recording))
    assert "no_breath" in [alarm.name for alarm in result.analysis.alarms]
    assert (result.missing_samples, result.technical_alarms, result.resets) == (552, [], [])


def test_a_real_record_gives_the_same_as_analyze(micropython, real_data):
    from capnokit.readers import find_recordings

    path = next(
        path for path in find_recordings(real_data / "capnobase") if "nvivo" in str(path).lower()
    )
    result = emulate(path)
    assert result.analysis.summary.breaths > 10
    assert_same_findings(result.analysis, analyze(path))


def test_without_micropython_it_runs_on_cpython_and_says_so(monkeypatch):
    monkeypatch.setattr(provision, "find_micropython", lambda: None)
    recording, _ = simulate("healthy", duration_s=32)
    result = emulate(recording)
    assert result.runtime.startswith("CPython") and "not MicroPython" in result.runtime
    assert_same_findings(result.analysis, analyze(recording))
    assert any(map(any, result.screen.pixels()))
    with pytest.raises(CapnoError, match="was not found"):
        emulate(recording, runtime="micropython")


def test_a_single_sample_is_a_recording():
    analysis = emulate(Recording(np.array([38.0]), 100)).analysis
    assert (analysis.breaths, analysis.screening.result) == ([], "withheld")


def test_the_command_prints_json_with_faults_keys_and_screens(capno, short_file, tmp_path):
    screens = [f"{tmp_path}/live.png@9", f"{tmp_path}/{{name}}.png"]
    outcome = capno(
        *("emulate", short_file, tmp_path / "absent.csv", "--json", "--board", "esp32"),
        *("--fault", "battery_low@2-12", "--key", "right@10", "--set", "unit=kPa"),
        *("--screen", screens[1]),
    )
    good, bad = outcome.json
    assert outcome.status == 1 and "error" in bad
    assert {"summary", "breaths", "windows", "alarms", "screening", "runtime"} <= set(good)
    assert (good["board"], good["duration_s"]) == ("esp32", 20)
    assert [alarm["name"] for alarm in good["technical_alarms"]] == ["battery_low"]
    outcome = capno("emulate", short_file, "--screen", screens[0])
    assert "Python" in outcome.out and "live.png" in outcome.out
    live, trend = (Image.open(tmp_path / name).tobytes() for name in ("live.png", "short.png"))
    assert live != trend


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["--fault", "gremlins"], "not a known fault"),
        (["--fault", "crash=3"], "takes no amount"),
        (["--fault", "drop_bytes=2"], "Give 0 to 1"),
        (["--fault", "check_line@9-3"], "ends before it starts"),
        (["--fault", "check_line@soon"], "not understood"),
        (["--fault", "check_line", "--sensor", "sprintir-w"], "cannot be reported"),
        (["--key", "up@3"], "not a key"),
        (["--key", "ok"], "when to press"),
        (["--screen", "a.jpg"], "a.png"),
        (["--screen", "a.png@99"], "no screen at 99 s"),
        (["--board", "uno"], "not a known board"),
        (["--sensor", "nose"], "must be one of"),
        (["--limit", "no_breath_s=1"], "whole number"),
        (["--tree", "."], "holds no main.py"),
        (["--live", "--detail"], "no outputs"),
    ],
)
def test_bad_options_are_explained(capno, short_file, arguments, complaint):
    outcome = capno("emulate", short_file, *arguments)
    assert outcome.status in (1, 2)
    assert complaint in outcome.err


def test_the_heap_cap_is_real(micropython, short_file):
    with pytest.raises(CapnoError, match="MemoryError"):
        emulate(short_file, heap_kb=80)


def test_it_boots_the_files_of_a_flashed_tree(micropython, short_file, tmp_path):
    build_tree(tmp_path, "esp32", sensor="sprintir-r")
    result = emulate(short_file, tree=tmp_path)
    assert (result.board, result.sensor, result.analysis.rate_hz) == ("esp32", "sprintir-r", 50)
    (tmp_path / "capnofw/core.mpy").unlink()
    with pytest.raises(CapnoError, match=r"did not start.*core"):
        emulate(short_file, tree=tmp_path)


def test_a_flash_image_keeps_settings_and_recordings(micropython, short_file, tmp_path):
    image = tmp_path / "flash.img"
    emulate(short_file, flash=image, settings={"unit": "kPa"})
    with Emulator(flash=image) as emulator:
        emulator.run(8)
        assert emulator.evaluate("app.settings.values['unit']") == "kPa"
        assert {"rec/0001.cap", "rec/0002.cap"} <= set(emulator.files())


def test_a_file_that_is_no_flash_image_is_left_alone(micropython, tmp_path):
    for content, complaint in [(b"notes", "not a writable flash"), (bytes(352 * 4096), "littlefs")]:
        (tmp_path / "mine").write_bytes(content)
        with pytest.raises(CapnoError, match=complaint):
            Emulator(flash=tmp_path / "mine")
        assert (tmp_path / "mine").read_bytes() == content


def test_a_tree_of_older_firmware_is_upgraded_with_its_settings_kept(micropython, tmp_path):
    build_tree(tmp_path, "pico", sensor="sprintir-r")
    (tmp_path / "capnofw/build.json").unlink()
    (tmp_path / "capnofw/clinical/monitor.mpy").write_bytes(b"of no use to today's emulator")
    result = emulate(simulate(duration_s=20)[0], tree=tmp_path)
    assert result.sensor == "sprintir-r" and len(result.analysis.breaths) > 2
    assert any("upgraded" in note for note in result.analysis.notes)
