from types import SimpleNamespace

import pytest

from capnofw.state.history import History
from capnofw.state.trend import TICKS_PER_POINT, Trend


def spans(history):
    return [(event.bit, event.began_s, event.ended_s, event.unseen) for event in history.events]


def test_an_answer_covers_only_the_alarms_that_were_on():
    history = History()
    history.follow(0b01, 10)
    history.answer()
    history.follow(0b11, 20)
    history.follow(0, 30)
    history.follow(0b01, 40)
    assert history.unseen == 0b10
    history.follow(0, 50)
    assert spans(history) == [(0, 10, 30, False), (1, 20, 30, True), (0, 40, 50, True)]
    history.acknowledge()
    assert not history.unseen and not any(event.unseen for event in history.events)


def test_an_alarm_that_is_on_outlasts_any_number_of_marks_and_a_new_patient():
    history = History()
    history.follow(1 << 17, 5)
    for second in range(100):
        history.mark(None, second)
    assert len(history.events) == 24 and spans(history)[0] == (17, 5, None, False)
    assert history.events[-1].text == "Mark 100"
    history.clear()
    history.follow(1 << 17, 200)
    assert spans(history) == [(17, 200, None, False)] and history.marks == 0


@pytest.mark.parametrize("points", [1, 80, 81, 82, 161, 250])
def test_the_whole_case_is_every_so_manyth_point(points):
    trend = Trend()
    for point in range(1, points + 1):
        vitals = SimpleNamespace(etco2_mmhg_e2=100 * point, rr_bpm_e2=None if point % 4 else 1200)
        for _ in range(TICKS_PER_POINT):
            trend.tick(vitals)
    kept = range(trend.stride, points + 1, trend.stride)
    assert len(kept) > min(points - 1, 39)
    assert list(trend.whole[: 2 * len(kept) : 2]) == [point + 1 for point in kept]
    assert list(trend.whole[1 : 2 * len(kept) : 2]) == [0 if point % 4 else 13 for point in kept]
