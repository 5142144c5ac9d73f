import json

import numpy as np
import pytest

from capnofw.dsp import hump_trees
from capnokit.learning.card import ModelCard
from capnokit.paths import FIRMWARE_PACKAGE
from capnokit.recording import Recording
from capnokit.simulator import simulate
from capnokit.simulator.cohort import write_cohort
from capnokit.training.breaths import trees
from capnokit.training.breaths.copies import altered_copy
from capnokit.training.breaths.humps import INPUTS, labelled_humps
from capnokit.training.task import Run
from tests.waves import flat, trapezoids


def test_only_the_first_hump_of_a_labelled_breath_is_a_breath():
    recording, truth = simulate("compressions", ripple_mmhg=13, etco2_mmhg=20)
    humps = labelled_humps(recording, truth.t_exp_s, complete=True)
    troughs = humps.rows[:, INPUTS.index("trough")]
    assert humps.breaths.sum() >= len(truth.t_exp_s) - 2
    assert len(humps.rows) > 5 * len(truth.t_exp_s)
    assert troughs[humps.breaths].max() < 100 < troughs[~humps.breaths].min()


def test_humps_beyond_a_rater_s_labels_teach_nothing():
    recording = Recording(np.concatenate([trapezoids(8), flat(1)]), 100)
    labels_s = np.array([9.4, 17.4])
    assert labelled_humps(recording, labels_s, complete=False).breaths.tolist() == [1, 0, 1]
    assert len(labelled_humps(recording, labels_s, complete=True).breaths) == 8


def test_copies_keep_their_breaths_and_some_gain_ripples():
    recording, truth = simulate(rr_bpm=8)
    random = np.random.default_rng(0)
    copies = [
        labelled_humps(*altered_copy(recording, truth.t_exp_s, random), False) for _ in range(10)
    ]
    assert all(
        len(truth.t_exp_s) - 3 <= humps.breaths.sum() <= len(truth.t_exp_s) for humps in copies
    )
    assert 2 <= sum((~humps.breaths).sum() > 20 for humps in copies) <= 8


def test_a_rebuild_writes_working_trees_and_never_tests_a_subject_on_its_own(tmp_path, monkeypatch):
    learnt_from = []

    def fit(batches, real_fit=trees._fit):
        learnt_from.append({batch.subject for batch in batches} - {None})
        return real_fit(batches)

    monkeypatch.setattr(trees, "_fit", fit)
    write_cohort(tmp_path / "data", 5, "cardiac", duration_s=90, rate_hz=20)
    card, module, card_json = trees.rebuild_breath_trees(
        tmp_path / "data", tmp_path, Run(jobs=1), copies=1, patients_per_kind=1
    )
    *folds, everyone = learnt_from
    assert sorted(name for fold in folds for name in everyone - fold) == sorted(everyone)
    assert len(everyone) == 5 and card.scores["breath_F1"].value > 0.95
    assert ModelCard.from_json(json.loads(card_json.read_text())) == card
    names = {}
    exec(module.read_text(), names)
    recording, truth = simulate("rippled-downstroke")
    humps = labelled_humps(recording, truth.t_exp_s, complete=True)
    assert np.mean([names["score"](row) >= 0 for row in humps.rows.tolist()] == humps.breaths) > 0.9


def test_too_few_subjects_are_refused(capno, tmp_path):
    capno("simulate", "--out", tmp_path / "a.csv")
    outcome = capno("train", "breaths", tmp_path, "--out", tmp_path / "out")
    assert outcome.status == 1 and "5 are needed" in outcome.err
    assert not (tmp_path / "out").exists()


def test_the_shipped_trees_take_today_s_inputs_and_credit_their_data():
    source = (FIRMWARE_PACKAGE / "dsp" / trees.MODULE).read_text()
    assert all(f"# x{i}: {name!a}\n" in source for i, name in enumerate(INPUTS))
    with pytest.raises(ValueError, match="unpack"):
        hump_trees.score([0] * (len(INPUTS) + 1))
    card = json.loads((FIRMWARE_PACKAGE / "dsp" / "hump_trees.card.json").read_text())
    assert "Karlen" in card["data"][0]["credit"]
