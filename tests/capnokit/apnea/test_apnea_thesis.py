import numpy as np
import pytest
from scipy.signal import ShortTimeFFT
from skimage.feature import graycomatrix, graycoprops

from capnokit.apnea import Beats, spectrogram, textures
from capnokit.apnea.cleaning import clean
from capnokit.apnea.floating import FloatingSelection, floating_search
from capnokit.learning.dataset import Dataset
from tests.capnokit.apnea.synthetic import night_rr_s


@pytest.fixture(scope="module")
def intervals():
    return clean(Beats.from_intervals(night_rr_s(16, apnea=range(8))).times_s)


@pytest.mark.parametrize(
    ("counts", "expected"),
    [
        ([[0, 16], [16, 8]], [1.055, 0.36, 0.8, -0.667, 0.8, 0.6, 0.84, 0.24, 0.500]),
        ([[12, 6], [6, 16]], [1.296, 0.295, 0.3, 0.394, 0.3, 0.85, 0.94, 0.2475, 1.089]),
    ],
)
def test_measures_match_the_worked_example(counts, expected):
    assert textures.measures(np.array([counts], float))[0] == pytest.approx(expected, abs=1e-3)


def test_a_tile_of_one_level_has_finite_measures():
    found = textures.measures(textures.cooccurrences(np.full((1, 9, 9), 3, np.int16), 16, 1, 0))
    assert found[0] == pytest.approx([0, 1, 0, 1, 0, 1, 1, 0, 0])


def test_a_clips_features_match_scikit_image(intervals):
    image = spectrogram.magnitudes(spectrogram.resample(intervals, 0, 900))
    linear16, linear32 = (spectrogram.encode_linear(image, levels) for levels in (16, 32))
    log = spectrogram.encode_logarithmic(image, 16)
    equal = spectrogram.encode_equal_population(image, 16)
    table = [
        *[(linear16, 5, 90), (linear16, 1, 90), (linear16[:64], 5, 90), (linear16, 5, 0)],
        *[(linear32, 5, 90), (linear32, 3, 90), (linear32, 1, 90)],
        *[(log, 5, 90), (log[:64], 5, 90), (equal, 5, 90)],
    ]
    theirs = {"ENT": "entropy", "ASM": "ASM", "CON": "contrast", "COR": "correlation"}
    theirs |= {"DIS": "dissimilarity", "VAR": "variance"}
    ours = dict(zip(textures.NAMES, textures.clip_textures(intervals, 0), strict=True))
    for number, (encoded, distance, angle) in enumerate(table, 1):
        matrices = [
            graycomatrix(tile.astype(np.uint8), [distance], [np.radians(angle)], 32, True, True)
            for tile in np.hsplit(encoded, 18)[:17]
        ]
        for measure, name in theirs.items():
            expected = np.mean([graycoprops(matrix, name) for matrix in matrices])
            assert ours[f"{measure}{number}"] == pytest.approx(expected, rel=1e-6)


def test_the_published_sets():
    assert {
        size: len(set(names) & set(textures.NAMES)) for size, names in textures.SETS.items()
    } == {
        90: 90,
        30: 30,
        17: 17,
    }


def test_the_image_matches_scipys_transform(intervals):
    series = spectrogram.resample(intervals, 0, 900)
    transform = ShortTimeFFT(np.hanning(300), hop=4, fs=10, mfft=2500)
    expected = np.abs(transform.stft(series - series.mean(), 0, 2000, k_offset=150))[:125]
    image = spectrogram.magnitudes(series)
    assert image.shape == (125, 2250)
    np.testing.assert_allclose(image[:, :2000], expected, atol=1e-4)


def test_encodings():
    image = np.exp(np.linspace(0, 5, 1600, dtype=np.float32)).reshape(40, 40)
    assert (
        np.bincount(spectrogram.encode_equal_population(image, 16).ravel()).tolist() == [100] * 16
    )
    assert np.ptp(np.bincount(spectrogram.encode_logarithmic(image, 16).ravel())) <= 2
    ramp = np.array([[2, 2.9, 3, 17.9, 18]], np.float32)
    assert spectrogram.encode_linear(ramp, 16).tolist() == [[0, 0, 1, 15, 15]]


def test_floating_search_drops_an_early_choice():
    def merit(subset):
        return (
            5 * (0 in subset)
            + len(subset - {0})
            + 20 * ({1, 2} <= subset)
            + 10 * ({1, 2, 3} <= subset)
        )

    # Forward selection alone would end with 0, 1 and 2.
    assert floating_search(merit, among=6, size=3) == {1, 2, 3}


def test_floating_selection_finds_features_that_only_work_together():
    random = np.random.default_rng(0)
    rows = random.normal(size=(400, 10))
    labels = rows[:, 2] > 0
    rows[:, 2] += 2 * rows[:, 7]
    dataset = Dataset(rows, tuple("abcdefghij"), labels, np.arange(400))
    assert FloatingSelection(best=2).choose(dataset) == ("c", "h")
