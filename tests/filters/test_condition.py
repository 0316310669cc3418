import numpy as np
import pytest

from cpr_dl.filters import estimate_artifact
from cpr_dl.filters.condition import second_stop_band


@pytest.mark.parametrize(
    ("peaks_hz", "has_complexes", "expected_hz"),
    [
        ([2.0, 4.05, 6.9], True, 4.05),
        ([2.0, 4.05, 6.9], False, None),
        ([2.0, 8.0, 4.0], False, 8.0),
        ([2.0, 4.7, 6.9], True, 4.0),
        ([2.0, 4.7, 6.9], False, None),
        ([1.4, 4.9, 6.3], False, 2.8),
        ([1.4, 4.2, 6.3], False, 2.8),
    ],
)
def test_the_papers_three_conditions(peaks_hz, has_complexes, expected_hz):
    assert second_stop_band(peaks_hz, peaks_hz[0], has_complexes, 0.1) == expected_hz


@pytest.mark.parametrize("fs", [125, 500])
@pytest.mark.parametrize(("sharp_mv", "kept"), [(0.0, 1.0), (0.7, 0.0)])
def test_a_harmonic_in_the_vf_band_goes_only_beside_sharp_complexes(fs, sharp_mv, kept):
    time_s = np.arange(14 * fs) / fs
    first, second, sharp, mains = (np.sin(2 * np.pi * hz * time_s) for hz in (2, 4, 11.3, 60))
    ecg = 3 + 2 * first + second + sharp_mv * sharp + 0.2 * mains
    cleaned = ecg - estimate_artifact("condition", ecg, fs)
    left = [2 * np.mean(cleaned * wave) for wave in (first, second, mains)]
    np.testing.assert_allclose([*left, cleaned.mean()], [0, kept, 0, 0], atol=0.15)


def test_nothing_is_stopped_without_a_peak_at_a_compression_rate():
    time_s = np.arange(1750) / 125
    vf = sum(np.sin(2 * np.pi * hz * time_s) for hz in (4, 5, 6))
    assert estimate_artifact("condition", vf, 125, averaging_s=0).std() < 0.1 * vf.std()
