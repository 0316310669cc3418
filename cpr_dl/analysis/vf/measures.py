"""Waveform measures of ventricular fibrillation.

Each takes millivolts with time on the last axis and gives one value a window, NaN where the
window has a missing sample.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from cpr_dl.analysis.edges import band_limit_window
from cpr_dl.analysis.windows import Band, check_band, measure_windows, ratio, within
from cpr_dl.arrays import Floats
from cpr_dl.dsp.bands import band_limit

AMSA_BAND_HZ = (4.0, 48.0)
VF_BAND_HZ = (4.33, 30.0)
_AMSA_SEGMENT_S = 3.0
# Peaks fall between samples at a defibrillator's rate, so they are read on a finer grid.
_PEAK_GRID_HZ = 500.0
_ROUNDING_MV = 1e-9


def amsa(ecg: ArrayLike, fs: float, band_hz: Band = AMSA_BAND_HZ) -> Floats:
    """Amplitude spectrum area in mV·Hz (Verboom 2020, equation 5.3).

    The sum of amplitude times frequency over the band, averaged over the window's last whole 3 s
    segments; a shorter window is one segment. The ECG is first band-passed from half the band's
    low edge to its high edge.
    """
    check_band(band_hz, fs)

    def measure(rows: Floats) -> Floats:
        passed = band_limit_window(rows, fs, band_hz[0] / 2, band_hz[1], order=4)
        length = min(round(_AMSA_SEGMENT_S * fs), rows.shape[1])
        segments = passed[:, rows.shape[1] % length :].reshape(len(rows), -1, length)
        frequency_hz = fft.rfftfreq(length, 1 / fs)
        amplitude_mv = 2 / length * np.abs(fft.rfft(segments)).mean(axis=1)
        return np.asarray(amplitude_mv @ (frequency_hz * within(frequency_hz, *band_hz)))

    return measure_windows(measure, ecg, fs)


def mean_frequency(ecg: ArrayLike, fs: float, band_hz: Band = VF_BAND_HZ) -> Floats:
    """The power spectrum's centre of mass within the band, in hertz; NaN for a flat line."""
    check_band(band_hz, fs)

    def measure(rows: Floats) -> Floats:
        frequency_hz, spectrum = _restricted_spectrum(rows, fs, band_hz)
        power = np.abs(spectrum) ** 2
        return ratio(power @ frequency_hz, power.sum(axis=1))

    return measure_windows(measure, ecg, fs)


def peak_to_trough(ecg: ArrayLike, fs: float, band_hz: Band = VF_BAND_HZ) -> Floats:
    """The mean fall from a peak to the next trough within the band, in millivolts."""
    check_band(band_hz, fs)

    def measure(rows: Floats) -> Floats:
        _, spectrum = _restricted_spectrum(rows, fs, band_hz)
        length = rows.shape[1] * math.ceil(_PEAK_GRID_HZ / fs)
        wave = fft.irfft(spectrum, length, norm="forward")
        # The wave is periodic, so every fall belongs to exactly one peak.
        slope = np.roll(wave, -1, axis=1) - wave
        falling = slope < 0
        peaks = (falling & ~np.roll(falling, 1, axis=1)).sum(axis=1)
        return np.asarray(np.abs(slope * falling).sum(axis=1) / np.maximum(peaks, 1))

    return measure_windows(measure, ecg, fs)


def survival_index(ecg: ArrayLike, fs: float) -> Floats:
    """0.68 per hertz of mean frequency plus 12.69 per millivolt of peak-to-trough amplitude.

    The weights (Rheinberger 2006, 10.2) were fitted on 10 s windows from 64 pigs.
    """
    return 0.68 * mean_frequency(ecg, fs) + 12.69 * peak_to_trough(ecg, fs)


def _restricted_spectrum(rows: Floats, fs: float, band_hz: Band) -> tuple[Floats, Floats]:
    # Baseline wander makes the window's ends differ, and that step would leak into the band.
    steady = band_limit(rows, fs, band_hz[0] / 4, None)
    frequency_hz = fft.rfftfreq(rows.shape[1], 1 / fs)
    spectrum = fft.rfft(steady, norm="forward") * within(frequency_hz, *band_hz)
    spectrum[np.abs(spectrum) < _ROUNDING_MV] = 0
    return frequency_hz, spectrum
