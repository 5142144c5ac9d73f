"""A known wave, and ways to check what was read of it."""

import numpy as np
import pytest

from capnokit import CapnoError, read

KPA = 760 / 101.325


def wave(rate_hz=50, duration_s=20):
    """Breaths of 38 mmHg with a little noise, so that no two stretches are alike."""
    time_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    co2 = 19.5 + 18.5 * np.tanh(4 * np.sin(2 * np.pi * time_s / 4 - 1))
    return time_s, np.round(co2 + np.random.default_rng(1).uniform(-0.3, 0.3, len(co2)), 2)


def table(heading, *columns, row=None, separator=","):
    row = row or separator.join(["{}"] * len(columns))
    lines = [row.format(*cells) for cells in zip(*columns, strict=True)]
    return "\n".join([heading, *lines] if heading else lines) + "\n"


def assert_wave(recording, co2_mmhg, rate_hz, tolerance=0.006):
    assert recording.rate_hz == rate_hz
    np.testing.assert_allclose(recording.co2_mmhg, co2_mmhg, atol=tolerance)


def refusal(path, **flags):
    with pytest.raises(CapnoError) as caught:
        read(path, **flags)
    assert caught.value.remedy
    return f"{caught.value.cause}. {caught.value.remedy}"


def notes(recording):
    return " | ".join(recording.notes)
