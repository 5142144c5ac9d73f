"""Record the wave at 20 samples/s, with breaths and alarms. docs/formats.md has the format.

Samples are coded into one buffer, which is written and synced every 8 s. After a sync, littlefs
continues a file by copying its last block to a freshly erased one. So each sync costs one erase,
however little it adds, and on RP2 an erase stops the UART's interrupt: hence as few syncs as the
promise of losing at most 10 s allows, and all of them in `poll`, when the UART has been drained.
"""

import json
import os
from binascii import crc32
from struct import pack, pack_into

from capnofw.compat import const
from capnofw.dsp.records import MISSING
from capnofw.storage import catalog

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from capnofw.dsp.records import Breath

_RATE_HZ = const(20)
_SYNC_SAMPLES = const(160)
_BUFFER_BYTES = const(320)
_LONGEST_CODE = const(9)

_WAVE_BLOCK = const(0x57)
_NOTE_BLOCK = const(0x4E)

# A level is (mmHg x 100 + 1000) / 5: steps of 0.05 mmHg from -10 mmHg, at most 3277, so 12 bits.
_ZERO_LEVEL = const(200)
_LARGEST_STEP = const(115)
_GAP = const(0xE8)
_BREATH = const(0xE9)
_ALARMS = const(0xEA)
_SHORT_BREATH = const(0xEB)
_LEVEL = const(0xF0)


class Recorder:
    """Takes every sample from power-on, recording or not, and so also keeps the time.

    No method raises OSError. When flash is full or fails, the recording ends and `full` is set.
    """

    def __init__(self, rate_hz: int, root: str = "") -> None:
        self.root = root
        self.active = False
        self.full = False
        self.number = 0
        self._rate_hz = rate_hz
        self._buffer = bytearray(_BUFFER_BYTES)
        self._used = self._level = self._bits = self._high_bits = self._room = 0
        # In stored samples since power-on: now, the recording's start, the buffer's start.
        self._count = self._origin = self._first = 0
        self._power_on_s: "int | None" = None
        # A stored sample is the mean over 50 ms. An input weighs 20 and a span weighs `rate_hz`;
        # the first is cut short, which centres each span on its time stamp.
        self._span = self._needed = (rate_hz + _RATE_HZ) // 2
        self._sum = 0
        self._lost = False

    def sample(self, co2_mmhg_e2: int) -> None:
        lost = co2_mmhg_e2 == MISSING
        spare = _RATE_HZ - self._needed
        if spare < 0:
            self._needed = -spare
            self._sum += _RATE_HZ * co2_mmhg_e2  # at most 100 x 32768
            self._lost |= lost
            return
        if self.active:
            total = self._sum + self._needed * co2_mmhg_e2
            self._code(-1 if lost or self._lost else (total // self._span + 1002) // 5)
        self._count += 1
        self._span = self._rate_hz
        self._needed = self._rate_hz - spare
        self._sum = spare * co2_mmhg_e2
        self._lost = lost and spare > 0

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
        if self.active and bits & 0xFFFF != self._bits:
            pack_into("<BH", self._buffer, self._claim(3), _ALARMS, bits & 0xFFFF)
        self._bits = bits & 0xFFFF
        if bits >> 16 != self._high_bits:
            self._high_bits = bits >> 16
            self.note({"high_alarms": self._high_bits})

    def note(self, facts: "dict[str, Any]") -> None:
        """Store a JSON object at the present time. The next sync makes it last."""
        if self.active:
            self._write(_NOTE_BLOCK, self._count, json.dumps(facts).encode())

    def poll(self) -> bool:
        """Write to flash if it is time to, and say so."""
        due = self.active and (
            self._count - self._first >= _SYNC_SAMPLES
            or self._used > _BUFFER_BYTES - 4 * _LONGEST_CODE
        )
        if due:
            self._sync()
        return due

    def _sync(self) -> None:
        self._write(_WAVE_BLOCK, self._first, memoryview(self._buffer)[: self._used])
        self._begin_block()

    def _begin_block(self) -> None:
        # A block owes nothing to the one before, so that damage stays where it is.
        self._first = self._count
        self._level = _ZERO_LEVEL
        self._used = 0
        if self._bits:
            pack_into("<BH", self._buffer, self._claim(3), _ALARMS, self._bits)

    def _write(self, kind: int, first: int, payload: "Any") -> None:
        if not self.active:
            return
        head = pack("<BBHI", 0xB5, kind, len(payload), first - self._origin)
        try:
            self._file.write(head)
            self._file.write(payload)
            self._file.write(pack("<I", crc32(payload, crc32(head))))
            if kind == _WAVE_BLOCK:
                self._file.flush()
                # 12 bytes of framing, and 1 that more than pays for littlefs's block pointers.
                if self._room <= len(payload) + 13:
                    self._room = catalog.room_bytes(self.root)
                    self.full = not self._room
            self._room -= len(payload) + 13
        except OSError:
            self.full = True
        if self.full:
            self._close()

    def _close(self) -> None:
        self.active = False
        try:
            self._file.close()
        except OSError:
            self.full = True

    def start(self, facts: "dict[str, Any]") -> bool:
        """Begin a new recording, unless one is running. `facts["alarms"]` names the alarm bits."""
        if self.active:
            return True
        self.full = True
        try:
            self._room = catalog.room_bytes(self.root)
            if not self._room:
                return False
            if catalog.FOLDER not in os.listdir(self.root or "/"):
                os.mkdir(self.root + catalog.FOLDER)
            self.number = max([0] + catalog.numbers(self.root)) + 1
            self._file = open(catalog.path_of(self.root, self.number), "wb")  # noqa: SIM115
            self._file.write(b"CAPNOREC\x01")
        except OSError:
            return False
        self.full = False
        self.active = True
        self._origin = self._count
        self._begin_block()
        facts = facts.copy()
        facts["clock_s"] = self.clock_s()
        if self._high_bits:
            facts["high_alarms"] = self._high_bits
        self.note(facts)
        self._sync()
        return self.active

    def stop(self) -> None:
        if self.active:
            self.note({"stopped": True})
            self._sync()
            self._close()

    def set_clock(self, unix_s: int) -> None:
        """Set the time of day. It also dates the recording that is running."""
        self._power_on_s = unix_s - self._count // _RATE_HZ
        self.note({"clock_s": unix_s})

    def clock_s(self) -> "int | None":
        if self._power_on_s is None:
            return None
        return self._power_on_s + self._count // _RATE_HZ
