"""A Capnostat, byte for byte, written from the protocol and sharing nothing with the driver.

Where the protocol is unverified, the twin takes the likeliest reading.
"""

_BOOT_TICKS = 500
_ZERO_TICKS = 1500
_BREATH_MEMORY_TICKS = 2000
_PRESSURE, _UNIT, _SLEEP, _ZERO_GAS, _GAS = 0x01, 0x07, 0x08, 0x09, 0x0B
_DEFAULTS = {
    _PRESSURE: b"\x05\x78",
    0x04: b"\x02\x5e",
    0x05: b"\x0a",
    0x06: b"\x14",
    _UNIT: b"\x00",
    _SLEEP: b"\x00",
    _ZERO_GAS: b"\x01",
    _GAS: b"\x10\x00\x00\x00",
}
# Status bytes 1, 2 and 5.
_CONDITIONS = (
    ("sensor_fault", (0x00, 0x00, 2)),
    ("check_line", (0x02, 0x00, 9)),
    ("sensor_warming", (0x00, 0x01, 6)),
    ("zero_needed", (0x00, 0x08, 7)),
)


def packet(command: int, payload: bytes) -> bytes:
    checksum = (128 - (command + len(payload) + 1 + sum(payload)) % 128) % 128
    return bytes([command, len(payload) + 1]) + payload + bytes([checksum])


class CapnostatTwin:
    """Call `tick` every 10 ms. `faults` is read live, and a zero removes those that it cures."""

    baud = 19200
    rate_hz = 100
    sample_bytes = 6

    def __init__(self, faults: "dict[str, float]") -> None:
        self.faults = faults
        self.written: "list[int]" = []
        self.power_on()

    def power_on(self) -> None:
        self.settings = dict(_DEFAULTS)
        self.streaming = False
        self._ticks = self._sent = self._zero_left = self._breath_left = 0
        self._compensated: "set[int]" = set()
        self._request = b""

    def misconfigure(self) -> None:
        """Be as another host left it: started but asleep, in kPa, and zeroing on nitrogen."""
        self.settings.update({_UNIT: b"\x01", _SLEEP: b"\x01", _ZERO_GAS: b"\x00"})
        self._ticks = _BOOT_TICKS

    def receive(self, data: bytes) -> bytes:
        """Take bytes from the host, and return the replies."""
        replies = b""
        for byte in data:
            if byte >= 0x80:
                self._request = b""
            elif not self._request:
                continue
            self._request += bytes([byte])
            if len(self._request) > 1 and len(self._request) == self._request[1] + 2:
                replies += self._obey(self._request)
                self._request = b""
        return replies

    def _obey(self, request: bytes) -> bytes:
        command, data = request[0], request[2:-1]
        if self._ticks < _BOOT_TICKS:
            return packet(0xC8, b"\x00")
        if len(request) < 3 or sum(request) % 128:
            return packet(0xC8, b"\x02")
        if command == 0x80:
            self.streaming = True
            return b""
        if command == 0xC9:
            self.streaming = False
            return request
        if command == 0xF8:
            self.power_on()
            return b""
        if command == 0x82:
            refusal = 2 if self._zero_left else 3 if self._breath_left else 0
            self._zero_left = self._zero_left if refusal else _ZERO_TICKS
            return packet(0x82, bytes([refusal]))
        if command == 0x84 and data:
            return self._setting(data[0], data[1:])
        return request if command == 0xCC else packet(0xC8, b"\x01")

    def _setting(self, number: int, value: bytes) -> bytes:
        if number not in self.settings:
            return packet(0x84, b"\x00")
        if value:
            if len(value) != len(self.settings[number]):
                return packet(0xC8, b"\x04")
            self.settings[number] = value
            self.written.append(number)
            if number in (_PRESSURE, _GAS):
                self._compensated.add(number)
        return packet(0x84, bytes([number]) + self.settings[number])

    def tick(self, co2_mmhg_e2: "int | None", ambient_mmhg: float) -> bytes:
        """Measure once, and return what is sent."""
        self._ticks += 1
        if co2_mmhg_e2 is not None and co2_mmhg_e2 > 1000:
            self._breath_left = _BREATH_MEMORY_TICKS
        elif self._breath_left:
            self._breath_left -= 1
        if self._zero_left:
            self._zero_left -= 1
            if not self._zero_left:
                self.faults.pop("zero_needed", None)
                self.faults.pop("zero_drift", None)
        if not self.streaming:
            return b""

        word = 0
        if co2_mmhg_e2 is not None and len(self._compensated) == 2 and not self._asleep():
            if self.faults:
                co2_mmhg_e2 += round(100 * self.faults.get("zero_drift", 0))
            unit = self.settings[_UNIT][0]
            if unit:
                co2_mmhg_e2 = round(co2_mmhg_e2 * (0.133322 if unit == 1 else 100 / ambient_mmhg))
            word = min(max(co2_mmhg_e2 + 1000, 0), 16383)
        sync, high, low, slot = self._sent % 128, word // 128, word % 128, self._sent % 100
        self._sent += 1
        if slot not in (20, 40, 60, 80):
            return bytes((0x80, 4, sync, high, low, (1020 - sync - high - low) % 128))
        # The sensor's own EtCO2, rate and inspired CO2 are sent as "no value".
        extra = self._status() if slot == 20 else bytes([slot // 20, 0, 0])
        return packet(0x80, bytes([sync, high, low]) + extra)

    def _asleep(self) -> bool:
        return self.settings.get(_SLEEP, b"\x00") != b"\x00"

    def _status(self) -> bytes:
        first, second, code = 0, 0, 0
        if self._asleep():
            first, code = 0x20, 4
        elif self._zero_left:
            second, code = 0x04, 5
        elif len(self._compensated) < 2:
            second, code = 0x10, 3
        for fault, status in _CONDITIONS:
            if fault in self.faults and not code:
                first, second, code = status
        return bytes([1, first | (0 if self._breath_left else 0x40), second, 0, 0, code])
