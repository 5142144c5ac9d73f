import edfio
import numpy as np
import pytest
import wfdb

from capnokit import CapnoError
from capnokit.apnea import read_beats
from tests.capnokit.apnea.synthetic import ecg_mv, night_rr_s

RR_S = night_rr_s(2)
BEATS_S = np.cumsum(RR_S)


def lines(values, form):
    return "".join(form.format(value) + "\n" for value in values)


def write(tmp_path, text, name="night.csv", encoding="utf-8"):
    (tmp_path / name).write_text(text, encoding=encoding)
    return tmp_path / name


@pytest.mark.parametrize(
    "text",
    [
        lines(RR_S, "{}"),
        lines(1000 * RR_S, "{:.0f}"),
        lines(RR_S, "{}").replace(".", ","),
        "RR (ms)\n" + lines(1000 * RR_S, "{:.0f}"),
        "Night one\n\nbeat;R-R interval [s]\n" + lines(enumerate(RR_S), "{0[0]};{0[1]}"),
        "time_s,ibi\n" + lines(zip(BEATS_S, RR_S, strict=True), "{0[0]:.3f},{0[1]}"),
        lines(zip(BEATS_S, RR_S, strict=True), "{0[0]:.3f}\t{0[1]}"),
        "r_peak_s\n0\n" + lines(BEATS_S, "{:.3f}"),
        ",".join(map(str, RR_S)),
    ],
    ids=range(9),
)
def test_lists_of_intervals(tmp_path, text):
    beats = read_beats(write(tmp_path, text, encoding="utf-16"))
    np.testing.assert_allclose(beats.times_s, np.r_[0, BEATS_S], atol=1e-6)


def test_a_rare_missing_interval_is_left_out_with_a_note(tmp_path):
    beats = read_beats(write(tmp_path, "rr\n0.9\nNaN\n" + lines(RR_S, "{}")))
    assert beats.duration_s == pytest.approx(0.9 + BEATS_S[-1])
    assert "line 3" in beats.notes[0]


def test_a_dropout_in_the_clock_stays_a_gap(tmp_path):
    clock_s = 86_340 + BEATS_S + 300 * (np.arange(len(RR_S)) >= 50)
    stamps = [f"{t // 3600 % 24:02.0f}:{t // 60 % 60:02.0f}:{t % 60:06.3f}" for t in clock_s]
    text = "time;RR [ms]\n" + lines(zip(stamps, 1000 * RR_S, strict=True), "{0[0]};{0[1]:.0f}")
    assert read_beats(write(tmp_path, text)).duration_s == pytest.approx(
        BEATS_S[-1] + 300, abs=0.01
    )


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("rr\n0.9\n--\n0.8\n0.9\n", {}, "line 3 holds no interval"),
        (lines(60 / RR_S, "{:.0f}"), {}, "does not hold R-R intervals"),
        (lines(RR_S, "{}"), {"unit": "ms"}, "does not hold R-R intervals in ms"),
        (lines(RR_S, "{}"), {"unit": "mmHg"}, "neither s, ms nor a voltage"),
        ("time_s,co2_mmhg\n0,1\n0.01,2\n0.02,3\n", {}, "holds CO2"),
        (lines([1024, 1030] * 45_000, "{}"), {}, "may be an ECG"),
        (lines([0.5] * 3000, "{}"), {"rate": 100}, "flat line"),
        (lines(np.sin(np.arange(9000) / 15), "{:.4f}"), {"rate": 100}, "not look like an ECG"),
        (lines(np.arange(9000) % 25, "{}"), {"rate": 25}, "needs at least 80"),
    ],
    ids=range(9),
)
def test_refusals(tmp_path, text, options, message):
    with pytest.raises(CapnoError, match=message):
        read_beats(write(tmp_path, text), **options)


@pytest.mark.parametrize("kind", ["csv", "bare", "edf", "wfdb"])
def test_raw_ecg(tmp_path, kind):
    ecg, options = ecg_mv(BEATS_S, 200, 121), {}
    if kind == "csv":
        rows = lines(enumerate(ecg), "{0[0]},97,{0[1]:.3f}")
        path, options = write(tmp_path, "sample,SpO2,ECG (mV)\n" + rows), {"rate": 200}
    elif kind == "bare":
        path, options = write(tmp_path, lines(1024 + 200 * ecg, "{:.0f}")), {"rate": 200}
    elif kind == "edf":
        signals = {"EEG C3": np.sin(np.arange(len(ecg))), "EKG": ecg}
        path = tmp_path / "night.edf"
        edfio.Edf([edfio.EdfSignal(v, 200, label=name) for name, v in signals.items()]).write(path)
    else:
        leads = np.column_stack([0 * ecg + np.arange(len(ecg)) % 2, ecg])
        wfdb.wrsamp("n", 200, ["mV"] * 2, ["V5", "MLII"], leads, fmt=["16"] * 2, write_dir=tmp_path)
        path = tmp_path / "n"
    np.testing.assert_allclose(read_beats(path, **options).times_s, BEATS_S, atol=0.011)


def test_annotations_without_a_signal(tmp_path):
    symbols = ["|" if index == 9 else "N" for index in range(len(BEATS_S))]
    wfdb.wrann("n", "qrs", np.round(100 * BEATS_S).astype(int), symbols, write_dir=tmp_path)
    path = tmp_path / "n.qrs"
    with pytest.raises(CapnoError, match="--rate"):
        read_beats(path)
    np.testing.assert_allclose(
        read_beats(path, rate=100).times_s, np.delete(BEATS_S, 9), atol=0.006
    )

    write(tmp_path, "n 1 100 18000\nn.dat 16 200 12 0 0 0 0 ECG\n", "n.hea")
    assert [read_beats(tmp_path / name).duration_s for name in ("n.qrs", "n.hea", "n")] == [180] * 3
    with pytest.raises(CapnoError, match="--rate says 250"):
        read_beats(path, rate=250)
    path.write_bytes(path.read_bytes()[:101])
    with pytest.raises(CapnoError, match="damaged"):
        read_beats(path)


def test_only_a_night_like_apnea_ecgs_has_its_rate_assumed(tmp_path):
    for name, hours in (("a01", 8), ("a02", 1), ("night", 8)):
        samples = np.linspace(100, 360_000 * hours, 200).astype(int)
        wfdb.wrann(name, "qrs", samples, ["N"] * 200, write_dir=tmp_path)
    beats = read_beats(tmp_path / "a01.qrs")
    assert beats.duration_s == 8 * 3600 and "100 samples/s was assumed" in beats.notes[0]
    stated = read_beats(tmp_path / "a01.qrs", rate=200)
    assert (stated.duration_s, stated.notes) == (4 * 3600, ())
    for name in ("a02.qrs", "night.qrs"):
        with pytest.raises(CapnoError, match="give --rate"):
            read_beats(tmp_path / name)
