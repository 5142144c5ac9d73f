"""A 20 % SprintIR, byte for byte, written from its data sheet and sharing nothing with the driver.

Gas reaches it at once: to see what a slow flow does, play a recording with lag.
"""

# Baud rate and readings a second.
MODELS = {"sprintir-w": (9600, 20), "sprintir-6s": (9600, 20), "sprintir-r": (38400, 50)}

_WARM_UP_S = 1.2
_UNFILTERED, _FILTERED = 2, 4


class SprintIRTwin:
    """Call `tick` at `rate_hz`. `written` lists the commands that wore the EEPROM.

    `refused` are lines that it answers with "?". The maker spells the auto-zero query in two ways,
    and this one knows only the one that a host is less likely to try first.
    """

    sample_bytes = 10

    def __init__(self, model: str, faults: "dict[str, float]", multiplier: int = 10) -> None:
        self.baud, self.rate_hz = MODELS[model]
        self.faults = faults
        self.multiplier = multiplier
        self.settings = {"K": 1, "M": _FILTERED | _UNFILTERED, "A": 16, "S": 8192}
        self.auto_zero = "1.0 8.0"
        self.written: "list[str]" = []
        self.refused = [b"@"]
        self._zero_counts = 0
        self._counts = 0
        self._filtered = 0.0
        self.power_on()

    def power_on(self) -> None:
        self._mode = self.settings["K"]
        self._warm_ticks = int(_WARM_UP_S * self.rate_hz)
        self._request = b""

    def misconfigure(self) -> None:
        """Be as another host left it: polled, filtered only, and compensated for altitude."""
        self.settings.update({"K": 2, "M": _FILTERED, "S": 10142})
        self.power_on()

    def receive(self, data: bytes) -> bytes:
        """Take bytes from the host, and return the replies."""
        lines = (self._request + data).split(b"\r\n")
        self._request = lines.pop()[-40:]
        replies = ""
        for line in lines:
            try:
                if line in self.refused:
                    raise ValueError
                replies += " %s\r\n" % self._obey(line.decode().rstrip().split(" "))
            except ValueError:
                replies += " ?\r\n"
        return replies.encode()

    def _obey(self, words: "list[str]") -> str:
        letter, arguments = words[0], words[1:]
        if letter == "@":
            if arguments:
                if self._mode:
                    raise ValueError
                self.auto_zero = " ".join(arguments)
                self.written.append(letter)
            return "@ " + self.auto_zero
        if not arguments:
            return self._report(letter)
        (text,) = arguments
        number = int(text)
        if letter == "X" and self._mode:
            self._zero_counts += self._counts - number
            self.written.append(letter)
            return "X %05d" % (33000 + self._zero_counts)
        if letter not in self.settings or (letter == "K" and number not in (0, 1, 2)):
            raise ValueError
        if letter == "K":
            if not self._mode:
                self._warm_ticks = int(_WARM_UP_S * self.rate_hz)
            self._mode = number
        # Mode 0 is never remembered.
        if letter != "K" or number:
            self.settings[letter] = number
            self.written.append(letter)
        return "%s %05d" % (letter, number)

    def _report(self, letter: str) -> str:
        if letter == ".":
            return ". %05d" % self.multiplier
        if letter in ("a", "s"):
            return "%s %05d" % (letter, self.settings[letter.upper()])
        if letter not in ("Z", "z", "Q") or not self._mode:
            raise ValueError
        return self._fields({"Z": _FILTERED, "z": _UNFILTERED}.get(letter, self.settings["M"]))

    def _fields(self, mask: int) -> str:
        fields = []
        if mask & _FILTERED:
            fields.append("Z %05d" % max(0, round(self._filtered)))
        if mask & _UNFILTERED:
            fields.append("z %05d" % max(0, self._counts))
        return " ".join(fields)

    def tick(self, co2_mmhg_e2: "int | None", ambient_mmhg: float) -> bytes:
        """Measure once, and return what is sent. A gap in the recording sends nothing."""
        if self._warm_ticks:
            self._warm_ticks -= 1
            return b""
        if co2_mmhg_e2 is None or not self._mode:
            return b""
        co2_mmhg = co2_mmhg_e2 / 100 + self.faults.get("zero_drift", 0)
        shortfall_mbar = 1013.25 * (1 - ambient_mmhg / 760)
        ppm = 1e6 * co2_mmhg / ambient_mmhg * (1 - 0.0015 * shortfall_mbar)
        counts = round(ppm * self.settings["S"] / 8192 / self.multiplier) - self._zero_counts
        self._counts = min(counts, 99999)
        self._filtered += (self._counts - self._filtered) / max(1, self.settings["A"])
        return (" %s\r\n" % self._fields(self.settings["M"])).encode() if self._mode == 1 else b""
