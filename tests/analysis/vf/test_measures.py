import numpy as np
import pytest

from cpr_dl import InputError
from cpr_dl.analysis import amsa, mean_frequency, peak_to_trough, survival_index
from cpr_dl.analysis.advice import Advice, AdviceRow
from cpr_dl.analysis.vf.trends import vf_trends

MEASURES = [amsa, mean_frequency, peak_to_trough, survival_index]


def tone(amplitude_mv, frequency_hz, fs=125, duration_s=12):
    """Both ends are zero crossings, where a zero-phase filter's padding is exact."""
    return amplitude_mv * np.sin(2 * np.pi * frequency_hz * np.arange(fs * duration_s + 1) / fs)


@pytest.mark.parametrize("fs", [125, 250, 1000])
def test_closed_forms_hold_at_any_rate(fs):
    two_tones = tone(0.4, 6, fs) + tone(0.2, 12, fs)
    assert amsa(two_tones, fs) == pytest.approx(0.4 * 6 + 0.2 * 12, rel=0.01)
    assert mean_frequency(two_tones, fs) == pytest.approx((16 * 6 + 4 * 12) / 20, rel=0.005)
    assert peak_to_trough(tone(0.4, 9, fs), fs) == pytest.approx(0.8, rel=0.005)
    assert survival_index(tone(0.1, 8, fs), fs) == pytest.approx(0.68 * 8 + 12.69 * 0.2, rel=0.005)


@pytest.mark.parametrize("fs", [125, 1000])
@pytest.mark.parametrize("duration_s", [3, 6])
def test_amsa_does_not_depend_on_where_the_window_starts(fs, duration_s):
    phases = np.linspace(0, np.pi, 7)[:, None]
    tones = 0.4 * np.sin(2 * np.pi * 6 * np.arange(fs * duration_s) / fs + phases) + 1
    assert amsa(tones, fs) == pytest.approx(0.4 * 6, rel=0.02)


def test_only_the_band_counts():
    ecg = tone(1, 3) + tone(0.5, 8)
    assert amsa(ecg, 125) == pytest.approx(4, rel=0.01)
    assert amsa(ecg, 125, band_hz=(2, 48)) == pytest.approx(7, rel=0.01)
    drifting = ecg + np.linspace(0, 5, len(ecg))
    assert mean_frequency(drifting, 125) == pytest.approx(8, rel=0.005)
    assert peak_to_trough(drifting, 125) == pytest.approx(1, rel=0.01)


def test_amsa_averages_its_segments():
    ecg = np.concatenate([tone(0.2, 25, duration_s=3), tone(0.6, 25, duration_s=3)[1:]])
    assert amsa(ecg, 125) == pytest.approx(0.4 * 25, rel=0.08)  # the step between them leaks
    assert amsa(tone(0.5, 10, duration_s=2)[1:], 125) == pytest.approx(5, rel=0.02)


@pytest.mark.parametrize("measure", MEASURES)
def test_leading_axes_are_windows_and_a_gap_spoils_only_its_own(measure):
    windows = np.random.default_rng(0).normal(size=(2, 3, 500))
    windows[1, 1, 7] = np.nan
    values = measure(windows, 125)
    assert np.isnan(values).tolist() == [[False] * 3, [False, True, False]]
    assert values[1, 2] == pytest.approx(measure(windows[1, 2], 125))
    assert np.isnan(measure([], 125))
    assert measure(np.empty((0, 500)), 125).shape == (0,)


def test_a_flat_line_has_no_amplitude_and_no_frequency():
    flat = np.full(1000, 0.3)
    assert amsa(flat, 125) == pytest.approx(0, abs=1e-9)
    assert peak_to_trough(flat, 125) == 0
    assert np.isnan(mean_frequency(flat, 125))


@pytest.mark.parametrize(("fs", "band_hz"), [(0, (4, 48)), (np.nan, (4, 48)), (125, (48, 4))])
def test_a_bad_rate_or_band_is_refused(fs, band_hz):
    with pytest.raises(InputError):
        amsa(np.zeros(500), fs, band_hz)


def test_vf_is_not_measured_where_the_network_expects_a_large_error():
    vf = 0.2 * np.sin(2 * np.pi * 5 * np.arange(40 * 125) / 125)
    shock = (0.9, 0.1, 0.0, 1.0, "shockable", "shock", "analysed", True, False, False, False)
    rows = [AdviceRow(t, *shock, 0.02 if t <= 20 else 0.3) for t in np.arange(0.5, 40, 0.5)]
    advice = Advice.from_rows(rows)
    is_measured = np.isfinite(vf_trends(vf, 125, advice).amsa_mv_hz)
    assert is_measured[(advice.time_s > 7) & (advice.time_s <= 20)].all()
    assert not is_measured[advice.time_s > 26].any()
