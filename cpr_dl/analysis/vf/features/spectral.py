"""Features of the amplitude and power spectra (5.2.2, 5.2.6 and 5.2.7)."""

import numpy as np
from scipy import fft, signal

from cpr_dl.analysis.vf.measures import amsa
from cpr_dl.analysis.windows import ratio, within
from cpr_dl.arrays import Floats

NAMES = (
    "fsmn",
    "a1",
    "a2",
    "a3",
    "peak_frequency_hz",
    "centroid_frequency_hz",
    "peak_power_frequency_hz",
    "energy_mv2",
    "spectral_flatness",
    "amsa_mv_hz",
)
_WELCH_BLOCK_S = 2.0
_POWER_BAND_HZ = (0.0, 25.0)


def measure(rows: Floats, fs: float) -> Floats:
    return np.column_stack([*_barro(rows, fs), *_eftestol(rows, fs), amsa(rows, fs)])


def _barro(rows: Floats, fs: float) -> list[Floats]:
    """How the amplitude spectrum lies around its peak and the peak's harmonics."""
    frequency_hz = fft.rfftfreq(rows.shape[1], 1 / fs)
    amplitude = np.abs(fft.rfft(rows * signal.get_window("hamming", rows.shape[1])))
    candidates = amplitude * within(frequency_hz, 0.5, 9)
    tallest = candidates.max(axis=1, keepdims=True)
    peak_hz = np.where(tallest > 0, frequency_hz[candidates.argmax(axis=1), None], np.nan)
    amplitude *= (amplitude >= 0.05 * tallest) & (frequency_hz <= 100)
    order = frequency_hz / peak_hz
    counted = amplitude * within(frequency_hz, 0.5, 20 * peak_hz)
    harmonic = np.clip(np.rint(order), 2, 8)
    areas = [
        within(order, 0, 0.5),
        within(order, 0.7, 1.4),
        within(order, harmonic - 0.3, harmonic + 0.3),
    ]
    return [
        ratio((amplitude * order).sum(axis=1), amplitude.sum(axis=1)),
        *(ratio((counted * area).sum(axis=1), counted.sum(axis=1)) for area in areas),
        peak_hz[:, 0],
    ]


def _eftestol(rows: Floats, fs: float) -> list[Floats]:
    """Centroid, peak, energy and flatness of Welch's power spectrum."""
    block = min(round(_WELCH_BLOCK_S * fs), rows.shape[1])
    frequency_hz, density = signal.welch(rows, fs, "hamming", block, detrend=False)
    band = within(frequency_hz, *_POWER_BAND_HZ)
    power = density[:, band]
    total = power.sum(axis=1)
    geometric_mean = np.exp(np.log(np.maximum(power, np.finfo(float).tiny)).mean(axis=1))
    return [
        ratio(power @ frequency_hz[band], total),
        np.where(total > 0, frequency_hz[density.argmax(axis=1)], np.nan),
        total * fs / block,
        ratio(geometric_mean, power.mean(axis=1)),
    ]
