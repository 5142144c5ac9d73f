"""The link's parser and console in the whole firmware, on real MicroPython."""

import random
from binascii import crc32

import pytest

from capnofw.link import frame
from capnokit import simulate
from capnokit.emulator import Emulator

pytestmark = pytest.mark.usefixtures("micropython")


@pytest.fixture
def handheld():
    with Emulator(simulate(duration_s=60)[0]) as emulator:
        emulator.run(8)
        yield emulator


def request(id_, do, **arguments):
    return frame.encode(frame.REQUEST, {"id": id_, "do": do, **arguments})


def assert_unharmed(handheld):
    handheld.usb_read()
    handheld.usb_write(request(-1, "hello"))
    handheld.run(1)
    hello = frame.decode(handheld.usb_read().strip().splitlines()[-1])
    assert hello["id"] == -1
    assert handheld.resets == []
    assert handheld.evaluate("app.monitor.vitals.etco2_mmhg_e2") == pytest.approx(3800, abs=300)


def test_random_bytes_and_requests_leave_it_monitoring(handheld):
    rng = random.Random(0)
    requests = ["hello", "wave", "status", "settings", "clock", "list", "read", "delete", "x"]
    requests += ["subject", "mark", "history", "trend", "acknowledge"]
    values = [None, True, -1, 1, 2**30 - 1, 10**30, 1.5, "", "é", [], {}, {"unit": [1]}, {"": 1}]
    answered = 0
    for id_ in range(400):
        names = ("first", "number", "offset", "set", "clock_s", "subject", "text")
        arguments = {name: rng.choice(values) for name in names}
        broken = b"#1>" + bytes(rng.choices(b'{{}[]"":,1e-\\u dotrue', k=rng.randrange(14)))
        handheld.usb_write(rng.randbytes(50) + b"\n%s*%08x" % (broken, crc32(broken)))
        handheld.usb_write(request(id_, rng.choice(requests), **arguments))
        handheld.run(0.08)
        answered += b'"id":%d' % id_ in handheld.usb_read()
    assert answered > 350
    deep = b'#1>{"do":"hello","id":' + b"[" * 140 + b"]" * 140 + b"}"
    handheld.usb_write(b"\n%s*%08x\n" % (deep, crc32(deep)))
    handheld.run(1)
    assert_unharmed(handheld)


def test_a_host_that_asks_but_never_reads_costs_no_sample(handheld):
    before = handheld.evaluate("app.monitor.now_ms()")
    for id_ in range(200):
        handheld.usb_write(request(id_, "wave", first=0))
        handheld.run(0.1)
    assert handheld.evaluate("app.monitor.now_ms()") - before == pytest.approx(20_000, abs=100)
    assert len(handheld.usb_read()) < 200 * 100  # the console did fill up
    assert_unharmed(handheld)
