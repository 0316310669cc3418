import numpy as np
import pytest

from cpr_dl.dsp.periodicity import compression_rate, track_period


@pytest.mark.parametrize("fs", [25.0, 125.0])
def test_period_follows_a_sweep_and_is_not_doubled(fs):
    rate_hz = np.linspace(1.2, 2.7, round(60 * fs))
    phase = 2 * np.pi * np.cumsum(rate_hz) / fs
    periods = track_period(np.sin(phase) + 0.8 * np.sin(2 * phase), fs)
    np.testing.assert_allclose(periods, 1 / rate_hz, rtol=0.04)


@pytest.mark.parametrize(("rate_hz", "second"), [(1.33, 1.5), (1.7, 0.5), (2.3, 0.0)])
def test_rate_from_an_ecg_under_fibrillation(rate_hz, second):
    time_s = np.arange(2500) / 250
    phase = 2 * np.pi * rate_hz * time_s
    ecg = 4 + np.sin(phase) + second * np.sin(2 * phase) + 2 * np.sin(2 * np.pi * 5.1 * time_s)
    ecg[700:760] = np.nan
    assert compression_rate(ecg, 250) == pytest.approx(rate_hz, abs=0.02)
