import pytest

from capnofw.models.loader import intact
from capnofw.storage.settings import Settings
from capnokit import CapnoError
from capnokit.device.tree import MANIFEST, build_tree
from capnokit.paths import FIRMWARE_PACKAGE, board_names
from capnokit.runtimes.seal import sealed


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


@pytest.mark.parametrize("board", board_names())
def test_the_tree_is_compiled_firmware_and_no_more(capno, tmp_path, board):
    (written,) = capno("flash", "--board", board, "--to", tmp_path / "t", "--json").json
    files = contents(tmp_path / "t")
    assert sorted(files) == written["files"] == files[MANIFEST].decode().split()
    others = {name for name in files if not name.endswith(".mpy")}
    assert others == {"main.py", MANIFEST, "capnofw/borrowed.bin", "capnofw/build.json"}
    assert {"board.mpy", "capnofw/app/loop.mpy"} <= set(files)
    assert "capnofw/clinical/journal.mpy" not in files
    assert board.encode() in files["board.mpy"]
    assert not any(str(FIRMWARE_PACKAGE).encode() in content for content in files.values())


def test_building_again_replaces_the_firmware_alone(tmp_path):
    build_tree(tmp_path, "pico", compiled=False)
    Settings(f"{tmp_path}/").change({"unit": "kPa"})
    (tmp_path / "rec").mkdir()
    mine = {name: name.encode() for name in ("notes.txt", "rec/0001.cap", "capnofw/mine.py")}
    for name, content in mine.items():
        (tmp_path / name).write_bytes(content)
    with (tmp_path / MANIFEST).open("a") as manifest:
        manifest.write("notes.txt\ncapnofw/../notes.txt\n")
    written = build_tree(tmp_path, "esp32", sensor="sprintir-r")
    assert {name: c for name, c in contents(tmp_path).items() if name not in written} == mine
    values = Settings(f"{tmp_path}/").values
    assert (values["unit"], values["sensor"]) == ("kPa", "sprintir-r")


@pytest.mark.parametrize("name", ["main.py", "board.py", "capnofw"])
def test_a_users_file_in_the_way_stops_everything(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(CapnoError):
        build_tree(tmp_path, "pico", compiled=False)
    assert contents(tmp_path) == {name: b"mine"}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--board", "uno"], "esp32, pico"),
        (["--board", "pico", "--sensor", "mh-z19"], "capnostat"),
        (["--board", "pico", "--model", "absent.skops"], "absent.skops"),
    ],
)
def test_a_bad_option_writes_nothing(capno, tmp_path, options, words):
    outcome = capno("flash", *options, "--to", tmp_path / "t")
    assert (outcome.status, words in outcome.err) == (1, True)
    assert not (tmp_path / "t").exists()


def test_a_model_takes_the_shipped_ones_place_if_it_is_intact(tmp_path):
    shipped = (FIRMWARE_PACKAGE / "models/quality.py").read_bytes()
    mine = tmp_path / "my model.py"
    mine.write_bytes(sealed(shipped + b'OWNER = "a laboratory"\n'))
    build_tree(tmp_path / "t", "pico", models=[mine])
    flashed = tmp_path / "t/capnofw/models/quality.mpy"
    assert b"a laboratory" in flashed.read_bytes()
    assert intact(str(flashed))
    with pytest.raises(CapnoError, match="second quality model"):
        build_tree(tmp_path / "u", "pico", models=[mine, mine])
    mine.write_bytes(shipped[:-100])
    with pytest.raises(CapnoError, match="my model"):
        build_tree(tmp_path / "u", "pico", models=[mine])
