"""Hearts that look like compressions: one smooth, steady wave at a rescuer's rate.

They are rare in any cohort, and they are the hearts that a separator erases. Often only their
steadiness tells them from compressions over asystole. Where nothing does, a network that has met
enough of them leaves the signal in. Each function gives a signal whose amplitude is about one.
"""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from cpr_dl.arrays import Floats, Ints
from cpr_dl.dsp import RATE_HZ
from cpr_dl.dsp.bands import band_limit
from cpr_dl.dsp.heartbeats import find_beats
from cpr_dl.synthesis.ecg.rhythms import amplitude_mv, tachycardia_rate_per_min
from cpr_dl.synthesis.randomness import coloured_noise, log_uniform, unit_rms

# Up to where a wide rhythm is still not to be shocked.
_RATES_PER_MIN = (75, 145)
_HARMONICS = np.arange(1, 13)[:, None]
#: How many times faster than it was recorded `hurried` may play a rhythm.
MOST_HURRIED = 1.7
# The time around a QRS complex in which `reshaped` adds waves.
_AROUND_BEAT_S = np.arange(-0.2, 0.7, 1 / RATE_HZ)


def steady_wave(rng: Generator, length: int) -> Floats:
    """Any smooth shape, repeated with no more change than breathing gives a heart."""
    wobble = log_uniform(rng, 0.003, 0.04) * coloured_noise(rng, length, rng.uniform(0.1, 0.8))
    phase = 2 * np.pi * np.cumsum(rng.uniform(*_RATES_PER_MIN) / 60 * np.exp(wobble)) / RATE_HZ
    sizes = np.abs(rng.normal(1, 0.6, _HARMONICS.shape)) / _HARMONICS ** rng.uniform(1.0, 2.6)
    sizes[1] *= log_uniform(rng, 0.6, 3.0)
    breaths = rng.uniform(0.15, 0.45) * np.arange(length) / RATE_HZ + rng.random()
    breath = np.sin(2 * np.pi * breaths)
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
    beats = sum_of_waves(since_s, waves)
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


def reshaped(rng: Generator, organised: Floats, length: int) -> Floats:
    """A real rhythm at a rescuer's rate, with tall T waves or wide complexes on its own beats.

    The new shape may come and go, as a run of ventricular or paced beats does. `organised` must be
    `MOST_HURRIED` times as long as the result.
    """
    beats = find_beats(organised, RATE_HZ)
    if len(beats) < 4:
        return blunted(rng, organised[:length])
    ecg, beats = hurried(organised, beats, rng.uniform(*_RATES_PER_MIN), length)

    is_wide = rng.random() < 0.55
    share = np.ones(length)
    if rng.random() < 0.45:
        share = np.clip(6 * (coloured_noise(rng, length, 0.1, 3.0) + rng.uniform(0, 0.8)), 0, 1)
    swell = np.exp(log_uniform(rng, 0.02, 0.2) * coloured_noise(rng, length, 0.5))
    # Each beat blends two shapes, as fusion beats and alternans do.
    blend = log_uniform(rng, 0.02, 0.4) * rng.standard_normal(len(beats))
    waves = np.zeros(length)
    for weights in (np.ones(len(beats)), blend):
        pulses = np.zeros(length)
        pulses[beats] = weights * (share * swell)[beats]
        added = np.convolve(pulses, _beat_shape(rng, is_wide))
        waves += added[np.searchsorted(_AROUND_BEAT_S, 0) :][:length]
    kept = 1 - share * rng.uniform(0.7, 1.0) if is_wide else 1.0
    return _with_noise(rng, band_limit(kept * ecg + waves, RATE_HZ, 0.5, 40))


def hurried(ecg: Floats, beats: Ints, rate_per_min: float, length: int) -> tuple[Floats, Ints]:
    """`length` samples at that heart rate, or as near as `MOST_HURRIED` allows, and their beats."""
    own_per_min = 60 * RATE_HZ / np.median(np.diff(beats))
    speed = min(rate_per_min / own_per_min, MOST_HURRIED)
    moved = np.round(beats / speed).astype(int)
    return np.interp(speed * np.arange(length), np.arange(len(ecg)), ecg), moved[moved < length]


def _beat_shape(rng: Generator, is_wide: bool) -> Floats:
    """Waves over `_AROUND_BEAT_S`, for a QRS complex whose height is about one."""
    waves = [
        (rng.uniform(0.14, 0.32), rng.uniform(0.04, 0.09), rng.uniform(-0.9, -0.2)),
        (rng.uniform(0.05, 0.45), rng.uniform(0.03, 0.1), rng.normal(0, 0.25)),
    ]
    if is_wide:
        waves.append((0.0, rng.uniform(0.02, 0.055), 1.0))
        for _ in range(2):
            waves.append((rng.uniform(-0.07, 0.09), rng.uniform(0.012, 0.035), rng.normal(0, 0.45)))
    size: float = rng.choice((-1, 1)) * log_uniform(rng, 0.4, 1.8 if is_wide else 1.0)
    return size * sum_of_waves(_AROUND_BEAT_S, waves)


def sum_of_waves(time_s: Floats, waves: Sequence[tuple[float, float, float]]) -> Floats:
    """Bell curves, each given by its time, its width and its height."""
    at_s, width_s, height = np.transpose(waves)[..., None]
    return np.asarray((height * np.exp(-(((time_s - at_s) / width_s) ** 2) / 2)).sum(0))


def _with_noise(rng: Generator, ecg: Floats) -> Floats:
    noise = coloured_noise(rng, len(ecg), log_uniform(rng, 0.5, 20), rng.uniform(1.0, 2.0))
    noisy = unit_rms(ecg) + log_uniform(rng, 0.01, 0.12) * noise
    return noisy / amplitude_mv(noisy)
