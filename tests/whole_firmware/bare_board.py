"""Runs on WASM MicroPython: main.py over hardware that does as little as it can, and allocates
nothing, so that the fuel and memory counted are the firmware's own."""

import gc
import json
import os
import sys

import micropython

names = {"__name__": "__main__"}
ring = micropython.RingIO(1024)
# Made once: a growing list frees blocks, after which the allocator searches the whole heap.
taken = [0] * 40_000
usb = micropython.RingIO(256)
# A BMP280's id, calibration and readings, at 1006 mbar.
BAROMETER = {
    0xD0: b"\x58",
    0x88: bytes.fromhex("706b436718fc7d8e43d6d00b270b8c00f9ff8c3cf8c67017"),
    0xF7: bytes.fromhex("655ac07eed00"),
}


class Part:
    """Any pin, bus or timer."""

    IN = OUT = PULL_UP = 0

    def __init__(self, *arguments, **options):
        self.pressed = False

    def value(self, level=None):
        return not self.pressed

    def nothing(self, first=None, second=None, third=None):
        pass

    freq = duty_u16 = feed = writeto = writeto_mem = register = nothing

    def read_u16(self):
        return 39000

    def scan(self):
        return (0x3C, 0x76)

    def readfrom_mem(self, address, register, count):
        if address != 0x76:
            raise OSError(19)
        return BAROMETER[register]


class Uart:
    """Echoes settings as a Capnostat in mmHg does, and notes the request to start."""

    streaming = False

    def __init__(self, *arguments, rxbuf, **options):
        self.any, self.readinto = ring.any, ring.readinto
        self.buffer = bytearray(rxbuf)  # A Pico takes it from the heap.

    def write(self, request):
        Uart.streaming = request[0] == 0x80
        if not Uart.streaming:
            ring.write(b"\x84\x03\x07\x00\x72" if request[0] == 0xC9 else request)


class Poll:
    def register(self, stream, mask):
        self.always = mask == 4

    def ipoll(self, timeout_ms):
        return (1,) if self.always or usb.any() else ()


class Modules:
    """Stands for machine, time, select and gc, and for what sys and os lack here."""

    Pin = I2C = PWM = ADC = WDT = Part
    UART = Uart
    poll = Poll
    urandom = bytes
    POLLIN, POLLOUT, WDT_RESET = 1, 4, 3
    readinto, write = usb.readinto, len
    now_ms = 2**30 - 20_000
    passes = total = sent_ms = 0

    def __getattr__(self, name):
        if name in ("stdin", "stdout", "buffer"):
            return self
        return getattr(os if hasattr(os, name) else sys, name)

    def statvfs(self, path):
        return (4096, 4096, 352, 250, 250)

    def listdir(self, path):
        return os.listdir("." if path == "/" else path)

    def nothing(self, argument=None):
        pass

    reset = reset_cause = collect = threshold = nothing

    def ticks_ms(self):
        return self.now_ms

    def sleep_ms(self, duration_ms):
        """Between two passes: let time go by, and act out the script."""
        if "app" not in names:
            return
        self.mark()
        taken[self.passes] = micropython.mem_current() - self.total
        self.passes += 1
        self.now_ms = (self.now_ms + duration_ms) & 0x3FFFFFFF
        self.sent_ms += duration_ms
        while Uart.streaming and self.sent_ms >= 10:
            self.sent_ms -= 10
            self.act(json.loads(self.script.readline()))
        self.total = micropython.mem_current()
        self.mark()

    def act(self, line):
        if line is None:
            report()
        packet, request, keys = line
        ring.write(bytes(packet))
        usb.write(request.encode())
        for index, key in enumerate(names["app"].board.keys):
            key.pressed = index in keys


modules = Modules()


def report():
    """The collector corrupts memory here, so it runs once, as the last thing."""
    global taken
    modules.script.close()
    print(taken[: modules.passes])
    taken = None
    gc.collect()
    print(gc.mem_alloc())
    sys.exit()


def run(mark, boot):
    os.chdir("/lib0")
    sys.path.insert(0, "")
    modules.mark = mark
    modules.script = open("/lib0/script.txt")  # noqa: SIM115
    for name in ("machine", "time", "select", "gc", "sys", "os"):
        sys.modules[name] = modules
    if not boot:
        report()
    execfile("main.py", names)  # noqa: F821
