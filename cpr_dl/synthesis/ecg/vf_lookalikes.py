"""Beating hearts that look like VF: the complexes are there, but something else is as large.

They are the hearts on which a network advises a shock. Each function takes and gives a signal
whose amplitude is about one.
"""

import numpy as np
from numpy.random import Generator
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from cpr_dl.arrays import Floats, Ints
from cpr_dl.dsp import RATE_HZ
from cpr_dl.dsp.heartbeats import find_beats
from cpr_dl.synthesis.ecg.rhythms import RAPID_VT_PER_MIN, amplitude_mv
from cpr_dl.synthesis.ecg.wide_rhythms import hurried
from cpr_dl.synthesis.randomness import coloured_noise, log_uniform, unit_rms

_QRS_SAMPLES = round(0.14 * RATE_HZ)
_EDGE_SAMPLES = 5
# Shivering, Parkinson's tremor and the waves of fibrillating atria all lie in VF's band.
_TREMOR_HZ = (3.5, 12.0)


def like_vf(rng: Generator, organised: Floats, length: int) -> Floats:
    """`length` samples of a real rhythm with faint complexes, with tremor, or with both.

    `organised` must be `wide_rhythms.MOST_HURRIED` times as long as the result.
    """
    ecg, beats = organised[:length], find_beats(organised, RATE_HZ)
    if len(beats) < 4:
        return ecg
    if rng.random() < 0.6:
        ecg, beats = hurried(organised, beats, rng.uniform(80, RAPID_VT_PER_MIN), length)
    has_faint_complexes = rng.random() < 0.55
    if has_faint_complexes:
        ecg = with_faint_complexes(rng, ecg, beats[beats < length])
    if not has_faint_complexes or rng.random() < 0.25:
        # Under both at once, nobody could see the beats unless the tremor is slight.
        size = log_uniform(rng, 0.05, 0.09 if has_faint_complexes else 0.17)
        ecg = ecg / amplitude_mv(ecg) + size * tremor(rng, length)
    return ecg / amplitude_mv(ecg)


def with_faint_complexes(rng: Generator, ecg: Floats, beats: Ints) -> Floats:
    """As a lead at right angles to the QRS axis sees it: the complexes no taller than the rest."""
    in_complex = np.zeros(len(ecg))
    in_complex[beats] = 1
    in_complex = maximum_filter1d(in_complex, _QRS_SAMPLES)
    outside = np.flatnonzero(in_complex == 0)
    bridged = np.interp(np.arange(len(ecg)), outside, ecg[outside])
    complexes = (ecg - bridged) * uniform_filter1d(in_complex, _EDGE_SAMPLES)
    rest = ecg - complexes
    size = log_uniform(rng, 0.5, 1.5) * amplitude_mv(rest) / max(amplitude_mv(complexes), 1e-9)
    return np.asarray(rest + min(size, 1.0) * complexes)


def tremor(rng: Generator, length: int) -> Floats:
    """A wave of unit RMS that wanders about one frequency, and comes and goes."""
    wander = log_uniform(rng, 0.03, 0.25) * coloured_noise(rng, length, log_uniform(rng, 0.3, 3.0))
    phase = 2 * np.pi * np.cumsum(log_uniform(rng, *_TREMOR_HZ) * np.exp(wander)) / RATE_HZ
    wave = np.sin(phase + rng.uniform(0, 0.8) * np.sin(phase + rng.uniform(0, 2 * np.pi)))
    muscle = rng.uniform(0, 0.6) * coloured_noise(rng, length, log_uniform(rng, 6, 30))
    swell = rng.uniform(0.1, 0.6) * coloured_noise(rng, length, log_uniform(rng, 0.15, 1.0), 3.0)
    return unit_rms((wave + muscle) * np.exp(swell))
