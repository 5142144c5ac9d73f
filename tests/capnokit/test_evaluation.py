import numpy as np
import pytest

from capnokit.evaluation import pair_times, quality_label, score_breaths
from capnokit.recording import LabelledRange, Labels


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


def test_breath_and_etco2_targets_on_invivo(capno, real_data):
    def pooled(rate_hz):
        rows = capno("evaluate", real_data / "capnobase/invivo", "--json", "--at", rate_hz).json
        paired, missed, extra = (
            sum(row["breaths"][count] for row in rows) for count in ("paired", "missed", "extra")
        )
        errors = [row["etco2"] for row in rows if row["etco2"]["pairs"]]
        error = np.average(
            [e["mean_abs_error_mmhg"] for e in errors], weights=[e["pairs"] for e in errors]
        )
        return 2 * paired / (2 * paired + missed + extra), error

    f1, error_mmhg = pooled(100)
    assert f1 >= 0.97
    assert error_mmhg <= 0.5
    assert pooled(20)[0] >= f1 - 0.005
