"""What can differ in a recording while its rhythm stays the same.

A cohort has few patients with a shockable rhythm, so a network would otherwise learn their leads.
Each function takes and gives a signal whose amplitude is about one.
"""

import numpy as np
from numpy.random import Generator
from scipy.fft import next_fast_len
from scipy.ndimage import map_coordinates
from scipy.signal import hilbert

from cpr_dl.arrays import Floats
from cpr_dl.dsp.bands import band_limit
from cpr_dl.synthesis import RATE_HZ
from cpr_dl.synthesis.ecg.rhythms import amplitude_mv
from cpr_dl.synthesis.randomness import coloured_noise, log_uniform

_TRACING_STEP_MV = 0.019
# About one harmonic of compressions apart. Above the last, a spike keeps its shape.
_RESPONSE_STEP_HZ, _RESHAPED_BELOW_HZ = 2.0, 12.0


def varied(rng: Generator, ecg: Floats, can_be_paced: bool) -> Floats:
    """`ecg` with some of the variations, or with none."""
    if rng.random() < 0.35:
        ecg = from_another_angle(rng, ecg)
    if rng.random() < 0.2:
        ecg = _waxing_and_waning(rng, ecg)
    if rng.random() < 0.08 and can_be_paced:
        ecg = ecg + _pacing_spikes(rng, len(ecg))
    return ecg


def atrial_waves(rng: Generator, length: int) -> Floats:
    """P waves or flutter, which go on when the ventricles stand still."""
    rate_hz = log_uniform(rng, 0.6, 5.5) * np.exp(0.03 * coloured_noise(rng, length, 0.5))
    phase = 2 * np.pi * (np.cumsum(rate_hz) / RATE_HZ + rng.random())
    width = 2 * np.pi * rate_hz * rng.uniform(0.02, 0.04)
    skew = 1 + rng.normal(0, 0.5) * np.sin(phase) / width
    waves = np.exp((np.cos(phase) - 1) / width**2) * skew
    return np.asarray((waves - waves.mean()) / np.ptp(waves))


def traced(rng: Generator, ecg_mv: Floats) -> Floats:
    """As if traced from a printout: uneven points, coarse steps and a clock that wanders.

    The public field VF was, and a network must not learn that look in place of VF.
    """
    index = np.arange(len(ecg_mv))
    points = np.cumsum(rng.uniform(0.4, 1.6, 2 * len(index))) * RATE_HZ / rng.uniform(70, 150)
    wander = rng.uniform(0, 0.1) * RATE_HZ * coloured_noise(rng, len(points), 0.1, 3.0)
    heights_mv = np.interp(points + wander, index, ecg_mv)
    stepped_mv = np.round(heights_mv / _TRACING_STEP_MV) * _TRACING_STEP_MV
    return band_limit(np.interp(index, points, stepped_mv), RATE_HZ, None, 40.0)


def warped(rng: Generator, vf: Floats) -> Floats:
    """Played from anywhere, at a speed that wanders, so that no strip can be learnt by heart."""
    speed = np.exp(rng.uniform(0.03, 0.2) * coloured_noise(rng, len(vf), 0.5, 3.0))
    places = rng.uniform(0, len(vf)) + np.cumsum(speed)
    return np.asarray(map_coordinates(vf, [places], mode="mirror"))


def from_another_angle(rng: Generator, ecg: Floats) -> Floats:
    """One phase shift for all frequencies, which turns an R into an RS and keeps its width."""
    return _as_large_as(ecg, (_analytic(ecg) * np.exp(1j * rng.normal(0, 0.6))).real)


def drifting(rng: Generator, signal: Floats) -> Floats:
    """With a size and a phase shift that wander, as when a rescuer tires or shifts their hands."""
    corner_hz = log_uniform(rng, 0.1, 0.7)
    swell, turn = (coloured_noise(rng, len(signal), corner_hz, 3.0) for _ in range(2))
    change = np.exp(rng.uniform(0.05, 0.3) * swell + 1j * rng.uniform(0.1, 0.5) * turn)
    return np.asarray((_analytic(signal) * change).real)


def through_other_electrodes(rng: Generator, artifact: Floats) -> Floats:
    """With a new waveform, and the same changes from one compression to the next.

    Each harmonic gets a phase and a size of its own, from a response that is smooth in frequency.
    """
    size = next_fast_len(len(artifact) + round(RATE_HZ))
    frequency_hz = np.fft.rfftfreq(size, 1 / RATE_HZ)
    knots_hz = np.arange(0, RATE_HZ, _RESPONSE_STEP_HZ) - rng.uniform(0, _RESPONSE_STEP_HZ)
    log_sizes = rng.normal(0, 0.4, len(knots_hz))
    phases = np.cumsum(rng.normal(0, 1.0, len(knots_hz)) * (knots_hz < _RESHAPED_BELOW_HZ))
    response = np.exp(np.interp(frequency_hz, knots_hz, log_sizes + 1j * phases))
    return np.fft.irfft(np.fft.rfft(artifact, size) * response, size)[: len(artifact)]


def _analytic(signal: Floats) -> Floats:
    return np.asarray(hilbert(signal, next_fast_len(len(signal)))[: len(signal)])


def _waxing_and_waning(rng: Generator, ecg: Floats) -> Floats:
    swell = coloured_noise(rng, len(ecg), log_uniform(rng, 0.1, 0.5), 3.0)
    return _as_large_as(ecg, ecg * np.exp(rng.uniform(0.1, 0.5) * swell))


def _as_large_as(ecg: Floats, changed: Floats) -> Floats:
    return changed * amplitude_mv(ecg) / max(amplitude_mv(changed), 1e-9)


def _pacing_spikes(rng: Generator, length: int) -> Floats:
    """A pacemaker that fires and does not capture, as a monitor's filters leave it."""
    period_s = 60 / rng.uniform(50, 130)
    since_s = (np.arange(length) / RATE_HZ + rng.uniform(0, period_s)) % period_s - 0.04
    spike = np.exp(-((since_s / rng.uniform(0.005, 0.012)) ** 2) / 2)
    recovery = np.exp(-np.abs(since_s) / rng.uniform(0.02, 0.1)) * (since_s > 0)
    # Over small VF, a spike can be ten times as tall as the rhythm.
    height: float = rng.choice((-1, 1)) * log_uniform(rng, 0.2, 12.0)
    return np.asarray(height * (spike - rng.uniform(0, 0.3) / max(abs(height), 1) * recovery))
