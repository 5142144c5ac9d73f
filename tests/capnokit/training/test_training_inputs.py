import math
import shutil
from pathlib import Path

import numpy as np
import pytest

from capnokit import CapnoError
from capnokit.readers import write_labels
from capnokit.readers.manifest import read_manifest
from capnokit.recording import Labels
from capnokit.training.inputs import find_corpus
from capnokit.training.provenance import with_statements
from capnokit.training.quality import QUALITY

SAMPLE = Path(__file__).parents[2] / "samples" / "manifest" / "v1.csv"
SAMPLE_ENTRIES = [
    ("ann/rest.csv", "ann", "regular", 0, 45.5),
    ("ann/rest.csv", "ann", "irregular", 45.5, math.inf),
    ("bo.csv", "bo", "regular", 0, math.inf),
]
WAVE = np.round(19 + 19 * np.sign(np.sin(np.arange(300) / 12 + 0.1)) + 0.25, 2)


def touch(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(name)


@pytest.fixture
def manifest(tmp_path):
    touch(tmp_path, "ann/rest.csv", "bo.csv")
    return Path(shutil.copy(SAMPLE, tmp_path / "list.csv"))


def listed(manifest):
    return [
        (e.path.relative_to(manifest.parent).as_posix(), e.subject, e.label, e.t0_s, e.t1_s)
        for e in read_manifest(manifest)
    ]


def found(data, **options):
    corpus = find_corpus(data, QUALITY.classes, **options)
    return sorted((e.subject, s.positive) for e in corpus.examples for s in e.stretches)


def segment_table(path, rows, first=("subject", "label"), values=WAVE):
    lines = [[*first, *range(len(values))], *([*row, *values] for row in rows)]
    path.write_text("\n".join(",".join(map(str, line)) for line in lines))
    return path


def test_a_file_copied_under_another_subject_is_noted(manifest):
    assert find_corpus(manifest, QUALITY.classes).notes == ()
    shutil.copy(manifest.parent / "ann/rest.csv", manifest.parent / "bo.csv")
    assert "copies of another subject's: 1." in find_corpus(manifest, QUALITY.classes).notes[0]


def test_the_first_manifest_format_still_opens(manifest):
    assert listed(manifest) == SAMPLE_ENTRIES


def test_a_manifest_may_come_from_a_european_spreadsheet_on_windows(manifest):
    lines = [
        "Study 7",
        "Patient ID;Class;File name;Start (s);End (s)",
        "Ann ;regular;ann\\rest.csv;0;45,5",
        ";;;;",
        "ANN;irregular;ann\\rest.csv;45,5;",
        "Bo;regular;bo.csv;;",
    ]
    manifest.write_text("\r\n".join(lines), encoding="utf-16")
    assert listed(manifest) == SAMPLE_ENTRIES


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("subject", "who", 'no "subject" column'),
        ("t1_s", "length", "only one end of a time range"),
        ("t0_s,t1_s", "start (ms),end (ms)", r'"start \(ms\)" .* seconds'),
        ("bo.csv", "cy.csv", r"do not exist: .*cy\.csv"),
        ("Bo,", ",", "line 4: has no subject"),
        ("0,45.5", "50,45.5", "line 2: has the time range 50 to 45.5"),
        ("0,45.5", "0,soon", "line 2, column 5 is not a number"),
        ("bo.csv", "./ann/rest.csv", "line 4: covers a part of rest.csv that .*line 2"),
        ("irregular", "so-so", 'line 3: has the unknown label "so-so"'),
    ],
)
def test_a_fault_in_a_manifest_is_named(manifest, old, new, message):
    manifest.write_text(manifest.read_text().replace(old, new))
    with pytest.raises(CapnoError, match=message):
        found(manifest)


def test_the_user_can_name_the_positive_label(manifest):
    assert found(manifest, positive="Irregular") == [("ann", False), ("ann", True), ("bo", False)]
    (note,) = find_corpus(manifest, QUALITY.classes, positive="irregular").notes
    assert '"irregular" as regular' in note
    with pytest.raises(CapnoError, match='no example has the label "fine"'):
        found(manifest, positive="fine")


def test_class_folders_give_one_person_one_name(tmp_path):
    touch(tmp_path, "Good/p07_a.csv", "Good/good-P08.txt", "Good/README.txt", "Good/._p07_a.csv")
    touch(tmp_path, "poor/P-07 again.csv", "poor/ann_1st.edf", "poor/bo/monday.csv", "poor/x.csv")
    write_labels(Labels("cy"), tmp_path / "poor/x.csv")
    assert found(tmp_path) == [
        *[("ann", False), ("bo", False), ("cy", False)],
        *[("p07", False), ("p07", True), ("p08", True)],
    ]


def test_a_folder_of_subjects_is_not_mistaken_for_classes(tmp_path):
    touch(tmp_path, "0/a.csv", "1/a.csv", "2/a.csv")
    with pytest.raises(CapnoError, match=r"no labelled recordings.*--positive"):
        found(tmp_path)


def test_a_missing_input_is_named(tmp_path):
    with pytest.raises(CapnoError, match="nowhere: does not exist"):
        found(tmp_path / "nowhere")


def test_simulation_is_known_from_a_sidecar_or_a_column(manifest):
    def simulated():
        return [source.simulated for source in find_corpus(manifest, QUALITY.classes).sources]

    assert simulated() == [False]
    write_labels(Labels("bo", simulated=True), manifest.parent / "bo.csv")
    assert simulated() == [False, True]
    manifest.write_text("file,subject,label,simulated\nann/rest.csv,ann,regular,yes\n")
    assert simulated() == [True]


def test_capnobase_keeps_its_credit_and_its_patients(real_data):
    corpus = find_corpus(real_data / "capnobase" / "invivo", QUALITY.classes)
    assert len({example.subject for example in corpus.examples}) == 65
    (source,) = with_statements(corpus.sources, credit="My lab")
    assert "Karlen" in source.credit and "My lab" in source.credit and not source.simulated


def test_segments_are_read_in_mmhg(tmp_path):
    rows = [(7, "a", 31, "1.0"), (8, "b", 45, -1)]
    table = segment_table(tmp_path / "s.csv", rows, ("", "subject", "age", "label"), WAVE / 7.50062)
    corpus = find_corpus(table, QUALITY.classes, unit="kPa")
    assert corpus.examples[1].recording.co2_mmhg == pytest.approx(WAVE, rel=1e-5)
    assert found(table, unit="kPa") == [("a", True), ("b", False)]
    assert corpus.calibrated and corpus.subjects_known


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ({"values": WAVE[:250]}, {}, "has 250 columns of samples"),
        ({"first": ("subject", "kind")}, {}, 'no "label" column'),
        ({"values": [*WAVE[1:], "oops"]}, {}, "line 2, column 302 is not a number"),
        ({"values": WAVE / 7.5}, {}, "does not state the unit"),
        ({}, {"rate": 100}, "not 100"),
    ],
)
def test_a_fault_in_a_segment_table_is_named(tmp_path, arguments, options, message):
    with pytest.raises(CapnoError, match=message):
        found(segment_table(tmp_path / "s.csv", [("a", "regular")], **arguments), **options)
