"""Record the wave at 20 samples/s, with breaths and alarms. docs/formats.md has the format.

Samples are coded into one buffer, which is written and synced every 8 s. After a sync, littlefs
continues a file by copying its last block to a freshly erased one. So each sync costs one erase,
however little it adds, and an erase stops the processor: hence as few syncs as the promise of
losing at most 10 s allows, and all of them in `poll`, which has a pass of the loop to itself.
"""

import json
from binascii import crc32
from struct import pack, pack_into

from capnofw.compat import const
from capnofw.dsp.records import MISSING
from capnofw.ondemand import borrow_shared

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Any

    from capnofw.dsp.records import Breath

FOLDER = "rec"

_RATE_HZ = const(20)
_SYNC_SAMPLES = const(160)
# A host lists a recording by reading back from its end to a recap, so one comes every 4 min.
_RECAP_SYNCS = const(30)
# Less would be full again within minutes.
WORTH_RESUMING_BYTES = const(8192)
_BUFFER_BYTES = const(320)
_LONGEST_CODE = const(9)

_WAVE_BLOCK = const(0x57)
NOTE_BLOCK = const(0x4E)

# A level is (mmHg x 100 + 1000) / 5: steps of 0.05 mmHg from -10 mmHg, at most 3277, so 12 bits.
_ZERO_LEVEL = const(200)
_LARGEST_STEP = const(115)
_GAP = const(0xE8)
_BREATH = const(0xE9)
_ALARMS = const(0xEA)
_SHORT_BREATH = const(0xEB)
_LEVEL = const(0xF0)


class Recorder:
    """Takes every sample from power-on, recording or not.

    No method raises OSError. When flash is full or fails, the recording ends and `full` is set,
    while `wanted` stays. `number` is the highest ever used. `began_s` has, by number, the seconds
    from power-on to the start of each recording since then. `room` is the bytes still to be had.
    """

    def __init__(self, rate_hz: int, root: str = "") -> None:
        self.root = root
        self.active = self.wanted = self.full = self._urgent = False
        catalog = _catalog()
        self.number, self.subject = catalog.recall(root)
        self.began_s: "dict[int, int]" = {}
        # Firmware that kept no count has left these, and they may be deleted before the next.
        highest = max([0] + [number for number, _ in catalog.recordings(root)])
        if highest > self.number:
            self.number = highest
            self._remember()
        self._buffer = bytearray(_BUFFER_BYTES)
        self._used = self._level = self._bits = self.room = self._syncs = 0
        self.find_room()
        # In stored samples since power-on: now, the recording's start, the buffer's start.
        self._count = self._origin = self._first = 0
        averager = self._average(rate_hz)
        next(averager)
        self.sample = averager.send

    def path_of(self, number: int) -> str:
        return "%s%s/%04d.cap" % (self.root, FOLDER, number)

    def _average(self, rate_hz: int) -> "Generator[None, int, None]":
        """`sample`, as a generator: it runs at 100 Hz, and locals cost far less than attributes."""
        # A stored sample is the mean over 50 ms. An input weighs 20 and a span weighs `rate_hz`;
        # the first is cut short, which centres each span on its time stamp.
        span = needed = (rate_hz + _RATE_HZ) // 2
        total, lost = 0, False
        while True:
            co2_mmhg_e2 = yield
            if co2_mmhg_e2 == MISSING:
                lost = True
            if needed > _RATE_HZ:
                needed -= _RATE_HZ
                total += _RATE_HZ * co2_mmhg_e2  # at most 100 x 32768
                continue
            if self.active:
                self._code(-1 if lost else ((total + needed * co2_mmhg_e2) // span + 1002) // 5)
            self._count += 1
            spare = _RATE_HZ - needed
            span, needed = rate_hz, rate_hz - spare
            total = spare * co2_mmhg_e2
            lost = spare > 0 and co2_mmhg_e2 == MISSING

    def _code(self, level: int) -> None:
        at = self._claim(1)
        step = level - self._level
        if not 0 <= level <= 0xFFF:
            self._buffer[at] = _GAP
            return
        if -_LARGEST_STEP <= step <= _LARGEST_STEP:
            self._buffer[at] = step + _LARGEST_STEP
        else:
            self._buffer[at] = _LEVEL | level >> 8
            self._buffer[at + 1] = level & 0xFF
            self._used += 1
        self._level = level

    def _claim(self, size: int) -> int:
        """Return where the next code goes. The buffer fills only when `poll` is not reached."""
        if self._used > _BUFFER_BYTES - _LONGEST_CODE:
            self._sync()
        self._used += size
        return self._used - size

    def breath(self, breath: "Breath") -> None:
        # Times are in 10 ms, counted back from the next sample.
        age = self._count * 5 - (breath.t_exp_s_e3 + 5) // 10
        if self.active and 0 <= age <= min(0xFFFF, (self._count - self._origin) * 5):
            length = min(age, (breath.t_insp_s_e3 - breath.t_exp_s_e3 + 5) // 10)
            etco2, fico2 = breath.etco2_mmhg_e2, breath.fico2_mmhg_e2
            # At an infant's rate breaths would fill a quarter of the file, but then they are short.
            short = age < 256 and -128 <= fico2 < 128
            layout, code = "<BBBhb" if short else "<BHHhh", _SHORT_BREATH if short else _BREATH
            at = self._claim(6 if short else 9)
            pack_into(layout, self._buffer, at, code, age, length, etco2, fico2)

    def alarms(self, bits: int) -> None:
        """The wave's code holds 16 bits. Those above it seldom change, and go into notes."""
        changed, self._bits = bits ^ self._bits, bits
        if not (changed and self.active):
            return
        self._count_onsets(changed & bits)
        if changed & 0xFFFF:
            pack_into("<BH", self._buffer, self._claim(3), _ALARMS, bits & 0xFFFF)
        if changed >> 16:
            self.note({"high_alarms": bits >> 16})

    def _count_onsets(self, begun: int) -> None:
        self._recap["raised"] |= begun
        while begun:
            self._recap["onsets"] += 1
            begun &= begun - 1

    def note(self, facts: "dict[str, Any]", urgent: bool = False) -> None:
        """Store a JSON object at the present time. It lasts from the next sync: now, if urgent."""
        if self.active:
            self._note(facts, self._count)
            self._urgent |= urgent

    def _note(self, facts: "dict[str, Any]", at: int) -> None:
        for name in ("subject", "screening", "clock_s"):
            if name in facts:
                self._recap[name] = facts[name]
        self._write(NOTE_BLOCK, at, json.dumps(facts).encode())

    def set_subject(self, subject: "str | None") -> None:
        if subject != self.subject:
            self.subject = subject
            self._remember()
            self.note({"subject": subject}, True)

    def began_at(self, uptime_s: int, unix_s: "int | None") -> None:
        """Say when the running recording's first sample was taken."""
        self.began_s[self.number] = uptime_s
        self._note({"clock_s": unix_s}, self._origin)
        self._urgent = True

    def _remember(self) -> None:
        try:
            _catalog().remember(self.root, self.number, self.subject)
        except OSError:
            pass  # The next recording does not start until it has worked.

    def poll(self) -> bool:
        """Write to flash if it is time to, and say so."""
        due = self.active and (
            self._count - self._first >= _SYNC_SAMPLES
            or self._used > _BUFFER_BYTES - 4 * _LONGEST_CODE
            or self._urgent
        )
        if due:
            self._sync()
        return due

    def _sync(self) -> None:
        self._write(_WAVE_BLOCK, self._first, memoryview(self._buffer)[: self._used])
        self._begin_block()
        self._syncs += 1
        if self._syncs >= _RECAP_SYNCS:
            self._syncs = 0
            self._recap["active"] = self._bits
            self.note({"recap": self._recap})
        self._urgent = False
        if self.active:
            try:
                self._file.flush()
                if self.room <= 0:
                    self.room = _catalog().room_bytes(self.root)
                    self.full = not self.room
            except OSError:
                self.full = True
            if self.full:
                self._close()

    def _begin_block(self) -> None:
        # A block owes nothing to the one before, so that damage stays where it is.
        self._first = self._count
        self._level = _ZERO_LEVEL
        self._used = 0
        if self._bits & 0xFFFF:
            pack_into("<BH", self._buffer, self._claim(3), _ALARMS, self._bits & 0xFFFF)

    def _write(self, kind: int, first: int, payload: "Any") -> None:
        if self.active:
            # 12 bytes of framing, and 1 that more than pays for littlefs's block pointers.
            self.room -= len(payload) + 13
            try:
                write_block(self._file, kind, first - self._origin, payload)
            except OSError:
                self.full = True
                self._close()

    def _close(self) -> None:
        self.active = False
        try:
            self._file.close()
        except OSError:
            self.full = True

    def find_room(self) -> bool:
        """Measure `room`, which takes up to 0.1 s. Return False if the flash is still full."""
        try:
            self.room = _catalog().room_bytes(self.root)
            self.full = self.full and self.room < WORTH_RESUMING_BYTES
        except OSError:
            pass
        return not self.full

    def start(self, facts: "dict[str, Any]", uptime_s: int = 0) -> bool:
        """Begin a new recording, unless one is running. `facts["alarms"]` names the alarm bits."""
        if self.active:
            return True
        self.full = self.wanted = True
        catalog = _catalog()
        try:
            self.room = self.room and catalog.room_bytes(self.root)
            if not self.room:
                return False
            catalog.make_folder(self.root)
            # First, so that a power cut may skip a number but cannot repeat one.
            catalog.remember(self.root, self.number + 1, self.subject)
            self.number += 1
            self._file = open(self.path_of(self.number), "wb")  # noqa: SIM115
            self._file.write(b"CAPNOREC\x01")
        except OSError:
            return False
        self.full = False
        self.active = True
        self.began_s[self.number] = uptime_s
        self._origin = self._count
        self._syncs = 0
        self._recap: "dict[str, Any]" = {"onsets": 0, "raised": 0}
        self._count_onsets(self._bits)
        self._begin_block()
        self.note(facts)
        if self._bits >> 16:
            self.note({"high_alarms": self._bits >> 16})
        self._sync()
        return self.active

    def stop(self) -> None:
        self.wanted = False
        if self.active:
            self.note({"stopped": True})
            self._syncs = _RECAP_SYNCS
            self._sync()
            self._close()


def _catalog() -> "Any":
    return borrow_shared("storage", "catalog")


def write_block(file: "Any", kind: int, first: int, payload: "Any") -> None:
    head = pack("<BBHI", 0xB5, kind, len(payload), first)
    file.write(head)
    file.write(payload)
    file.write(pack("<I", crc32(payload, crc32(head))))
