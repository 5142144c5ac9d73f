import numpy as np
import pytest

from capnokit.evaluation import (
    Score,
    judge_rate,
    pair_times,
    quality_label,
    score_breaths,
    score_shown,
)
from capnokit.recording import LabelledRange, Labels
from capnokit.worst_records import Scored, WorstRecords


def test_pairs_are_one_to_one_and_nearest_first():
    assert pair_times(np.array([10, 10.5, 20]), np.array([10.4, 11.0, 20.8])) == {1: 0}


def test_only_the_labelled_middle_of_a_record_counts():
    labels = Labels(
        "a",
        t_exp_s=np.array([1.0, 5, 10, 15, 20, 28]),
        t_etco2_s=np.array([7.0, 12]),
        etco2_mmhg=np.array([38.0, 40]),
    )
    detected = np.array([2.0, 5.1, 10.2, 12.5, 20, 26])
    score = score_breaths(detected, labels, 30, np.array([0, 38.5, 38.5, 0, 0, 0]))
    assert (score.paired, score.missed, score.extra) == (3, 1, 1)
    assert (score.f1, score.etco2_error_mmhg) == (0.75, 1.0)


@pytest.mark.parametrize(
    ("ranges", "expected"),
    [
        ([("excellent", 1, 15)], True),
        ([("excellent", 0, 8), ("excellent", 0, 8)], None),
        ([("excellent", 0, 15), ("poor", 14, 20)], None),
        ([("poor", 7.5, 40)], False),
        ([("intermediate", 0, 15)], None),
    ],
)
def test_quality_labels(ranges, expected):
    labels = Labels("a", ranges=tuple(LabelledRange("quality", *rated) for rated in ranges))
    assert quality_label(labels, 0, 15) is expected


def test_evaluate_scores_a_simulated_folder_and_reports_a_file_without_labels(capno, tmp_path):
    capno("simulate", "--out", tmp_path / "a.csv")
    (tmp_path / "b.csv").write_bytes((tmp_path / "a.csv").read_bytes())
    outcome = capno("evaluate", tmp_path, tmp_path / "b.csv", "--json")
    scored, refused = outcome.json
    assert (outcome.status, scored["simulated"], scored["breaths"]["f1"]) == (1, True, 1.0)
    assert "b.csv" in refused["error"]
    assert "all 1" in capno("evaluate", tmp_path / "a.csv", "--at", 20).out


STEADY = Labels(
    "a",
    t_exp_s=np.arange(0, 101, 5.0),
    t_etco2_s=np.arange(3, 101, 5.0),
    etco2_mmhg=np.resize([38.0, 40], 20),
)


def screen(*changes):
    return [{"t_s": t, "etco2_mmhg": etco2, "rr_bpm": rate} for t, etco2, rate in changes]


@pytest.mark.parametrize(
    ("etco2", "rate", "wrong_s"),
    [(35.1, 8.7, 0), (42.9, 15.3, 0), (34.9, 8.5, 20), (43.1, 15.5, 20)],
)
def test_the_bounds_of_a_right_number(etco2, rate, wrong_s):
    vitals = screen((0, 99, 99), (30.5, None, None), (40.5, 39, 12), (80.5, etco2, rate))
    score = score_shown(vitals, STEADY)
    assert (score.scored_s, score.rate_dashes_s, score.etco2_dashes_s) == (70, 10, 10)
    assert (score.rate_wrong_s, score.etco2_wrong_s) == (wrong_s, wrong_s)
    assert score.shown_shares()["rate_wrong"] == wrong_s / 70


def test_the_old_rate_stays_right_until_a_minute_that_ended_10_s_ago_disagrees():
    labels = Labels("a", t_exp_s=np.concatenate([np.arange(0, 100, 2.0), np.arange(100, 201, 10)]))
    rate = judge_rate(screen((0, 38, 30)), labels)
    # 1.2 x (30 - 0.4 x (t - 110)) + 1 < 30
    assert rate.times_s[rate.wrong].tolist() == list(range(125, 201))


def test_the_worst_records_are_drawn(capno, tmp_path):
    for name in ("healthy", "cough"):
        capno("simulate", name, "--out", tmp_path / f"{name}$x$.csv")
    assert capno("evaluate", tmp_path, "--plot", tmp_path / "worst.svg").status == 0
    drawn = (tmp_path / "worst.svg").read_text()
    assert "cough$x$.csv (simulated): rate wrong" in drawn and "healthy$x$.csv" in drawn
    refused = capno("evaluate", tmp_path, "--plot", tmp_path / "cough$x$.csv")
    assert refused.status == 1 and "not a kind of picture" in refused.err


def test_only_the_worst_are_kept():
    worst = WorstRecords(most=2)
    for seconds in (3, 9, 0, 5):
        worst.add(Scored(str(seconds), None, None, None, Score(rate_wrong_s=seconds)))
    assert [scored.name for scored in worst.kept] == ["9", "5"]


@pytest.mark.parametrize("rate_hz", [100, 20])
def test_targets_on_invivo(capno, real_data, rate_hz):
    rows = capno("evaluate", real_data / "capnobase/invivo", "--json", "--at", rate_hz).json

    def total(group, count):
        return sum(row[group][count] for row in rows)

    paired, missed, extra = (total("breaths", count) for count in ("paired", "missed", "extra"))
    assert 2 * paired / (2 * paired + missed + extra) >= 0.965
    errors = [row["etco2"] for row in rows if row["etco2"]["pairs"]]
    means, pairs = ([error[key] for error in errors] for key in ("mean_abs_error_mmhg", "pairs"))
    assert np.average(means, weights=pairs) <= 0.5
    for count, most in (("rate_wrong_s", 0.03), ("rate_dashes_s", 0.07), ("etco2_wrong_s", 0.01)):
        assert total("shown", count) / total("shown", "scored_s") <= most
