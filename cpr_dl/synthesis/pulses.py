"""What a reference channel shows besides compressions: the pulse, and breathing.

Arterial pressure and impedance both follow the heartbeat. A network that has not seen them do so
takes the pulse for compressions, and removes the heart.
"""

import numpy as np
from numpy.random import Generator
from scipy import ndimage
from scipy.signal import fftconvolve, find_peaks

from cpr_dl.arrays import Floats
from cpr_dl.dsp import RATE_HZ
from cpr_dl.synthesis.randomness import coloured_noise, log_uniform, unit_rms

PULSING_KINDS = ("impedance", "pressure")
_PULSELESS_SHARE = 0.2
_MOVED_BY_HEART_SHARE = 0.2
_SHORTEST_BEAT_S = 0.24


def channel_at_rest(rng: Generator, kind: str, ecg: Floats, has_beats: bool) -> Floats:
    """A made-up channel of that kind without compressions, in time with `ecg`, of RMS about one."""
    length = len(ecg)
    noise = sensor_noise(rng, length)
    has_pulse = has_beats and rng.random() >= _PULSELESS_SHARE
    pulse = _pulse(rng, ecg) if has_pulse else np.zeros(length)
    if kind == "pressure":
        slight = log_uniform(rng, 0.02, 0.4) * _breathing(rng, length)
        return np.asarray(pulse + slight + log_uniform(rng, 0.005, 0.1) * noise)
    if kind == "impedance":
        ripple = log_uniform(rng, 0.05, 4.0) * ndimage.gaussian_filter1d(pulse, 0.03 * RATE_HZ)
        return unit_rms(_breathing(rng, length) + ripple + log_uniform(rng, 0.01, 0.5) * noise)
    # A sensor on the chest feels a strong heartbeat too.
    if has_pulse and rng.random() < _MOVED_BY_HEART_SHARE:
        return unit_rms(noise + log_uniform(rng, 0.2, 1.5) * unit_rms(np.gradient(pulse)))
    return noise


def sensor_noise(rng: Generator, length: int) -> Floats:
    """What a sensor gives that nothing moves, of unit RMS."""
    return coloured_noise(rng, length, log_uniform(rng, 0.2, 20))


def through_a_monitor(rng: Generator, channel: Floats) -> Floats:
    """A channel as a bedside monitor shows it: smoothed, and often cut off at a rail.

    Its impedance is meant for breaths, so compressions come out as little more than a sine.
    """
    smooth = ndimage.gaussian_filter1d(channel, log_uniform(rng, 0.02, 0.13) * RATE_HZ)
    cut_shares = rng.uniform(0, 0.4, 2) * (rng.random(2) < 0.3)
    rails = np.quantile(smooth, (cut_shares[0], 1 - cut_shares[1]))
    return np.asarray(smooth.clip(*rails))


def _pulse(rng: Generator, ecg: Floats) -> Floats:
    """A pressure wave after each complex: a quick rise, a slow fall, and a dicrotic wave."""
    slope = ndimage.gaussian_filter1d(np.abs(np.gradient(ecg)), 0.03 * RATE_HZ)
    least_slope = 0.55 * np.percentile(slope, 98)
    beats, _ = find_peaks(slope, height=least_slope, distance=_SHORTEST_BEAT_S * RATE_HZ)
    strokes = np.zeros(len(ecg))
    strokes[beats] = np.exp(rng.uniform(0.02, 0.2) * rng.standard_normal(len(beats)))
    since_s = (np.arange(2 * RATE_HZ) / RATE_HZ - rng.uniform(0.05, 0.3)).clip(0)
    rise = 1 - np.exp(-((since_s / rng.uniform(0.05, 0.14)) ** 2))
    dicrotic = rng.uniform(0, 0.25) * np.exp(-(((since_s - rng.uniform(0.28, 0.4)) / 0.05) ** 2))
    wave = rise * (np.exp(-since_s / log_uniform(rng, 0.12, 0.6)) + dicrotic)
    pulse = fftconvolve(strokes, wave)[: len(ecg)]
    return unit_rms(pulse - pulse.mean())


def _breathing(rng: Generator, length: int) -> Floats:
    rate_hz = rng.uniform(8, 35) / 60 * np.exp(0.1 * coloured_noise(rng, length, 0.1))
    phase = np.pi * (np.cumsum(rate_hz) / RATE_HZ + rng.random())
    volume = np.abs(np.sin(phase)) ** log_uniform(rng, 1.5, 6.0)
    return unit_rms(volume - volume.mean())
