"""The file that the page's record button writes, with its marks and its row in the manifest."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from capnokit.device.live import LiveFile, Update
from capnokit.device.names import live_path
from capnokit.writers import write_table
from capnokit.writers.manifest import add_to_manifest


class Tape:
    """Any method may raise CapnoError."""

    def __init__(self, folder: Path, subject: str | None) -> None:
        self.path = live_path(folder, subject).absolute()
        self.duration_s = 0.0
        self._started = datetime.now(UTC)
        self._subject = subject
        self._marks: list[dict[str, Any]] = []
        self._file = LiveFile(self.path)

    def write(self, update: Update) -> None:
        self._file.write(update)
        self.duration_s += len(update.co2_mmhg) / update.rate_hz
        # A code may be given or corrected while recording. A restart loses it on the handheld only.
        self._subject = (update.status or {}).get("subject") or self._subject

    def mark(self, text: str, age_s: float) -> None:
        if age_s <= self.duration_s:
            self._marks.append({"t_s": round(self.duration_s - age_s, 1), "text": text})
            write_table(self._marks, self.path.with_suffix(".marks.csv"))

    def close(self) -> None:
        self._file.close()
        if self._subject:
            add_to_manifest(self.path, self._subject, self._started)
