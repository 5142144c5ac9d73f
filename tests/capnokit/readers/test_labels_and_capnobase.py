"""Labels files, CapnoBase's layouts, and folders of recordings."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

from capnokit import CapnoError, read
from capnokit.readers import find_recordings, read_labels, write_labels
from capnokit.readers.folders import unlabelled_tables
from capnokit.recording import LabelledRange
from tests.capnokit.readers.helpers import KPA, assert_wave, refusal, table, wave

T, CO2 = wave(25)
SAMPLE = Path(__file__).parents[2] / "samples" / "labels" / "v1.labels.json"


def test_version_1_labels_open_and_survive_a_round_trip(tmp_path):
    write_labels(read_labels(SAMPLE), tmp_path / "a.csv")
    labels = read_labels(tmp_path / "a.csv.gz")
    assert (labels.subject, labels.simulated) == ("sim-1", True)
    assert labels.t_exp_s.tolist() == [0.6, 4.6]
    assert labels.t_insp_s.tolist() == [2.6, 6.6]
    assert (labels.t_etco2_s.tolist(), labels.etco2_mmhg.tolist()) == ([2.5, 6.5], [38.0, 37.5])
    assert labels.ranges == (LabelledRange("quality", "excellent", 0, 8),)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 2}, "newer"),
        ({"format": "other"}, "format"),
        ({"t_exp": [1]}, "not a known key"),
        ({"t_exp_s": [1, None]}, "numbers only"),
        ({"etco2_mmhg": [38]}, "differ in length"),
        ({"ranges": [{"kind": "quality"}]}, "a range needs"),
    ],
)
def test_bad_labels(saved, change, cause):
    path = saved(json.dumps(json.loads(SAMPLE.read_text()) | change), "a.labels.json")
    with pytest.raises(CapnoError, match=cause):
        read_labels(path.with_name("a.csv"))


def test_no_labels(saved):
    with pytest.raises(CapnoError, match=r"has no labels.*a\.labels\.json"):
        read_labels(saved("1\n2\n"))


@pytest.fixture
def record(tmp_path):
    """A made-up record in the folder layout."""
    from scipy.io import savemat

    parts = {
        "signal": {"data": {"co2": {"y": CO2 / KPA}, "flow": {"y": T}, "id": "x"}},
        "param": {"param": {"samplingrate": {"co2": 25}}},
        "meta": {"meta": {"sensor": {"co2": {"units": "kPa"}}}},
        "output": {"output": {"startexp": {"x": [0, 26, 26, 126]}, "etco2": {"x": 51, "y": 5.0}}},
        "rating": {
            "rating": {
                "events": {"event_7_": {"present": 2, "range": [[1, 2], [3, 4]]}},
                "quality": {"quality_2_": {"present": 0, "range": [0, 20]}},
            }
        },
    }
    folder = tmp_path / "9001_B"
    folder.mkdir()
    for part, variables in parts.items():
        savemat(folder / f"9001_B_{part}.mat", variables)
    return folder


def test_folder_layout(record):
    assert_wave(read(record), CO2, 25)
    labels = read_labels(record / "9001_B_signal.mat")
    assert (labels.subject, labels.simulated) == ("9001", False)
    assert labels.t_exp_s.tolist() == [1, 5]
    assert labels.etco2_mmhg == pytest.approx([5 * KPA])
    assert [(r.label, r.t0_s) for r in labels.ranges] == [("obstructive", 1), ("obstructive", 3)]


def test_parts_of_a_record(record):
    assert "Open 9001_B_signal.mat" in refusal(record / "9001_B_meta.mat")
    (record / "9001_B_param.mat").unlink()
    assert "--rate" in refusal(record)
    assert_wave(read(record, rate=25), CO2, 25)


def test_csv_layout(saved):
    saved('"samplingrate_pleth","samplingrate_co2","case_id"\n300,25,"9001"\n', "9001_param.csv")
    saved('"co2_artif_x","co2_startexp_x","units_x"\n"", 26 126,"samples"\n', "9001_labels.csv")
    path = saved(table('"co2_y","pleth_y"', CO2 / KPA, np.sin(T)), "9001_signal.csv")
    assert_wave(read(path), CO2, 25)
    assert read_labels(path).t_exp_s.tolist() == [1, 5]


def test_evaluate_names_the_tables_that_it_leaves_out(capno, saved, tmp_path):
    saved("x", "unrated.csv")
    result = capno("evaluate", tmp_path)
    assert "unrated.csv" in result.err and "no labelled recordings" in result.err


def test_find_recordings(record, saved, tmp_path):
    for name in ("a.csv", "a.labels.json", "manifest.csv", "b.EDF", "._b.edf", "notes.txt"):
        saved("x", name)
    found = [path.name for path in find_recordings(tmp_path)]
    assert found == ["9001_B_signal.mat", "a.csv", "b.EDF"]
    assert [path.name for path in unlabelled_tables(tmp_path)] == ["manifest.csv", "notes.txt"]
    with pytest.raises(CapnoError, match="not a folder"):
        find_recordings(tmp_path / "a.csv")


def test_real_layouts_agree(real_data):
    mat, text = (
        real_data / "capnobase/formats" / n for n in ("0009_8min.mat", "0009_8min_signal.csv")
    )
    assert_wave(read(text), read(mat).co2_mmhg, 300)
    assert len(read_labels(mat).t_exp_s) == 152
    np.testing.assert_array_equal(read_labels(mat).t_exp_s, read_labels(text).t_exp_s)


@pytest.mark.parametrize("group", ["invivo", "simulation"])
def test_real_ratings_match_the_decoded_list(real_data, group):
    with (real_data / "capnobase/label_ranges.csv").open() as file:
        listed = list(csv.DictReader(file))
    for path in find_recordings(real_data / "capnobase" / group)[::3]:
        labels = read_labels(path)
        expected = [
            (r["label"], float(r["start_s"])) for r in listed if r["case"] == path.parent.name
        ]
        assert sorted((r.label, round(r.t0_s, 2)) for r in labels.ranges) == sorted(expected)
        assert labels.simulated == (group == "simulation")


def test_real_file_without_headings(real_data):
    recording = read(real_data / "co2-inhalation/phys_data.txt", column="2", unit="percent")
    assert (recording.rate_hz, round(recording.duration_s / 60)) == (100, 17)
