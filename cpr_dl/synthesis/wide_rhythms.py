"""Hearts that look like compressions: one smooth, steady wave at a rescuer's rate.

They are rare in any cohort, and they are the hearts that a separator erases. Often only their
steadiness tells them from compressions over asystole. Where nothing does, a network that has met
enough of them leaves the signal in. Each function gives a signal whose amplitude is about one.
"""

import numpy as np
from numpy.random import Generator

from cpr_dl.arrays import Floats
from cpr_dl.dsp import RATE_HZ
from cpr_dl.dsp.bands import band_limit
from cpr_dl.synthesis.randomness import coloured_noise, log_uniform, unit_rms
from cpr_dl.synthesis.rhythms import amplitude_mv, tachycardia_rate_per_min

# Up to where a wide rhythm is still not to be shocked.
_RATES_PER_MIN = (75, 145)
_HARMONICS = np.arange(1, 13)[:, None]


def steady_wave(rng: Generator, length: int) -> Floats:
    """Any smooth shape, repeated with no more change than breathing gives a heart."""
    wobble = log_uniform(rng, 0.003, 0.04) * coloured_noise(rng, length, rng.uniform(0.1, 0.8))
    phase = 2 * np.pi * np.cumsum(rng.uniform(*_RATES_PER_MIN) / 60 * np.exp(wobble)) / RATE_HZ
    sizes = np.abs(rng.normal(1, 0.6, _HARMONICS.shape)) / _HARMONICS ** rng.uniform(1.0, 2.6)
    sizes[1] *= log_uniform(rng, 0.6, 3.0)
    breath = np.sin(
        2 * np.pi * (rng.uniform(0.15, 0.45) * np.arange(length) / RATE_HZ + rng.random())
    )
    swell = 1 + log_uniform(rng, 0.02, 0.15) * rng.normal(0.7, 0.7, _HARMONICS.shape) * breath
    waves = swell * sizes * np.cos(_HARMONICS * phase + rng.uniform(0, 2 * np.pi, _HARMONICS.shape))
    return _with_noise(rng, waves.sum(0))


def paced(rng: Generator, length: int) -> Floats:
    """A pacemaker's spike and the wide complex that it captures, as punctual as any machine."""
    period_s = 60 / rng.uniform(58, 120)
    since_s = (np.arange(length) / RATE_HZ + rng.uniform(0, period_s)) % period_s
    # Each wave's time, width and height: the spike, two parts of the QRS, and the T wave.
    waves = (
        (0.04, rng.uniform(0.005, 0.012), rng.normal(0, 1.2)),
        (rng.uniform(0.08, 0.13), rng.uniform(0.015, 0.05), 1.0),
        (rng.uniform(0.13, 0.22), rng.uniform(0.02, 0.06), rng.normal(0, 0.7)),
        (rng.uniform(0.28, 0.42), rng.uniform(0.05, 0.09), rng.uniform(-0.9, 0.2)),
    )
    beats = sum(
        height * np.exp(-(((since_s - at_s) / width_s) ** 2) / 2) for at_s, width_s, height in waves
    )
    swell = np.exp(log_uniform(rng, 0.01, 0.1) * coloured_noise(rng, length, 0.3))
    return _with_noise(rng, band_limit(rng.choice((-1, 1)) * beats * swell, RATE_HZ, 0.5, 40))


def slowed(rng: Generator, tachycardia: Floats) -> Floats:
    """A real VT, stretched to a rate at which it is not to be shocked."""
    speed = min(rng.uniform(95, _RATES_PER_MIN[1]) / tachycardia_rate_per_min(tachycardia), 1.0)
    index = np.arange(len(tachycardia))
    return _with_noise(rng, np.interp(speed * index, index, tachycardia))


def blunted(rng: Generator, organised: Floats) -> Floats:
    """A real rhythm without its sharp edges, as poor conduction leaves it."""
    return _with_noise(rng, band_limit(organised, RATE_HZ, None, rng.uniform(4, 10)))


def _with_noise(rng: Generator, ecg: Floats) -> Floats:
    noise = coloured_noise(rng, len(ecg), log_uniform(rng, 0.5, 20), rng.uniform(1.0, 2.0))
    noisy = unit_rms(ecg) + log_uniform(rng, 0.01, 0.12) * noise
    return noisy / amplitude_mv(noisy)
