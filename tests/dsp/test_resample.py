import numpy as np
import pytest

from cpr_dl.dsp.resample import Resampler, resample


@pytest.mark.parametrize(("from_hz", "to_hz"), [(360, 125), (125, 2000), (61.038, 125), (100, 125)])
def test_a_sinusoid_keeps_its_size_and_timing(from_hz, to_hz):
    wave = lambda rate_hz, count: 3 + np.sin(2 * np.pi * 11 * np.arange(count) / rate_hz)  # noqa: E731
    out = resample(wave(from_hz, 2000), from_hz, to_hz)
    assert len(out) == np.ceil(2000 * to_hz / from_hz)
    inner = slice(len(out) // 10, -len(out) // 10)
    np.testing.assert_allclose(out[inner], wave(to_hz, len(out))[inner], atol=1e-3)


def test_what_would_alias_is_removed():
    out = resample(np.sin(2 * np.pi * 120 * np.arange(5000) / 500), 500, 125)
    assert np.abs(out[50:-50]).max() < 1e-3


def test_a_gap_spreads_no_further_than_the_kernel():
    signal = np.ones(1000)
    signal[500] = np.nan
    assert 0 < np.isnan(resample(signal, 250, 125)).sum() <= 32


def test_single_samples_give_the_same_as_the_whole_within_the_stated_delay():
    signal = np.random.default_rng(0).standard_normal(700)
    resampler, parts = Resampler(360, 125), []
    for seen, sample in enumerate(signal, 1):
        parts.extend(resampler.push(np.array([sample])))
        assert len(parts) / 125 >= seen / 360 - resampler.delay_s - 1e-9
    np.testing.assert_allclose([*parts, *resampler.flush()], resample(signal, 360, 125))
