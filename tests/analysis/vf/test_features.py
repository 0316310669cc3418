import numpy as np
import pytest

from cpr_dl.analysis import FEATURES, ecg_features, feature_matrix
from cpr_dl.analysis.vf.features.temporal import count_phrases

FS = 500
TIME_S = np.arange(4 * FS + 1) / FS


def tone(amplitude_mv, frequency_hz):
    return amplitude_mv * np.sin(2 * np.pi * frequency_hz * TIME_S)


def beats(times_s, height_mv=1.0):
    return height_mv * np.exp(-(((TIME_S[:, None] - times_s) / 0.02) ** 2)).sum(axis=1)


@pytest.mark.parametrize(
    ("name", "expected", "tolerance"),
    [
        ("leakage", 0, 0.001),
        ("period_s", 0.2, 0.001),
        ("irregularity", 0, 1e-6),
        ("count20", 2 / np.pi * np.arcsin(0.2), 0.02),
        ("slope_count", 100 * 2 / np.pi * np.arcsin(0.05), 1),
        ("fsmn", 1, 0.002),
        ("a1", 0, 0),
        ("a2", 1, 1e-9),
        ("a3", 0, 0),
        ("peak_frequency_hz", 5, 0.01),
        ("centroid_frequency_hz", 5, 0.01),
        ("peak_power_frequency_hz", 5, 0.01),
        ("energy_mv2", 0.5**2 / 2, 1e-4),
        ("spectral_flatness", 0, 1e-3),
        ("amsa_mv_hz", 0.5 * 5, 0.04),
        ("rate_bpm", 300, 0.1),
        ("rrte", 0, 1e-4),
        ("complexity", 0, 0.01),
        ("mean_peak_to_peak_mv", 1, 0.001),
    ],
)
def test_a_tone_has_its_closed_form(name, expected, tolerance):
    assert ecg_features(tone(0.5, 5) + 2, FS)[name] == pytest.approx(expected, abs=tolerance)


def test_barro_areas_share_out_a_subharmonic_a_peak_and_a_harmonic():
    found = ecg_features(tone(0.3, 1.5) + tone(1, 4) + tone(0.5, 12), FS)
    assert [found[name] for name in ("a1", "a2", "a3")] == pytest.approx(
        np.array([0.3, 1, 0.5]) / 1.8, abs=0.01
    )
    assert found["fsmn"] == pytest.approx((0.3 * 1.5 + 4 + 0.5 * 12) / 1.8 / 4, rel=0.01)
    assert found["centroid_frequency_hz"] == pytest.approx(
        (0.09 * 1.5 + 4 + 0.25 * 12) / 1.34, rel=0.01
    )


def test_lempel_ziv_parses_the_string_of_its_paper():
    # 0 . 001 . 10 . 100 . 1000 . 101
    assert count_phrases(np.array(list("0001101001000101"), np.int8)) == 6


def test_noise_is_flat_complex_and_does_not_repeat():
    noise = np.random.default_rng(0).uniform(-0.03, 0.03, 60 * 125)
    found = ecg_features(noise, 125)
    assert found["spectral_flatness"] == pytest.approx(1, abs=0.03)
    assert found["lempel_ziv"] == pytest.approx(1, abs=0.05)
    assert ecg_features(20 * noise[:500], 125)["rrte"] > 0.6


def test_cycles_of_two_orthogonal_shapes_leave_half_their_energy():
    from cpr_dl.analysis.vf.features.rate import _cycle_variation

    phase = 2 * np.pi * np.arange(100) / 100
    rrte, complexity = _cycle_variation(np.concatenate([np.sin(phase), np.cos(phase)]), 100)
    assert rrte == pytest.approx(0.5)
    assert complexity == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("rate_bpm", [48, 75, 130, 200])
@pytest.mark.parametrize("height_mv", [1, -0.7])
def test_beats_of_either_sign_give_their_rate(rate_bpm, height_mv):
    ecg = beats(np.arange(0.2, 3.9, 60 / rate_bpm), height_mv)
    ecg[777] += 3  # a spike
    assert ecg_features(ecg, FS)["rate_bpm"] == pytest.approx(rate_bpm, rel=0.01)


def test_irregularity_is_the_intervals_deviation_over_their_mean():
    ecg = beats(np.array([0.5, 0.9, 1.7, 2.1, 2.9]))
    assert ecg_features(ecg, FS)["irregularity"] == pytest.approx(0.2 / 0.6, abs=0.005)


def test_quiet_flat_and_broken_windows_keep_to_themselves():
    broken = tone(1, 5)
    broken[9] = np.nan
    windows = np.array([[tone(0.02, 5), np.full(len(TIME_S), 0.1)], [broken, tone(1, 5)]])
    matrix = feature_matrix(windows, FS)
    assert matrix.shape == (2, 2, 20)
    assert matrix[0, :, FEATURES.index("rate_bpm")].tolist() == [0, 0]
    assert np.isnan(matrix[0, 1, FEATURES.index("peak_frequency_hz")])
    assert np.isnan(matrix[1, 0]).all()
    assert matrix[1, 1] == pytest.approx(feature_matrix(tone(1, 5), FS))
