from types import SimpleNamespace

import pytest
from serial.tools import list_ports

from capnokit import CapnoError
from capnokit.device.ports import announce_emulator, find_port

PICO, CP2102, MOUSE = (0x2E8A, 0x0005), (0x10C4, 0xEA60), (0x046D, 0xC077)


@pytest.fixture(autouse=True)
def attach(monkeypatch, tmp_path):
    monkeypatch.delenv("CAPNO_PORT", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    ports = []
    monkeypatch.setattr(list_ports, "comports", lambda: ports)
    return lambda name, ids: ports.append(SimpleNamespace(device=name, vid=ids[0], pid=ids[1]))


@pytest.mark.parametrize("ids", [PICO, CP2102])
def test_the_one_board_is_found_among_other_ports(attach, ids):
    attach("built-in", (None, None))
    attach("mouse", MOUSE)
    attach("board", ids)
    assert find_port() == "board"


def test_none_or_several_is_an_error_not_a_guess(attach):
    with pytest.raises(CapnoError, match="no handheld was found"):
        find_port()
    attach("one", PICO)
    attach("two", CP2102)
    with pytest.raises(CapnoError, match=r"several.*one, two.*--port"):
        find_port()


def test_a_given_port_comes_first_and_then_the_environment(attach, monkeypatch):
    attach("board", PICO)
    monkeypatch.setenv("CAPNO_PORT", "preset")
    assert (find_port("given"), find_port()) == ("given", "preset")


def test_the_emulator_is_found_only_while_it_runs(tmp_path):
    with announce_emulator("pty-1"):
        assert find_port("emulator") == "pty-1"
    (tmp_path / "capnokit/emulators/left-by-a-killed-one").write_text("pty-2")
    with pytest.raises(CapnoError, match="is not running"):
        find_port("emulator")
