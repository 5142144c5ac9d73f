import numpy as np

from tests import littlefs


def test_a_thousand_power_cuts_lose_10_s_at_most_and_nothing_else(micropython, tmp_path):
    cuts = littlefs.power_cuts(micropython, tmp_path, 1000)
    assert len(cuts) == 1000
    doings = {"start", "record", "note", "settings", "delete", "subject", "date"}
    assert {cut["doing"] for cut in cuts} == doings
    for cut in cuts:
        assert 0 <= cut["lost_s"] <= 10
        assert cut["wave_right"] and cut["earlier_kept"] and cut["settings_kept"], cut
        assert cut["number_new"] and cut["subject_kept"], cut


def test_the_cuts_do_catch_a_recorder_that_syncs_too_rarely(micropython, tmp_path):
    cuts = littlefs.power_cuts(micropython, tmp_path, 30, sync=False)
    assert max(cut["lost_s"] for cut in cuts) > 10


def test_a_full_disk_keeps_every_sample_and_room_for_the_settings(micropython, tmp_path):
    wave = np.tile(np.repeat([0, 3800], 40), 10)
    full = littlefs.fill(micropython, tmp_path, 20, wave)
    assert (full["full"], full["starts_again"], full["settings_saved"]) == (True, False, True)
    assert full["fed"] > 10_000
    assert np.array_equal(full["co2_mmhg"], np.resize(wave, full["fed"]) / 100)
