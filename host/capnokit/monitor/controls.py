"""The page's hands on an emulated handheld: keys, patient and faults."""

import threading
from base64 import b64encode
from collections.abc import Collection
from typing import Any

from capnokit.emulator import FAULTS, KEYS, LiveEmulator
from capnokit.errors import CapnoError
from capnokit.page_server import Action
from capnokit.simulator import SCENARIOS, simulate

_NOBODY = "nobody"
_HOLD_OK = "hold_ok"
_HOLD_S = 1.2
_PATIENT_S = 600
_DESCRIPTIONS = {
    "obstruction": "Obstructive pattern",
    "cardiac": "Cardiac oscillations",
    "cleft": "Cleft in the plateau",
    "shallow": "Some shallow breaths",
    "apnea": "Apnea, from 50 s on, for 35 s",
    "cough": "Coughing, from 17 s on",
    "speech": "Talking, from 30 s on",
    "noise": "Healthy, on a noisy sensor",
    "drift": "Healthy, on a drifting sensor",
    "lag": "Healthy, on a slow sensor",
    "compressions": "Chest compressions, with ventilation",
    "compressions-only": "Chest compressions; ventilation stops",
    "coughing": "Brief fits of coughing",
    "talking": "Talking without end",
    "swallowing": "Awake: uneven, with swallows",
    "pairs": "Slow breathing, in pairs",
    "triples": "Slow breathing, in threes",
    "healthy-at-30": "Healthy, at nearly 30/min",
    "healthy-then-fin": "Obstructive pattern, from 85 s on",
    "rate-rise": "Sudden rise of rate",
    "etco2-drop": "Sudden drop of EtCO₂",
}
PATIENTS = {
    name: _DESCRIPTIONS.get(name, name.replace("-", " ").capitalize()) for name in SCENARIOS
} | {_NOBODY: "Nobody: fresh air"}


class Controls:
    def __init__(self, emulator: LiveEmulator, patient: str) -> None:
        self._emulator = emulator
        self._finger = threading.Lock()
        self._choose_patient(patient)
        self.actions: dict[str, Action] = {
            "key": self._press,
            "patient": self._choose_patient,
            "inject": lambda fault: emulator.inject(_one_of(FAULTS, fault, "fault")),
            "clear": lambda fault: emulator.clear(_one_of(FAULTS, fault, "fault")),
        }

    def snapshot(self) -> dict[str, Any]:
        status = self._emulator.status()
        return {
            "screen": b64encode(self._emulator.screen().packed()).decode(),
            "red": bool(status["red"]),
            "yellow": bool(status["yellow"]),
            "speaker": bool(status["tone_hz"]),
            "patient": self._patient,
            "patients": PATIENTS,
            "active_faults": status["faults"],
            "faults": FAULTS,
        }

    def _press(self, key: Any) -> None:
        # Quick clicks arrive on several threads, and must not merge into one press.
        with self._finger:
            if key == _HOLD_OK:
                self._emulator.press("ok", _HOLD_S)
            else:
                self._emulator.press(_one_of(KEYS, key, "key"))

    def _choose_patient(self, name: Any) -> None:
        nobody = _one_of(PATIENTS, name, "patient") == _NOBODY
        self._emulator.set_patient(None if nobody else simulate(name, duration_s=_PATIENT_S)[0])
        self._patient = name


def _one_of(names: Collection[str], name: Any, kind: str) -> str:
    if not isinstance(name, str) or name not in names:
        raise CapnoError(repr(name), f"is not a known {kind}", f"Use {', '.join(names)}.")
    return name
