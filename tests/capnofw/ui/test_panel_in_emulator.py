"""Keys in, pixels, light and sound out, through the whole firmware."""

from capnokit.emulator import Emulator
from capnokit.simulator import simulate
from tests.capnofw.ui.reading import shows


def press(handheld, keys):
    for key in keys.split():
        handheld.press(key)
    handheld.run(0.6)
    return handheld.screen()


def test_a_session_by_hand():
    patient = simulate("healthy", duration_s=121, variability=0, etco2_mmhg=39.7)[0]
    with Emulator(patient) as handheld:
        handheld.run(45)
        screen = handheld.screen()
        assert shows(screen, "40", large=True) and shows(screen, "15", large=True)
        assert shows(screen, "Monitoring") and shows(screen, "good")

        assert shows(press(handheld, "left ok" + " right" * 6 + " ok right ok"), "kPa", lit=True)
        assert shows(press(handheld, "right right right ok ok"), "Not zeroed")
        press(handheld, "ok")
        handheld.press("ok", hold_s=1.2)
        assert shows(press(handheld, "right"), "5.3", large=True)
        handheld.run(45)
        assert shows(press(handheld, "right right"), "No obstructive pattern", lit=True)

        handheld.set_patient(None)
        handheld.run(25)
        assert shows(press(handheld, "ok"), "NO BREATH", lit=True)
        outputs = []
        for _ in range(110):
            handheld.run(0.1)
            outputs.append(handheld.status())
        assert any(now["red"] for now in outputs) and not any(now["tone_hz"] for now in outputs)
