import numpy as np
import pytest

from cpr_dl.filters.tv import coarser_than, denoise


@pytest.mark.parametrize("length", [1, 2, 3, 500])
@pytest.mark.parametrize("scale", [0.01, 1.0, 30.0, 1e4])
def test_denoising_meets_the_conditions_for_the_minimum(length, scale):
    signal = np.random.default_rng(length).standard_normal(length).cumsum()
    solution = denoise(signal, scale)
    dual, jumps = np.cumsum(solution - signal), np.diff(solution)
    assert dual[-1] == pytest.approx(0, abs=1e-7)
    assert np.all(np.abs(dual) <= scale + 1e-7)
    np.testing.assert_allclose(dual[:-1][jumps != 0], scale * np.sign(jumps[jumps != 0]), atol=1e-7)


def test_a_band_equals_the_integral_of_the_spectrum():
    signal = np.random.default_rng(0).standard_normal(60).cumsum()
    scales, step = np.linspace(1, 6, 5001, retstep=True)
    solutions = np.array([denoise(signal, scale) for scale in scales])
    spectrum = scales[1:-1, None] * np.diff(solutions, 2, axis=0) / step**2
    band = coarser_than(signal, 1.0) - coarser_than(signal, 6.0)
    np.testing.assert_allclose(band, spectrum.sum(axis=0) * step, atol=1e-6)


def test_a_box_has_one_scale():
    box = np.repeat([0.0, 1.0, 0.0], [500, 20, 500])
    np.testing.assert_allclose(coarser_than(box, 9.5), box)
    np.testing.assert_allclose(coarser_than(box, 10.0), box.mean())
