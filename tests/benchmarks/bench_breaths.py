"""The numbers shown and the breaths, on CapnoBase InVivo (real), beside two baselines."""

import json
import warnings

import numpy as np

from capnokit.analysis import analyze
from capnokit.evaluation import Score, evaluate, score_breaths
from capnokit.paths import FIRMWARE_PACKAGE
from capnokit.readers import find_recordings, read, read_labels
from capnokit.resample import resample
from tests.benchmarks.figure import Figure, Unavailable, neurokit
from tests.real_data import NO_REAL_DATA, REAL_DATA


def neurokit_starts(co2):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        cleaned = neurokit().rsp_clean(co2, sampling_rate=100)
        try:
            return np.asarray(neurokit().rsp_findpeaks(cleaned, sampling_rate=100)["RSP_Troughs"])
        except (IndexError, ValueError):
            return np.empty(0)


def hysteresis_starts(co2):
    """Thresholds at 30 and 50 % of the record's own range; the start is the 10 % level before."""
    base, top = np.percentile(co2, [2, 98])
    foot, low, high = (base + share * (top - base) for share in (0.1, 0.3, 0.5))
    starts, expiring, last_low = [], True, 0
    for i, value in enumerate(co2.tolist()):
        if value < low:
            if expiring or value < foot or value <= co2[last_low]:
                last_low = i
            expiring = False
        elif value > high and not expiring:
            starts.append(last_low)
            expiring = True
    return np.array(starts)


def run():
    if not REAL_DATA.is_dir():
        raise Unavailable(NO_REAL_DATA)
    at_100 = at_20 = peer = plain = Score()
    for path in find_recordings(REAL_DATA / "capnobase" / "invivo"):
        original, labels = read(path), read_labels(path)
        recording = resample(original, 100)
        at_100 += evaluate(analyze(recording), labels)
        at_20 += evaluate(analyze(resample(original, 20)), labels)
        co2, duration_s = recording.co2_mmhg, recording.duration_s
        peer += score_breaths(neurokit_starts(co2) / 100, labels, duration_s)
        plain += score_breaths(hysteresis_starts(co2) / 100, labels, duration_s)
    card = json.loads((FIRMWARE_PACKAGE / "dsp/hump_trees.card.json").read_text())
    held_out = {name: score["value"] for name, score in card["scores"].items()}
    shown = [
        Figure(f"{name.replace('_', ' ')}{split}", 100 * shares[name], "%", at_most=most)
        for split, shares in (("", at_100.shown_shares()), (", by subject (card)", held_out))
        for name, most in (("rate_wrong", 3), ("rate_dashes", 7), ("etco2_wrong", 1))
    ]
    return [
        *shown,
        Figure("breath F1, by subject (card)", held_out["breath_F1"], at_least=0.965),
        Figure("breath F1", at_100.f1, at_least=0.965, baseline=peer.f1, baseline_name="NeuroKit2"),
        Figure("breath F1", at_100.f1, baseline=plain.f1, baseline_name="hysteresis"),
        Figure("breath F1 at 20 Hz", at_20.f1, at_least=at_100.f1 - 0.005),
        Figure("EtCO2, mean absolute error", at_100.etco2_error_mmhg, "mmHg", at_most=0.5),
    ]
