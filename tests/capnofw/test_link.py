import random
from base64 import b64decode
from binascii import crc32
from pathlib import Path
from struct import unpack

import pytest

from capnofw.link import frame
from tests.bare_handheld import BareHandheld

SAMPLE = Path(__file__).parents[1] / "samples" / "protocol" / "v1.txt"
REQUESTS = (
    "hello wave status settings clock zero screen start stop list room read delete repl baseline "
    "new_patient same_patient subject mark history trend acknowledge"
)


@pytest.fixture
def device(tmp_path):
    device = BareHandheld(tmp_path)
    yield device
    device.recorder.stop()


def line(id_, do, **arguments):
    return frame.encode(frame.REQUEST, {"id": id_, "do": do, **arguments})


def replies(device, data):
    return [frame.decode(text) for text in device.exchange(data).splitlines() if text]


def ask(device, do, **arguments):
    (reply,) = replies(device, line(random.getrandbits(29), do, **arguments))
    return reply


def test_a_version_1_conversation_still_holds(device):
    device.feed([0, 3800, -32768])
    lines = SAMPLE.read_bytes().splitlines()
    assert len(lines) == 10
    for request, expected in zip(lines[::2], lines[1::2], strict=True):
        (reply,) = replies(device, request + b"\n")
        assert reply.items() >= frame.decode(expected).items()


def test_it_never_speaks_unasked(device):
    ask(device, "wave", first=0)
    device.feed(range(3000))
    assert device.exchange(b"") == b""


def test_control_bytes_and_stray_text_do_no_harm(device):
    request = line(1, "hello")
    stray = b"\x03\x03\r\x01import os\x04\x05A\x01\x1b[A#1>" + b"x" * 1000
    (reply,) = replies(device, stray + request[:12] + b"\x03\x04\x11\x13\x00\xff" + request[12:])
    assert reply["rate_hz"] == 100


def test_replies_hold_no_control_bytes(device):
    device.feed(range(200))
    sent = device.exchange(line(1, "wave", first=0) + line(2, "settings", set={"\x03\x04": 1}))
    assert sent.count(b"#1<") == 2
    assert all(32 <= byte < 127 for byte in sent.replace(b"\r\n", b""))


def test_a_damaged_request_is_not_carried_out(device):
    good = line(1, "settings", set={"no_breath_s": 30}).strip()
    for at in range(len(good)):
        assert not replies(device, good[:at] + bytes([good[at] ^ 1]) + good[at + 1 :] + b"\n")
    assert device.settings.values["no_breath_s"] == 20


def test_a_repeated_request_is_answered_again_but_done_once(device):
    assert replies(device, line(1, "zero")) == replies(device, line(1, "zero")) == [{"id": 1}]
    assert device.zeroings == 1
    replies(device, line(2, "zero"))
    assert device.zeroings == 2


def test_another_version_is_refused_and_an_echo_ignored(device):
    (reply,) = replies(device, frame.encode(b"#2>", {"id": 1, "do": "zero"}))
    assert "version" in reply["error"]
    assert not replies(device, frame.encode(frame.REPLY, {"id": 2, "do": "zero"}))
    assert device.zeroings == 0


def test_a_host_that_stops_reading_holds_up_nothing(device):
    device.host_reads = False
    for id_ in range(50):
        assert not replies(device, line(id_, "status"))
    assert not device.link.poll()
    device.host_reads = True
    assert replies(device, b"")[0]["id"] == 49


def test_the_wave_is_complete_across_the_ring_and_admits_what_it_has_dropped(device):
    received = []
    for start in range(0, 3000, 300):
        device.feed(range(start, start + 300))
        while data := b64decode(ask(device, "wave", first=len(received))["data"]):
            received += unpack(f"<{len(data) // 2}h", data)
    assert received == list(range(3000))
    late = ask(device, "wave", first=5)
    assert late["first"] == unpack("<h", b64decode(late["data"])[:2])[0] == 3000 - 512


def test_every_setting_fits_one_request(device):
    longest = dict(device.settings.values, sensor="sprintir-6s", unit="percent", rise_time_ms=5000)
    assert ask(device, "settings", set=longest)["settings"] == longest


def test_the_running_recording_cannot_be_deleted(device):
    ask(device, "start")
    assert "still being recorded" in ask(device, "delete", number=1)["error"]
    ask(device, "stop")
    device.recorder.full = True
    assert "error" not in ask(device, "delete", number=1)
    assert not device.recorder.full
    assert ask(device, "read", number=1, offset=0)["error"] == "no such recording"


def test_random_bytes_and_random_requests_never_raise(device):
    rng = random.Random(0)
    assert not replies(device, rng.randbytes(50_000))
    values = [None, True, -1, 0, 1, 2**31, 10**30, 1.5, "", "../settings.cfg", [], {}, {"a": [1]}]
    for id_ in range(1500):
        names = rng.sample(["first", "number", "offset", "set", "clock_s", "subject", "text"], 4)
        do = rng.choice(REQUESTS.split() + values)
        (reply,) = replies(device, line(id_, do, **{name: rng.choice(values) for name in names}))
        assert reply["id"] == id_
        text = b"#1>" + bytes(rng.choices(b'{}[]":,1e-\\ dotrue', k=rng.randrange(12)))
        device.exchange(b"%s*%08x\n" % (text, crc32(text)))
    assert ask(device, "hello")["board"] == "bare"
