import numpy as np
import padasip
import pytest

from cpr_dl.filters import estimate_artifact
from cpr_dl.filters.harmonic import fourier_basis
from cpr_dl.filters.lms import least_mean_squares
from cpr_dl.filters.rls import recursive_least_squares

HARMONIC_METHODS = ("lms", "rls", "kalman-harmonic")
FS = 125.0
TIME_S = np.arange(round(40 * FS)) / FS


def series(length):
    rng = np.random.default_rng(0)
    basis = fourier_basis(np.cumsum(0.25 + 0.02 * rng.standard_normal(length)), 4)
    return basis @ rng.standard_normal(8) + 0.3 * rng.standard_normal(length), basis


def test_basis_is_each_harmonics_cosine_and_sine():
    expected = [[np.cos(0.4), np.sin(0.4), np.cos(0.8), np.sin(0.8)]]
    np.testing.assert_allclose(fourier_basis(np.array([0.4]), 2), expected)


def test_lms_equals_padasip():
    desired, basis = series(600)
    expected = padasip.filters.FilterLMS(8, mu=0.02, w="zeros").run(desired, basis)[0]
    np.testing.assert_allclose(least_mean_squares(desired, basis, np.full(8, 0.02)), expected, 1e-9)


@pytest.mark.parametrize("forgetting", [0.99, 1.0])
def test_rls_equals_padasip(forgetting):
    desired, basis = series(600)
    peer = padasip.filters.FilterRLS(8, mu=forgetting, eps=0.1, w="zeros")
    ours = recursive_least_squares(desired, basis, forgetting, 10.0)
    np.testing.assert_allclose(ours, peer.run(desired, basis)[0], atol=1e-8)


def test_rls_is_still_sound_after_hours():
    desired, basis = series(500_000)
    error = desired - recursive_least_squares(desired, basis, 0.98, 10.0)
    assert error[-5000:].std() < 0.35


@pytest.mark.parametrize("method", HARMONIC_METHODS)
def test_locks_to_a_changing_rate_and_is_off_in_a_pause(method):
    phase = 2 * np.pi * np.cumsum(1.8 + 0.3 * np.sin(TIME_S / 2)) / FS
    during = (TIME_S < 18) | (TIME_S > 26)
    heart = np.sin(2 * np.pi * 1.8 * TIME_S) * ~during
    artifact = during * (np.sin(phase + 1) + 0.5 * np.cos(2 * phase))
    estimate = estimate_artifact(method, heart + artifact, FS, {"depth": during * np.cos(phase)})
    assert np.abs(estimate[(TIME_S > 19.5) & (TIME_S < 24.5)]).max() < 1e-9
    assert (artifact - estimate)[(TIME_S > 6) & (TIME_S < 17)].std() < 0.1


@pytest.mark.parametrize("method", [*HARMONIC_METHODS, "comb"])
def test_a_fixed_rate_overrules_a_stronger_rhythm(method):
    artifact, heart = np.sin(2 * np.pi * 1.33 * TIME_S), 2 * np.sin(2 * np.pi * 2.9 * TIME_S)
    estimate = estimate_artifact(method, heart + artifact, FS, rate_hz=1.33, harmonics=1)
    assert (artifact - estimate)[1000:-500].std() < 0.25
